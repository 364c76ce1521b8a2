"""The work of `refute impact`, as tasks that can run side by side."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

from refute.check.impact.changes import (
    Change,
    changes_between,
    deletion_of,
    empty_calculus,
    is_affected,
)
from refute.check.impact.comparison import Comparison, Difference, Question
from refute.check.jobs.runner import Job, run_job
from refute.check.jobs.workers import Lost, Progress
from refute.check.probing import Probe
from refute.check.results import Result, Settings, Verdict
from refute.check.saved.replay import refutes
from refute.check.theorem import check_theorem
from refute.compiled import engine_of
from refute.core.calculus import Calculus
from refute.search.cases import Case

_MOST_TO_AIM_AT = 12
_WITNESSES = 12
_WORK_PER_SMT_BUDGET = 20_000
_WORK_PER_CASE = 40
_DEFAULT_CASES = 1_000
_LEAST_WORK = 8_000


@dataclass(frozen=True, slots=True)
class Rechecked:
    old: Result | None
    new: Result

    @property
    def is_broken(self) -> bool:
        """A theorem that is new, and stated to be false, was never whole."""
        was_whole = not _fails(self.old) if self.old else self.new.expected
        return was_whole and _fails(self.new)

    @property
    def is_repaired(self) -> bool:
        return bool(self.old and _fails(self.old)) and self.new.verdict == Verdict.PASSED


@dataclass(frozen=True, slots=True)
class Compared:
    difference: Difference | None
    cases: int
    witnesses: tuple[Case, ...] = ()
    """The terms of that goal, and of some others on which the two differ."""


@dataclass(frozen=True, slots=True)
class Impact:
    """What the change does to one calculus."""

    old: str
    new: str
    changes: tuple[Change, ...]
    rechecked: tuple[Rechecked, ...] = ()
    unaffected: int = 0
    """The theorems that rest on nothing that changed, and were not run."""
    differences: tuple[Difference, ...] = ()
    goals: int = 0
    """How many goals were asked of both versions."""
    troubles: tuple[str, ...] = ()
    """Why goals could not be compared."""


@dataclass(frozen=True, slots=True)
class Task:
    title: str
    work: Callable[..., Rechecked | Compared]
    job: Job | None = None

    def run(self, progress: Progress) -> Rechecked | Compared:
        return self.work(self.job, progress) if self.job else self.work(progress)


class Assessment:
    def __init__(
        self, old: Calculus | None, new: Calculus | None, jobs: Sequence[Job], settings: Settings
    ) -> None:
        """`jobs` are the theorems of the new version. With no old one, all of it is a change."""
        either = old or new
        assert either
        is_deleted, blank = new is None, empty_calculus(either.name)
        self.old, self.new = old, new = old or blank, new or blank
        self.changes = changes = tuple(
            deletion_of(old) if is_deleted else changes_between(old, new)
        )
        changed = {change.name for change in changes if change.subject == "rule" and change.new}
        aim = frozenset(changed if len(changed) <= _MOST_TO_AIM_AT else ())
        self.settings = replace(settings, aim=aim)
        affected = [job for job in jobs if is_affected(new, job.theorem, changes)]
        comparison = Comparison(old, new, changes)
        self.tasks = [
            Task(f"{new.name}: {job.theorem.name}", partial(_recheck, old, self.settings), job)
            for job in affected
        ]
        self.tasks += [
            Task(
                f"{new.name}: {q.theorems[0].name}", partial(_compare, comparison, q, self.settings)
            )
            for q in comparison.questions()
        ]
        troubles = (comparison.obstacle,) if comparison.obstacle else ()
        unaffected = len(jobs) - len(affected)
        self._blank = Impact(old.name, new.name, changes, (), unaffected, troubles=troubles)

    def impact(self, outcomes: Iterable[Rechecked | Compared | Lost | None]) -> Impact:
        """One outcome for each task, or None if it did not finish."""
        rechecked, compared, troubles = [], [], [*self._blank.troubles]
        for task, outcome in zip(self.tasks, outcomes, strict=True):
            match outcome:
                case Rechecked():
                    rechecked.append(outcome)
                case Compared():
                    compared.append(outcome)
                case Lost(reason) if task.job:
                    rechecked.append(Rechecked(None, task.job.broken(self.settings, reason)))
                case Lost(reason):
                    troubles.append(f"{task.title}: {reason}")
        differences = {c.difference.goal: c.difference for c in compared if c.difference}
        return replace(
            self._blank,
            rechecked=tuple(rechecked),
            differences=tuple(differences.values()),
            goals=sum(each.cases for each in compared),
            troubles=tuple(troubles),
        )


def _fails(result: Result) -> bool:
    return result.verdict in (Verdict.REFUTED, Verdict.ERROR)


def _recheck(old: Calculus, settings: Settings, job: Job, progress: Progress) -> Rechecked:
    """Each version is also tried on the other's counterexample, so that luck changes no verdict."""
    after = job.keep(run_job(job, settings, check_theorem, progress))
    if job.theorem.name not in old.theorems:
        return Rechecked(None, after)
    earlier = replace(job, calculus=old, theorem=old.theorems[job.theorem.name])
    if after.counterexample and (found := refutes(old, earlier.theorem, after.counterexample)):
        return Rechecked(replace(after, calculus=old.name, counterexample=found), after)
    before = run_job(earlier, settings, check_theorem, progress)
    missed = None if _fails(after) else before.counterexample
    if missed and (found := refutes(job.calculus, job.theorem, missed)):
        after = replace(after, verdict=Verdict.REFUTED, counterexample=found, reason=None)
        after = job.keep(replace(after, engine=before.engine, height=None))
    return Rechecked(before, after)


def _compare(
    comparison: Comparison, question: Question, settings: Settings, _: Progress
) -> Compared:
    work = max(_LEAST_WORK, (settings.cases or _DEFAULT_CASES) * _WORK_PER_CASE)
    return first_difference(comparison, [question], settings, work, minimal=True)


def first_difference(
    comparison: Comparison,
    questions: Sequence[Question],
    settings: Settings,
    work: int,
    minimal: bool = False,
) -> Compared:
    """Closed, well-typed programs say most, so they get the first go."""
    engine_of(comparison.both).restart()
    cases = 0
    for stage in range(max((len(question.theorems) for question in questions), default=0)):
        asked = {q.theorems[stage]: q for q in questions if stage < len(q.theorems)}
        probe = Probe(comparison.both, [(t, 1) for t in asked], settings.seed, settings.aim)
        found = probe.run(
            work // (1 + stage),
            minimal=minimal,
            smt=work / _WORK_PER_SMT_BUDGET * (stage == 0 and minimal),
        )
        cases += probe.cases
        if found and (difference := comparison.difference(asked[found.theorem], found.values)):
            others = () if minimal else islice(probe.more_failures(work // 3), _WITNESSES)
            return Compared(difference, cases, (tuple(found.values.values()), *others))
    return Compared(None, cases)
