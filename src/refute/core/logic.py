"""Patterns and formulas: what rules and theorems are made of."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from refute.core.errors import Place
from refute.core.terms import Term, subterms


@dataclass(frozen=True, slots=True)
class Meta:
    """A metavariable. If its root is a subset's, it ranges over that subset only."""

    name: str
    sort: str
    subset: str | None = None
    place: Place | None = field(default=None, compare=False, repr=False)

    def __hash__(self) -> int:
        return hash(self.name)


@dataclass(frozen=True, slots=True)
class Const:
    term: Term


@dataclass(frozen=True, slots=True)
class Node:
    tag: str
    args: tuple[Pattern, ...]


@dataclass(frozen=True, slots=True)
class Abs:
    """A subterm under a binder."""

    name: Meta | Const
    body: Pattern


@dataclass(frozen=True, slots=True)
class Subst:
    body: Pattern
    name: Pattern
    value: Pattern


@dataclass(frozen=True, slots=True)
class Apply:
    """The result of a function, or of filling a frame."""

    function: str
    args: tuple[Pattern, ...]


@dataclass(frozen=True, slots=True)
class Arith:
    operator: str
    args: tuple[Pattern, ...]


Pattern: TypeAlias = Meta | Const | Node | Abs | Subst | Apply | Arith


@dataclass(frozen=True, slots=True)
class Call:
    judgment: str
    args: tuple[Pattern, ...]
    by_definition: bool = False
    """Run the judgment's own rules, even if another judgment decides it."""
    is_implied: bool = field(default=False, compare=False)
    """It only keeps a variable within its sort. Nobody wrote it, so it is never shown."""


@dataclass(frozen=True, slots=True)
class Equal:
    left: Pattern
    right: Pattern


@dataclass(frozen=True, slots=True)
class NotIn:
    name: Pattern
    term: Pattern


@dataclass(frozen=True, slots=True)
class Compare:
    operator: str
    left: Pattern
    right: Pattern


@dataclass(frozen=True, slots=True)
class Not:
    body: Formula


@dataclass(frozen=True, slots=True)
class And:
    parts: tuple[Formula, ...]


@dataclass(frozen=True, slots=True)
class Repeated(And):
    """`P1 ... Pn` as it is written: the first and the last. No engine ever sees one."""


@dataclass(frozen=True, slots=True)
class Or:
    parts: tuple[Formula, ...]


@dataclass(frozen=True, slots=True)
class Implies:
    left: Formula
    right: Formula


@dataclass(frozen=True, slots=True)
class Iff:
    left: Formula
    right: Formula


@dataclass(frozen=True, slots=True)
class Exists:
    bound: tuple[Meta, ...]
    body: Formula


@dataclass(frozen=True, slots=True)
class Forall:
    bound: tuple[Meta, ...]
    body: Formula


Atom: TypeAlias = Call | Equal | NotIn | Compare
Formula: TypeAlias = Atom | Not | And | Or | Implies | Iff | Exists | Forall

ARITHMETIC: Mapping[str, Callable[[int, int], int | None]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: a // b if b else None,
    "%": lambda a, b: a % b if b else None,
    "min": min,
    "max": max,
}
COMPARISONS: Mapping[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "!=": operator.ne,
}
"""Of two integers, or of two labels in a row."""
MAX_INTEGER_BITS = 4096
"""A goal that computes a larger integer ends unknown: repeated squaring would never return."""


def conjoin(parts: Iterable[Formula]) -> Formula:
    flat = tuple(piece for part in parts for piece in conjuncts(part))
    return flat[0] if len(flat) == 1 else And(flat)


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    if type(formula) is And:
        return tuple(piece for part in formula.parts for piece in conjuncts(part))
    return (formula,)


def parts_of(item: Pattern | Formula) -> tuple[Pattern | Formula, ...]:
    # Patterns with fields are several times slower to match, and these cases are most of all.
    match item:
        case Meta() | Const():
            return ()
        case Node() | Call() | Apply() | Arith():
            return item.args
        case Abs(name, body):
            return (name, body)
        case Subst(body, name, value):
            return (body, name, value)
        case Equal(left, right) | Compare(_, left, right) | NotIn(left, right):
            return (left, right)
        case Implies(first, second) | Iff(first, second):
            return (first, second)
        case And(parts) | Or(parts):
            return parts
        case Not(inner) | Exists(_, inner) | Forall(_, inner):
            return (inner,)


def walk(*items: Pattern | Formula) -> Iterator[Pattern | Formula]:
    """The items and everything in them, outermost and leftmost first."""
    stack = list(reversed(items))
    while stack:
        item = stack.pop()
        yield item
        stack.extend(reversed(parts_of(item)))


def occurrences(*items: Pattern | Formula) -> list[Meta]:
    """Every occurrence of a metavariable that no quantifier binds."""
    found = []
    for item in items:
        if type(item) is Meta:
            found.append(item)
        elif type(item) is Node:
            found += occurrences(*item.args)
        elif isinstance(item, (Exists, Forall)):
            found += [meta for meta in occurrences(item.body) if meta not in item.bound]
        else:
            found += occurrences(*parts_of(item))
    return found


def free_metas(*items: Pattern | Formula) -> tuple[Meta, ...]:
    return tuple(dict.fromkeys(occurrences(*items)))


def map_pattern(pattern: Pattern, change: Callable[[Pattern], Pattern]) -> Pattern:
    """Rebuild a pattern from the leaves up, applying `change` to every part."""
    match pattern:
        case Node(tag, args):
            pattern = Node(tag, tuple([map_pattern(arg, change) for arg in args]))
        case Apply(function, args):
            pattern = Apply(function, tuple([map_pattern(arg, change) for arg in args]))
        case Arith(symbol, args):
            pattern = Arith(symbol, tuple([map_pattern(arg, change) for arg in args]))
        case Abs(name, body):
            binder = change(name)
            assert isinstance(binder, Meta | Const)
            pattern = Abs(binder, map_pattern(body, change))
        case Subst(body, variable, value):
            pattern = Subst(*(map_pattern(part, change) for part in (body, variable, value)))
    return change(pattern)


def map_parts(
    formula: Formula,
    on_formula: Callable[[Formula], Formula],
    on_pattern: Callable[[Pattern], Pattern] = lambda pattern: pattern,
) -> Formula:
    """Rebuild the outermost layer of a formula from its changed parts."""
    match formula:
        case Call(judgment, args, by_definition, is_implied):
            return Call(judgment, tuple(map(on_pattern, args)), by_definition, is_implied)
        case Equal(left, right) | NotIn(left, right):
            return type(formula)(on_pattern(left), on_pattern(right))
        case Compare(symbol, left, right):
            return Compare(symbol, on_pattern(left), on_pattern(right))
        case Not(body):
            return Not(on_formula(body))
        case And(parts) | Or(parts):
            return type(formula)(tuple(map(on_formula, parts)))
        case Implies(first, second) | Iff(first, second):
            return type(formula)(on_formula(first), on_formula(second))
        case Exists(bound, body) | Forall(bound, body):
            return type(formula)(bound, on_formula(body))


def instantiate_pattern(pattern: Pattern, values: Mapping[Meta, Pattern]) -> Pattern:
    return map_pattern(pattern, lambda p: values.get(p, p) if isinstance(p, Meta) else p)


def instantiate(formula: Formula, values: Mapping[Meta, Pattern]) -> Formula:
    """Replace free metavariables, renaming quantified ones that would capture a replacement."""
    if isinstance(formula, Exists | Forall):
        outer = {meta: value for meta, value in values.items() if meta not in formula.bound}
        inserted = {meta.name for meta in free_metas(*outer.values())}
        taken = inserted | {meta.name for meta in (*free_metas(formula), *formula.bound)}
        renamed = {m: primed(m, taken) for m in formula.bound if m.name in inserted}
        bound = tuple(renamed.get(meta, meta) for meta in formula.bound)
        return type(formula)(bound, instantiate(formula.body, {**outer, **renamed}))
    return map_parts(
        formula, lambda part: instantiate(part, values), lambda p: instantiate_pattern(p, values)
    )


def primed(meta: Meta, taken: set[str]) -> Meta:
    """A copy of `meta` with a name that is not in `taken`, to which that name is added."""
    name = meta.name
    while name in taken:
        name += "'"
    taken.add(name)
    return Meta(name, meta.sort, meta.subset, meta.place)


def memberships(metas: Iterable[Meta]) -> tuple[Call, ...]:
    """What the roots of these metavariables say about them: `v is value`."""
    return tuple(Call(meta.subset, (meta,)) for meta in metas if meta.subset)


def negation(formula: Formula) -> Formula:
    """The opposite of a formula, with the hypotheses of implications exposed to be run."""
    match formula:
        case Not(body):
            return body
        case And(parts):
            return Or(tuple(map(negation, parts)))
        case Or(parts):
            return And(tuple(map(negation, parts)))
        case Implies(left, right):
            return And((left, negation(right)))
        case Iff(left, right):
            return Or((And((left, negation(right))), And((right, negation(left)))))
        case Forall(bound, body):
            return Exists(bound, negation(body))
        case _:
            return Not(formula)


def is_implied(formula: Formula) -> bool:
    return isinstance(formula, Call) and formula.is_implied


def binders_in(*items: Pattern | Formula) -> list[Meta]:
    names = (part.name for part in walk(*items) if isinstance(part, Abs))
    return [name for name in dict.fromkeys(names) if isinstance(name, Meta)]


def constants_in(*items: Pattern | Formula) -> list[Term]:
    """The names and integers that are written out."""
    terms = (part.term for part in walk(*items) if isinstance(part, Const))
    leaves = (leaf for term in terms for leaf in subterms(term) if type(leaf) in (str, int))
    return list(dict.fromkeys(leaves))
