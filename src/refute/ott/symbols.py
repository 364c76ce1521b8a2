"""Telling nonterminals from terminals, and finding the dot forms of productions."""

import re
from collections.abc import Sequence

from refute.core.errors import RefuteError, suggest
from refute.ott.model import (
    DOTS,
    FORMULA,
    JUDGEMENT,
    Alternative,
    Document,
    Element,
    Repeat,
    Symbol,
    Unsupported,
    Word,
)
from refute.ott.scan import unquoted

_LONGEST_WORD = 200


class Symbols:
    def __init__(self, document: Document) -> None:
        categories = document.categories
        self._owners = {FORMULA: FORMULA, JUDGEMENT: JUDGEMENT}
        for name, category in categories.items():
            for root in category.roots:
                if self._owners.setdefault(root, name) != name:
                    message = f"`{root}` is already a root of `{self._owners[root]}`"
                    raise RefuteError(message, category.place, "choose another letter")
        self._owners.pop("terminals", None)
        self.indices = [r for c in categories.values() if c.keyword == "indexvar" for r in c.roots]
        longest = sorted(self.indices, key=len, reverse=True)
        self._piece = re.compile("|".join([*map(re.escape, longest), "[0-9_']"]))

    def symbol(self, word: str) -> Symbol | None:
        for end in range(len(word) if len(word) < _LONGEST_WORD else 0, 0, -1):
            if word[:end] in self._owners and "".join(self._suffix(word[end:])) == word[end:]:
                symbol = Symbol(word, word[:end], self._owners[word[:end]])
                # An index has no index: `in` is never `i` at `n`.
                if not (symbol.root in self.indices and self.indices_in(symbol)):
                    return symbol
        return None

    def category(self, word: Word) -> str:
        if (symbol := self.symbol(word.text)) is None:
            hint = suggest(word.text, self._owners, "roots")
            raise RefuteError(f"`{word.text[:40]}` is not declared", word.place, hint)
        return symbol.category

    def _suffix(self, text: str) -> list[str]:
        return self._piece.findall(text)

    def indices_in(self, symbol: Symbol) -> list[str]:
        return [p for p in self._suffix(symbol.word[len(symbol.root) :]) if p in self.indices]

    def at(self, symbol: Symbol, index: str, value: str) -> str:
        """Ott's spelling of another member of a family."""
        suffix = self._suffix(symbol.word[len(symbol.root) :])
        return symbol.root + "".join(value if piece == index else piece for piece in suffix)

    def spelling(self, symbol: Symbol, index: str | None = None, value: str | None = None) -> str:
        """Ours, in which an index comes last but for primes. `value` takes the place of `index`."""
        own = self.indices_in(symbol)
        if not own:
            first = re.fullmatch(r"(.*?)('+)1", symbol.word) if self.indices else None
            return f"{first[1]}1{first[2]}" if first else symbol.word
        chosen = index if index in own and index else own[-1]
        rest = self.at(symbol, chosen, "")
        stem = rest.replace("'", "").rstrip("_")
        member = value if chosen == index and value else chosen
        is_clear = not stem[-1].isdigit() and stem + member not in self._owners
        return stem + "_" * (not is_clear) + member + "'" * rest.count("'")

    def elements(self, alternative: Alternative) -> tuple[Element, ...]:
        texts = [word.text for word in alternative.words]
        plain = [self.symbol(text) or unquoted(text) or text for text in texts]
        found: list[Element] = []
        at = 0
        while at < len(texts):
            if texts[at] == "</":
                repeat, at = self._comprehension(alternative, texts, plain, at + 1)
            elif texts[at] in DOTS:
                repeat, at = self._dots(alternative, found, plain[at + 1 :], at + 1)
            else:
                found.append(plain[at])
                at += 1
                continue
            found.append(repeat)
        return tuple(found)

    def _comprehension(
        self, owner: Alternative, texts: list[str], plain: Sequence[str | Symbol], start: int
    ) -> tuple[Repeat, int]:
        end = texts.index("/>", start) if "/>" in texts[start:] else start
        cuts = [n for n in range(start, end) if texts[n] == "//"]
        if len(cuts) not in (1, 2) or cuts[0] == start or texts[cuts[-1] + 1] not in self.indices:
            raise Unsupported("this comprehension cannot be read", owner.place)
        separator = unquoted(texts[cuts[0] + 1]) if len(cuts) == 2 else None
        return Repeat(tuple(plain[start : cuts[0]]), separator, texts[cuts[-1] + 1]), end + 1

    def _dots(
        self, owner: Alternative, before: list[Element], after: Sequence[str | Symbol], start: int
    ) -> tuple[Repeat, int]:
        """Takes the first item off the end of `before`."""
        is_separated = bool(after) and isinstance(after[0], str) and before[-1:] == [after[0]]
        for gap in (1, 0) if is_separated else (0,):
            for width in range(1, min(len(before), len(after)) - gap + 1):
                first = before[len(before) - gap - width : len(before) - gap]
                if index := self.runs_to(first, last := after[gap : gap + width], ("1", "0")):
                    del before[len(before) - gap - width :]
                    repeat = Repeat(tuple(last), str(after[0]) if gap else None, index)
                    return repeat, start + gap + width
        raise Unsupported("these dots do not stand between two items", owner.place)

    def runs_to(
        self, first: Sequence[Element], last: Sequence[Element], starts: Sequence[str] = ("1",)
    ) -> str | None:
        """The index for which the first item has 1."""
        for index in (i for e in last if isinstance(e, Symbol) for i in self.indices_in(e)):
            for start in starts:
                wanted = [self.at(e, index, start) if isinstance(e, Symbol) else e for e in last]
                if wanted == [e.word if isinstance(e, Symbol) else e for e in first]:
                    return index
        return None
