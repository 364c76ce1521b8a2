"""Where a generator's choices come from, and how a batch leans.

Every choice is one byte, and zero picks the simplest option. So the same generator can be fed
from a fast stream while hunting, from a shrinker, or from draws in a Hypothesis strategy.
"""

from collections.abc import Callable, Iterable
from typing import Final

from cython import bint, cclass, cfunc, declare, double, final, inline
from cython import int as i32

from refute.kernel.stack import Stack
from refute.kernel.terms import mixed
from refute.kernel.tuning import Tuning

# What a style says of a subject: a production by its tag, or a rule, numbered after the tags.
IS_FAVOURED: Final = 1
IS_ABSORBING: Final = 2
IS_KEPT: Final = 4  # among the productions to keep to

FREE: Final = 1 << 20
"""In place of a budget, for a goal that waits its turn."""
ONE: Final = 1_024
"""A weight of one, where weights are kept as words."""


@final
@cclass
class Choices:
    source: Callable[[], bytes]
    buffer: Stack
    taken: i32
    drawn = declare(Stack, visibility="readonly")
    """Those of the latest attempt."""

    def __init__(self, source: Callable[[], bytes]) -> None:
        """The source gives at least one byte each time."""
        self.source = source
        self.buffer = Stack()
        self.taken = 0
        self.drawn = Stack()

    @cfunc
    @inline
    def byte(self) -> i32:
        if self.taken == self.buffer.count:
            self.refill()
        value: i32 = self.buffer.items[self.taken]
        self.taken += 1
        self.drawn.push(value)
        return value

    @cfunc
    @inline
    def happens(self, chance: i32) -> bint:
        return chance > 0 and 255 - self.byte() < chance

    @cfunc
    def below(self, bound: i32) -> i32:
        if bound <= 16:
            return self.byte() * bound >> 8
        high = self.byte()
        return (high << 8 | self.byte()) % bound

    @cfunc
    def refill(self) -> None:
        data: bytes = self.source()
        self.buffer.count = self.taken = 0
        value: i32
        for value in data:
            self.buffer.push(value & 255)  # Compiled, a byte is signed.


@final
@cclass
class Style:
    """What the cases of one batch have in common."""

    tuning: Tuning
    salts: Stack
    marks = declare(Stack, visibility="readonly")
    balance = declare(Stack, visibility="public")
    """Weights that make up for how seldom a rule succeeds."""
    seed: i32
    size = declare(i32, visibility="readonly")
    swarms: bint
    is_scarce: bint
    keeps_to_some: bint
    serial: i32

    def __init__(self, tuning: Tuning, salts: Iterable[int], absorbing: Iterable[int]) -> None:
        self.tuning = tuning
        self.salts = Stack(salts)
        self.marks = Stack([0] * self.salts.count)
        self.balance = Stack([ONE] * self.salts.count)
        subject: i32
        for subject in absorbing:
            self.marks.items[subject] = IS_ABSORBING
        self.serial = 0
        self.change(0, 1, False, False, (), None)

    def change(
        self,
        seed: i32,
        size: i32,
        swarms: bint,
        is_scarce: bint,
        favoured: Iterable[int],
        only: Iterable[int] | None,
    ) -> None:
        """`only` is the productions to keep to, in place of a random choice of them."""
        self.seed, self.size, self.swarms, self.is_scarce = seed, size, swarms, is_scarce
        self.keeps_to_some = only is not None
        self.serial += 1
        for index in range(self.marks.count):
            self.marks.items[index] &= IS_ABSORBING
        subject: i32
        for subject in favoured:
            self.marks.items[subject] |= IS_FAVOURED
        for subject in only or ():
            self.marks.items[subject] |= IS_KEPT

    @cfunc
    @inline
    def roll(self, salt: i32, sides: i32) -> i32:
        """A die that shows the same all batch long, in whatever order it is consulted."""
        return (mixed(mixed(self.seed, salt), 0) >> 7) % sides

    @cfunc
    def shuns(self, tag: i32) -> bint:
        if self.keeps_to_some:
            return not self.marks.items[tag] & IS_KEPT
        return self.roll(self.salts.items[tag] ^ 1, 12) <= self.roll(0, 4)

    @cfunc
    def factor(self, subject: i32, salt: i32, brings: tuple[int, ...]) -> double:
        """A shunned production takes every rule about it along, or another would bring it back."""
        marks: i32 = self.marks.items[subject] if subject >= 0 else 0
        if marks & IS_FAVOURED:
            return self.tuning.favoured
        weight: double = self.balance.items[subject] if subject >= 0 else ONE
        weight /= ONE
        is_varied: bint = self.swarms or self.keeps_to_some
        tag: i32
        for tag in brings:
            if is_varied and self.shuns(tag):
                return self.tuning.shunned
            marks |= self.marks.items[tag]
        if self.is_scarce and marks & IS_ABSORBING:
            weight *= self.tuning.scarce
        if not is_varied:
            return weight
        die = self.roll(salt, 11)
        if die < 2:
            return weight * (0.3 if die else 0.03)
        return weight if die < 8 else weight * (6 if die == 10 else die - 6)


@cfunc
@inline
def phase_of(budget: i32) -> i32:
    """0 to finish off, 1 for a little more, 2 to grow, 3 for no preference."""
    return 3 if budget == FREE else 0 if budget <= 1 else 1 if budget <= 4 else 2


@cfunc
def share_of(choices: Choices, budget: i32, parts: i32) -> i32:
    """The first of so many random shares of a budget."""
    return budget if parts < 2 else budget * choices.byte() // (128 * parts)
