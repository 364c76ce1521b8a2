"""A rule made ready to run from some of its conclusion's positions."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

from refute.core.calculus import Calculus, Judgment, Rule
from refute.core.logic import (
    Abs,
    Apply,
    Arith,
    Const,
    Equal,
    Formula,
    Meta,
    Node,
    Pattern,
    Subst,
    conjoin,
    free_metas,
    memberships,
)
from refute.core.syntax import Syntax
from refute.core.terms import Term, close_scope, open_scope
from refute.declarative.shapes import new_names, premises_of

Values: TypeAlias = dict[str, Term]
"""The values of a rule's metavariables, by name."""
Matcher: TypeAlias = Callable[[Term, Values], bool]
Builder: TypeAlias = Callable[[Values], Term]

_opened = lru_cache(4096)(open_scope)
_closed = lru_cache(4096)(close_scope)


@dataclass(frozen=True, slots=True, eq=False)
class Side:
    """Side premises, for the compiled rules to run."""

    formula: Formula
    given: tuple[Meta, ...]
    wanted: tuple[Meta, ...] = ()


@dataclass(frozen=True, slots=True, eq=False)
class Plan:
    rule: Rule
    head: tuple[Pattern, ...]
    calls: tuple[tuple[Pattern, ...], ...]
    """The arguments of the premises that call the rule's own judgment."""
    fresh: tuple[Meta, ...]
    matchers: tuple[tuple[int, Matcher], ...]
    steps: tuple[Side | Meta, ...]
    """What gives the other metavariables a value: a side premise, or else a guess."""
    test: Side | None
    """The remaining side premises. They run last: most ask for well-formedness, and hold."""
    conclusion: tuple[Builder, ...]
    premises: tuple[tuple[Builder, ...], ...]

    @property
    def guessed(self) -> list[Meta]:
        return [step for step in self.steps if isinstance(step, Meta)]

    def fits(self, position: int, tag: str | None) -> bool:
        return top_tag(self.head[position]) in (None, tag)


def plan_of(calculus: Calculus, judgment: Judgment, rule: Rule, given: Collection[int]) -> Plan:
    own, sides = premises_of(calculus, judgment, rule)
    sides += memberships(rule.metas)

    def structural(pattern: Pattern) -> Pattern:
        match pattern:
            case Node(tag, args):
                return Node(tag, tuple(map(structural, args)))
            case Abs(name, body):
                return Abs(name, structural(body))
            case Subst() | Apply() | Arith():
                result = Meta(f"result {len(sides)}", calculus.sort_of(pattern))
                sides.append(Equal(result, pattern))
                return result
        return pattern

    head = tuple(map(structural, rule.conclusion))
    calls = tuple(tuple(map(structural, call.args)) for call in own)
    syntax, fresh = calculus.syntax, new_names(calculus, judgment, rule)
    known = {*fresh, *free_metas(*(head[i] for i in given))}
    needed = free_metas(*head, *(arg for args in calls for arg in args))
    steps: list[Side | Meta] = []
    while missing := [meta for meta in needed if meta not in known]:
        side = next((s for s in sides if _supplies(calculus, s, known)), None)
        if side is None:
            results = {meta for s in sides for meta in calculus.supplied_by(s)}
            steps.append(guess := min(missing, key=lambda meta: meta in results))
            known.add(guess)
        else:
            sides.remove(side)
            metas = free_metas(side)
            wanted = tuple(meta for meta in metas if meta not in known)
            steps.append(Side(side, tuple(meta for meta in metas if meta in known), wanted))
            known.update(wanted)
    tested = tuple(meta for meta in free_metas(*sides) if meta in known)
    return Plan(
        rule,
        head,
        calls,
        fresh,
        tuple((i, _matcher(syntax, head[i])) for i in given),
        tuple(steps),
        Side(conjoin(sides), tested) if sides else None,
        tuple(builder(syntax, pattern) for pattern in head),
        tuple(tuple(builder(syntax, arg) for arg in args) for args in calls),
    )


def _supplies(calculus: Calculus, side: Formula, known: set[Meta]) -> bool:
    if isinstance(side, Equal) and all(set(free_metas(p)) - known for p in (side.left, side.right)):
        return False
    unknown = set(free_metas(side)) - known
    return bool(unknown) and unknown <= set(calculus.supplied_by(side))


def top_tag(pattern: Pattern) -> str | None:
    if isinstance(pattern, Const):
        return tag_of(pattern.term)
    return pattern.tag if isinstance(pattern, Node) else None


def tag_of(term: Term) -> str | None:
    return term[0] if type(term) is tuple else None


@lru_cache(8192)
def names_in(term: Term) -> frozenset[str]:
    if type(term) is tuple:
        return frozenset().union(*[names_in(child) for child in term[1:]])
    return frozenset([term] if type(term) is str else [])


def built(builders: Sequence[Builder], values: Values) -> tuple[Term, ...]:
    return tuple([build(values) for build in builders])


def builder(syntax: Syntax, pattern: Pattern) -> Builder:
    match pattern:
        case Meta(name):
            return lambda values: values[name]
        case Const(term):
            return lambda _: term
        case Node(tag, args):
            parts = [builder(syntax, arg) for arg in args]
            return lambda values: (tag, *[part(values) for part in parts])
        case Abs(binder, body):
            bound, inner = builder(syntax, binder), builder(syntax, body)
            return lambda values: syntax.in_order(_closed(bound(values), inner(values)))
    raise TypeError(f"not a structural pattern: {pattern!r}")


def _matcher(syntax: Syntax, pattern: Pattern) -> Matcher:
    match pattern:
        case Meta(name):
            return lambda term, values: values.setdefault(name, term) == term
        case Const(constant):
            return lambda term, _: term == constant
        case Node(tag, args):
            parts = [(i, _matcher(syntax, arg)) for i, arg in enumerate(args, 1)]

            def node(term: Term, values: Values) -> bool:
                if type(term) is not tuple or term[0] != tag:
                    return False
                for i, part in parts:  # noqa: SIM110 (a generator here doubles the search time)
                    if not part(term[i], values):
                        return False
                return True

            return node
        case Abs(binder, body):
            inner = _matcher(syntax, body)

            def scope(term: Term, values: Values) -> bool:
                bound = values.get(binder.name) if isinstance(binder, Meta) else binder.term
                if bound is None or bound in names_in(term):
                    return False
                return inner(syntax.in_order(_opened(term, bound)), values)

            return scope
    raise TypeError(f"not a structural pattern: {pattern!r}")
