"""Splitting text into tokens: in declarations, and in the notation that they declare."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Literal

from refute.core.errors import Place, RefuteError
from refute.core.syntax import PREVIOUS
from refute.notation.text.lookalikes import describe, resembling
from refute.notation.text.source import content, require_readable

OPENERS, CLOSERS = tuple("([{⟨⟦⌊⌈"), tuple(")]}⟩⟧⌋⌉")
CONNECTIVES = ("and", "or", "implies", "iff")
QUANTIFIERS = ("exists", "forall")
KEYWORDS = (*CONNECTIVES, *QUANTIFIERS, "not", "is", "notin")
PUNCTUATION = ("(", ")", "[", "]", ":=", "=", "!=", ".", ",")
HOLES = ("□", "[]")
INTEGER_SIGNS = ("+", "-", "*", "/", "<", "<=", ">", ">=")
UPDATES = ("↦", "|->", ":=")
DOTS = ("...", "..", "....", "…")

_GREEK = "Ͱ-Ͽ"
_BRACKETS = re.escape("".join(OPENERS + CLOSERS))
# A Greek letter is a word by itself, so that `λx` needs no space.
WORD = re.compile(
    rf"(?=\w)[{_GREEK}](?:[0-9₀-₉'′]|_[^\W_]+)*|[^\W\d_{_GREEK}](?:[^\W{_GREEK}]|['′])*"
)
_DECLARED = re.compile(
    rf'"(?P<quoted>[^"\s]+)"|(?P<word>{WORD.pattern})|[0-9]+|\[\]|[{_BRACKETS}□]'
    rf'|(?:[^\w\s"`□{_BRACKETS}]|_)+|(?P<stray>\S)'
)
_QUOTED = re.compile(r'"([^"\s]+)"')
_STRING = re.compile(r'"[^"]*"')
_INTEGER = re.compile(r"-?[0-9]+")
_MAX_DIGITS = 1200
_MAX_GROUP = 20_000

Kind = Literal["word", "symbol", "integer", "unknown", "arithmetic", "string"]


@dataclass(frozen=True, slots=True)
class Token:
    text: str
    kind: Kind
    place: Place

    @property
    def spaced(self) -> bool:
        return self.place.text[self.place.column - 2 : self.place.column - 1] in ("", " ")


def backtick_hint(sign: str) -> str:
    return f"for integers, put the backticks of `i {sign} j` around it"


def declared_tokens(place: Place) -> list[Token]:
    """The tokens of a production or heading, where a run of symbols is one new terminal."""
    require_readable(place)
    tokens = []
    for found in _DECLARED.finditer(content(place)):
        at = _within(place, *found.span())
        if found["stray"]:
            hint = 'a quoted terminal has no spaces and ends with a quote, as in "|"'
            raise RefuteError(f"{describe(found[0])} cannot be part of a form", at, hint)
        tokens.append(Token(found["quoted"] or found[0], "word" if found["word"] else "symbol", at))
    return tokens


class Lexer:
    """Reads text in a notation, taking the longest terminal at each point."""

    def __init__(
        self,
        terminals: Collection[str],
        is_member: Callable[[str], object] | None = None,
        has_strings: bool = False,
    ) -> None:
        self._has_strings = has_strings
        self._is_member = is_member
        self.terminals = frozenset(terminals)
        # `|->` may be `|-` and then a terminal of the calculus.
        is_taken = "|" in terminals or any(terminal[0] == ">" for terminal in terminals)
        arrows = UPDATES[: 1 if is_taken else 2]
        symbols = [t for t in (*terminals, *arrows, "_") if not WORD.fullmatch(t)]
        symbols.sort(key=len, reverse=True)
        self.symbol = re.compile("|".join(map(re.escape, symbols)))

    def tokens(self, places: Iterable[Place]) -> list[Token]:
        found = (token for place in places for token in self._tokens(place))
        tokens = list(islice(found, _MAX_GROUP + 1))
        if len(tokens) > _MAX_GROUP:
            message = f"these formulas have more than {_MAX_GROUP:,} tokens together"
            raise RefuteError(message, tokens[-1].place, "split them up")
        return with_members(tokens, self._is_member) if self._is_member else tokens

    def _tokens(self, place: Place) -> Iterator[Token]:
        require_readable(place)
        text, start = content(place), 0
        while start < len(text):
            if text[start] == " ":
                start += 1
                continue
            kind, end = self._next(text, start, place)
            is_quoted = text[start] == '"' and kind != "string"
            spelling = text[start + 1 : end - 1] if is_quoted else text[start:end]
            yield Token(spelling, kind, _within(place, start, end))
            start = end

    def _next(self, text: str, start: int, place: Place) -> tuple[Kind, int]:
        if self._has_strings and (string := _STRING.match(text, start)):
            return "string", string.end()
        if (quoted := _QUOTED.match(text, start)) and quoted[1] in self.terminals:
            return "symbol", quoted.end()
        symbol = self.symbol.match(text, start)
        symbol_end = symbol.end() if symbol else start
        if (word := WORD.match(text, start)) and word.end() > symbol_end:
            return "word", word.end()
        if (number := _INTEGER.match(text, start)) and number.end() >= symbol_end:
            if len(number[0]) > _MAX_DIGITS:
                message = f"this integer has more than {_MAX_DIGITS} digits"
                raise RefuteError(message, _within(place, *number.span()), "use a smaller one")
            # Where `-` is a terminal, a negative number stands in parentheses.
            around = text[start - 1 : start] + text[number.end() : number.end() + 1]
            if text[start] != "-" or "-" not in self.terminals or around == "()":
                return "integer", number.end()
        word = WORD.match(text, start + 1) if text[start] == "?" else None
        if word and word[0] not in self.terminals:
            return "unknown", word.end()
        if symbol:
            return "symbol", symbol_end
        if text[start] == "`":
            if (end := text.find("`", start + 1)) < 0:
                at = _within(place, start, start + 1)
                raise RefuteError("this backtick is never closed", at, "write `i + j`")
            return "arithmetic", end + 1
        raise self._unknown_symbol(text, start, place)

    def _unknown_symbol(self, text: str, start: int, place: Place) -> RefuteError:
        run = re.compile(rf"[^\w\s{_BRACKETS}]*")
        first = start
        while first and run.fullmatch(text[first - 1]):
            first -= 1
        found = run.match(text, start)
        end = max(start + 1, found.end() if found else 0)
        symbols = " ".join(sorted(t for t in self.terminals if not WORD.fullmatch(t)))
        # The run may hold a neighbour too, as the `.` does in `.→`.
        for span in ((first, end), (start, end), (first, start + 1), (start, start + 1)):
            if meant := resembling(text[slice(*span)], {*self.terminals, "`"}):
                hint = f"did you mean {' or '.join(map(describe, meant))}?"
                break
        else:
            hint = f"its symbols are {symbols}"
            if text[end - 1] == "*" and text[first : end - 1] in self.terminals:
                hint = f"declare it: `judgment steps  e {text[first:end]} e'  %closure STEP`"
            elif text[first:end] in INTEGER_SIGNS:
                hint += f"; {backtick_hint(text[first:end])}"
        message = f"{describe(text[first:end])} is not a symbol of this calculus"
        return RefuteError(message, _within(place, first, end), hint)


def with_members(tokens: Iterable[Token], is_member: Callable[[str], object]) -> list[Token]:
    """A Greek root is a word by itself, but `τn` is one member of a family."""
    joined: list[Token] = []
    for token in tokens:
        before = joined[-1] if joined and not token.spaced else None
        is_previous = (
            before and token.text == PREVIOUS and not before.text.rstrip("'").endswith("1")
        )
        is_index = before and token.kind == "word" and is_member(before.text + token.text)
        if (
            before
            and before.kind == "word"
            and (is_index or (is_previous and is_member(before.text)))
        ):
            place = _within(before.place, 0, before.place.width + token.place.width)
            joined[-1] = Token(before.text + token.text, "word", place)
        else:
            joined.append(token)
    return joined


def without_unknowns(tokens: Iterable[Token]) -> Iterator[Token]:
    """Where `?` is a terminal and there are no unknowns, `?T` is two tokens."""
    for token in tokens:
        if token.kind == "unknown":
            yield Token("?", "symbol", _within(token.place, 0, 1))
            yield Token(token.text[1:], "word", _within(token.place, 1, token.place.width))
        else:
            yield token


def depths(tokens: Iterable[Token]) -> list[int]:
    """How many brackets are around each token. A bracket is not around itself."""
    result, depth = [], 0
    for token in tokens:
        depth -= token.text in CLOSERS
        result.append(depth)
        depth += token.text in OPENERS
    return result


def _within(place: Place, start: int, end: int) -> Place:
    return Place(place.file, place.line, place.column + start, place.text, end - start)
