"""Judging one case of a claim, with the compiled rules."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import NoReturn, Protocol, TypeAlias

from refute import kernel
from refute.compiled import CHECKING, INTERACTIVE, TICKS_PER_WORK, Flaw, Limits, Query, engine_of
from refute.core.calculus import Calculus, Status
from refute.core.errors import RefuteError
from refute.core.logic import And, Call, Formula, Meta, free_metas, memberships, walk
from refute.core.terms import Term
from refute.lower.clauses import Goal, Mode
from refute.lower.schedule import declared_mode, schedule
from refute.python.calls import PluginError
from refute.reference.claimed import Step
from refute.search.claims import Claim

Case: TypeAlias = tuple[Term, ...]
"""Values for the roots of a claim: the metavariables from which the others are computed."""
Assignment: TypeAlias = Mapping[Meta, Term]

_MAX_ANSWERS = 300
RATION = 60_000
"""Under a rule like subsumption, the search for a hypothesis that is false takes all it gets."""


class Outcome(Enum):
    UNMET = kernel.UNMET
    UNSURE = kernel.UNSURE
    """It is unknown whether the hypotheses hold."""
    HOLDS = kernel.HOLDS
    UNDECIDED = kernel.UNDECIDED
    """The hypotheses hold, and the conclusion is unknown."""
    FAILS = kernel.FAILS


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

    success_rate: float | None = None
    """For random cases, the share of the attempts that gave one, apart from repeats."""
    held: Sequence[Case] = ()
    """A few of the cases that held, from the first on."""

    def take(self, judge: "Judge", counts: kernel.Counts) -> None:
        """Bring it up to date with what the kernel has counted."""
        self.cases, self.unknown, self.unsure = counts.cases, counts.unknown, counts.unsure
        self.undecided += map(judge.assignment, counts.undecided[len(self.undecided) :])
        self.held = counts.held
        uses = zip(judge.engine.encoding.rule_names, counts.rules.listed(), strict=False)
        self.rules = Counter({rule: count for rule, count in uses if count})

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
        self.derivations: dict[Case, list[Step]] = {}
        """Of those hypotheses, for some failing cases."""
        self.work = 0
        """What judging single cases has taken so far."""
        self._hypotheses = self._premises(claim.hypotheses)
        self._cheap_hypotheses = self._premises(
            [h for h in claim.hypotheses if h not in self.costly]
        )
        self.conclusion = engine.query(claim.conclusion, (*self.roots, *self.derived))
        self._sufficient = engine.sufficient(claim.conclusion, (*self.roots, *self.derived))
        self.trial = trial = kernel.Trial(CHECKING)
        trial.hypotheses = self._hypotheses.function
        trial.cheap_hypotheses = self._cheap_hypotheses.function
        trial.conclusion = self.conclusion.function
        trial.sufficient.extend(query.function for query in self._sufficient)
        vouchers = engine.sufficient(And(self.costly), self.roots) if self.costly else ()
        trial.vouchers.extend(query.function for query in vouchers)
        trial.most_answers = 4 if loose and self.roots != self._roots(False) else _MAX_ANSWERS
        trial.has_closure = any(
            isinstance(part, Call) and calculus.callee(part).kind == "closure"
            for part in walk(*claim.hypotheses)
        )
        trial.utmost = INTERACTIVE if claim.must_decide else None

    @property
    def was_complete(self) -> bool:
        """Whether the last case held, with every answer of its hypotheses."""
        return bool(self.trial.was_complete)

    @property
    def flaw(self) -> Flaw | None:
        """The smallest that has left a case unknown."""
        flaw: Flaw | None = self.trial.flaw
        return flaw

    def judge(self, case: Case, built: bool = False, ration: int = 0) -> tuple[Outcome, Assignment]:
        """The values come with a failing or undecided case. `built` vouches for `costly`.

        A `ration` is the most ticks for any one search of the hypotheses.
        """
        start = self.engine.machine.ticks
        outcome, values = self.trial.judge(self.engine.machine, case, built, ration)
        self.work += 1 + (self.engine.machine.ticks - start) // TICKS_PER_WORK
        if outcome == kernel.CRASHES:
            self.crash_on(case)
        has_values = outcome in (kernel.FAILS, kernel.UNDECIDED)
        return Outcome(outcome), self.assignment(values) if has_values else {}

    def crash_on(self, case: Case) -> NoReturn:
        """Raise the exception that a user's Python has just raised on it."""
        error: PluginError = self.engine.machine.crash
        raise Crash(self, case, error) from error.__cause__

    def failure(self, case: Case, or_undecided: bool = False) -> Assignment | None:
        """The values on which a case fails. Costly hypotheses are checked last, if at all."""
        wanted = (Outcome.FAILS, Outcome.UNDECIDED) if or_undecided else (Outcome.FAILS,)
        outcome, values = self.judge(case, built=True)
        if outcome in wanted and self.costly:
            outcome, values = self.judge(case, ration=RATION if self.trial.vouchers else 0)
        return values if outcome in wanted else None

    def conclude(self, values: Assignment, limits: Limits) -> Status:
        terms = [values[meta] for meta in (*self.roots, *self.derived)]
        if any(query.holds(terms, limits) is Status.YES for query in self._sufficient):
            return Status.YES
        return self.conclusion.holds(terms, limits)

    def instances(self, case: Case, built: bool = False) -> list[Assignment]:
        """The ways in which a case meets the hypotheses."""
        answers, _ = (self._cheap_hypotheses if built else self._hypotheses).answers(case)
        return [self.assignment(case + answer) for answer in answers]

    def are_members(self, case: Case) -> bool:
        """Whether each root is in its sort, whatever the hypotheses say."""
        query = self.engine.query(And(tuple(memberships(self.roots))), self.roots)
        return query.holds(case, CHECKING) is Status.YES

    def case_of(self, values: Assignment) -> Case:
        return tuple(values[meta] for meta in self.roots)

    def assignment(self, values: Case) -> Assignment:
        named = dict(zip((*self.roots, *self.derived), values, strict=True))
        return {meta: named[meta] for meta in self._metas}

    @cached_property
    def _metas(self) -> tuple[Meta, ...]:
        return self.claim.metas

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
