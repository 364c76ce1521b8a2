"""A guess at how much rewriting separates a term from a target.

It is a tree edit distance, whose edits are what reduction rules commonly do: rewrite the parts
of a term in place, drop to one part, build a production from copies of the term, and substitute
one part into a binder's body.
"""

from typing import Final

from cython import bint, cclass, cfunc, final
from cython import int as i32

from refute.kernel.stack import Stack
from refute.kernel.state import BOUND, SCOPE, SLOT, Machine, descend, tick
from refute.kernel.terms import (
    CELL_NOTE,
    FOR_DISTANCE,
    HUGE,
    cell,
    child,
    key,
    new_set,
    note,
    size_of,
    tag_of,
    value_of,
    width_of,
)

EDIT: Final = 4
"""The cost of one ordinary edit."""
INVENTION: Final = 1_000
"""Rules seldom make up a name, a number or a binder's body: to lose one is usually a dead end."""
LARGE_TERM: Final = 21

# What the rules appear to do with a tag. Above these, a bit for each part that a redex binds in.
IS_DROPPED: Final = 1
IS_BUILT: Final = 2
BINDS_FIRST: Final = 4
MOST_BINDING_PARTS: Final = 28


@final
@cclass
class Distance:
    edits: Stack
    memo: i32
    comparisons: i32
    argument: i32
    """While matching a body: what stands for its variable, 0 if nothing yet, -1 if two do."""

    def __init__(self, m: Machine, edits: Stack) -> None:
        self.edits = edits
        self.memo = new_set(m)
        self.comparisons = self.argument = 0


@cfunc
def cost(m: Machine, d: Distance, source: i32, goal: i32) -> i32:
    if source == goal:
        return 0
    place = key(m, FOR_DISTANCE, d.memo, source, goal)
    if not cell(m, place, CELL_NOTE):
        d.comparisons += 1
        descend(m)
        note(m, place, 1 + _cheapest(m, d, source, goal))
        m.nesting -= 1
    return cell(m, place, CELL_NOTE) - 1


@cfunc
def _cheapest(m: Machine, d: Distance, source: i32, goal: i32) -> i32:
    have, want = tag_of(m, source), tag_of(m, goal)
    if want <= SLOT:
        return INVENTION
    best: i32 = HUGE
    total: i32 = 0
    if have == want and width_of(m, source) == width_of(m, goal):
        total = INVENTION if want == SCOPE else 0
        for index in range(width_of(m, goal)):
            total = min(total + cost(m, d, child(m, source, index), child(m, goal, index)), HUGE)
        if total < INVENTION:
            return total
        best = total
    invented = INVENTION * (1 + min(size_of(m, goal), LARGE_TERM))
    if want == SCOPE:
        if not width_of(m, child(m, goal, 0)):
            # A constant body, which a rule may well spell out.
            return EDIT + cost(m, d, source, child(m, goal, 0))
        return min(best, invented)
    if d.edits.items[want] & IS_BUILT:
        total = EDIT
        for index in range(width_of(m, goal)):
            total = min(total + cost(m, d, source, child(m, goal, index)), HUGE)
        best = min(best, total)
    for index in range(width_of(m, source)):
        part = child(m, source, index)
        if d.edits.items[have] & IS_DROPPED and tag_of(m, part) > SCOPE:
            best = min(best, EDIT + cost(m, d, part, goal))
        if index < MOST_BINDING_PARTS and d.edits.items[have] & (BINDS_FIRST << index):
            if tag_of(m, part) == SCOPE:
                best = min(best, _by_substitution(m, d, source, index, part, goal))
                continue
            for inner in range(width_of(m, part)):
                best = min(best, _by_substitution(m, d, source, index, child(m, part, inner), goal))
    return best if best < HUGE else invented


@cfunc
def _by_substitution(m: Machine, d: Distance, source: i32, at: i32, scope: i32, goal: i32) -> i32:
    """The cost of getting the goal as an instance of the body that a redex binds in.

    Work on the argument counts half. It is best done first, as its copies may land where no step
    can get at them.
    """
    d.argument = 0
    if tag_of(m, scope) != SCOPE or not _is_instance(m, d, child(m, scope, 0), goal, 0):
        return HUGE
    argument = d.argument
    if argument in (0, source):
        return 1
    best: i32 = HUGE
    for index in range(width_of(m, source)):
        if index != at and argument > 0:
            best = min(best, 1 + cost(m, d, child(m, source, index), argument) // 2)
    return best


@cfunc
def _is_instance(m: Machine, d: Distance, body: i32, goal: i32, depth: i32) -> bint:
    """Whether they agree except at the bound variable."""
    tag, width = tag_of(m, body), width_of(m, body)
    only = child(m, body, 0) if width == 1 else body
    if width == 1 and tag_of(m, only) == BOUND and value_of(m, only) == depth:
        d.argument = goal if d.argument in (0, goal) else -1
        return True
    if body == goal:
        return True
    if tag <= SLOT or tag != tag_of(m, goal) or width != width_of(m, goal):
        return False
    tick(m, 1)
    d.comparisons += 1
    if tag == SCOPE:
        depth += 1
    for index in range(width):
        if not _is_instance(m, d, child(m, body, index), child(m, goal, index), depth):
            return False
    return True
