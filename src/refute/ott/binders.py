"""The binding specifications of productions, as our attributes. A file with none gets guesses."""

import re
from collections.abc import Collection, Iterator

from refute.notation.text.tokens import CLOSERS, OPENERS
from refute.ott.model import DOTS, FORMULA, Alternative, Document, Repeat, Symbol, Unsupported, Word
from refute.ott.symbols import Symbols

MAPS_TO = ("/", ":=", "|->", "~>", "<-", "->", "=>", "=", "\\", "↦", "←", "→")
_CALL = re.compile(r"([\w']+) ?\(")
_PART = re.compile(r"\.{2,4}|</|[\w']+")


def substitution_in(alternative: Alternative) -> tuple[Symbol, list[Symbol]] | None:
    """What looks like one: a body outside brackets, and two things in them, perhaps repeated."""
    depth, outside = 0, list[Symbol | Repeat]()
    for element in alternative.elements:
        if isinstance(element, str):
            depth += (element[0] in (*OPENERS, "<")) - (element[-1] in (*CLOSERS, ">"))
            depth += element in MAPS_TO and element[-1] == ">"
            depth -= element in MAPS_TO and element[0] == "<"
        elif depth <= 0:
            outside.append(element)
    runs = [field for field in alternative.fields if isinstance(field, Repeat)]
    signs = runs[0].item if runs else alternative.elements
    inside = [symbol for symbol in alternative.symbols if all(symbol is not o for o in outside)]
    if len(outside) != 1 or isinstance(outside[0], Repeat):
        return None
    if len(inside) != 2 or len(alternative.fields) != 3 - len(runs):
        return None
    # Neither `( x : A ) -> B`, whose arrow is outside, nor the branches of a `case`.
    places = [n for n, sign in enumerate(signs) if any(sign is symbol for symbol in inside)]
    if len(places) != 2 or set(signs[places[0] : places[1]]).isdisjoint(MAPS_TO):
        return None
    if not alternative.is_meta and any(map(str.isalpha, alternative.terminals)):
        return None
    return outside[0], inside[::-1] if "/" in signs else inside


class Binders:
    def __init__(self, document: Document, symbols: Symbols, tops: dict[str, str]) -> None:
        self._document = document
        self._symbols = symbols
        self._tops = tops
        self._all = [a for c in document.categories.values() for a in c.alternatives]
        self._all = [a for a in self._all if a.category not in (FORMULA, "terminals")]
        binds = [b.text for a in self._all for b in a.bindings if b.text.startswith("bind ")]
        self._collecting = {name for text in binds for name in _CALL.findall(text)}
        self._has_none = not binds
        self._guessed_patterns: dict[str, str] = {}

    def variables(self) -> set[str]:
        """The categories that are bound, or substituted for."""
        declared = (*self._document.substitutions, *self._document.freevars)
        found = {self._symbols.category(names) for _, names, _ in declared}
        for binding in (b.text for a in self._all for b in a.bindings):
            name, _, value = binding.partition("=")
            named = value if name.strip() in self._collecting else ""
            named = binding[len("bind") :].partition(" in ")[0] if binding[:5] == "bind " else named
            found |= {s.category for s in self._named(re.sub(r"[\w']+ ?\([^)]*\)", "", named))}
        for _, pair in filter(None, map(substitution_in, self._all)) if self._has_none else ():
            found |= {s.category for s in pair if self._is_variable(s.category)}
        return found

    def _is_variable(self, category: str) -> bool:
        return self._document.categories[category].keyword == "metavar" and any(
            not a.is_meta and len(a.elements) == 1 and [s.category for s in a.symbols] == [category]
            for a in self._all
        )

    def guess(self, variables: Collection[str], lists: Collection[str]) -> Iterator[Alternative]:
        """Each name binds in the last subterm before the next name. Gives the productions."""
        for each in self._all if self._has_none else ():
            is_plain = not each.is_meta and not each.has_dots
            if not is_plain or self._tops[each.category] != each.category or each.category in lists:
                continue
            if not each.elements or not isinstance(each.elements[0], str) or substitution_in(each):
                continue
            fields = each.symbols
            binders = [n for n, f in enumerate(fields) if self._may_bind(each, f, variables)]
            for number in binders:
                later = [n for n in range(number + 1, len(fields)) if n not in binders]
                end = next((n for n in binders if later and n > later[0]), len(fields))
                scope = next((fields[n] for n in reversed(later) if n < end), None)
                if scope and self._document.categories[scope.category].keyword == "grammar":
                    text = f"bind {fields[number].word} in {scope.word}"
                    each.bindings.append(Word(text, each.place))
            if each.bindings:
                yield each

    def _may_bind(self, owner: Alternative, field: Symbol, variables: Collection[str]) -> bool:
        """A name, or in `forall vars . A` a set of them."""
        if field.category in variables:
            return True
        at = owner.elements.index(field)
        if self._tops[field.category] == owner.category or owner.elements[at + 1 : at + 2] != (
            ".",
        ):
            return False
        own = self._document.categories[field.category].alternatives
        held = (s.category for a in own if len(a.elements) == 1 for s in a.symbols)
        shared = [s.category for a in self._all if a.category == owner.category for s in a.symbols]
        names = next((name for name in held if name in variables and name in shared), None)
        return (
            at == 1
            and names is not None
            and bool(self._guessed_patterns.setdefault(field.category, names))
        )

    def attributes(self, alternative: Alternative) -> str:
        scopes: dict[str, list[str]] = {}
        for binding in (b for b in alternative.bindings if b.text.startswith("bind ")):
            binders, _, scope = binding.text.removeprefix("bind ").partition(" in ")
            if "#" in binders:
                raise Unsupported(f"`(+ {binding.text} +)` is not supported", binding.place)
            for binder in binders.split(" union "):
                scopes.setdefault(self._spelt(alternative, binder), []).append(
                    self._spelt(alternative, scope)
                )
        return "".join(f"  %bind {b} in {', '.join(inside)}" for b, inside in scopes.items())

    def declarations(self, alternative: Alternative) -> tuple[int, ...] | None:
        """The fields whose names a `bind` collects through it. None if the file collects none."""
        if not (self._collecting or self._guessed_patterns):
            return None
        if names := self._guessed_patterns.get(alternative.category):
            own = (names, alternative.category)
            fields = enumerate(alternative.fields)
            return tuple(n for n, f in fields if isinstance(f, Symbol) and f.category in own)
        equations = (binding.text.partition("=") for binding in alternative.bindings)
        values = " ".join(value for name, _, value in equations if name.strip() in self._collecting)
        named = self._named(_CALL.sub("(", values))
        return tuple(
            number
            for number, field in enumerate(alternative.fields)
            if any(
                field == s or (isinstance(field, Repeat) and self._is_member(s, field))
                for s in named
            )
        )

    def _named(self, text: str) -> list[Symbol]:
        return [s for s in map(self._symbols.symbol, _PART.findall(text.partition("//")[0])) if s]

    def _spelt(self, alternative: Alternative, side: str) -> str:
        symbols = self._named(_CALL.sub("(", side))
        runs = [field for field in alternative.fields if isinstance(field, Repeat)]
        run = next((r for r in runs if symbols and self._is_member(symbols[-1], r)), None)
        if not run:
            return " ".join(map(self._symbols.spelling, symbols))
        index = self._symbols.indices_in(symbols[-1])[-1]
        ends = [self._symbols.spelling(symbols[-1], index, value) for value in ("1", run.index)]
        return " ... ".join(ends if {*DOTS, "</"} & {*_PART.findall(side)} else ends[:1])

    def _is_member(self, symbol: Symbol, run: Repeat) -> bool:
        return any(
            self._symbols.at(symbol, index, run.index) == element.word
            for index in self._symbols.indices_in(symbol)
            for element in run.item
            if isinstance(element, Symbol)
        )
