"""What kind of sort each declaration of the Ott files is."""

import re
from collections.abc import Iterator
from typing import Literal

from refute.core.calculus import Guess
from refute.core.errors import RefuteError
from refute.core.syntax import INTEGER, Sort
from refute.ott.binders import Binders, substitution_in
from refute.ott.lists import ListShape, list_shape, map_shape
from refute.ott.model import FORMULA, JUDGEMENT, Alternative, Category, Document, Word, prover_homs
from refute.ott.operations import is_filling, is_lookup, is_name_set, is_set_operation, update_of
from refute.ott.symbols import Symbols

_NATURALS = ("nat", "num", "N", "Nat", "natural", "N.t")
_INTEGERS = ("int", "integer", "Z", "Int", "Z.t", "word31", "big_int", "Big_int.big_int")


class Sorts:
    """It settles which productions build terms: it marks the others as meta, and may add some."""

    def __init__(self, document: Document, symbols: Symbols) -> None:
        self._document = document
        self._symbols = symbols
        self.guesses: list[Guess] = []
        self.grammars = {
            name: category
            for name, category in document.categories.items()
            if category.keyword == "grammar" and name not in ("terminals", JUDGEMENT)
        }
        category = symbols.category
        for word in (word for words in (*document.subrules, *document.contexts) for word in words):
            if category(word) not in self.grammars or category(word) == FORMULA:
                raise RefuteError(f"`{word.text}` is not a rule of a grammar", word.place)
        self._above = {category(low): category(high) for low, high in document.subrules}
        self.tops = {name: self._top(name) for name in (*document.categories, FORMULA, JUDGEMENT)}
        self.frames = {category(f): (category(w), category(h)) for f, w, h in document.contexts}
        """Each with the category of the whole, and that of the hole."""
        self.subsets = self._subset_names()
        self.binders = Binders(document, symbols, self.tops)
        self.variables = self.binders.variables()
        terms = [n for n in self.grammars if n != FORMULA and self.tops[n] == n]
        self.names = {n for n in terms if n in self.variables or not self.grammars[n].alternatives}
        """Grammar rules whose terms are atoms to us."""
        plain = [n for n in terms if n not in (*self.names, *self.frames, *self._above.values())]
        self.lists = {n: shape for n in plain if (shape := self._shape(n))}
        self.name_sets = {n for n in plain if n not in self.lists and is_name_set(self.grammars[n])}
        self.naturals = {n for n in document.categories if self._number_type(n) in _NATURALS}
        self._numbers = {n for n in document.categories if self._number_type(n)}
        for name in terms:
            self._settle(name, self.grammars[name])
        self.guessed_binders = list(self.binders.guess(self.variables, self.lists))
        self.all = {name: self._sort(name, c) for name, c in self._categories()}

    def _shape(self, name: str) -> ListShape | None:
        category = self.grammars[name]
        if shape := list_shape(name, category):
            return shape
        update = update_of(self._document, name)
        return map_shape(name, category, update) if update else None

    def _top(self, category: str) -> str:
        """The grammar that a subrule is part of."""
        seen = {category}
        while (category := self._above.get(category, category)) in self._above:
            if category in seen:
                place = self._document.categories[category].place
                raise RefuteError(f"`{category}` is a subrule of itself", place, "break the cycle")
            seen.add(category)
        return category

    def _subset_names(self) -> dict[str, str]:
        """Traces tell a result from a stuck term by the subset called `value`."""
        names, document = {name: name for name in self._above}, self._document
        values = [n for n in names if {"v", "V", "val"} & {*document.categories[n].roots}]
        taken = (*document.categories, *(d.short_name for d in document.definitions.values()))
        return names | dict.fromkeys(values[:1] if "value" not in taken else (), "value")

    def own(self, name: str) -> list[Alternative]:
        category = self._document.categories.get(name)
        return [a for a in (category.alternatives if category else ()) if not a.is_meta]

    def looks_up(self, term: Alternative) -> bool:
        """It is `G ( x )` among the terms `T`, where `G` has entries `x : T`."""
        tops = [self.tops[symbol.category] for symbol in term.symbols]
        if not is_lookup(term) or len(tops) != 2 or not (shape := self.lists.get(tops[0])):
            return False
        held = ([self.tops[s.category] for s in entry.symbols] for entry in shape.entries)
        return [*tops, self.tops[term.category]] in held

    def _number_type(self, name: str, depth: int = 0) -> str | None:
        category = self._document.categories[name]
        types = [re.sub(r"[()]", "", text).strip() for _, text in prover_homs(category.homs)]
        if category.keyword == "indexvar" or name in self.variables or depth > 3:
            return None
        if types and types[0] in self._document.categories and types[0] != name:
            return self._number_type(types[0], depth + 1)
        stated = next((each for each in types if each in (*_NATURALS, *_INTEGERS)), None)
        if category.keyword == "grammar":
            return stated if stated == next(iter(types), None) else None
        if lexeme := category.homs.get("lex"):
            is_number = lexeme in ("numeral", "numeric") and (stated or not types)
            return stated or "int" if is_number else None
        is_numeric = all(each in (*_NATURALS, *_INTEGERS) for each in types)
        return stated if is_numeric and not self._is_key(name) else None

    def _is_key(self, name: str) -> bool:
        entries = (entry for shape in self.lists.values() for entry in shape.entries)
        fields = ([s.category for s in a.symbols if s.category != a.category] for a in entries)
        return any(each[1:] and each[0] == name for each in fields)

    def _settle(self, name: str, category: Category) -> None:
        root = self._symbols.our_root(category.roots[0], name)
        override = f"under `syntax`: sort {name} {root} ::= ..."
        for each in category.alternatives:
            found = substitution_in(each) if not prover_homs(each.homs) else None
            is_operation = found and self.tops[found[0].category] == name and name not in self.lists
            is_grouping = [getattr(e, "category", e) for e in each.elements] == ["(", name, ")"]
            each.is_meta |= name in self._numbers or is_grouping or bool(is_operation)
            each.is_meta |= name in self.name_sets and is_set_operation(each)
            each.is_meta |= is_filling(each) and each.symbols[0].category in self.frames
            each.is_meta |= not prover_homs(each.homs) and self.looks_up(each)
        if (shape := self.lists.get(name)) and shape.is_guessed:
            self.guesses.append(Guess(f"`{name}` is a list of entries", category.place, override))
        elif name in self.names and len(self.own(name)) > 1:
            meaning = f"`{name}` is bound, so its terms are read as plain names"
            self.guesses.append(Guess(meaning, category.place, "make it a `metavar`"))
        elif name not in (*self._numbers, *self.names) and all(
            any(s.category == name for s in each.symbols) for each in self.own(name)
        ):
            constants = [a for a in category.alternatives if not a.fields]
            for constant in constants:
                constant.is_meta = False
            if not constants:
                word = Word(f"some_{root.strip('_')}", category.place)
                constants = [Alternative(word.text, name, [word], word.place, is_added=True)]
                constants[0].elements = (word.text,)
                category.alternatives += constants
            shown = ", ".join(f"`{a.text}`" for a in constants)
            meaning = f"`{name}` is abstract, and has just these distinct constants: {shown}"
            self.guesses.append(Guess(meaning, category.place, override))

    def _categories(self) -> Iterator[tuple[str, Category]]:
        for name, category in self._document.categories.items():
            if name not in ("terminals", FORMULA, JUDGEMENT) and self.tops[name] == name:
                yield name, category

    def _sort(self, name: str, category: Category) -> Sort:
        # Names are made from the first root, and `x` reads better than `termvar`.
        roots = tuple(sorted((self._symbols.our_root(r, name) for r in category.roots), key=len))
        if category.keyword == "indexvar" or name in self._numbers:
            return Sort(INTEGER, "integer", roots)
        if category.keyword == "metavar" or name in self.names:
            holders = [self._title(holder) for holder in self._holders(name)]
            # As in a `names` declaration, which has no title but its first root.
            title = roots[0] + "_" * (roots[0] == INTEGER)
            return Sort(title, "name", roots, next(iter(holders), None), also_of=(*holders[1:],))
        if name in self.frames:
            return Sort(self._title(name), "frame", roots, self._title(self.frames[name][0]))
        kind: Literal["context", "tree"] = "context" if self._is_context(name) else "tree"
        return Sort(self._title(name), kind, roots)

    def _title(self, name: str) -> str:
        top = self.tops[name]
        title = self._symbols.our_root(self._document.categories[top].roots[0], top)
        return title + "_" * (title == INTEGER)

    def _holders(self, name: str) -> list[str]:
        """The sorts that have it as an alternative, those that it is substituted in first."""
        category = self._symbols.category
        pairs = self._document.substitutions
        declared = [self.tops[category(t)] for t, x, _ in pairs if category(x) == name]
        holders = [
            top
            for top in self.grammars
            for a in self.own(top)
            if len(a.elements) == 1
            and [s.category for s in a.symbols]
            == [name]
            == [getattr(a.elements[0], "category", "")]
            if self.tops[top] == top and top not in (FORMULA, *self.names, *self._numbers)
        ]
        holders.sort(key=lambda top: (top not in declared, -len(self.own(top))))
        return holders if name in self.variables else holders[:1]

    def _is_context(self, name: str) -> bool:
        """A list that grows at one end. Unless its homs say so, some entries start with a name."""
        if not (shape := self.lists.get(name)) or not shape.entries:
            return False
        sides = {getattr(entry.elements[0], "category", "") == name for entry in shape.entries}
        others = ([s for s in entry.symbols if s.category != name] for entry in shape.entries)
        keys = [symbols[0] for symbols in others if symbols]
        is_keyed = any(
            key.category not in self.grammars or key.category in self.names for key in keys
        )
        return len(sides) == 1 and (is_keyed or sides == {True})
