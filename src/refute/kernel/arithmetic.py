"""Meeting conditions on integers by working them out, where a guess would seldom do."""

from typing import Any, Final

from cython import bint, cfunc
from cython import int as i32
from cython import longlong as i64

from refute.kernel.generator import Generator
from refute.kernel.heap import WAITING, bind, item, length, register, walk
from refute.kernel.procedures import Procedure, procedure_of
from refute.kernel.state import NUMBER, Machine, tick
from refute.kernel.terms import HUGE, integer, integer_of, tag_of, value_of
from refute.kernel.tuning import GAPS

# What `Procedure.operator` is. A comparison has a bit each for less, equal and greater.
IS_LESS: Final = 1
IS_EQUAL: Final = 2
IS_GREATER: Final = 4
PLUS: Final = 8
MINUS: Final = 9
TIMES: Final = 10
OTHER_OPERATOR: Final = 11

LONGEST_ORDER: Final = 6


@cfunc
def missing_operand(m: Machine, procedure: Procedure, goal: i32) -> i32:
    """Of a sum, difference or product whose other operand and result are known, or else 0."""
    left, right = walk(m, item(m, goal, 0)), walk(m, item(m, goal, 1))
    known, result = max(left, right), walk(m, item(m, goal, 2))
    if min(known, result) < 0 or tag_of(m, known) != NUMBER or tag_of(m, result) != NUMBER:
        return 0
    one: i64 = value_of(m, known)
    whole: i64 = value_of(m, result)
    if procedure.operator == TIMES:
        return integer(m, whole // one) if one else 0
    if procedure.operator == PLUS:
        return integer(m, whole - one)
    return integer(m, whole + one if left < 0 else one - whole)


@cfunc
def within_bounds(m: Machine, g: Generator, unknown: i32, guess: i32) -> i32:
    """The guess, or a number near a bound if waiting comparisons rule the guess out."""
    least = _bound(m, unknown, 1, LONGEST_ORDER)
    most = -_bound(m, unknown, -1, LONGEST_ORDER)
    if tag_of(m, guess) != NUMBER or least > most or least <= value_of(m, guess) <= most:
        return guess
    gap: i64 = GAPS[g.choices.byte() % len(GAPS)]
    is_low: bint = value_of(m, guess) < least
    return integer(m, min(least + gap, most) if is_low else max(most - gap, least))


@cfunc
def _bound(m: Machine, term: i32, sign: i32, room: i32) -> i64:
    """The least that the term may be, when multiplied by the sign."""
    bound: i64 = -HUGE
    if term > 0:
        return sign * value_of(m, term) if tag_of(m, term) == NUMBER else bound
    waiting = register(m, WAITING)
    tick(m, length(m, waiting))
    for index in range(1, length(m, waiting) if room else 0, 2):
        goal = item(m, waiting, index)
        orders: i32 = procedure_of(m, goal).operator
        for side in range(2 if 0 < orders < PLUS else 0):
            forbidden = IS_LESS if (side == 0) == (sign > 0) else IS_GREATER
            if walk(m, item(m, goal, side)) == term and not orders & forbidden:
                other = _bound(m, walk(m, item(m, goal, 1 - side)), sign, room - 1)
                if other > -HUGE:
                    bound = max(bound, other + (0 if orders & IS_EQUAL else 1))
    return bound


@cfunc
def awaits_arithmetic(m: Machine, unknown: i32) -> bint:
    waiting = register(m, WAITING)
    for index in range(0, length(m, waiting), 2):
        if item(m, waiting, index) == unknown:  # noqa: SIM102
            if procedure_of(m, item(m, waiting, index + 1)).operator:
                return True
    return False


@cfunc
def solve_all(m: Machine, g: Generator) -> None:
    """Give the unknowns in the waiting arithmetic what the planner's solver finds, if anything."""
    waiting = register(m, WAITING)
    unknowns: list[int] = []
    conditions: list[Any] = []
    for index in range(1, length(m, waiting), 2):
        goal = item(m, waiting, index)
        if procedure_of(m, goal).operator:
            args: list[Any] = []
            for place in range(length(m, goal)):
                arg = walk(m, item(m, goal, place))
                if arg < 0 and arg not in unknowns:
                    unknowns.append(arg)
                args.append(integer_of(m, arg) if arg > 0 else str(unknowns.index(arg)))
            conditions.append((procedure_of(m, goal).number, args))
    m.charge(g.tuning.solver_ticks)
    values = g.planner.integers(conditions, len(unknowns), g.choices.below(1 << 16))
    for index in range(len(values)):
        bind(m, unknowns[index], integer(m, values[index]))
