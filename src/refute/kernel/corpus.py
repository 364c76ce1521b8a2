"""For each feature, a small case that has it. Those with rare features are the ones to edit."""

from typing import Final

from cython import bint, cclass, cfunc, declare, final
from cython import int as i32

from refute.kernel.choices import Choices
from refute.kernel.crossing import pack, unpack
from refute.kernel.names import presentable
from refute.kernel.noticing import (
    COMPANY,
    KINDS,
    ROLES,
    SLOTS,
    SLOTS_PER_KIND,
    notice,
    role_of,
    slot_of,
)
from refute.kernel.stack import Stack
from refute.kernel.state import Machine, stacked, tick
from refute.kernel.tallies import add_one
from refute.kernel.terms import HUGE, mixed, size_of
from refute.kernel.tuning import Tuning

# The words of a kept case, before its packed term.
KEPT_SIZE: Final = 0
KEPT_IS_AIMED_AT: Final = 1
KEPT_TERM: Final = 2

AIMED_APPEAL: Final = 20


@final
@cclass
class Corpus:
    tuning: Tuning
    is_aimed_at: Stack
    numbers: Stack
    """For each slot, the number of its feature, from 1."""
    kinds: list[Stack]
    """The numbers of the features of each kind."""
    seen: Stack
    """The kinds that have any."""
    cases: list[Stack]
    sizes: Stack
    wear: Stack
    """How many cases have had each feature, and how often its own was edited."""
    features = declare(i32, visibility="readonly")

    def __init__(self, tuning: Tuning, is_aimed_at: Stack) -> None:
        self.tuning = tuning
        self.kinds = [Stack() for _ in range(KINDS)]
        self.seen = Stack()
        self.is_aimed_at = is_aimed_at
        self.numbers = Stack()
        self.numbers.claim_zeros(SLOTS)
        self.cases = []
        self.sizes = Stack()
        self.wear = Stack()
        self.features = 0


@cfunc
def offer(m: Machine, corpus: Corpus, choices: Choices, case: i32, rules: i32) -> None:
    """The rules that it used are on the stack from `rules`."""
    is_aimed_at = _notice_roles(m, corpus, rules)
    size = size_of(m, case)
    # Without some drift, the first of the smallest cases would stay for good.
    leeway: i32 = 7 if choices.happens(corpus.tuning.drifting) else 8
    kept: Stack = None  # type: ignore[assignment]
    tick(m, m.noticed.count >> 1)
    for index in range(m.noticed.count):
        slot: i32 = m.noticed.items[index]
        if not corpus.numbers.items[slot]:
            _add_feature(corpus, slot)
        number: i32 = corpus.numbers.items[slot] - 1
        add_one(corpus.wear, number)
        if size * leeway // 8 < corpus.sizes.items[number]:
            if kept is None:
                kept = Stack((size, is_aimed_at))
                pack(m, case, kept)
            corpus.cases[number] = kept
            corpus.sizes.items[number] = min(size, corpus.sizes.items[number])


@cfunc
def _notice_roles(m: Machine, corpus: Corpus, rules: i32) -> bint:
    """Whether one of the rules is aimed at."""
    rarest, least = 0, HUGE
    is_aimed_at: bint = False
    tick(m, m.stack.count - rules)
    for index in range(rules, m.stack.count):
        is_aimed_at = is_aimed_at or corpus.is_aimed_at.items[stacked(m, index)] != 0
        role = role_of(m, stacked(m, index))
        notice(m, ROLES, role)
        number: i32 = corpus.numbers.items[slot_of(ROLES, role)]
        wear: i32 = corpus.wear.items[number - 1] if number else 0
        if wear < least:
            rarest, least = role, wear
    for index in range(rules, m.stack.count):
        notice(m, COMPANY, mixed(mixed(rarest, 0), role_of(m, stacked(m, index))))
    return is_aimed_at


@cfunc
def promising(corpus: Corpus, choices: Choices) -> Stack:
    """The case of the least worn of a few features. Each kind gets as many turns as the others."""
    peers: Stack = corpus.kinds[corpus.seen.items[choices.below(corpus.seen.count)]]
    best: i32 = 0
    least: i32 = HUGE
    for _ in range(corpus.tuning.rivals):
        number: i32 = peers.items[choices.below(peers.count)]
        kept: Stack = corpus.cases[number]
        wear: i32 = min(corpus.wear.items[number], 1 << 18) + 1
        wear *= min(kept.items[KEPT_SIZE], 60) + corpus.tuning.size_blindness
        wear //= AIMED_APPEAL if kept.items[KEPT_IS_AIMED_AT] else 1
        if wear < least:
            best, least = number, wear
    add_one(corpus.wear, best)
    return corpus.cases[best]


@cfunc
def _add_feature(corpus: Corpus, slot: i32) -> None:
    peers: Stack = corpus.kinds[slot // SLOTS_PER_KIND]
    if not peers.count:
        corpus.seen.push(slot // SLOTS_PER_KIND)
    peers.push(corpus.features)
    corpus.features += 1
    corpus.numbers.items[slot] = corpus.features
    corpus.cases.append(peers)  # Any will do, until the caller has packed its case.
    corpus.sizes.push(HUGE)
    corpus.wear.push(0)


@cfunc
def any_kept(corpus: Corpus, choices: Choices) -> Stack:
    return corpus.cases[choices.below(corpus.features)]


@cfunc
def revived(m: Machine, kept: Stack) -> i32:
    return presentable(m, unpack(m, kept, KEPT_TERM, kept.count))
