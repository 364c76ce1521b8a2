"""What checking gives: plain text and numbers, so that results cross processes and files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from refute.core.calculus import Calculus, Status, Theorem

ENGINES = ("random", "enumerate", "smt")
REGRESSION = "regression"
"""Stands for the engine when a saved counterexample decided the verdict."""


@dataclass(frozen=True, slots=True)
class Settings:
    seed: int = 0
    cases: int | None = None
    """Distinct random cases per theorem. None is the default."""
    seconds: float | None = None
    """Search each theorem for this long, in place of a fixed amount of work."""
    height: int | None = None
    engines: tuple[str, ...] = ENGINES
    aim: frozenset[str] = frozenset()
    """Rules for the random search to lean toward."""
    regressions: bool = True
    """Whether to try saved counterexamples first."""


@dataclass(frozen=True, slots=True)
class Shard:
    index: int
    """From 1 to `count`."""
    count: int

    def __str__(self) -> str:
        return f"{self.index}/{self.count}"


class Verdict(StrEnum):
    PASSED = "passed"
    REFUTED = "refuted"
    INCONCLUSIVE = "inconclusive"
    ERROR = "error"
    """The check itself broke. It is never as expected."""


@dataclass(frozen=True, slots=True)
class Tree:
    """A derivation. A side condition is a leaf without a rule."""

    conclusion: str
    rule: str | None = None
    premises: tuple["Tree", ...] = ()


@dataclass(frozen=True, slots=True)
class Reason:
    """One line of why something fails, and the lines that explain it in turn."""

    text: str
    because: tuple["Reason", ...] = ()


@dataclass(frozen=True, slots=True)
class Step:
    term: str
    rules: tuple[str, ...] = ()
    """The rules that led here, outermost first. The first step of a trace has none."""
    redex: str | None = None
    """The part of `term` that the next step contracts."""
    redex_at: int | None = None
    """How many characters of `term` come before the redex."""
    lost: str | None = None
    """What held of every term before this one, and is false of it."""


@dataclass(frozen=True, slots=True)
class ModelTable:
    """What a production or a judgment means in a finite model."""

    form: str
    arguments: tuple[str, ...]
    rows: tuple[tuple[int, ...], ...]
    """An element for each argument, and then the result: an element, or a truth value."""


@dataclass(frozen=True, slots=True)
class FiniteModel:
    """Every rule is true in it and the goal is false, so the goal has no derivation."""

    goal: str
    sizes: Mapping[str, int]
    operations: tuple[ModelTable, ...]
    relations: tuple[ModelTable, ...]
    elements: Mapping[str, int]
    """The element that each term of the goal stands for."""


@dataclass(frozen=True, slots=True)
class Counterexample:
    values: Mapping[str, str]
    derivations: tuple[Tree, ...] = ()
    """One for each hypothesis."""
    trace: tuple[Step, ...] = ()
    why_not: tuple[Reason, ...] = ()
    models: tuple[FiniteModel, ...] = ()
    general: Mapping[str, str] = field(default_factory=dict)
    """Values with an unknown, as `?e1`, for each part that could be anything."""


@dataclass(frozen=True, slots=True)
class Coverage:
    """What one engine did for one theorem."""

    engine: str
    cases: int = 0
    """Distinct cases whose hypotheses held and whose conclusion was decided."""
    unknown: int = 0
    height: int | None = None
    """Every case up to this height was covered."""
    size: int | None = None
    """Every case up to this size was covered."""
    note: str | None = None
    """Why the engine does not apply, or what limits its coverage."""
    limits: str | None = None
    """What else the cases up to that height or size are limited in: integers, names and lengths."""


@dataclass(frozen=True, slots=True)
class Suspect:
    """A case for which no witness was found, though the search for one was not complete."""

    values: Mapping[str, str]
    bound: str


@dataclass(frozen=True, slots=True)
class Stale:
    """A saved counterexample that could not be tried."""

    file: str
    reason: str
    line: int | None = None


@dataclass(frozen=True, slots=True)
class Result:
    calculus: str
    theorem: str
    cite: str | None
    expected: bool
    verdict: Verdict
    engine: str | None = None
    """The engine that found the counterexample, or else the one that tried most cases."""
    cases: int = 0
    height: int | None = None
    seconds: float = 0.0
    seed: int = 0
    counterexample: Counterexample | None = None
    coverage: tuple[Coverage, ...] = ()
    suspects: tuple[Suspect, ...] = ()
    reason: str | None = None
    """For an inconclusive verdict, the hypothesis or goal at fault. For an error, what broke."""
    file: str | None = None
    line: int | None = None
    rules: Mapping[str, int] = field(default_factory=dict)
    """How many of the random engine's cases were seen to use each rule."""
    replayed: int = 0
    """How many saved counterexamples were tried."""
    regression: str | None = None
    """The file of the one that decided the verdict."""
    stale: tuple[Stale, ...] = ()
    limits: str | None = None
    """What else the cases up to `height` are limited in."""
    unused: tuple[str, ...] = ()
    """The rules that the theorem rests on, and that no random case was seen to use."""

    @property
    def as_expected(self) -> bool:
        return self.verdict == (Verdict.PASSED if self.expected else Verdict.REFUTED)


def blank_result(calculus: Calculus, theorem: Theorem, settings: Settings) -> Result:
    place = theorem.place
    return Result(
        calculus.name,
        theorem.name,
        theorem.cite,
        theorem.expected,
        Verdict.INCONCLUSIVE,
        seed=settings.seed,
        file=place.file if place else None,
        line=place.line if place else None,
    )


@dataclass(frozen=True, slots=True)
class QueryResult:
    goal: str
    status: Status
    answers: tuple[Mapping[str, str], ...] = ()
    complete: bool = True
    """Whether these are all the answers."""
    derivations: tuple[Tree, ...] = ()
    why_not: tuple[Reason, ...] = ()
    models: tuple[FiniteModel, ...] = ()


@dataclass(frozen=True, slots=True)
class Trace:
    steps: tuple[Step, ...]
    ending: str
    """One of: value, stuck, normal (no step, and no notion of value), cycle, limit, unknown."""
    alternatives: int = 0
    """How many steps had more than one result. The trace follows the first."""
    why_not: tuple[Reason, ...] = ()
    """Why an evaluator gives no result."""


@dataclass(frozen=True, slots=True)
class State:
    term: str
    distance: int
    """The fewest steps that lead to it."""
    ending: str | None
    """As for a trace, if it takes no step or not all its steps are known."""


@dataclass(frozen=True, slots=True)
class Edge:
    source: int
    target: int
    rules: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Graph:
    states: tuple[State, ...]
    edges: tuple[Edge, ...]

    @property
    def is_whole(self) -> bool:
        return not any(state.ending in ("limit", "unknown") for state in self.states)


@dataclass(frozen=True, slots=True)
class Samples:
    goal: str
    instances: tuple[Mapping[str, str], ...]
    sizes: tuple[int, ...]
    rules: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    """For each judgment, how many instances use each rule, in their derivation or as they run."""
    stepping: int | None = None
    """How many instances take a step, if the calculus can reduce them."""
