"""The random engine: which batch to run next, and when to stop. The kernel runs each."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import isqrt
from operator import attrgetter
from random import Random

from refute import kernel
from refute.compiled import TICKS_PER_WORK
from refute.core.terms import size
from refute.lower.clauses import Relation
from refute.search.batches import batch_draws, shrink_choices
from refute.search.cases import Assignment, Case, Judge, Outcome, Tally
from refute.search.generate.supplied import suppliers_for
from refute.search.generate.tactics import CaseMaker, Tactic

_RANDOM_BYTES = 2_048
_BATCHES_PER_REBALANCE = 24
_WORK_PER_CASE = 600
_WORK_PER_EXAMPLE = 1_000
_FIRST_EXAMPLES = 50
_MOST_EXAMPLES = 200
_NO_LIMIT = 1 << 60
_STILL_GROWING = 1.005
_FIRST_SLICE = 1_000
_SLICE = 30_000
_FRUITLESS_ATTEMPTS = 2_000
_WORTH_SHRINKING_CHOICES = 40


@dataclass(slots=True, kw_only=True)
class _Account:
    """How many new cases some work has given."""

    weight: float = 1
    attempts: int = 0
    successes: int = 0
    ticks: int = 0
    share_used: float = 0

    def add(self, attempts: int, successes: int, ticks: int) -> None:
        self.attempts += attempts
        self.successes += successes
        self.ticks += ticks
        rate = (self.successes + 1) / (self.attempts + 2)
        self.share_used = self.ticks / (rate + 0.02) / self.weight


@dataclass(slots=True)
class _Record(_Account):
    tactic: Tactic
    varies: bool = False
    plan: kernel.Plan | None = None


@dataclass(frozen=True, slots=True)
class Failure:
    values: Assignment
    tactic: Tactic
    recipe: tuple[bytes, Case | None, Case | int] | None
    """Its choices and the cases that it edits, which make it again while the style lasts."""


class Batches:
    """An endless supply of batches of new cases, leaning to the tactics that prove useful."""

    def __init__(
        self,
        maker: CaseMaker,
        seed: int,
        favoured: frozenset[str] = frozenset(),
        follows: bool = True,
    ) -> None:
        self.maker = maker
        judge, encoding = maker.judge, maker.judge.engine.encoding
        self._random = Random(seed)
        maker.generator.learns = True
        maker.generator.choices = kernel.Choices(partial(self._random.randbytes, _RANDOM_BYTES))
        is_aimed_at = [rule in favoured for rule in encoding.rule_names]
        self.hunt = kernel.Hunt(maker.generator, judge.trial, is_aimed_at)
        if follows and (stepper := maker.stepper):
            wrappers = [encoding.tags[tag] if tag else -1 for tag in stepper.wrappers]
            self.hunt.follow(stepper.query.function, stepper.positions, wrappers)
        self._records = [_Record(t, weight=2 if t.steps else 1) for t in maker.tactics]
        self._varying = [_Record(tactic, True) for tactic in maker.tactics[:2]]
        self._supplied = _Record(maker.tactics[0])
        self._sizes = {size: _Account(weight=weight) for size, weight in kernel.SIZES.items()}
        self._draws = batch_draws(seed)
        self._favoured = maker.planner.subjects(favoured)
        self._batches = 0
        self._rare: list[int] = []
        self._peers: list[list[int]] = []

    @property
    def work(self) -> int:
        return int(self.hunt.ticks) // TICKS_PER_WORK + 40 * self._batches

    @property
    def success_rate(self) -> float:
        """Of the attempts that did not repeat a case."""
        return float(self.hunt.successes / max(self.hunt.attempts - self.hunt.repeats, 1))

    def run(
        self, size: int | None = None, only: frozenset[str] | None = None, most: int = _NO_LIMIT
    ) -> Failure | None:
        """One batch, which ends early at a failure. `only` is the productions to keep to."""
        hunt, judge = self.hunt, self.maker.judge
        is_due = sum(r.ticks for r in self._varying) < self.maker.tuning.varying * hunt.ticks
        varies = is_due and hunt.attempts > 50 and hunt.corpus.features
        record = min(self._varying if varies else self._records, key=_share_used)
        if hunt.supplied:
            record = self._supplied
        record.plan = record.plan or self.maker.plan(record.tactic)
        if record.varies:
            size = self._random.choice(kernel.HOLE_SIZES)
        self._batches += 1
        if self._batches % _BATCHES_PER_REBALANCE == 0 or self._batches in (3, 6, 12):
            self._rebalance()
        self._restyle(next(self._draws), size, only)
        # The cases of a batch are alike, so a short search needs short batches.
        length = min(self.maker.tuning.batch_attempts, 4 + self._batches // 2, most)
        attempts, successes, ticks = hunt.attempts, hunt.successes, hunt.ticks
        outcome, values, recipe = hunt.batch(
            judge.engine.machine, record.plan, record.varies, length
        )
        spent = hunt.attempts - attempts, hunt.successes - successes, hunt.ticks - ticks
        record.add(*spent)
        if not size:
            self._sizes[self.maker.style.size].add(*spent)
        if outcome == kernel.CRASHES:
            judge.crash_on(values)
        if outcome == kernel.FAILS:
            return Failure(judge.assignment(values), record.tactic, recipe)
        return None

    def cases(self, size: int | None = None) -> list[tuple[Case, bool]]:
        """Those of one batch that held or were undecided, and whether each was surely derived."""
        made: list[tuple[Case, bool]] = []
        self.hunt.made = made
        self.run(size)
        self.hunt.made = None
        return made

    def _restyle(self, bits: int, size: int | None, only: frozenset[str] | None) -> None:
        tuning, favoured, random = self.maker.tuning, self._favoured, self._random
        dice = random.getrandbits(24)
        if self._rare and (bits >> 3 & 1) << 7 | dice & 127 < tuning.favouring:
            favoured = favoured + random.choices(self._rare, k=3)
        if size is None and self._batches <= len(_SIZE_LIST) // 2:
            # Where judging is dear, a large case at the start might take all the work.
            size = _SIZE_LIST[self._batches - 1]
        elif size is None:
            drawn = [_SIZE_LIST[bits >> shift & 7] for shift in (0, 6, 9)]
            size = min(drawn, key=lambda n: self._sizes[n].share_used)
        self.maker.style.change(
            (bits >> 6) << 24 | random.getrandbits(24),
            min(size, 10_000),
            (bits >> 4 & 3) << 6 | dice >> 8 & 63 < tuning.swarming,
            dice >> 16 < tuning.scarcity,
            favoured,
            None if only is None else self.maker.planner.subjects(only),
        )

    def _rebalance(self) -> None:
        """A rule that never fails crowds out its peers, until their weights have grown enough."""
        planner, most, uses = (
            self.maker.planner,
            self.maker.tuning.balancing,
            self.hunt.uses.listed(),
        )
        if not self._peers:
            relations = (r for r in _derived_relations(self.maker) if r.kind == "relation")
            self._peers = [group for r in relations for group in planner.peers(r.name) if group]
        enough = 1 + max(uses, default=0) // 50
        rare = (rule for group in self._peers for rule in group if uses[rule] < enough)
        self._rare = [planner.first_rule + rule for rule in rare]
        balance = [kernel.ONE] * len(planner.salts)
        for group in self._peers if most else ():
            # The mean of their logarithms, in whole numbers so that every machine agrees.
            typical = sum(((uses[rule] + 5) ** 4).bit_length() for rule in group) // len(group)
            for rule in group:
                weight = isqrt(isqrt(1 << typical + 39)) / (uses[rule] + 5)
                balance[planner.first_rule + rule] = int(
                    min(most * kernel.ONE, max(kernel.ONE / most, weight))
                )
        self.maker.style.balance = kernel.Stack(balance)


_SIZE_LIST = list(kernel.SIZES)
_share_used = attrgetter("share_used")


def _derived_relations(maker: CaseMaker) -> list[Relation]:
    """Those that the generator may come to unfold."""
    engine = maker.judge.engine
    formulas = [f for tactic in maker.tactics for f in (*tactic.alongside, *tactic.in_turn)]
    called = set(maker.judge.calculus.called(*formulas))
    reached = called.union(*map(engine.calls.reachable, called))
    return [engine.program[name] for name in sorted(reached & engine.calculus.judgments.keys())]


class RandomSearch:
    name = "random"

    def __init__(
        self,
        judge: Judge,
        seed: int,
        cases: int | None,
        favoured: frozenset[str] = frozenset(),
        work: int | None = None,
        simplify: bool = True,
        tuning: kernel.Tuning | None = None,
        stretch: float = 1,
    ) -> None:
        """With no limit on cases or on work, it goes on for as long as it is asked to.

        While cases keep doing something new, it may do `stretch` times the work. With a limit
        on cases, the work is what it may spend on getting them, once it has found one.
        """
        self._simplify = simplify
        self.judge = judge
        self.tally = Tally()
        self._wanted = cases
        self._most_work = work if cases is None else _WORK_PER_CASE * max(cases, 300)
        self._work_for_rare_cases = (work or 0) if cases else 0
        self._maker = CaseMaker(judge, tuning)
        self.batches = Batches(self._maker, seed, favoured)
        self._stretch = stretch if cases is None else 1
        self._features = [(0, 0)]
        self._seed = seed
        self._suppliers = suppliers_for(judge) if judge.roots else []
        self._examples = 0

    @property
    def work(self) -> int:
        return self.batches.work + self._examples * _WORK_PER_EXAMPLE

    def run(self) -> Iterator[Assignment | None]:
        pause, counts = _FIRST_SLICE, self.batches.hunt.counts
        while not self._is_done():
            self._resupply()
            failure = self.batches.run(most=max((self._wanted or _NO_LIMIT) - counts.cases, 4))
            if failure or self.work > pause:
                pause = self.work + min(self.work // 2, _SLICE)
                self._features.append((self.work, self.batches.hunt.corpus.features))
                self.tally.take(self.judge, counts)
                if failure and self._simplify:
                    yield self._simplified(failure)
                else:
                    yield failure.values if failure else None
        self.tally.take(self.judge, counts)
        self.tally.success_rate = self.batches.success_rate
        self.tally.exhaustive = not self.judge.roots and self.judge.was_complete

    def _resupply(self) -> None:
        is_due = self._examples * _WORK_PER_EXAMPLE <= self._maker.tuning.supplying * self.work
        for supplier in self._suppliers if is_due else ():
            count = min(max(self._examples, _FIRST_EXAMPLES), _MOST_EXAMPLES)
            self.batches.hunt.supplied.extend(supplier.cases(self._seed + self._examples, count))
            self._examples += count

    def _is_done(self) -> bool:
        hunt, wanted = self.batches.hunt, self._wanted
        counts = hunt.counts
        if not self.judge.roots:
            return bool(hunt.attempts > 0)
        if self._most_work is None or hunt.supplied:
            return False
        enough = counts.cases if wanted is None else wanted
        most = self._most_work * (self._stretch if self._is_learning() else 1)
        is_patient = not wanted or (counts.cases > 0 and self._work_for_rare_cases > 0)
        return bool(
            (wanted is not None and counts.cases >= wanted)
            or self.work > max(most, self._work_for_rare_cases * is_patient)
            or (self.judge.claim.must_decide and counts.unknown > 0)
            or counts.unknown >= 20 + (wanted or 1_000) // 20 + counts.cases // 2
            or hunt.attempts - hunt.last_success
            > _FRUITLESS_ATTEMPTS * (25 if is_patient else 1) + enough
        )

    def _is_learning(self) -> bool:
        """Whether the second half of the work so far has added much to what cases do."""
        work, now = self._features[-1]
        _, halfway = self._features[bisect_left(self._features, (work // 2, 0))]
        # A hypothesis that is built, and not run, shows no features.
        return now > _STILL_GROWING * halfway or bool(self.judge.trial.vouchers)

    def _simplified(self, failure: Failure) -> Assignment:
        """Simpler choices give a smaller derivation, whose hypotheses hold by construction."""
        if not failure.recipe:
            return failure.values
        choices, *edit = failure.recipe
        best = [(sum(map(size, self.judge.case_of(failure.values))), failure.values, choices)]

        def fails(source: Callable[[], bytes]) -> bool:
            drawn = bytearray()

            def noted() -> bytes:
                drawn.extend(more := source())
                return more

            made = self._maker.make(failure.tactic, noted)
            if made is None:
                return False
            outcome, found = self.judge.judge(*made)
            if outcome is Outcome.FAILS:
                best.append((sum(map(size, made[0])), found, bytes(drawn)))
            return outcome is Outcome.FAILS

        if not edit[0] and (best[0][0] > _WORTH_SHRINKING_CHOICES or self.judge.costly):
            shrink_choices(choices, fails)
        _, values, choices = min(best, key=lambda entry: entry[0])
        if self.judge.costly:
            self._maker.keep_derivation(failure.tactic, choices, edit)
        return values
