"""All that the kernel knows: one calculus as numbers, and the memory of a run.

A word that stands for a term is at least `GROUND` if the term is ground, and negative if it lives
on the heap and may hold unknowns. Zero is no term.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Final, Protocol

from cython import bint, ccall, cclass, cfunc, declare, final, inline
from cython import int as i32
from cython import longlong as i64

from refute.kernel.stack import Exhausted, Stack

GROUND: Final = 1 << 24

# The tags below those of the productions. Up to SLOT they are atoms, which hold one raw number.
NAME: Final = 0
NUMBER: Final = 1
BIG: Final = 2  # an integer too wide for a word
BOUND: Final = 3
SLOT: Final = 4  # an unknown in a tabled answer
KEY: Final = 5  # raw numbers, for looking something up
SCOPE: Final = 6
TUPLE: Final = 7
MANY: Final = 8  # several answers
OPEN: Final = 9  # a node with unknowns in a tabled answer
FIRST_TAG: Final = 10

# The kinds of sort.
TREES: Final = 0
NAMES: Final = 1
INTEGERS: Final = 2
SCOPES: Final = 3
SEQUENCES: Final = 4

# What `Machine.productions` says of each tag.
PRODUCTION_SORT: Final = 0
PRODUCTION_WIDTH: Final = 1
PRODUCTION_LABEL: Final = 2  # in an item of a row, which part is the label; otherwise -1
PRODUCTION_PARTS: Final = 3  # where the sorts of its parts are in the code
PRODUCTION_WORDS: Final = 4

MOST_CELLS: Final = 1 << 25
MAX_NESTING: Final = 8_000
MAX_HEIGHT: Final = 12_000
RULES_PER_WORD: Final = 30
PARTS: Final = 7
"""For how many parts of a claim `Machine.entries` starts with bits of rules, after the whole."""
RESERVE: Final = -200_000
"""Recursion that is sure to end may overdraw the fuel this far, so found answers get out."""
TICKS_PER_BREATH: Final = 1_000_000
TICKS_PER_FUEL: Final = 400
TICKS_BETWEEN_GOALS: Final = 200_000_000


@final
@cclass
@dataclass(frozen=True)
class Limits:
    """How far one goal may go before it ends unknown."""

    fuel: i32
    depth: i32
    steps: i32
    term_size: i32
    renamings: i32
    """How many answers to try in which a new name is one that the caller has."""
    is_hasty: i32 = 0
    """1 if only a yes is of use, and a quick one."""


@final
@cclass
@dataclass
class Sort:
    kind: i32
    first_tag: i32
    tags: i32
    smallest: i32
    """A constant, or -1."""
    bit: i32
    """For names."""
    mentions: i32
    """The bits of the names that its terms may hold."""
    binder: i32
    body: i32
    """Both for scopes."""
    variable_tag: i32
    """For names, the production that makes one a term, or -1."""
    is_label: bint
    is_finite: bint
    is_bindable: bint


class Host(Protocol):
    """What the kernel asks of plain Python, each thing once or seldom."""

    def load(self, piece: Any) -> None:
        """Fill in a function or a procedure that is about to run for the first time."""

    def breathe(self) -> None:
        """Nothing. Running any Python lets Ctrl-C through."""

    def spelling(self, sort: int, family: int, number: int) -> str: ...
    def name_facts(self, name: str) -> Sequence[int]: ...
    def sort_number(self, sort: str) -> int: ...
    def scope_number(self, binder: int, body: int) -> int: ...
    def renamer(self, sort: int, names: int) -> tuple[int, int]: ...
    def one_result(self, function: int, args: Any, results: Any) -> Any: ...
    def no_term(self, body: Any, name: Any, value: Any) -> Any: ...


@final
@cclass
class Machine:
    host: Host
    bound_type: Any

    code = declare(Stack, visibility="readonly")
    productions = declare(Stack, visibility="readonly")
    sorts = declare(list, visibility="readonly")
    functions = declare(list, visibility="readonly")
    procedures = declare(list, visibility="readonly")
    tag_names: list[str]
    tag_numbers: dict[str, int]
    constant_terms: list[Any]
    constants: Stack
    rule_words: i32
    integers: i32

    names: list[str]
    name_numbers: dict[str, int]
    name_facts: Stack
    spellings: dict[tuple[int, int, int], int]

    cells: Stack
    buckets: Stack
    filled: i32
    bigs: list[int]
    big_numbers: dict[int, int]
    decoded: dict[int, Any]
    entries: Stack
    provisional: Stack

    stack: Stack
    found: Stack
    heap: Stack
    trail: Stack

    limits = declare(Limits, visibility="readonly")
    fuel = declare(i32, visibility="public")
    renamings = declare(i32, visibility="readonly")
    doubts: Stack
    """Why answers may be missing: 0 for a search cut short, or the level of a running call.

    Code that needs a failure to be real checks that this did not grow meanwhile.
    """
    crash = declare(object, visibility="public")
    """The last exception in a user's Python during this goal. That call ended unknown."""
    flaw = declare(object, visibility="public")
    """The first call without a meaning that was met since this was last cleared."""
    fired: i32
    """Where in `entries` the bits are of the rules that succeed."""
    noticing: i32
    """The kinds of feature to notice. The fields after it are for that."""
    noticed: Stack
    sightings: Stack
    caller: i32
    last_use: i32
    goal: i32
    serial: i32
    level: i32
    grown: i32
    nesting: i32
    guesses: i32

    ticks = declare(i64, visibility="readonly")
    """All the work so far. One tick is about one node built, or one call."""
    alarm: i64
    deadline: i64
    ration: i64
    """If not 0, the most ticks that a goal gets, whatever its fuel."""

    def __init__(
        self, host: Host, bound_type: Any, tags: list[str], rules: i32, limits: Limits
    ) -> None:
        self.host = host
        self.bound_type = bound_type
        self.code = Stack([0])
        self.productions = Stack([-1, 0, -1, 0] * FIRST_TAG)
        self.productions.items[SCOPE * PRODUCTION_WORDS + PRODUCTION_WIDTH] = 1
        self.sorts = []
        self.functions = []
        self.procedures = []
        self.tag_names = ["name", "number", "big", "bound", "slot", "key", ".", "", "many", "open"]
        self.tag_numbers = {".": SCOPE, "": TUPLE}
        for tag in tags:
            self.tag_numbers[tag] = len(self.tag_names)
            self.tag_names.append(tag)
        self.constant_terms = []
        self.constants = Stack()
        self.rule_words = rules // RULES_PER_WORD + 1
        self.integers = -1
        self.names = []
        self.name_numbers = {}
        self.name_facts = Stack()
        self.spellings = {}
        self.cells = Stack((), MOST_CELLS)
        self.buckets = Stack((), MOST_CELLS)
        self.bigs = []
        self.big_numbers = {}
        self.decoded = {}
        self.entries = Stack()
        self.provisional = Stack()
        self.stack = Stack()
        self.found = Stack()
        self.heap = Stack()
        self.trail = Stack()
        self.doubts = Stack()
        self.noticed = Stack()
        self.sightings = Stack()
        self.noticing = self.caller = self.last_use = 0
        self.limits = limits
        self.crash = None
        self.flaw = None
        self.filled = self.fuel = self.renamings = self.fired = self.goal = self.serial = 0
        self.level = self.grown = self.nesting = self.guesses = 0
        self.ticks = self.alarm = self.deadline = self.ration = 0

    def add_constant(self, term: Any) -> int:
        """It is built when it is used, so work never depends on what else has been loaded."""
        self.constant_terms.append(term)
        self.constants.push(0)
        return len(self.constant_terms) - 1

    @ccall
    def charge(self, ticks: i64) -> None:
        """For work that Python did. It has bounds of its own, so no goal ends for it."""
        self.ticks += ticks
        self.deadline += ticks


@cfunc
@inline
def tick(m: Machine, ticks: i32) -> None:
    m.ticks += ticks
    if m.ticks > m.alarm:
        _ring(m)


@cfunc
def _ring(m: Machine) -> None:
    m.host.breathe()
    if m.ticks > m.deadline:
        raise Exhausted
    m.alarm = min(m.ticks + TICKS_PER_BREATH, m.deadline)


@cfunc
def allow(m: Machine, ticks: i64) -> None:
    m.deadline = m.ticks + ticks
    m.alarm = min(m.alarm, m.deadline)


@cfunc
@inline
def spend(m: Machine) -> None:
    m.fuel -= 1
    if m.fuel < RESERVE:
        raise Exhausted


@cfunc
@inline
def descend(m: Machine) -> None:
    """The caller takes one off `nesting` when it is done."""
    m.nesting += 1
    if m.nesting > MAX_NESTING:
        raise Exhausted


@cfunc
@inline
def doubt(m: Machine) -> None:
    m.doubts.push(0)


@cfunc
@inline
def code_at(m: Machine, place: i32) -> i32:
    word: i32 = m.code.items[place]
    return word


@cfunc
@inline
def stacked(m: Machine, place: i32) -> i32:
    word: i32 = m.stack.items[place]
    return word


@cfunc
@inline
def sort_at(m: Machine, number: i32) -> Sort:
    sort: Sort = m.sorts[number]
    return sort


@cfunc
@inline
def production(m: Machine, tag: i32, fact: i32) -> i32:
    word: i32 = m.productions.items[tag * PRODUCTION_WORDS + fact]
    return word


@cfunc
@inline
def part_sort(m: Machine, tag: i32, index: i32) -> i32:
    return code_at(m, production(m, tag, PRODUCTION_PARTS) + index)
