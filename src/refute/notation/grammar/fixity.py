"""How tightly each form binds. The grammar and the printer both go by this."""

from dataclasses import dataclass

from refute.core.calculus import Judgment
from refute.core.syntax import Field, Form, Production, Syntax

LOOSEST = 0
TIGHTEST = 1 << 40


@dataclass(frozen=True, slots=True)
class Fixity:
    level: int
    left: int | None
    """The least level of the first subterm, if the form starts with one of its own sort."""
    right: int | None
    """The same for the last subterm."""
    reaches: bool = False
    """Whether it reaches as far right as it can, so that no operator of its sort can follow."""


def fixity(syntax: Syntax, production: Production) -> Fixity:
    first, last, sort = production.form[0], production.form[-1], production.sort
    starts_own = isinstance(first, Field) and first.sort == sort
    ends_own = isinstance(last, Field) and last.sort == sort
    ends_in_subterm = ends_own or (
        isinstance(last, Field) and not syntax.sorts[last.sort].is_atomic
    )
    reaches = False
    if production.precedence is not None and (starts_own or ends_in_subterm):
        level = production.precedence + 1
        left = level + (production.associativity != "left")
        right = level + (production.associativity != "right")
    elif starts_own and ends_in_subterm:
        level, left, right, reaches = LOOSEST, LOOSEST, LOOSEST, ends_own
    else:
        level, left, right, reaches = TIGHTEST, TIGHTEST, LOOSEST, ends_in_subterm
    return Fixity(level, left if starts_own else None, right if ends_own else None, reaches)


def call_form(function: Judgment) -> Form:
    """A function's heading without the `= RESULT`."""
    return function.form[:-2]


def as_production(function: Judgment) -> Production:
    """A call of a function is written like a production of its result's sort."""
    return Production(function.name, function.sorts[-1], call_form(function))
