"""Reading formulas and terms in the notation of one calculus, and saying why a line is not one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import cache, lru_cache
from weakref import WeakKeyDictionary

from refute.core.calculus import Calculus, Judgment
from refute.core.errors import Place, RefuteError
from refute.core.logic import Formula, Pattern
from refute.core.syntax import INTEGER, STRING, Production, Root, Sort, Syntax
from refute.notation.grammar import expansions
from refute.notation.grammar.arithmetic import is_comparison
from refute.notation.grammar.dots import require_chained
from refute.notation.grammar.expansions import ANY_TERM, COMPARISON, FORMULA, VARIABLE
from refute.notation.grammar.shorthands import BLANK, with_shorthands
from refute.notation.parsing import limits
from refute.notation.parsing.chart import Stuck
from refute.notation.parsing.readings import Input, Leaf, Reader, Tree
from refute.notation.parsing.trees import Mode, TreeReader
from refute.notation.printing.printer import Printer, show_form
from refute.notation.text.lookalikes import describe, is_lookalike, resembling
from refute.notation.text.source import after
from refute.notation.text.tokens import (
    CLOSERS,
    INTEGER_SIGNS,
    OPENERS,
    QUANTIFIERS,
    WORD,
    Lexer,
    Token,
    backtick_hint,
    depths,
    without_unknowns,
)

_REMEMBERED_LINES = 4096
_SORT_RETRIES = 12
_MAX_LENIENT_TOKENS = 200


class NoReading(RefuteError):
    """The tokens are not a phrase of the grammar."""


class Unfinished(NoReading):
    """The tokens are the start of a phrase, which may go on in the next line."""


class Parser:
    def __init__(self, syntax: Syntax, headings: Sequence[Judgment]) -> None:
        self.syntax = syntax
        self.headings = {judgment.name: judgment for judgment in headings}
        self.lexer = Lexer(
            expansions.terminals_of(syntax, headings),
            syntax.member if syntax.indices else None,
            STRING in syntax.sorts,
        )
        self._any_leaf = frozenset(
            f"#{sort}" for sort, s in syntax.sorts.items() if not s.is_hidden
        )
        names = (s.name for s in syntax.sorts.values() if s.kind == "name" and s.name != STRING)
        self._any_name = frozenset(f"#{name}" for name in names)
        self._parse = lru_cache(_REMEMBERED_LINES)(self._parse_anew)
        self._reader = cache(self._new_reader)

    def _new_reader(self, lenient: bool, abbreviates: bool) -> Reader:
        if abbreviates:
            return Reader(
                self.syntax, with_shorthands(self.syntax, [*self.headings.values()], lenient)
            )
        declared = [judgment for judgment in self.headings.values() if not judgment.is_shorthand]
        return Reader(self.syntax, expansions.expansions(self.syntax, declared, lenient))

    def _parse_anew(self, inputs: tuple[Input, ...], start: str) -> tuple[Tree, ...] | Stuck:
        result = self._reader(False, False).parse(inputs, start)
        # The lenient grammar is ambiguous, so it takes cubic time.
        is_short = len(inputs) <= _MAX_LENIENT_TOKENS
        if isinstance(result, Stuck) and is_short:
            result = self._reader(True, False).parse(inputs, start)
        if not isinstance(result, Stuck) or result.position == len(inputs):
            return result
        other = self._reader(False, True).parse(inputs, start)
        if isinstance(other, Stuck) and is_short:
            other = self._reader(True, True).parse(inputs, start)
        # A mistake is best explained by the calculus's own notation.
        is_better = not isinstance(other, Stuck) or other.position > result.position + 2
        return other if is_better else result

    def formula(
        self, tokens: Sequence[Token], mode: Mode = "rule", start: str = FORMULA
    ) -> Formula:
        trees = self._trees(tokens, mode)
        read = trees.formula if start == FORMULA else trees.conclusion
        first, *others = map(read, self._readings(trees, start))
        limits.check_item(first, _spanning(tokens))
        if self.syntax.indices:
            require_chained(first)
        if others := [other for other in others if other != first]:
            raise _ambiguous(tokens, map(self._explicit_printer().formula, (first, *others)))
        return first

    def pattern(self, tokens: Sequence[Token], sort: str | None, mode: Mode = "rule") -> Pattern:
        return self._pattern(self._trees(tokens, mode), sort)

    def _pattern(self, trees: TreeReader, sort: str | None) -> Pattern:
        start = expansions.term_symbol(sort) if sort else ANY_TERM
        first, *others = map(trees.pattern, self._readings(trees, start))
        limits.check_item(first, _spanning(trees.tokens))
        if others := [other for other in others if other != first]:
            raise _ambiguous(trees.tokens, map(self._explicit_printer().pattern, (first, *others)))
        return first

    def _trees(self, tokens: Sequence[Token], mode: Mode) -> TreeReader:
        if mode == "rule" and "?" in self.lexer.terminals:
            tokens = list(without_unknowns(tokens))
        return TreeReader(self.syntax, self.headings, self._call, tokens, mode)

    def _call(self, place: Place, outer: TreeReader) -> Pattern:
        tokens = self._trees(self.lexer.tokens([place]), outer.mode).tokens
        if tokens[0].text not in self.lexer.terminals and not self.syntax.root_of(tokens[0].text):
            hint = "arithmetic works on what `integers` declares, and on functions that give one"
            raise RefuteError(f"`{tokens[0].text}` is not an integer", tokens[0].place, hint)
        if INTEGER not in self.syntax.sorts:
            raise RefuteError("this calculus has no integers", place, "declare `integers i, j`")
        try:
            return self._pattern(replace(outer, tokens=tokens), INTEGER)
        except Unfinished as error:
            raise RefuteError(error.message, error.place, error.hint) from None

    def _explicit_printer(self) -> Printer:
        return Printer(Calculus("", self.syntax, self.headings, {}), explicit=True)

    def _readings(self, trees: TreeReader, start: str) -> tuple[Tree, ...]:
        tokens, mode = trees.tokens, trees.mode
        # In a term, `forall` can only be the calculus's own, and its variable is a name.
        is_term = start == ANY_TERM or start.startswith(expansions.term_symbol(""))
        quantified = {*trees.quantified, *(() if is_term else _quantified(tokens))}
        inputs = tuple(self._inputs(tokens, mode, quantified))
        result = self._parse(inputs, start)
        if isinstance(result, Stuck):
            error = self._explain(tokens, inputs, start, result, mode)
            if arithmetic := self._unquoted_arithmetic(tokens):
                error.hint = f"{error.hint}; {arithmetic}" if error.hint else arithmetic
            raise error
        return result

    def _inputs(self, tokens: Sequence[Token], mode: Mode, quantified: set[str]) -> Iterator[Input]:
        limits.check_tokens(tokens)
        for position, (token, depth) in enumerate(zip(tokens, depths(tokens), strict=True)):
            # A terminal such as `in` is never the root `i` with the index `n`.
            is_terminal = token.text in self.lexer.terminals
            root = self.syntax.root_of(token.text.removeprefix("?"), indexed=not is_terminal)
            matches = frozenset({f"'{token.text}", *self._leaves(token, root, mode, quantified)})
            suggested = root.sort if root else self._resembled(token)
            yield Input(position, token.text, matches, depth, suggested)

    def _resembled(self, token: Token) -> str | None:
        """The variables whose roots look like a name: `Foo` is like `X`, and `foo` like `x`."""
        if token.kind == "word":
            for sort in self.syntax.sorts.values():
                if sort.kind == "name" and sort.of and _look(sort.roots[0]) == _look(token.text):
                    return sort.name
        return None

    def _leaves(
        self, token: Token, root: Root | None, mode: Mode, quantified: set[str]
    ) -> Iterable[str]:
        """The terminals that a token can be, other than itself."""
        match token.kind:
            case "arithmetic" if is_comparison(token.text):
                return [COMPARISON]
            case "arithmetic" | "integer":
                return [f"#{INTEGER}"]
            case "string":
                return [f"#{STRING}", f"'{token.text[1:-1]}"]
            case "symbol" if token.text == "_":
                return [BLANK]
            case "unknown" if mode == "rule":
                hint = f"`?` marks an unknown in a query; here write `{token.text[1:]}`"
                raise RefuteError(f"unexpected `{token.text}`", token.place, hint)
            case "unknown":
                return [*self._any_leaf, *([VARIABLE] if root else [])]
            case "word" if root and (mode != "goal" or token.text in quantified):
                return [f"#{root.sort}", VARIABLE]
            case "word" if token.text not in self.lexer.terminals and mode != "rule":
                return self._any_name
        return []

    def _explain(
        self, tokens: Sequence[Token], inputs: tuple[Input, ...], start: str, at: Stuck, mode: Mode
    ) -> RefuteError:
        expected = f"expected {self._expectation(at.expected)}"
        if at.position == len(tokens):
            if (bracket := _unclosed(tokens)) is not None:
                return Unfinished(f"this `{bracket.text}` is never closed", bracket.place, expected)
            return Unfinished("this stops too soon", after(tokens[-1].place), expected)
        token = tokens[at.position]
        is_new = token.text not in self.lexer.terminals and not self.syntax.root_of(token.text)
        if token.kind == "word" and is_new and mode == "rule":
            message = f"unknown metavariable {describe(token.text)}"
            return NoReading(message, token.place, self._near(token))
        name = start.removeprefix(expansions.conclusion_symbol(""))
        if name in self.headings and not isinstance(self._parse(inputs, FORMULA), Stuck):
            return NoReading(
                f"this does not have the form of `{name}`",
                _spanning(tokens),
                f"what stands under `{name}` concludes `{show_form(self.headings[name].form)}`",
            )
        if error := self._wrong_sort(tokens, inputs, start, at.position, mode):
            return error
        if token.kind == "word" and is_new:
            expected += f"; {self._near(token)}" if self._similar(token) else ""
        if token.text in CLOSERS and inputs[at.position].depth < 0:
            expected = "it closes nothing"
        return NoReading(f"unexpected {_quoted(token.text)}", token.place, expected)

    def _unquoted_arithmetic(self, tokens: Sequence[Token]) -> str | None:
        def is_integer(token: Token) -> bool:
            root = self.syntax.root_of(token.text)
            return token.text in functions or bool(root and root.sort == INTEGER)

        functions = {
            j.name for j in self.headings.values() if j.has_result and j.sorts[-1] == INTEGER
        }
        for before, sign, after_it in zip(tokens, tokens[1:], tokens[2:], strict=False):
            if (
                sign.text in INTEGER_SIGNS
                and is_integer(after_it)
                and (is_integer(before) or before.text == ")")
            ):
                return backtick_hint(sign.text)
        return None

    def _wrong_sort(
        self, tokens: Sequence[Token], inputs: tuple[Input, ...], start: str, stuck: int, mode: Mode
    ) -> RefuteError | None:
        """Find a token such that the line would read if that token were of another sort."""
        for position in range(stuck, max(-1, stuck - _SORT_RETRIES), -1):
            token = tokens[position]
            if (actual := self._sort_of(token, inputs[position], mode)) is None:
                continue
            anything = inputs[position]._replace(matches=self._any_leaf, root_sort=None)
            result = self._parse((*inputs[:position], anything, *inputs[position + 1 :]), start)
            if isinstance(result, Stuck):
                continue
            wanted = self.syntax.sorts[next(_sorts_at(result[0], position))]
            root = self.syntax.root_of(token.text)
            if self._similar(token) and not root and token.text not in self.lexer.terminals:
                hint = self._near(token)
            elif mode == "rule":
                hint = f"the metavariables for {noun(wanted)} are {', '.join(wanted.roots)}"
            elif root and root.sort == wanted.name:
                hint = f"write `?{token.text}` for an unknown, or bind it with `exists`"
            else:
                forms = [f"`{show_form(p.form)}`" for p in self.syntax.by_sort[wanted.name]]
                hint = f"write {_either(forms[:8] or [noun(wanted)])}"
            message = f"`{token.text}` is {actual}, but {noun(wanted)} belongs here"
            return NoReading(message, token.place, hint)
        return None

    def _sort_of(self, token: Token, seen: Input, mode: Mode) -> str | None:
        if token.kind == "integer" or f"#{INTEGER}" in seen.matches:
            return "an integer"
        for production in self.syntax.productions.values():
            if not production.fields and show_form(production.form) == token.text:
                return noun(self.syntax.sorts[production.sort])
        if token.kind != "word" or token.text in self.lexer.terminals:
            return None
        if seen.root_sort and VARIABLE in seen.matches:
            return noun(self.syntax.sorts[seen.root_sort])
        return None if mode == "rule" else "a concrete name"

    def _similar(self, token: Token) -> list[str]:
        words = sorted(t for t in self.lexer.terminals if WORD.fullmatch(t))
        return get_close_matches(token.text, words, n=1)

    def _near(self, token: Token) -> str:
        known = (*self.lexer.terminals, *self.syntax.roots)
        if twins := resembling(token.text, known) or resembling(token.text[0], self.syntax.roots):
            return f"did you mean {describe(twins[0])}?"
        if close := self._similar(token):
            return f"did you mean `{close[0]}`?"
        roots = ", ".join(self.syntax.roots)
        return f"a metavariable is one of {roots}, plus digits, primes or _suffix"

    def _expectation(self, expected: frozenset[str]) -> str:
        sorts = [sort for name, sort in self.syntax.sorts.items() if f"#{name}" in expected]
        openers = {"'(", *(f"'{show_form(p.form[:1])}" for p in self.syntax.productions.values())}
        literals = sorted(t for t in expected if t[0] == "'" and not (sorts and t in openers))
        choices = [noun(s) for s in sorts if not s.is_atomic] or [noun(s) for s in sorts]
        choices += ["a metavariable"] if VARIABLE in expected else []
        choices += [_quoted(literal[1:]) for literal in literals]
        return _either(choices[:14] or ["nothing more"])


def noun(sort: Sort) -> str:
    if sort.name == STRING:
        return "a string"
    if sort.kind == "name":
        return f"a {sort.of} variable" if sort.of else f"a label ({sort.name})"
    if sort.kind in ("context", "frame"):
        return f"a {sort.kind} ({sort.name})"
    return f"{'an' if sort.name[0] in 'aeiou' else 'a'} {sort.name}"


def _quoted(text: str) -> str:
    return describe(text) if is_lookalike(text) else f"`{text}`"


def _look(word: str) -> tuple[bool, bool]:
    return word[0].isupper(), word[0].isascii()


def _either(choices: Sequence[str]) -> str:
    return " or ".join(filter(None, (", ".join(choices[:-1]), choices[-1])))


def _quantified(tokens: Sequence[Token]) -> Iterator[str]:
    listing = False
    for token in tokens:
        if listing and token.kind == "word":
            yield token.text
        listing = token.text in QUANTIFIERS or (listing and token.text != ".")


def _sorts_at(tree: Tree, position: int) -> Iterator[str]:
    if not isinstance(tree, Leaf):
        for part in tree.parts:
            yield from _sorts_at(part, position)
    elif tree.position == position:
        yield tree.terminal[1:]


def _unclosed(tokens: Sequence[Token]) -> Token | None:
    stack = []
    for token in tokens:
        if token.text in OPENERS:
            stack.append(token)
        elif token.text in CLOSERS and stack:
            stack.pop()
    return stack[-1] if stack else None


def _spanning(tokens: Sequence[Token]) -> Place:
    first = tokens[0].place
    last = [token.place for token in tokens if token.place.line == first.line][-1]
    return replace(first, width=last.column + last.width - first.column)


def _ambiguous(tokens: Sequence[Token], readings: Iterable[str]) -> RefuteError:
    first, *others = sorted(set(readings))
    if not others:
        message = f"this is ambiguous: `{first}` can be read at two sorts, or by two forms"
        hint = "use a metavariable whose root tells the sort, or make the forms differ"
    else:
        message = f"this is ambiguous: it reads as `{first}` and as `{others[0]}`"
        hint = "add parentheses, or give the forms different precedences with %left or %right"
    return RefuteError(message, _spanning(tokens), hint)


_PARSERS: WeakKeyDictionary[Calculus, Parser] = WeakKeyDictionary()


def parser_of(calculus: Calculus) -> Parser:
    if calculus not in _PARSERS:
        _PARSERS[calculus] = parser_for(calculus.syntax, calculus.judgments)
    return _PARSERS[calculus]


def parser_for(syntax: Syntax, judgments: Mapping[str, Judgment]) -> Parser:
    """Calculi with the same notation, as most variations have, share a parser."""
    return _shared_parser(
        tuple(syntax.sorts.values()),
        tuple(syntax.productions.values()),
        tuple(syntax.roots.items()),
        tuple(
            replace(judgment, rules=())
            for judgment in judgments.values()
            if judgment.kind != "sequence"
        ),
    )


@lru_cache(32)
def _shared_parser(
    sorts: tuple[Sort, ...],
    productions: tuple[Production, ...],
    roots: tuple[tuple[str, Root], ...],
    headings: tuple[Judgment, ...],
) -> Parser:
    syntax = Syntax({s.name: s for s in sorts}, {p.tag: p for p in productions}, dict(roots))
    return Parser(syntax, headings)
