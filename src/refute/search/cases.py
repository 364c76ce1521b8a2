"""Judging one case of a claim, with the compiled rules."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Protocol, TypeAlias

from refute.compiled import CHECKING, INTERACTIVE, Limits, Query, engine_of
from refute.compiled.runtime import Flaw
from refute.core.calculus import Calculus, Status
from refute.core.errors import RefuteError
from refute.core.logic import And, Call, Formula, Meta, free_metas, memberships, walk
from refute.core.terms import Term
from refute.lower.clauses import Goal, Mode
from refute.lower.schedule import declared_mode, schedule
from refute.python.calls import PluginError
from refute.search.claims import Claim

Case: TypeAlias = tuple[Term, ...]
"""Values for the roots of a claim: the metavariables from which the others are computed."""
Assignment: TypeAlias = Mapping[Meta, Term]

_MAX_ANSWERS = 300
_BRIEF = replace(CHECKING, steps=16)
_RENAMING = replace(CHECKING, renamings=1_000)


class Outcome(Enum):
    UNMET = auto()
    UNSURE = auto()
    """It is unknown whether the hypotheses hold."""
    HOLDS = auto()
    UNDECIDED = auto()
    """The hypotheses hold, and the conclusion is unknown."""
    FAILS = auto()


@dataclass(slots=True)
class Tally:
    """What one search has covered so far."""

    cases: int = 0
    unknown: int = 0
    unsure: int = 0
    height: int | None = None
    size: int | None = None
    exhaustive: bool = False
    """There is no case, of any size, that it has not decided."""
    met: bool = False
    """The hypotheses can be met within the height covered, though no case was counted."""
    note: str | None = None
    limits: Sequence[str] = ()
    """What the cases within its bound are limited in, besides their height."""
    undecided: list[Assignment] = field(default_factory=list)
    """A few of the cases whose conclusion was unknown."""
    rules: Counter[str] = field(default_factory=Counter)
    """How many of the cases were seen to use each rule. Only the random engine looks."""

    def count(self, outcome: Outcome, values: Assignment) -> None:
        self.cases += outcome in (Outcome.HOLDS, Outcome.FAILS)
        self.unsure += outcome is Outcome.UNSURE
        if outcome is Outcome.UNDECIDED:
            self.unknown += 1
            if len(self.undecided) < 20:
                self.undecided.append(values)


class Search(Protocol):
    """One engine at work on one claim."""

    name: str
    tally: Tally

    def run(self) -> Iterator[Assignment | None]:
        """Yield each failing case, and None after each short slice of work."""


class Crash(RefuteError):
    """A case on which a function that is written in Python broke."""

    def __init__(self, judge: "Judge", case: Case, error: PluginError) -> None:
        super().__init__(error.message)
        self.judge = judge
        self.case = case
        self.fault = error.fault


class Judge:
    def __init__(self, calculus: Calculus, claim: Claim, loose: bool = False) -> None:
        """`loose` also computes outputs that have endlessly many values, and tries a few."""
        self.calculus = calculus
        self.claim = claim
        self.engine = engine = engine_of(calculus)
        self.roots = self._roots(loose)
        self.derived = tuple(meta for meta in claim.metas if meta not in self.roots)
        self.costly = tuple(h for h in claim.hypotheses if self._is_costly(h))
        """Hypotheses on the roots that take a search to check, but only a derivation to build."""
        self._limit = 4 if loose and self.roots != self._roots(False) else _MAX_ANSWERS
        self.work = 0
        """The fuel that judging has used so far."""
        self.is_brief = False
        """Whether to follow a reduction in the hypotheses for its first steps only."""
        self._has_closure = any(
            isinstance(part, Call) and calculus.callee(part).kind == "closure"
            for part in walk(*claim.hypotheses)
        )
        self.was_complete = False
        """Whether the last case held, with every answer of its hypotheses."""
        self.flaw: Flaw | None = None
        """The smallest that has left a case unknown."""
        self._hypotheses = self._premises(claim.hypotheses)
        self.conclusion = engine.query(claim.conclusion, (*self.roots, *self.derived))

    def judge(self, case: Case, built: bool = False) -> tuple[Outcome, Assignment]:
        """The values come with a failing or undecided case. `built` vouches for `costly`."""
        try:
            self.engine.runtime.flaw = None
            outcome, values = self._judge(case, built)
        except PluginError as error:
            if built and self.costly:
                # The function may rely on a hypothesis that was skipped.
                return self.judge(case)
            raise Crash(self, case, error) from error.__cause__
        if (flaw := self.engine.runtime.flaw) and outcome in (Outcome.UNSURE, Outcome.UNDECIDED):
            self.flaw = min(self.flaw or flaw, flaw, key=lambda each: each.size)
        return outcome, values

    def _judge(self, case: Case, built: bool) -> tuple[Outcome, Assignment]:
        hypotheses = self._cheap_hypotheses if built else self._hypotheses
        self.was_complete = False
        answers, complete = hypotheses.answers(case, _BRIEF if self.is_brief else CHECKING)
        self.work += 1 + self.engine.runtime.spent
        if self.is_brief and not (answers or complete) and self._has_closure:
            answers, complete = hypotheses.answers(case)
            self.work += self.engine.runtime.spent
        if not answers:
            return Outcome.UNMET if complete else Outcome.UNSURE, {}
        undecided = None
        for answer in answers[: self._limit]:
            status = self.conclusion.holds(case + answer)
            if status is Status.UNKNOWN and self.engine.runtime.renamings < 0:
                self.work += self.engine.runtime.spent
                status = self.conclusion.holds(case + answer, _RENAMING)
            if status is Status.UNKNOWN and self.claim.must_decide:
                status = self.conclusion.holds(case + answer, INTERACTIVE)
            self.work += 1 + self.engine.runtime.spent
            if status is Status.NO:
                return Outcome.FAILS, self._assignment(case + answer)
            if status is Status.UNKNOWN:
                undecided = self._assignment(case + answer)
                break
        self.was_complete = complete and len(answers) <= self._limit and undecided is None
        return (Outcome.HOLDS, {}) if undecided is None else (Outcome.UNDECIDED, undecided)

    def failure(self, case: Case) -> Assignment | None:
        """The values on which a case fails. Costly hypotheses are checked last, if at all."""
        outcome, values = self.judge(case, built=True)
        if outcome is Outcome.FAILS and self.costly:
            outcome, values = self.judge(case)
        return values if outcome is Outcome.FAILS else None

    def conclude(self, values: Assignment, limits: Limits) -> Status:
        return self.conclusion.holds([values[m] for m in (*self.roots, *self.derived)], limits)

    def instances(self, case: Case, built: bool = False) -> list[Assignment]:
        """The ways in which a case meets the hypotheses."""
        answers, _ = (self._cheap_hypotheses if built else self._hypotheses).answers(case)
        return [self._assignment(case + answer) for answer in answers]

    def case_of(self, values: Assignment) -> Case:
        return tuple(values[meta] for meta in self.roots)

    def _assignment(self, values: Case) -> Assignment:
        named = dict(zip((*self.roots, *self.derived), values, strict=True))
        return {meta: named[meta] for meta in self._metas}

    @cached_property
    def _metas(self) -> tuple[Meta, ...]:
        return self.claim.metas

    @cached_property
    def _cheap_hypotheses(self) -> Query:
        return self._premises([h for h in self.claim.hypotheses if h not in self.costly])

    def _premises(self, hypotheses: Sequence[Formula]) -> Query:
        formula = And((*memberships(self.roots), *hypotheses))
        return self.engine.query(formula, self.roots, self.derived)

    def _is_costly(self, hypothesis: Formula) -> bool:
        if not isinstance(hypothesis, Call) or set(free_metas(hypothesis)) - set(self.roots):
            return False
        return not self.engine.procedure(self.calculus.callee(hypothesis).name).is_closed

    def _roots(self, loose: bool) -> tuple[Meta, ...]:
        metas, program = self.claim.metas, self.engine.program
        clause = program.auxiliary(metas, And(self.claim.hypotheses)).clauses[0]

        def as_declared(goal: Goal, have: Mode) -> Mode | None:
            relation = program[goal.relation]
            if relation.kind == "auxiliary":
                return have if len(have) == len(goal.args) else None
            return declared_mode(relation, have)

        def suffices(roots: Sequence[Meta]) -> bool:
            plan = self.engine.modes.schedule(clause, tuple(map(metas.index, roots)))
            if loose and not plan.known.issuperset(metas):
                plan = schedule(clause.steps, roots, as_declared)
            return plan.known.issuperset(metas) and len(plan.stuck) <= stuck

        stuck = len(self.engine.modes.schedule(clause, tuple(range(len(metas)))).stuck)
        roots = list(metas)
        for meta in reversed(metas):
            if suffices(fewer := [root for root in roots if root != meta]):
                roots = fewer
        return tuple(roots)
