"""A calculus as numbers: its tags, sorts, rules and names, and patterns as words of code."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any
from zlib import crc32

from refute import kernel
from refute.compiled.limits import CHECKING
from refute.core.calculus import Calculus
from refute.core.logic import Const, Meta, Node, Pattern
from refute.core.syntax import INTEGER
from refute.core.terms import SCOPE, Bound, Term, is_internal, make_name, name_sort, name_text
from refute.lower.clauses import child_sort, scope_sort, split_sort

_PREFIXES = {
    kernel.BY_DEPTH: "#d",
    kernel.NEW: "#n",
    kernel.GENERATED: "#g",
    kernel.SOLVED: "#s",
    kernel.FRACTION: "#0.",
}
_FAMILIES = {prefix: family for family, prefix in _PREFIXES.items()}
_NUMBERED = re.compile(r"(#[dngs]|#0\.)(\d{1,8})")
_NAME_BITS = 30


def salt(text: str) -> int:
    return crc32(text.encode()) >> 1


class Encoding:
    def __init__(self, calculus: Calculus, host: Any) -> None:
        self.syntax = syntax = calculus.syntax
        productions = [p for sort in syntax.sorts for p in syntax.by_sort[sort]]
        self.tag_names = [production.tag for production in productions]
        self.tags = {tag: n for n, tag in enumerate(self.tag_names, kernel.FIRST_TAG)}
        self.tags |= {SCOPE: kernel.SCOPE, "": kernel.TUPLE}
        named = (j for j in calculus.judgments.values() if j.kind in ("relation", "function"))
        self.rule_names = list(dict.fromkeys(rule.name for j in named for rule in j.rules))
        self.rules = {name: number for number, name in enumerate(self.rule_names)}
        self.machine = kernel.Machine(host, Bound, self.tag_names, len(self.rules), CHECKING)
        self.sort_names: list[str] = []
        self._sorts: dict[str, int] = {}
        self._constants: dict[Term, int] = {}
        self._spelt: dict[str, list[str]] = {}
        names = [name for name, sort in syntax.sorts.items() if sort.kind == "name"]
        # With more sorts than bits, some share one. That only makes a goal wait for longer.
        self._bits = {name: 1 << n % _NAME_BITS for n, name in enumerate(names)}
        self._bindable = {s for p in productions for c in p.children for s in c.binder_sorts}
        for sort in syntax.sorts:
            self.sort(sort)
        for production in productions:
            parts = [self.sort(child_sort(c.binder_sorts, c.sort)) for c in production.children]
            label = syntax.label_positions.get(production.tag, 0) - 1
            facts = (self.sort(production.sort), len(parts), label, self.emit(parts))
            self.machine.productions.extend(facts)

    def emit(self, words: Iterable[int]) -> int:
        place: int = self.machine.code.extend(words)
        return place

    def bits(self, name_sorts: Iterable[str]) -> int:
        return sum({self._bits[sort] for sort in name_sorts if sort in self._bits})

    def is_bindable(self, sort: str) -> bool:
        return sort in self._bindable

    def sort(self, name: str) -> int:
        if name not in self._sorts:
            facts = self._facts(name)
            self._sorts[name] = len(self.sort_names)
            self.sort_names.append(name)
            self.machine.sorts.append(facts)
        return self._sorts[name]

    def _facts(self, name: str) -> kernel.Sort:
        syntax, (binders, body) = self.syntax, split_sort(name)
        declared, productions = syntax.sorts.get(name), syntax.by_sort.get(name, ())
        kind = kernel.SCOPES if binders else kernel.INTEGERS if name == INTEGER else kernel.TREES
        if declared and (declared.kind == "name" or declared.items):
            kind = kernel.SEQUENCES if declared.items else kernel.NAMES
        smallest = 0 if name == INTEGER else syntax.smallest.get(name)
        return kernel.Sort(
            kind=kind,
            first_tag=self.tags[productions[0].tag] if productions else 0,
            tags=len(productions),
            smallest=-1 if smallest is None else self.constant(smallest),
            bit=self._bits.get(name, 0),
            mentions=self.bits(syntax.reaches.get(body, ())),
            binder=self.sort(binders[0]) if binders else -1,
            body=self.sort(child_sort(tuple(binders[1:]), body)) if binders else -1,
            variable_tag=self.variable_tag(name, declared.of) if declared and declared.of else -1,
            is_label=name in syntax.labels,
            is_finite=name in syntax.finite,
            is_bindable=name in self._bindable,
        )

    def scope(self, binder: int, body: int) -> int:
        return self.sort(scope_sort(self.sort_names[binder], self.sort_names[body]))

    def variable_tag(self, names: str, value: str) -> int:
        tag = None if names == value else self.syntax.injection(names, value)
        return -1 if tag is None else self.tags[tag]

    def constant(self, term: Term) -> int:
        if term not in self._constants:
            self._constants[term] = self.machine.add_constant(term)
        return self._constants[term]

    def pattern(self, pattern: Pattern, variable: Callable[[Meta], int]) -> int:
        """`variable` gives the word for each occurrence of a metavariable, from the left."""
        if isinstance(pattern, Meta):
            return variable(pattern)
        if isinstance(pattern, Const):
            return self.constant(pattern.term) << 2 | kernel.CONSTANT
        assert isinstance(pattern, Node)
        return self.node(self.tags[pattern.tag], [self.pattern(a, variable) for a in pattern.args])

    def node(self, head: int, parts: Sequence[int]) -> int:
        return self.emit((head, len(parts), *parts)) << 2 | kernel.NODE

    def spelling(self, sort: int, family: int, number: int) -> str:
        name = self.sort_names[sort]
        if family == kernel.SORTED:
            among, rank = divmod(number, 256)
            return sorted(self._first_names(name, among)[:among])[rank]
        if family == kernel.SPELT:
            return self._first_names(name, number + 1)[number]
        digits = f"{number:08}" if family == kernel.FRACTION else str(number)
        return make_name(name, _PREFIXES[family] + digits)

    def _first_names(self, sort: str, count: int) -> list[str]:
        if len(self._spelt.get(sort, ())) < count:
            self._spelt[sort] = list(islice(self.syntax.names(sort), 2 * count))
        return self._spelt[sort]

    def name_facts(self, name: str) -> tuple[int, int, int, int]:
        family, number = kernel.FOREIGN if is_internal(name) else kernel.SPELT, 0
        if found := _NUMBERED.fullmatch(name_text(name)):
            family, number = _FAMILIES[found[1]], int(found[2])
        return self.sort(name_sort(name)), family, number, salt(name)


class Slots:
    """The metavariables of one clause. The first occurrence of each takes a value."""

    def __init__(self, inputs: int) -> None:
        self.known: dict[Meta, int] = {}
        self.count = inputs

    def __call__(self, meta: Meta) -> int:
        if meta in self.known:
            return self.known[meta] << 2 | kernel.AGAIN
        self.known[meta] = self.count
        self.count += 1
        return self.known[meta] << 2 | kernel.FIRST

    def take_input(self, pattern: Pattern, position: int) -> bool:
        """A bare metavariable that is new can stay where the input is."""
        if is_new := isinstance(pattern, Meta) and pattern not in self.known:
            assert isinstance(pattern, Meta)
            self.known[pattern] = position
        return is_new
