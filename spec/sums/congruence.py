"""Section 6.2.2: the test of ≈ that the normaliser uses. The rules have one of their own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from .contexts import inconsistent
from .terms import (
    SIDES,
    Case,
    Context,
    Inject,
    Lambda,
    Project,
    Side,
    Term,
    Var,
    children,
)


class Renamed(NamedTuple):
    """A term, and the names that its variables go by in the comparison."""

    term: Term
    names: Mapping[str, str]

    def enter(self, binder: Lambda, name: str) -> Renamed:
        return Renamed(binder.body, {**self.names, binder.name: name})


Path = tuple[tuple[Renamed, Side, str], ...]


def congruent(context: Context, left: Term, right: Term) -> bool:
    """Whether two neutral terms, or two normal terms of one type, are related by ≈."""
    return _along(context, (), Renamed(left, {}), Renamed(right, {}))


def _along(context: Context, path: Path, left: Renamed, right: Renamed) -> bool:
    if inconsistent(context):
        return True
    if not isinstance(left.term, Case):
        if not isinstance(right.term, Case):
            return _pure(context, left, right)
        return _along(context, path, right, left)
    guard, branches = Renamed(left.term.guard, left.names), left.term.branches
    for earlier, side, name in path:
        if _pure(context, earlier, guard):
            return _along(context, path, left.enter(branches[side], name), right)
    name = f"@{len(context)}"
    return all(
        _along(
            {**context, name: branches[side].type},
            (*path, (guard, side, name)),
            left.enter(branches[side], name),
            right,
        )
        for side in SIDES
    )


def _pure(context: Context, left: Renamed, right: Renamed) -> bool:
    match left.term, right.term:
        case Var(one), Var(other):
            return left.names.get(one, one) == right.names.get(other, other)
        case Lambda() as first, Lambda() as second:
            name = f"@{len(context)}"
            inner = {**context, name: first.type}
            return _along(inner, (), left.enter(first, name), right.enter(second, name))
        case (Project(i), Project(j)) | (Inject(i), Inject(j)) if i != j:
            return False
    return type(left.term) is type(right.term) and all(
        _pure(context, Renamed(one, left.names), Renamed(other, right.names))
        for one, other in zip(children(left.term), children(right.term), strict=True)
    )
