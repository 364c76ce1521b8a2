"""Weighted choices of a rule or a production, simplest first."""

from collections.abc import Iterable
from math import sqrt
from typing import Any, Final

from cython import bint, cclass, cfunc, declare, double, final
from cython import int as i32

from refute.kernel.choices import Choices, Style
from refute.kernel.stack import Stack
from refute.kernel.state import Machine, stacked

# The words of `Option.sides`, for each side condition.
SIDE_GOAL: Final = 0
SIDE_FLAGS: Final = 1
SIDE_MAY_USE: Final = 2  # the bits of the names that it may come to look up
SIDE_TWIN: Final = 3  # two inputs of one sort that may be made the same, or -1
SIDE_OTHER_TWIN: Final = 4
SIDE_NEEDS: Final = 5  # a bit for each branch whose result it is about
SIDE_WORDS: Final = 6

IS_SEARCH: Final = 1  # it may be built at once, rather than left to wait
FEEDS: Final = 2  # it computes for the branches; left to wait, it would mostly be trivial
COMPARES_BRANCHES: Final = 4  # it is about the very terms that the branches build


@final
@cclass
class Option:
    """A clause, with its goals sorted by what to do with them."""

    clause: i32
    rule: i32
    sides: Stack
    branches: Stack
    """Each is followed by the goal of the substitution whose result it is about, or -1."""
    cost = declare(i32, visibility="public")
    """Nothing if it only hands its goal to another judgment, as from checking to inference."""
    binds = declare(i32, visibility="public")
    """The bits of the names that it binds."""
    writes = declare(i32, visibility="public")
    """Those that its annotations may hold, and that no context records."""
    recurs = declare(bint, visibility="public")
    consumes = declare(bint, visibility="public")
    """Whether it takes an argument apart for its branches."""
    guesses = declare(bint, visibility="public")
    """Whether a premise with several outputs computes for its branches, as a split does."""
    order_sides = declare(i32, visibility="public")
    """One batch in so many builds the branches from the last. Zero for none."""

    def __init__(
        self, clause: i32, rule: i32, sides: Iterable[int], branches: Iterable[int]
    ) -> None:
        self.clause = clause
        self.rule = rule
        self.sides = Stack(sides)
        self.branches = Stack(branches)


@final
@cclass
class Entry:
    """An option or a production in one situation, and how it has fared there."""

    option: Option
    subject: i32
    salt: i32
    base: double
    brings: tuple[int, ...]
    """The productions that it adds."""
    weight: double
    wins: double
    steps: double

    def __init__(
        self, option: Any, subject: i32, salt: i32, base: double, brings: tuple[int, ...]
    ) -> None:
        self.option = option
        self.subject = subject
        self.salt = salt
        self.base = base
        self.brings = brings
        self.wins = 1
        self.steps = 3


@final
@cclass
class Menu:
    entries: list[Entry]
    thrift: i32
    """In halves, the power to which a rule's record counts."""
    styled: i32
    total: double

    def __init__(self, entries: Iterable[tuple[Any, ...]], thrift: i32) -> None:
        self.entries = [Entry(*entry) for entry in entries]
        self.thrift = thrift
        self.styled = -1


@cfunc
def restyle(menu: Menu, style: Style) -> None:
    menu.styled = style.serial
    menu.total = 0
    best: double = 0
    entry: Entry
    for entry in menu.entries:
        if menu.thrift and entry.option.branches.count:
            best = max(best, entry.wins / entry.steps)
    for entry in menu.entries:
        entry.weight = entry.base * style.factor(entry.subject, entry.salt, entry.brings)
        if menu.thrift and entry.option.branches.count:
            # Some goals, like a term of a given type, are cheap to finish one way and not others.
            share = entry.wins / entry.steps / best
            root: double = sqrt(share)
            entry.weight *= root * share if menu.thrift > 1 else root
        menu.total += entry.weight


@cfunc
def pick(m: Machine, menu: Menu, choices: Choices, tried: i32) -> i32:
    """One of the entries whose index is not on the stack from `tried`."""
    count: i32 = len(menu.entries)
    total = menu.total
    entry: Entry
    for index in range(tried, m.stack.count):
        entry = menu.entries[stacked(m, index)]
        total -= entry.weight
    is_forced: bint = count - (m.stack.count - tried) == 1
    byte = 0 if is_forced else choices.byte()
    left: double = total * byte / 255.5
    last: i32 = 0
    for index in range(count):
        if tried == m.stack.count or not m.stack.holds(index, tried):
            entry = menu.entries[index]
            left -= entry.weight
            last = index
            if left < 0:
                break
    return last
