"""A term of type Zero in an inconsistent context, after Kalmár's completeness proof.

It uses `absurd` only straight under a variable of type Zero, so type checking it does not lean on
the decision procedure that it is evidence for.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import count

import refute

from .contexts import truth, unassigned
from .terms import (
    SIDES,
    Absurd,
    Apply,
    Arrow,
    Base,
    Case,
    Inject,
    Lambda,
    Pair,
    Product,
    Project,
    Sum,
    Term,
    Trivial,
    Type,
    Var,
    Zero,
    read_context,
    write_term,
)

# For each base type assigned so far: whether it is inhabited, and a term of it or of its negation.
Evidence = Mapping[str, tuple[bool, Term]]


def refutation(calculus: refute.Calculus, context: refute.Term) -> refute.Term | None:
    entries, numbers = read_context(calculus, context), count()

    def function(domain: Type, body: Callable[[Term], Term]) -> Lambda:
        name = f"#{next(numbers)}"
        return Lambda(name, domain, body(Var(name)))

    def assignment(known: Evidence) -> dict[str, bool]:
        return {name: value for name, (value, _) in known.items()}

    def prove(type_: Type, known: Evidence) -> Term:
        """A term of a type that is true."""
        match type_:
            case Base(name):
                return known[name][1]
            case Product((left, right)):
                return Pair(prove(left, known), prove(right, known))
            case Sum(parts):
                side = next(side for side in SIDES if truth(parts[side], assignment(known)))
                return Inject(side, type_, prove(parts[side], known))
            case Arrow(domain, result) if truth(result, assignment(known)):
                return function(domain, lambda _: prove(result, known))
            case Arrow(domain, result):
                explode = function(Zero(), lambda _: Absurd(result))
                return function(domain, lambda x: Apply(explode, contradict(x, domain, known)))
        return Trivial()

    def contradict(term: Term, type_: Type, known: Evidence) -> Term:
        """A term of type Zero, from a term of a type that is false."""
        match type_:
            case Base(name):
                return Apply(known[name][1], term)
            case Product(parts):
                side = next(s for s in SIDES if truth(parts[s], assignment(known)) is False)
                return contradict(Project(side, term), parts[side], known)
            case Sum((left, right)):
                on_left = function(left, lambda x: contradict(x, left, known))
                return Case(term, (on_left, function(right, lambda x: contradict(x, right, known))))
            case Arrow(domain, result):
                return contradict(Apply(term, prove(domain, known)), result, known)
        return term

    def search(known: Evidence) -> Term | None:
        values = {name: truth(type_, assignment(known)) for name, type_ in entries.items()}
        for name, value in values.items():
            if value is False:
                return contradict(Var(name), entries[name], known)
        waiting = [entries[name] for name, value in values.items() if value is None]
        if not waiting:
            return None
        base, name = unassigned(waiting[0], assignment(known)), f"#{next(numbers)}"
        if_true = search({**known, base: (True, Var(name))})
        if_false = if_true and search({**known, base: (False, Var(name))})
        if if_true is None or if_false is None:
            return None
        negation = Lambda(name, Base(base), if_true)
        return Apply(Lambda(name, Arrow(Base(base), Zero()), if_false), negation)

    found = search({})
    return write_term(calculus, context, found) if found else None
