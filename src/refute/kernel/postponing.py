"""Which goals of a random derivation wait, and which of those to take up first."""

from typing import Final

from cython import bint, cfunc
from cython import int as i32

from refute.kernel.conditions import with_waiting
from refute.kernel.generator import Generator
from refute.kernel.heap import (
    AT_SORT,
    AT_WATCHED,
    WAITING,
    assign,
    is_unknown,
    item,
    length,
    register,
    scribble,
    walk,
    word_at,
)
from refute.kernel.procedures import (
    LOOKUP,
    RELATION,
    SUBSET,
    Procedure,
    procedure_of,
)
from refute.kernel.state import (
    INTEGERS,
    Machine,
    sort_at,
    tick,
)

NEVER: Final = 3


@cfunc
def postpone(m: Machine, unknown: i32, goal: i32) -> bint:
    scribble(m, unknown, AT_WATCHED, 1)
    assign(m, WAITING, with_waiting(m, register(m, WAITING), unknown, goal))
    return True


@cfunc
def can_invert(m: Machine, g: Generator, procedure: Procedure, goal: i32) -> bint:
    """Whether to work back from a result that is already fixed, which chance would miss."""
    is_allowed: bint = procedure.kind != LOOKUP and goal != g.passive
    for index in range(procedure.outputs.count if is_allowed else 0):
        if not is_unknown(m, walk(m, item(m, goal, procedure.outputs.items[index]))):
            is_safe: bint = procedure.kind != RELATION or not procedure.recurs
            return is_safe or g.choices.byte() < g.tuning.inverting
    return False


@cfunc
def is_selection(m: Machine, procedure: Procedure, goal: i32, unknown: i32) -> bint:
    """Whether it only lacks a position in something that is there, as a lookup by index does."""
    if sort_at(m, word_at(m, unknown, AT_SORT)).kind != INTEGERS:
        return False
    has_structure: bint = False
    for index in range(procedure.inspected.count):
        place: i32 = procedure.inspected.items[index]
        if sort_at(m, procedure.sorts.items[place]).kind != INTEGERS:
            if is_unknown(m, walk(m, item(m, goal, place))):
                return False
            has_structure = True
    return has_structure


@cfunc
def next_waiting(m: Machine, oldest: i32) -> i32:
    """Among the goals made since that one. What computes comes first, and subsets last."""
    waiting, place, least = register(m, WAITING), -1, NEVER
    tick(m, 1 + (length(m, waiting) >> 2))
    for index in range(0, length(m, waiting), 2):
        procedure = procedure_of(m, item(m, waiting, index + 1))
        computes: bint = procedure.kind == RELATION and procedure.outputs.count != 0
        urgency = 0 if computes else 2 if procedure.kind == SUBSET else 1
        is_due: bint = item(m, waiting, index + 1) <= oldest
        if urgency < least and is_due and not (procedure.waits or procedure.is_guard):
            place, least = index, urgency
    return place
