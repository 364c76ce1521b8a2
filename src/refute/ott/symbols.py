"""Telling nonterminals from terminals, and finding the dot forms of productions."""

import re
from collections.abc import Sequence
from dataclasses import replace

from refute.core.errors import RefuteError, suggest
from refute.notation.text.tokens import KEYWORDS, WORD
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
        self._owners = {FORMULA: [FORMULA], JUDGEMENT: [JUDGEMENT]}
        self._ours: dict[tuple[str, str], str] = {}
        declared = [
            (r, name) for name, c in categories.items() for r in c.roots if name != "terminals"
        ]
        # A root that is declared twice is first that of the rule which it names, and last an index.
        declared.sort(key=lambda e: (categories[e[1]].keyword == "indexvar", e[0] != e[1]))
        for root, name in declared:
            is_first = root not in self._owners
            self._owners[root] = list(dict.fromkeys([*self._owners.get(root, ()), name]))
            self._ours[root, name] = root if is_first and _is_word(root) else ""
        for root, name in (key for key, ours in self._ours.items() if not ours):
            ours = root.strip("_") + "_"
            ours = ours if _is_word(ours) else "r" + re.sub(r"[\W_]", "", root) + "_"
            while ours in self._owners or ours in self._ours.values():
                ours = ours[:-1] + "x_"
            self._ours[root, name] = ours
        self._index_owners = {
            root: name
            for name, c in categories.items()
            if c.keyword == "indexvar"
            for root in c.roots
        }
        self.indices = list(self._index_owners)
        longest = sorted(self.indices, key=len, reverse=True)
        self._piece = re.compile("|".join([*map(re.escape, longest), "[0-9_']"]))

    def readings(self, word: str) -> list[Symbol]:
        """Longer roots come first."""
        ends = range(len(word) if len(word) < _LONGEST_WORD else 0, 0, -1)
        found = (
            Symbol(word, word[:end], owner)
            for end in ends
            for owner in self._owners.get(word[:end], ())
            if "".join(self._suffix(word[end:])) == word[end:]
        )
        # An index has no index: `in` is never `i` at `n`.
        return [
            s
            for s in found
            if self._index_owners.get(s.root) != s.category or not self.indices_in(s)
        ]

    def symbol(self, word: str) -> Symbol | None:
        return next(iter(self.readings(word)), None)

    def our_root(self, root: str, category: str) -> str:
        """Not every root of Ott's can be one of ours, and no two of ours are alike."""
        return self._ours.get((root, category), root)

    def our_index(self, index: str) -> str:
        return self.our_root(index, self._index_owners.get(index, ""))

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
        own, root = self.indices_in(symbol), self.our_root(symbol.root, symbol.category)
        chosen = index if index in own and index else own[-1] if own else ""
        rest = root + self.at(symbol, chosen, "")[len(symbol.root) :]
        if not own:
            first = re.fullmatch(r"(.*?)('+)1", rest) if self.indices else None
            return f"{first[1]}1{first[2]}" if first else rest
        stem = root + rest[len(root) :].replace("'", "").rstrip("_")
        member = self.our_index(value if chosen == index and value else chosen)
        is_clear = not stem[-1].isdigit() and stem + member not in self._owners
        return stem + "_" * (not is_clear) + member + "'" * rest[len(root) :].count("'")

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
                last = after[gap : gap + width]
                if self.runs_to(first, self._renumbered(last)):
                    last = self._renumbered(last)
                if index := self.runs_to(first, last, ("1", "0")):
                    del before[len(before) - gap - width :]
                    repeat = Repeat(tuple(last), str(after[0]) if gap else None, index)
                    return repeat, start + gap + width
        raise Unsupported("these dots do not stand between two items", owner.place)

    def _renumbered(self, item: Sequence[str | Symbol]) -> list[str | Symbol]:
        """Ott also lets dots run to a number, as in `e1 , .. , e2`, for a list of any length."""
        return [
            replace(e, word=e.word[:-1] + self.indices[0])
            if isinstance(e, Symbol) and self.indices and e.word[-1] == "2" and e.word != e.root
            else e
            for e in item
        ]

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


def _is_word(root: str) -> bool:
    return bool(WORD.fullmatch(root)) and root not in (*KEYWORDS, "of")
