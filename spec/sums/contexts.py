"""Deciding whether a context is inconsistent, that is, whether it has a term of type Zero.

Read as propositions, the types prove falsehood intuitionistically just when they do so
classically (Glivenko's theorem). So it is enough to look for a truth assignment.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

import refute

from .terms import (
    Arrow,
    Base,
    Context,
    IllTyped,
    Product,
    Sum,
    Term,
    Type,
    Unit,
    Zero,
    leaves,
    read_context,
    read_term,
)


def is_inconsistent(calculus: refute.Calculus, context: refute.Term) -> bool:
    return inconsistent(read_context(calculus, context))


def inconsistent(context: Context) -> bool:
    return _unsatisfiable(frozenset(context.values()))


@lru_cache(maxsize=4096)
def _unsatisfiable(types: frozenset[Type]) -> bool:
    def fails(pending: list[Type], assignment: Mapping[str, bool]) -> bool:
        values = [truth(type_, assignment) for type_ in pending]
        if False in values:
            return True
        pending = [type_ for type_, value in zip(pending, values, strict=True) if value is None]
        if not pending:
            return False
        name = unassigned(pending[0], assignment)
        return all(fails(pending, {**assignment, name: value}) for value in (True, False))

    # Without Zero, every type is true when all the base types are.
    return any(Zero() in leaves(type_) for type_ in types) and fails(list(types), {})


def unassigned(type_: Type, assignment: Mapping[str, bool]) -> str:
    return min({leaf.name for leaf in leaves(type_) if isinstance(leaf, Base)} - set(assignment))


def truth(type_: Type, assignment: Mapping[str, bool]) -> bool | None:
    """Whether the type is inhabited, or None if that waits on a base type not yet assigned."""
    match type_:
        case Base(name):
            return assignment.get(name)
        case Unit():
            return True
        case Zero():
            return False
        case Product(parts):
            values = [truth(part, assignment) for part in parts]
            return False if False in values else None if None in values else True
        case Sum(parts):
            values = [truth(part, assignment) for part in parts]
        case Arrow(domain, result):
            given = truth(domain, assignment)
            values = [None if given is None else not given, truth(result, assignment)]
    return True if True in values else None if None in values else False


def is_term_of(context: Context, term: Term) -> bool:
    """Whether a term that is well typed in some larger context is so in this one.

    An `absurd` can depend on an entry without naming it, so free variables do not settle this.
    """
    return term.free <= context.keys() and all(
        _unsatisfiable(types.union(context.values())) for types in term.absurd_under
    )


@lru_cache(maxsize=256)
def read_typed(
    calculus: refute.Calculus, context: refute.Term, term: refute.Term
) -> tuple[Term, Type] | None:
    """A term and its type, or None if it has none."""
    entries = read_context(calculus, context)
    try:
        read, type_ = read_term(calculus, entries, term)
    except IllTyped:
        return None
    return (read, type_) if is_term_of(entries, read) else None
