"""The SMT engine: one height after another, within a budget that counts steps and not time."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias, TypeVar

from refute.search.cases import Assignment, Case, Judge, Outcome, Tally
from refute.search.smt.circuit import FALSE, Bit, OutOfWorkError
from refute.search.smt.encoding import Conditions, Encoding, Subject, subject_of
from refute.search.smt.plans import NotApplicableError
from refute.search.smt.trees import limits_of

T = TypeVar("T")
_Sliced: TypeAlias = Generator[Assignment | None, None, T]


@dataclass(frozen=True, slots=True)
class Budget:
    """For all the heights of one claim together."""

    height: int
    unrolling: int
    """In steps of the encoder. This also bounds its memory."""
    solving: int
    """In Z3's resource units."""


BUDGETS = {
    "default": Budget(height=6, unrolling=70_000, solving=900_000),
    "full": Budget(height=4, unrolling=10_000_000, solving=600_000_000),
}
_UNROLLING_SLICE = 5_000
_SOLVING_SLICE = 1_000_000
_LONGEST_SOLVING_SLICE = 4_000_000
_MAX_MODELS = 5


class _SpentError(Exception):
    """The budget ran out. The message says on what."""


class SmtSearch:
    name = "smt"

    def __init__(
        self, judge: Judge, height: int | None, effort: Literal["default", "full"], scale: float = 1
    ) -> None:
        self.judge = judge
        self.tally = Tally()
        self._budget = BUDGETS[effort]
        self._height = self._budget.height if height is None else height
        self._unrolling = int(scale * self._budget.unrolling)
        self._solving = int(scale * self._budget.solving)
        self._restriction: str | None = None
        self._gap: str | None = None
        """Why some height is not covered. No greater one can be, then."""

    def run(self) -> Iterator[Assignment | None]:
        try:
            subject = subject_of(self.judge)
        except NotApplicableError as reason:
            self.tally.note = f"does not apply: {reason}"
            return
        if limits := limits_of(self.judge.calculus.syntax, subject.pools):
            self.tally.limits, self._restriction = limits, f"with {' and '.join(limits)}"
        yield from self._deepen(subject)

    def _deepen(self, subject: Subject) -> Iterator[Assignment | None]:
        costs = [0, 0]
        for height in range(1, self._height + 1):
            encoding = Encoding(subject, height)
            try:
                # Costs grow at least geometrically, so a hopeless height need not be tried.
                if costs[-2] > 1_000 and costs[-1] ** 2 > 2 * self._unrolling * costs[-2]:
                    raise _SpentError("is too large to unroll")
                conditions = yield from self._unrolled(encoding)
                costs.append(encoding.circuit.work)
                yield from self._cover(encoding, conditions)
            except _SpentError as reason:
                self._stop_covering(f"height {height} {reason}")
                return
            if encoding.trees.is_whole:
                return
            yield None

    def _unrolled(self, encoding: Encoding) -> _Sliced[Conditions]:
        circuit, conditions = encoding.circuit, None
        try:
            circuit.allowance = self._unrolling
            encoding.grow_roots()
            while conditions is None:
                # Each try walks back to where the last one stopped, so slices have to grow.
                pause = circuit.work + max(_UNROLLING_SLICE, circuit.work // 4)
                circuit.allowance = min(pause, self._unrolling)
                try:
                    conditions = encoding.conditions(encoding.roots)
                except OutOfWorkError:
                    if circuit.work > self._unrolling:
                        raise
                    yield None
        except (OutOfWorkError, RecursionError):
            raise _SpentError("is too large to unroll") from None
        self._unrolling -= circuit.work
        circuit.allowance = float("inf")
        return conditions

    def _cover(self, encoding: Encoding, conditions: Conditions) -> _Sliced[None]:
        height = encoding.height
        if self._gap is None:
            case = yield from self._solved(encoding, conditions.may_fail)
            if case is None:
                yield from self._witness(encoding, conditions.met)
                if self._gap is None:
                    self.tally.height, self.tally.note = height, self._restriction
                return
            outcome, values = self.judge.judge(case)
            if outcome is Outcome.FAILS:
                self._stop_covering(f"a case of height {height} fails")
                yield values
            elif conditions.fails == conditions.may_fail:
                self._stop_covering(f"a model of height {height} was not confirmed")
            else:
                self._stop_covering(f"unrolling leaves a case of height {height} undecided")
            goal = encoding.circuit.all((conditions.fails, -encoding.is_case(case)))
        else:
            goal = conditions.fails
        for _ in range(_MAX_MODELS):
            if (case := (yield from self._solved(encoding, goal))) is None:
                return
            outcome, values = self.judge.judge(case)
            yield values if outcome is Outcome.FAILS else None
            goal = encoding.circuit.all((goal, -encoding.is_case(case)))

    def _witness(self, encoding: Encoding, met: Bit) -> _Sliced[None]:
        """Covering a height means little unless some case in it meets the hypotheses."""
        if not self.tally.met and (case := (yield from self._solved(encoding, met))) is not None:
            outcome, values = self.judge.judge(case)
            self.tally.met = outcome is Outcome.HOLDS
            if outcome in (Outcome.UNMET, Outcome.FAILS):
                self._stop_covering(f"a model of height {encoding.height} was not confirmed")
                yield values or None

    def _solved(self, encoding: Encoding, goal: Bit) -> _Sliced[Case | None]:
        """A case in which the goal holds, or None if there is certainly none."""
        if goal == FALSE:
            return None
        from refute.search.smt.sat import Problem

        problem = Problem(encoding.circuit, goal)
        while problem.spent < self._solving:
            # Z3 starts its simplifications anew on each attempt, so slices have to grow.
            resources = min(max(_SOLVING_SLICE, problem.spent // 4), _LONGEST_SOLVING_SLICE)
            answer = problem.attempt(min(resources, self._solving - problem.spent))
            if answer is not None:
                self._solving -= problem.spent
                return encoding.decode(problem.model()) if answer else None
            yield None
        raise _SpentError("is beyond the solver's resource limit")

    def _stop_covering(self, reason: str) -> None:
        self._gap = self._gap or reason
        covered = self._restriction if self.tally.height else None
        self.tally.note = "; ".join(filter(None, (covered, self._gap)))
