"""Terms with unknowns. Backtracking unwinds a trail of old words, and resets the top of the heap.

A node is a head, a width, its ground form once that is known, and its parts. A scope keeps its
binder's name, as its first part. Goals and lists are nodes too.
"""

from typing import Final

from cython import bint, cfunc, inline
from cython import int as i32

from refute.kernel.state import (
    GROUND,
    PRODUCTION_WIDTH,
    TUPLE,
    Machine,
    part_sort,
    production,
    stacked,
    tick,
)
from refute.kernel.terms import GENERATED, SOLVED, child, nth_name, tag_of, width_of

UNKNOWN: Final = GROUND - 1
"""The head of an unknown, which then has its value, its sort, and a word to scribble on."""
AT_WIDTH: Final = 1
AT_VALUE: Final = 1
AT_GROUND: Final = 2
AT_SORT: Final = 2
AT_PARTS: Final = 3
AT_MARK: Final = 3
AT_WATCHED: Final = 4  # whether a goal of the generator has ever waited for it

# Registers. They are words of the heap, so backtracking restores them.
MODE: Final = 1
NAMES_MADE: Final = 2
RENAMINGS: Final = 3  # pairs of scopes with different names, to be made equal later
WAITING: Final = 4  # in the generator: unknowns, each followed by a goal that waits for it
GUARDS: Final = 5  # in the generator: the conditions on new names that were skipped
LOOKUPS: Final = 6
APPLIED: Final = 7
UNUSED: Final = 8  # the bits of the sorts of name whose innermost binder is yet to be looked up
SHARES_NAMES: Final = 9
RULES_APPLIED: Final = 10  # how many links `APPLIED` has
IS_STIRRED: Final = 11  # a watched unknown has got a value since the goals were last woken
RECORDED: Final = 12  # the steps of the derivation, latest first, if they are wanted
POSTED: Final = 16
POSTED_WORDS: Final = 256
EMPTY: Final = -(POSTED + POSTED_WORDS)
"""The list with nothing in it."""
HEAP_START: Final = POSTED + POSTED_WORDS + AT_PARTS

# Who is running.
JUDGING: Final = 0
PRUNING: Final = 1
GENERATING: Final = 2  # two binders may share a name to save renaming, at a risk of capture


@cfunc
@inline
def word_at(m: Machine, ref: i32, offset: i32) -> i32:
    word: i32 = m.heap.items[offset - ref]
    return word


@cfunc
@inline
def scribble(m: Machine, ref: i32, offset: i32, word: i32) -> None:
    """A write that backtracking leaves alone."""
    m.heap.items[offset - ref] = word


@cfunc
@inline
def register(m: Machine, address: i32) -> i32:
    word: i32 = m.heap.items[address]
    return word


@cfunc
@inline
def assign(m: Machine, address: i32, word: i32) -> None:
    at = m.trail.claim(2)
    m.trail.items[at] = address
    m.trail.items[at + 1] = m.heap.items[address]
    m.heap.items[address] = word


@cfunc
@inline
def bind(m: Machine, unknown: i32, value: i32) -> None:
    assign(m, AT_VALUE - unknown, value)
    if word_at(m, unknown, AT_WATCHED):
        assign(m, IS_STIRRED, 1)


@cfunc
def save(m: Machine) -> i32:
    """A point to come back to, any number of times."""
    at = m.trail.claim(2)
    m.trail.items[at] = 0
    m.trail.items[at + 1] = m.heap.count
    return at + 2


@cfunc
def undo(m: Machine, mark: i32) -> None:
    at: i32 = m.trail.count
    while at > mark:
        at -= 2
        m.heap.items[m.trail.items[at]] = m.trail.items[at + 1]
    m.trail.count = mark
    m.heap.count = m.trail.items[mark - 1]


@cfunc
def release(m: Machine, mark: i32) -> None:
    """Come back to a point for the last time."""
    undo(m, mark)
    m.trail.count = mark - 2


@cfunc
def clear_heap(m: Machine) -> None:
    m.heap.count = m.trail.count = 0
    m.heap.claim_zeros(HEAP_START)
    scribble(m, EMPTY, 0, TUPLE)
    m.heap.items[WAITING] = EMPTY


@cfunc
@inline
def new_unknown(m: Machine, sort: i32) -> i32:
    at = m.heap.claim(5)
    m.heap.items[at] = UNKNOWN
    m.heap.items[at + AT_VALUE] = 0
    m.heap.items[at + AT_SORT] = sort
    m.heap.items[at + AT_MARK] = 0
    m.heap.items[at + AT_WATCHED] = 0
    return -at


@cfunc
@inline
def new_node(m: Machine, head: i32, width: i32) -> i32:
    """The caller fills in its parts."""
    at = m.heap.claim(AT_PARTS + width)
    m.heap.items[at] = head
    m.heap.items[at + AT_WIDTH] = width
    m.heap.items[at + AT_GROUND] = 0
    return -at


@cfunc
def open_node(m: Machine, tag: i32) -> i32:
    """A production with an unknown for each part."""
    width = production(m, tag, PRODUCTION_WIDTH)
    made = new_node(m, tag, width)
    for index in range(width):
        scribble(m, made, AT_PARTS + index, new_unknown(m, part_sort(m, tag, index)))
    return made


@cfunc
def heaped(m: Machine, head: i32, start: i32) -> i32:
    """The node with the parts that are on the stack from `start`. It takes them off."""
    width: i32 = m.stack.count - start
    tick(m, width >> 2)
    made = new_node(m, head, width)
    for index in range(width):
        scribble(m, made, AT_PARTS + index, stacked(m, start + index))
    m.stack.count = start
    return made


@cfunc
def listed(m: Machine, start: i32) -> i32:
    return heaped(m, TUPLE, start) if m.stack.count > start else EMPTY


@cfunc
def couple(m: Machine, head: i32, first: i32, second: i32) -> i32:
    made = new_node(m, head, 2)
    scribble(m, made, AT_PARTS, first)
    scribble(m, made, AT_PARTS + 1, second)
    return made


@cfunc
def prepend(m: Machine, address: i32, word: i32) -> None:
    """To the chain in a register. Each link is an item and the rest, and 0 ends it."""
    assign(m, address, couple(m, TUPLE, word, register(m, address)))


@cfunc
@inline
def length(m: Machine, ref: i32) -> i32:
    return word_at(m, ref, AT_WIDTH)


@cfunc
@inline
def item(m: Machine, ref: i32, index: i32) -> i32:
    return word_at(m, ref, AT_PARTS + index)


@cfunc
def push_items(m: Machine, ref: i32, start: i32) -> None:
    for index in range(start, length(m, ref)):
        m.stack.push(item(m, ref, index))


@cfunc
@inline
def walk(m: Machine, term: i32) -> i32:
    while term < 0 and word_at(m, term, 0) == UNKNOWN and word_at(m, term, AT_VALUE):
        term = word_at(m, term, AT_VALUE)
    return term


@cfunc
@inline
def is_unknown(m: Machine, walked: i32) -> bint:
    return walked < 0 and word_at(m, walked, 0) == UNKNOWN


@cfunc
@inline
def head_of(m: Machine, walked: i32) -> i32:
    return word_at(m, walked, 0) if walked < 0 else tag_of(m, walked)


@cfunc
@inline
def breadth_of(m: Machine, walked: i32) -> i32:
    return length(m, walked) if walked < 0 else width_of(m, walked)


@cfunc
@inline
def part_of(m: Machine, walked: i32, index: i32) -> i32:
    return item(m, walked, index) if walked < 0 else child(m, walked, index)


@cfunc
def new_name(m: Machine, sort: i32) -> i32:
    assign(m, NAMES_MADE, register(m, NAMES_MADE) + 1)
    family = GENERATED if register(m, MODE) == GENERATING else SOLVED
    return nth_name(m, sort, family, register(m, NAMES_MADE))


@cfunc
def named(m: Machine, name: i32) -> i32:
    """The name, which is a new one if it was still unknown."""
    name = walk(m, name)
    if name > 0:
        return name
    made = new_name(m, word_at(m, name, AT_SORT))
    bind(m, name, made)
    return made
