"""What a search keeps about its cases: counts, a few examples, and which it has seen."""

from typing import Any, Final

from cython import bint, cclass, cfunc, declare, final
from cython import int as i32
from cython import longlong as i64

from refute.kernel.crossing import decode_all
from refute.kernel.judging import FAILS, HOLDS, UNDECIDED, UNSURE
from refute.kernel.mapping import Mapping, looked_up, record
from refute.kernel.stack import Stack
from refute.kernel.state import BIG, NAME, SLOT, Machine, tick
from refute.kernel.terms import (
    LOW_BITS,
    NAME_HASH,
    child,
    integer_of,
    mixed,
    name_fact,
    size_of,
    tag_of,
    value_of,
    width_of,
)

KEPT_UNDECIDED: Final = 20
LARGEST_COUNTED: Final = 511
LARGEST_HASHED: Final = 20_000


@final
@cclass
class Counts:
    cases = declare(i64, visibility="readonly")
    unknown = declare(i64, visibility="readonly")
    unsure = declare(i64, visibility="readonly")
    undecided = declare(list, visibility="readonly")
    """The values of a few cases whose conclusion was unknown."""
    held = declare(list, visibility="readonly")
    """The 1st, 4th, 16th case that held, and so on, for the reference interpreter to recheck."""
    sizes = declare(Stack, visibility="readonly")
    """How many cases had each size."""
    rules = declare(Stack, visibility="readonly")
    """How many were seen to use each rule."""
    next_held: i64
    listed = declare(list, visibility="public")
    """If not None, it gets every case that is counted. That is slow."""

    def __init__(self, rules: i32) -> None:
        self.cases = self.unknown = self.unsure = 0
        self.undecided = []
        self.held = []
        self.sizes = Stack([0] * (LARGEST_COUNTED + 1))
        self.rules = Stack([0] * rules)
        self.next_held = 1
        self.listed = None


@cfunc
def count_case(m: Machine, counts: Counts, outcome: i32, case: i32, values: i32) -> None:
    if outcome in (HOLDS, FAILS):
        counts.cases += 1
        if counts.listed is not None:
            counts.listed.append(decode_all(m, case))
        add_one(counts.sizes, min(size_of(m, case), LARGEST_COUNTED))
        if outcome == HOLDS and counts.cases >= counts.next_held:
            counts.next_held *= 4
            counts.held.append(decode_all(m, case))
    elif outcome == UNSURE:
        counts.unsure += 1
    elif outcome == UNDECIDED:
        counts.unknown += 1
        if len(counts.undecided) < KEPT_UNDECIDED:
            counts.undecided.append(decode_all(m, values))


@cfunc
def add_one(counters: Stack, index: i32) -> None:
    if counters.items[index] < LOW_BITS:
        counters.items[index] += 1


@final
@cclass
class Seen:
    """Fingerprints of 62 bits. Once it is full, cases are still told from those that it holds."""

    prints = declare(Mapping, visibility="readonly")
    first: i32
    second: i32

    def __init__(self) -> None:
        self.prints = Mapping()


@cfunc
def _fingerprint(m: Machine, seen: Seen, term: i32) -> None:
    """By its shape and spelling alone, which outlast the memory of terms."""
    tag = tag_of(m, term)
    word: i64 = tag
    if tag == NAME:
        word = name_fact(m, term, NAME_HASH)
    elif tag == BIG:
        big: Any = integer_of(m, term)
        word = big % LOW_BITS
    elif tag <= SLOT:
        word = value_of(m, term)
        word = 4_096 * word + 1_000 + tag
    seen.first = mixed(seen.first, word)
    seen.second = mixed(seen.second, mixed(seen.first, word >> 12))
    for index in range(width_of(m, term)):
        _fingerprint(m, seen, child(m, term, index))


@cfunc
def is_new(m: Machine, seen: Seen, case: i32) -> bint:
    if size_of(m, case) > LARGEST_HASHED:
        return True
    tick(m, 4 + size_of(m, case) // 2)
    seen.first, seen.second = 1, 2
    _fingerprint(m, seen, case)
    if looked_up(seen.prints, seen.first, seen.second):
        return False
    record(seen.prints, seen.first, seen.second, 1)
    return True
