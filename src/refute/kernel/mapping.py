"""A hash table from two words to one, which outlasts the memory of terms."""

from typing import Final

from cython import bint, cclass, cfunc, declare, final, inline
from cython import int as i32

from refute.kernel.stack import Stack

SLOT_WORDS: Final = 3
MOST_SLOTS: Final = 1 << 19


@final
@cclass
class Mapping:
    """The first word of a key should be well mixed. No value is zero."""

    slots: Stack
    mask: i32
    filled = declare(i32, visibility="readonly")

    def __init__(self) -> None:
        self.slots = Stack([0] * (SLOT_WORDS * 64))
        self.mask = 63
        self.filled = 0


@cfunc
@inline
def _slot_for(slots: Stack, mask: i32, first: i32, second: i32) -> i32:
    at: i32 = first & mask
    while slots.items[SLOT_WORDS * at + 2] and (
        slots.items[SLOT_WORDS * at] != first or slots.items[SLOT_WORDS * at + 1] != second
    ):
        at = (at + 1) & mask
    return SLOT_WORDS * at


@cfunc
@inline
def looked_up(table: Mapping, first: i32, second: i32) -> i32:
    value: i32 = table.slots.items[_slot_for(table.slots, table.mask, first, second) + 2]
    return value


@cfunc
@inline
def is_crowded(table: Mapping) -> bint:
    is_over: bint = 4 * table.filled > 3 * table.mask
    return is_over


@cfunc
def record(table: Mapping, first: i32, second: i32, value: i32) -> bint:
    """False if the key is new and the table is full."""
    at = _slot_for(table.slots, table.mask, first, second)
    if not table.slots.items[at + 2]:
        if is_crowded(table):
            return False
        table.filled += 1
    table.slots.items[at] = first
    table.slots.items[at + 1] = second
    table.slots.items[at + 2] = value
    if 2 * table.filled > table.mask and table.mask + 1 < MOST_SLOTS:
        old, table.slots = table.slots, Stack()
        table.slots.claim_zeros(2 * old.count)
        table.mask = 2 * table.mask + 1
        for index in range(0, old.count, SLOT_WORDS):
            if old.items[index + 2]:
                at = _slot_for(table.slots, table.mask, old.items[index], old.items[index + 1])
                for word in range(SLOT_WORDS):
                    table.slots.items[at + word] = old.items[index + word]
    return True
