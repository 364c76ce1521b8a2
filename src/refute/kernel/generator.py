"""The state of a random generator, which the modules after this one share."""

from collections.abc import Sequence
from typing import Any, Protocol

from cython import bint, cclass, declare, final
from cython import int as i32
from cython import longlong as i64

from refute.kernel.choices import Choices, Style
from refute.kernel.mapping import Mapping
from refute.kernel.menus import Menu
from refute.kernel.stack import Stack
from refute.kernel.tuning import Tuning


class Planner(Protocol):
    """Plain Python says what each menu holds, the first time that it is needed."""

    def rules(
        self, tuning: Any, procedure: int, phase: int, unused: int, tags: Sequence[int]
    ) -> Any: ...
    def productions(self, tuning: Any, sort: int, phase: int, is_scoped: bool) -> Any: ...
    def integers(self, conditions: Any, unknowns: int, seed: int) -> list[int]: ...


@final
@cclass
class Generator:
    planner: Planner
    tuning: Tuning
    style = declare(Style, visibility="readonly")
    choices = declare(Choices, visibility="public")
    learns = declare(bint, visibility="public")
    """If so, the same choices may not give the same case in a later batch."""
    fragments = declare(dict, visibility="readonly")
    """For a sort, the patterns of the shapes that rules look for."""
    links = declare(dict, visibility="readonly")
    """For a sort, the productions that rules count."""
    notable = declare(Stack, visibility="readonly")
    """The constants of the integers that are worth trying."""
    lengths = declare(Stack, visibility="readonly")
    menus: list[Menu]
    situations: Mapping
    """The number of the menu for each, from 1."""
    twins: dict[int, bool]

    steps = declare(i64, visibility="readonly")
    hurry_share: i32
    limit_share: i32
    hurry_after: i64
    step_limit: i64
    excess_nesting: i32
    styled: i32
    reflexivity: i32
    planting: i32
    passive: i32
    """A goal that is not to be run back from its result."""
    spare_steps: i32
    """Those that are free, for going through what an edit has kept."""
    few_integers: i32
    slip = declare(i32, visibility="public")
    """If not 0, after so many rules one premise goes unheeded."""
    unheeded: i32
    spins: i32
    finishes_each: bint
    spare_splits: i32
    stretching: i32
    settles: bint
    room: i32
    wasted: i64
    """The work of the attempts that no guess at an integer could finish, less that of solving."""
    has_guessed_wrong: bint
    sites: Stack
    keeps_apart: bint
    has_chain: bint
    copied: i32
    copied_sort: i32
    earlier: Stack
    """What this attempt has invented, each after its sort."""
    applied: Stack
    """The rules in the last derivation."""
    record = declare(list, visibility="public")
    """If not None, it gets the steps of the next derivation."""
    is_sure: bint
    """Whether that stands, for all the shortcuts that were taken with names."""

    def __init__(self, planner: Planner, style: Style, choices: Choices) -> None:
        self.planner = planner
        self.tuning = style.tuning
        self.style = style
        self.choices = choices
        self.learns = False
        self.fragments = {}
        self.links = {}
        self.notable = Stack()
        self.lengths = Stack()
        self.menus = []
        self.situations = Mapping()
        self.twins = {}
        self.steps = 0
        self.styled = -1
        self.wasted = self.slip = 0
        self.sites = Stack()
        self.earlier = Stack()
        self.applied = Stack()
        self.record = None
