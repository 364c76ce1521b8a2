"""Ground terms. Each exists once, so equal terms are equal words, and any can key a table."""

from typing import Any, Final

from cython import bint, cfunc, inline
from cython import int as i32
from cython import longlong as i64

from refute.kernel.stack import Exhausted, Stack
from refute.kernel.state import (
    BIG,
    BOUND,
    FIRST_TAG,
    GROUND,
    KEY,
    MAX_HEIGHT,
    MOST_CELLS,
    NAME,
    NUMBER,
    PRODUCTION_SORT,
    SCOPE,
    SLOT,
    TUPLE,
    Machine,
    production,
    stacked,
    tick,
)

# The words of a cell.
CELL_TAG: Final = 0
CELL_WIDTH: Final = 1
CELL_SIZE: Final = 2
CELL_NAMES: Final = 3  # a bit for each free name; several names share one
CELL_LOOSE: Final = 4  # how many scopes it needs around it
CELL_HEIGHT: Final = 5
CELL_NOTE: Final = 6  # what has been worked out about it
CELL_PARTS: Final = 7

# What `Machine.name_facts` says of each name.
NAME_SORT: Final = 0
NAME_FAMILY: Final = 1
NAME_NUMBER: Final = 2
NAME_HASH: Final = 3
NAME_WORDS: Final = 4

# The families of names. All but the first are internal.
SPELT: Final = 0
BY_DEPTH: Final = 1
NEW: Final = 2
GENERATED: Final = 3
SOLVED: Final = 4
FRACTION: Final = 5
FOREIGN: Final = 6
SORTED: Final = 7  # no family of its own: the first few spelt names, in order

# What a key is for, unless it is a call of the function with that number.
FOR_NAME: Final = -1
FOR_SET: Final = -2
FOR_REWRITING: Final = -3
FOR_DISTANCE: Final = -4

UNIT: Final = GROUND
"""The empty tuple, which is also the answer yes."""
INTERNAL_BIT: Final = 1 << 30
HUGE: Final = 1 << 29
LOW_BITS: Final = 0x7FFFFFFF
FEWEST_BUCKETS: Final = 1 << 11


@cfunc
@inline
def cell(m: Machine, term: i32, word: i32) -> i32:
    value: i32 = m.cells.items[term - GROUND + word]
    return value


@cfunc
@inline
def tag_of(m: Machine, term: i32) -> i32:
    return cell(m, term, CELL_TAG)


@cfunc
@inline
def width_of(m: Machine, term: i32) -> i32:
    """Zero for an atom."""
    return cell(m, term, CELL_WIDTH)


@cfunc
@inline
def size_of(m: Machine, term: i32) -> i32:
    return cell(m, term, CELL_SIZE)


@cfunc
@inline
def child(m: Machine, term: i32, index: i32) -> i32:
    return cell(m, term, CELL_PARTS + index)


@cfunc
@inline
def value_of(m: Machine, term: i32) -> i32:
    return cell(m, term, CELL_PARTS)


@cfunc
@inline
def note(m: Machine, term: i32, word: i32) -> None:
    m.cells.items[term - GROUND + CELL_NOTE] = word


@cfunc
@inline
def name_fact(m: Machine, name: i32, fact: i32) -> i32:
    value: i32 = m.name_facts.items[value_of(m, name) * NAME_WORDS + fact]
    return value


@cfunc
@inline
def mixed(state: i64, word: i64) -> i32:
    product: i64 = (state ^ (word & LOW_BITS)) * 1_540_483_477 + 40_503
    return (product ^ (product >> 29)) & LOW_BITS


@cfunc
def node(m: Machine, tag: i32, start: i32) -> i32:
    """The term with the parts that are on the stack from `start`. It takes them off."""
    words: i32 = m.stack.count - start
    width: i32 = 0 if tag <= SLOT else words
    tick(m, 1 + (words >> 2))
    m.stack.count = start
    hashed: i32 = tag
    for index in range(words):
        hashed = mixed(hashed, stacked(m, start + index))
    if not words:
        hashed = mixed(hashed, 0)
    mask: i32 = m.buckets.count - 2
    bucket: i32 = hashed & mask
    while term := m.buckets.items[bucket + 1]:
        if (
            m.buckets.items[bucket] == hashed
            and tag_of(m, term) == tag
            and width_of(m, term) == width
        ):
            same: i32 = 0
            while same < words and child(m, term, same) == stacked(m, start + same):
                same += 1
            if same == words:
                found: i32 = term
                return found
        bucket = (bucket + 2) & mask
    made = _new_cell(m, tag, start, words)
    m.buckets.items[bucket] = hashed
    m.buckets.items[bucket + 1] = made
    m.filled += 1
    if 4 * m.filled > m.buckets.count:
        _spread(m)
    return made


@cfunc
def _new_cell(m: Machine, tag: i32, start: i32, words: i32) -> i32:
    size: i32 = 1 if tag >= FIRST_TAG else 0
    names: i32 = 0
    loose: i32 = 0
    height: i32 = 0
    if tag > KEY:
        for index in range(start, start + words):
            part = stacked(m, index)
            size = min(size + size_of(m, part), HUGE)
            names |= cell(m, part, CELL_NAMES)
            loose = max(loose, cell(m, part, CELL_LOOSE))
            height = max(height, cell(m, part, CELL_HEIGHT) + 1)
        if height > MAX_HEIGHT:
            raise Exhausted
        if tag == SCOPE and loose:
            loose -= 1
    elif tag == BOUND:
        loose = stacked(m, start) + 1
    elif tag == NAME:
        facts: i32 = stacked(m, start) * NAME_WORDS
        names = 1 << (m.name_facts.items[facts + NAME_HASH] % 30)
        if m.name_facts.items[facts + NAME_FAMILY] != SPELT:
            names |= INTERNAL_BIT
    at = m.cells.claim(CELL_PARTS + words)
    m.cells.items[at + CELL_TAG] = tag
    m.cells.items[at + CELL_WIDTH] = 0 if tag <= SLOT else words
    m.cells.items[at + CELL_SIZE] = size
    m.cells.items[at + CELL_NAMES] = names
    m.cells.items[at + CELL_LOOSE] = loose
    m.cells.items[at + CELL_HEIGHT] = height
    m.cells.items[at + CELL_NOTE] = 0
    for index in range(words):
        m.cells.items[at + CELL_PARTS + index] = stacked(m, start + index)
    return at + GROUND


@cfunc
def _spread(m: Machine) -> None:
    old, new = m.buckets, Stack((), MOST_CELLS)
    new.claim_zeros(2 * old.count)
    mask: i32 = new.count - 2
    for at in range(0, old.count, 2):
        if old.items[at + 1]:
            bucket: i32 = old.items[at] & mask
            while new.items[bucket + 1]:
                bucket = (bucket + 2) & mask
            new.items[bucket] = old.items[at]
            new.items[bucket + 1] = old.items[at + 1]
    m.buckets = new


@cfunc
def atom(m: Machine, tag: i32, value: i32) -> i32:
    m.stack.push(value)
    return node(m, tag, m.stack.count - 1)


@cfunc
def pair(m: Machine, first: i32, second: i32) -> i32:
    m.stack.push(first)
    m.stack.push(second)
    return node(m, TUPLE, m.stack.count - 2)


@cfunc
def tuple_at(m: Machine, start: i32, width: i32) -> i32:
    """Of some words on the stack, which stay there."""
    top: i32 = m.stack.count
    for index in range(start, start + width):
        m.stack.push(stacked(m, index))
    return node(m, TUPLE, top)


@cfunc
def push_parts(m: Machine, term: i32) -> None:
    for index in range(width_of(m, term)):
        m.stack.push(child(m, term, index))


@cfunc
def has_part(m: Machine, whole: i32, term: i32) -> bint:
    tick(m, width_of(m, whole) >> 3)
    for index in range(width_of(m, whole)):
        if child(m, whole, index) == term:
            return True
    return False


@cfunc
def key(m: Machine, purpose: i32, first: i32, second: i32, third: i32) -> i32:
    """A cell to keep a note on."""
    m.stack.push(first)
    m.stack.push(second)
    m.stack.push(third)
    m.stack.push(purpose)
    return node(m, KEY, m.stack.count - 4)


@cfunc
def new_set(m: Machine) -> i32:
    m.serial += 1
    return m.serial


@cfunc
def joins(m: Machine, members: i32, term: i32) -> bint:
    """Add a term to a set. False if it was there."""
    member = key(m, FOR_SET, members, term, 0)
    if cell(m, member, CELL_NOTE):
        return False
    note(m, member, 1)
    return True


@cfunc
def integer(m: Machine, value: Any) -> i32:
    if -HUGE < value < HUGE:
        return atom(m, NUMBER, value)
    if value not in m.big_numbers:
        tick(m, 10 + value.bit_length() // 8)
        # Its digits take room too, and so count toward the cap.
        m.cells.claim(30 + value.bit_length() // 30)
        m.big_numbers[value] = len(m.bigs)
        m.bigs.append(value)
    return atom(m, BIG, m.big_numbers[value])


@cfunc
def integer_of(m: Machine, term: i32) -> Any:
    if tag_of(m, term) == BIG:
        return m.bigs[value_of(m, term)]
    return value_of(m, term)


@cfunc
def name_number(m: Machine, text: str) -> i32:
    if text not in m.name_numbers:
        m.name_facts.extend(m.host.name_facts(text))
        m.name_numbers[text] = len(m.names)
        m.names.append(text)
    return m.name_numbers[text]


@cfunc
def nth_name(m: Machine, sort: i32, family: i32, number: i32) -> i32:
    place = key(m, FOR_NAME, sort, family, number)
    if not cell(m, place, CELL_NOTE):
        which = (sort, family, number)
        if which not in m.spellings:
            m.spellings[which] = name_number(m, m.host.spelling(sort, family, number))
        note(m, place, atom(m, NAME, m.spellings[which]))
    return cell(m, place, CELL_NOTE)


@cfunc
def comes_before(m: Machine, first: i32, second: i32) -> bint:
    """The order of labels in a row: bound ones first, then by their spelling."""
    if tag_of(m, first) != tag_of(m, second):
        return tag_of(m, first) == BOUND
    if tag_of(m, first) == BOUND:
        return value_of(m, first) < value_of(m, second)
    return m.names[value_of(m, first)] < m.names[value_of(m, second)]


@cfunc
def ground_sort(m: Machine, term: i32) -> i32:
    """-1 for a scope, which does not say what it binds."""
    tag = tag_of(m, term)
    if tag >= FIRST_TAG:
        return production(m, tag, PRODUCTION_SORT)
    if tag == NAME:
        return name_fact(m, term, NAME_SORT)
    if tag in (NUMBER, BIG):
        if m.integers < 0:
            m.integers = m.host.sort_number("integer")
        return m.integers
    return -1
