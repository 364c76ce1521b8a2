"""What judging a case was seen to do, so that a search can tell when a case does something new.

A feature is a hash of a few facts, such as a rule and the premise that called it. Those that share
a slot are taken for one. A call that is answered from a table shows nothing, which only hides what
an earlier case has shown.
"""

from typing import Final

from cython import cfunc, inline
from cython import int as i32

from refute.kernel.state import BOUND, FIRST_TAG, NUMBER, SCOPE, Machine, stacked, tick
from refute.kernel.terms import (
    CELL_LOOSE,
    CELL_NAMES,
    cell,
    child,
    mixed,
    tag_of,
    value_of,
    width_of,
)

SLOTS: Final = 1 << 15

# The kinds of feature, as bits.
NESTING: Final = 1  # a rule, and the premise that it proves
DEEP_NESTING: Final = 2  # with the premise that this one serves in turn
SHAPES: Final = 4  # a rule, and the outermost production of each input
NEAR_MISSES: Final = 8  # a premise that failed after its rule had matched
SUCCESSION: Final = 16  # a rule, and the two that succeeded before it
COMPANY: Final = 32  # a rule, and the rarest one of the same case
TEXT: Final = 64  # three productions, each inside the last, and how often a binder is used


@cfunc
def start_noticing(m: Machine, kinds: i32) -> None:
    if not m.sightings.count:
        m.sightings.claim_zeros(SLOTS)
    for index in range(m.noticed.count):
        m.sightings.items[m.noticed.items[index]] = 0
    m.noticed.count = m.caller = m.outer = m.latest = m.earlier = 0
    m.noticing = kinds


@cfunc
@inline
def notice(m: Machine, feature: i32) -> None:
    slot: i32 = feature & (SLOTS - 1)
    if not m.sightings.items[slot]:
        m.sightings.items[slot] = 1
        m.noticed.push(slot)


@cfunc
def notice_success(m: Machine, site: i32, args: i32, inputs: i32) -> None:
    tick(m, 2)
    if m.noticing & NESTING:
        notice(m, mixed(site, m.caller))
    if m.noticing & DEEP_NESTING:
        notice(m, mixed(mixed(site, m.caller), m.outer))
    if m.noticing & SHAPES:
        shape: i32 = site
        for index in range(args, args + inputs):
            shape = mixed(shape, _outline(m, stacked(m, index)))
        notice(m, shape)
    notice_in_turn(m, site)


@cfunc
def notice_in_turn(m: Machine, site: i32) -> None:
    if m.noticing & SUCCESSION:
        notice(m, mixed(mixed(m.earlier, m.latest), site))
        m.earlier, m.latest = m.latest, site


@cfunc
def notice_failure(m: Machine, site: i32) -> None:
    if m.noticing & NEAR_MISSES:
        notice(m, mixed(m.caller, site))


@cfunc
def notice_text(m: Machine, term: i32, holder: i32, outer: i32) -> None:
    tag = tag_of(m, term)
    if tag == SCOPE:
        notice(m, mixed(holder, min(_uses(m, child(m, term, 0), 0), 3)))
        notice_text(m, child(m, term, 0), holder, outer)
    elif tag >= FIRST_TAG:
        tick(m, 1)
        notice(m, mixed(mixed(outer, holder), tag))
        for index in range(width_of(m, term)):
            notice_text(m, child(m, term, index), mixed(tag, index << 16), holder)


@cfunc
def _uses(m: Machine, term: i32, depth: i32) -> i32:
    if cell(m, term, CELL_LOOSE) <= depth:
        return 0
    if tag_of(m, term) == BOUND:
        return 1 if value_of(m, term) == depth else 0
    count: i32 = 0
    for index in range(width_of(m, term)):
        count += _uses(m, child(m, term, index), depth + (1 if tag_of(m, term) == SCOPE else 0))
    return count


@cfunc
@inline
def _outline(m: Machine, term: i32) -> i32:
    if tag_of(m, term) == NUMBER:
        return 8 + min(max(value_of(m, term), -1), 3) << 16
    return 2 * tag_of(m, term) + (1 if cell(m, term, CELL_NAMES) else 0)
