"""Figure 5: normalisation with set and cupto, extended to the empty type."""

from __future__ import annotations

import refute

from .congruence import congruent
from .contexts import inconsistent, is_term_of
from .control import Mark, Stack, context_of
from .shift_reset import ShiftReset
from .terms import (
    Absurd,
    Case,
    Context,
    Inject,
    Lambda,
    Project,
    Side,
    Term,
    Type,
    Var,
    Zero,
    children,
    leaves_in,
)


def normalise(
    calculus: refute.Calculus, context: refute.Term, term: refute.Term
) -> refute.Term | None:
    return Cupto().run(calculus, context, term)


class Cupto(ShiftReset):
    def normalise(self, context: Context, term: Term, type_: Type) -> Term:
        residual = self.residualise(context, term, type_)
        if Zero() not in leaves_in(context, term):
            return residual
        # A case that moves outward puts its variable in scope of code that is already built, and
        # may make a context there inconsistent. Another pass meets that case first.
        seen = {outline(term)}
        while (key := outline(residual)) not in seen:
            seen.add(key)
            residual = self.residualise(context, residual, type_)
        return residual

    def recall(self, stack: Stack, guard: Term) -> tuple[Side, str] | None:
        """Condition (B), by the table of the branches that lead here."""
        context = context_of(stack)
        for mark in stack:
            if mark.branch and congruent(context, mark.branch[0], guard):
                (name,) = mark.binds
                return mark.branch[1], name
        return None

    def best_prompt(self, stack: Stack, guard: Term) -> Mark:
        """Condition (A): the outermost prompt that has in scope all that the guard needs."""
        depths = range(1, len(stack) + 1)
        return next(stack[n - 1] for n in depths if is_term_of(context_of(stack[:n]), guard))

    def join(self, stack: Stack, case: Case) -> Term:
        """Condition (C)."""
        context, (left, right) = context_of(stack), (branch.body for branch in case.branches)
        independent = is_term_of(context, left) and is_term_of(context, right)
        return left if independent and congruent(context, left, right) else case

    def dead_end(self, stack: Stack) -> Term | None:
        return Absurd(stack[-1].answer) if inconsistent(context_of(stack)) else None


def outline(term: Term, bound: tuple[str, ...] = ()) -> object:
    """A key that is the same for terms of one type that differ only in bound names."""
    match term:
        case Var(name):
            return bound.index(name) if name in bound else name
        case Lambda(name, _, body):
            return Lambda, outline(body, (name, *bound))
    side = term.side if isinstance(term, Project | Inject) else None
    return type(term), side, *(outline(child, bound) for child in children(term))
