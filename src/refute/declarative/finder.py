"""Asking Z3 for a finite model of the rules in which a goal is false."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, product
from math import prod
from typing import Any

from refute.core.calculus import Calculus, Judgment, Rule
from refute.core.logic import (
    Abs,
    And,
    Call,
    Const,
    Equal,
    Meta,
    Node,
    Pattern,
    conjuncts,
    map_parts,
    memberships,
    walk,
)
from refute.core.terms import SCOPE, Bound, Term, subterms
from refute.declarative.shapes import middles
from refute.reference.models import Model, Row

_MAX_INSTANCES = 12_000


@dataclass(frozen=True, slots=True)
class Shape:
    """How many elements the sorts of middle terms and results have, and how many the others."""

    middle: int
    other: int


def atoms_in(*terms: Term) -> list[str | int]:
    """The free names and the integers."""
    return list(
        dict.fromkeys(
            t for term in terms for t in subterms(term) if type(t) is str or type(t) is int
        )
    )


class Finder:
    def __init__(self, calculus: Calculus, judgment: Judgment) -> None:
        self.calculus = calculus
        self.judgment = judgment
        self.modelled = {judgment.name: judgment}
        waiting = [judgment]
        while waiting:
            for rule in waiting.pop().rules:
                for call in _premises(rule):
                    callee = calculus.callee(call) if isinstance(call, Call) else judgment
                    if callee.rules and callee.name not in self.modelled:
                        self.modelled[callee.name] = callee
                        waiting.append(callee)
        self._collapsed = {
            sort for j in self.modelled.values() for r in j.rules for sort in self._pinned(j, r)
        }
        self._problems: dict[tuple[int, ...], _Problem | None] = {}

    def _pinned(self, judgment: Judgment, rule: Rule) -> Iterator[str]:
        """The sorts of atoms that a model must not tell apart, because of this rule."""
        calculus = self.calculus
        fresh = () if judgment.outputs else rule.fresh
        for part in walk(*rule.conclusion, *rule.premises):
            if isinstance(part, Abs) and part.name not in fresh:
                yield calculus.sort_of(part.name)
            elif isinstance(part, Const):
                yield from map(calculus.syntax.sort_of, atoms_in(part.term))

    def forget(self) -> None:
        self._problems.clear()

    def sizes(self, shape: Shape) -> dict[str, int]:
        calculus, judgment = self.calculus, self.judgment
        guessed = {m.sort for rule in judgment.rules for m in middles(calculus, judgment, rule)}
        guessed.update(judgment.sorts[i] for i in judgment.outputs)
        reached = {sort for own in judgment.sorts for sort in calculus.syntax.reaches[own]}
        sizes = {
            sort: shape.middle if sort in guessed else shape.other
            for sort in calculus.syntax.sorts
            if sort in reached and sort not in self._collapsed
        }
        return {sort: size for sort, size in sizes.items() if size > 1}

    def find(self, args: tuple[Term, ...], shape: Shape, rlimit: int) -> Model | None:
        sizes = self.sizes(shape)
        key = tuple(sizes.values())
        if key not in self._problems:
            problem = _Problem(self.calculus, self.modelled, sizes)
            self._problems[key] = problem if problem.instances <= _MAX_INSTANCES else None
        ready = self._problems[key]
        return ready.solve(self.judgment.name, args, rlimit) if ready else None


def _premises(rule: Rule) -> list[Call | Equal]:
    """The premises that a model heeds. It takes the others to be true."""
    premises = (*conjuncts(And(rule.premises)), *memberships(rule.metas))
    return [premise for premise in dict.fromkeys(premises) if isinstance(premise, Call | Equal)]


def _abstracted(calculus: Calculus, rule: Rule) -> Rule:
    """The rule with a new metavariable for each computed term."""
    numbers = count()

    def abstract(pattern: Pattern) -> Pattern:
        match pattern:
            case Node(tag, args):
                return Node(tag, tuple(map(abstract, args)))
            case Abs(name, body):
                return Abs(name, abstract(body))
            case Meta() | Const():
                return pattern
        return Meta(f"result {next(numbers)}", calculus.sort_of(pattern))

    premises = [map_parts(premise, lambda part: part, abstract) for premise in _premises(rule)]
    return Rule(rule.name, tuple(premises), tuple(map(abstract, rule.conclusion)))


class _Problem:
    """The rules at every choice of elements, as clauses over "this term is that element".

    Only numbers and made-up symbols reach the text for Z3, never a user's names.
    """

    def __init__(
        self, calculus: Calculus, modelled: Mapping[str, Judgment], sizes: Mapping[str, int]
    ) -> None:
        self._calculus = calculus
        self._modelled = modelled
        self._sizes = sizes
        self._rules = [(j, _abstracted(calculus, r)) for j in modelled.values() for r in j.rules]
        self.instances = sum(prod(map(len, self._ranges(r).values())) for _, r in self._rules)
        self._symbols: dict[Any, str] = {}
        self._numbers = count()
        self._lines: list[str] = []
        self._solver: Any = None

    def solve(self, judgment: str, args: tuple[Term, ...], rlimit: int) -> Model | None:
        import z3

        if self._solver is None:
            # A context of its own keeps Z3's answers independent of its other work.
            self._solver = z3.SolverFor("QF_FD", ctx=z3.Context())
            for owner, rule in self._rules:
                self._state(owner, rule)
            self._solver.from_string(self._text())
        solver, rules_only = self._solver, dict(self._symbols)
        solver.push()
        goal = self._truth(judgment, [self._term(arg) for arg in args])
        self._lines.append(f"(assert (not {goal}))")
        solver.from_string(self._text())
        solver.set("rlimit", rlimit)
        model = None
        if solver.check() == z3.sat:
            found = solver.model()
            model = self._decoded(
                lambda symbol: z3.is_true(found.eval(z3.Bool(symbol, solver.ctx))), args
            )
        solver.set("rlimit", 0)
        solver.pop()
        self._symbols = rules_only
        return model

    def _text(self) -> str:
        text, self._lines = "\n".join(self._lines), []
        return text

    def _elements(self, sort: str) -> range:
        return range(self._sizes.get(sort, 1))

    def _rows(self, sorts: Sequence[str]) -> Iterator[Row]:
        return product(*map(self._elements, sorts))

    def _ranges(self, rule: Rule) -> dict[Pattern, range]:
        binders = {p.name for p in walk(*rule.conclusion, *rule.premises) if isinstance(p, Abs)}
        patterns = list(rule.conclusion)
        for premise in _premises(rule):
            patterns += premise.args if isinstance(premise, Call) else (premise.left, premise.right)
        ranges: dict[Pattern, range] = {}
        for pattern in patterns:
            if isinstance(pattern, Node | Abs):
                patterns += pattern.args if isinstance(pattern, Node) else (pattern.body,)
            elif not isinstance(pattern, Const):
                sort = self._calculus.sort_of(pattern)
                ranges[pattern] = range(1) if pattern in binders else self._elements(sort)
        return ranges

    def _state(self, judgment: Judgment, rule: Rule) -> None:
        ranges, premises = self._ranges(rule), _premises(rule)
        for choice in product(*ranges.values()):
            given = dict(zip(ranges, choice, strict=True))
            held = []
            for premise in premises:
                if isinstance(premise, Equal):
                    left, right = (self._pattern(p, given) for p in (premise.left, premise.right))
                    same = [f"(and {left[e]} {right[e]})" for e in left if e in right]
                    held.append(f"(or false {' '.join(same)})")
                elif (name := self._calculus.callee(premise).name) in self._modelled:
                    held.append(self._truth(name, [self._pattern(a, given) for a in premise.args]))
            head = self._truth(judgment.name, [self._pattern(a, given) for a in rule.conclusion])
            self._lines.append(f"(assert (=> (and true {' '.join(held)}) {head}))")

    def _pattern(self, pattern: Pattern, given: Mapping[Pattern, int]) -> dict[int, str]:
        """For each element that a pattern may be, the condition on which it is."""
        match pattern:
            case Const(term):
                return self._term(term)
            case Node(tag, args):
                return self._applied(tag, [self._pattern(arg, given) for arg in args])
            case Abs(_, body):
                return self._pattern(body, given)
        return {given[pattern]: "true"}

    def _term(self, term: Term) -> dict[int, str]:
        if type(term) is Bound:
            return {0: "true"}
        if type(term) is not tuple:
            return self._choice(("atom", term), self._calculus.syntax.sort_of(term))
        if term[0] == SCOPE:
            return self._term(term[1])
        return self._applied(term[0], [self._term(child) for child in term[1:]])

    def _applied(self, tag: str, children: Sequence[dict[int, str]]) -> dict[int, str]:
        sort = self._calculus.syntax.productions[tag].sort
        if sort not in self._sizes or all(len(child) == 1 for child in children):
            return self._choice((tag, tuple(min(child) for child in children)), sort)
        key = ("applied", tag, *(tuple(child.items()) for child in children))
        is_new = (key, 0) not in self._symbols
        result = self._choice(key, sort)
        for row in product(*children) if is_new else ():
            unless = _unless(children, row)
            for element, entry in self._choice((tag, row), sort).items():
                self._lines.append(f"(assert (or {unless} (not {entry}) {result[element]}))")
        return result

    def _truth(self, judgment: str, args: Sequence[dict[int, str]]) -> str:
        if all(len(arg) == 1 for arg in args):
            return self._symbol(("holds", judgment, tuple(min(arg) for arg in args)))
        key = ("truth", judgment, *(tuple(arg.items()) for arg in args))
        is_new = key not in self._symbols
        result = self._symbol(key)
        for row in product(*args) if is_new else ():
            entry = self._symbol(("holds", judgment, row))
            self._lines.append(f"(assert (or {_unless(args, row)} (= {entry} {result})))")
        return result

    def _choice(self, key: Any, sort: str) -> dict[int, str]:
        """Symbols of which exactly one is true."""
        if sort not in self._sizes:
            return {0: "true"}
        is_new = (key, 0) not in self._symbols
        options = {element: self._symbol((key, element)) for element in self._elements(sort)}
        if is_new:
            self._lines.append(f"(assert (or {' '.join(options.values())}))")
            pairs = [(options[a], options[b]) for a in options for b in range(a)]
            self._lines += [f"(assert (or (not {a}) (not {b})))" for a, b in pairs]
        return options

    def _symbol(self, key: Any) -> str:
        if key not in self._symbols:
            self._symbols[key] = f"b{next(self._numbers)}"
            self._lines.append(f"(declare-const {self._symbols[key]} Bool)")
        return self._symbols[key]

    def _decoded(self, is_true: Callable[[str], bool], args: tuple[Term, ...]) -> Model:
        def holds(key: Any) -> bool:
            return key in self._symbols and is_true(self._symbols[key])

        def chosen(key: Any, sort: str) -> int:
            return next((e for e in self._elements(sort) if holds((key, e))), 0)

        syntax = self._calculus.syntax
        operations = {
            p.tag: {
                row: chosen((p.tag, row), sort) for row in self._rows([c.sort for c in p.children])
            }
            for sort in self._sizes
            for p in syntax.by_sort[sort]
        }
        relations = {
            name: frozenset(row for row in self._rows(j.sorts) if holds(("holds", name, row)))
            for name, j in self._modelled.items()
        }
        atoms = {atom: chosen(("atom", atom), syntax.sort_of(atom)) for atom in atoms_in(*args)}
        return Model(self._sizes, operations, relations, {a: e for a, e in atoms.items() if e})


def _unless(values: Sequence[dict[int, str]], row: Row) -> str:
    conditions = [value[element] for value, element in zip(values, row, strict=True)]
    return " ".join(f"(not {condition})" for condition in conditions if condition != "true")
