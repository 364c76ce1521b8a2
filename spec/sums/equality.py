"""Whether two terms are equal, with evidence either way."""

from __future__ import annotations

import refute

from .congruence import congruent
from .contexts import read_typed
from .cupto import Cupto
from .model import told_apart
from .terms import read_context

WIDTHS = (1, 2, 3)


def are_equal(
    calculus: refute.Calculus, context: refute.Term, left: refute.Term, right: refute.Term
) -> bool:
    """Yes if the normal forms are ≈, and no if a finite model tells the terms apart.

    Otherwise it is unknown: with the empty type, equal terms can have normal forms that are not ≈.
    """
    one, other = read_typed(calculus, context, left), read_typed(calculus, context, right)
    if one is None or other is None or one[1] != other[1]:
        return False
    entries = read_context(calculus, context)
    if congruent(entries, Cupto().normalise(entries, *one), Cupto().normalise(entries, *other)):
        return True
    if any(told_apart(entries, one[0], other[0], one[1], bits) for bits in WIDTHS):
        return False
    raise refute.Undecided
