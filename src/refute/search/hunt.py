"""The random engine."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import exp, log
from random import Random

from refute.core.terms import size
from refute.search.batches import batch_draws, shrink_choices
from refute.search.cases import Assignment, Case, Judge, Outcome, Tally
from refute.search.generate.choices import Choices, Style, replay
from refute.search.generate.options import absorbing
from refute.search.generate.tactics import CaseMaker, Tactic
from refute.search.generate.varying import Corpus

_SIZES = {3: 4, 4: 4, 6: 5, 8: 5, 11: 4, 15: 3, 22: 1.5, 30: 1}
"""Each size's share of the work. A small case costs little, and finds most bugs as well."""
_HOLE_SIZES = (2, 3, 4, 6, 9)
_VARYING = 0.35
"""The work spent on varying old cases, for each unit spent on new ones."""
_BATCH_ATTEMPTS = 12
_BATCH_WORK = 1_500
_FOLLOWED_STEPS = 8
_FOLLOWED_SIZE = 150
_FOLLOWING = 0.25
"""The most of the work that goes to the states which programs reach."""
_ONE_LONG_RUN_IN = 25
_WORK_PER_CASE = 280
_REMEMBERED = 200_000
_WORTH_SHRINKING_CHOICES = 40


@dataclass(slots=True, kw_only=True)
class _Account:
    """How many new cases some work has given."""

    weight: float = 1
    attempts: int = 0
    successes: int = 0
    work: int = 0

    @property
    def share_used(self) -> float:
        rate = (self.successes + 1) / (self.attempts + 2)
        return self.work / (rate + 0.02) / self.weight


@dataclass(slots=True)
class _Record(_Account):
    tactic: Tactic
    varies: bool = False


@dataclass(frozen=True, slots=True)
class Attempt:
    case: Case
    built: bool
    tactic: Tactic
    style: Style
    choices: bytes
    parent: Case | None


class Attempts:
    """An endless supply of batches of new cases, leaning to the tactics that prove useful."""

    def __init__(self, maker: CaseMaker, seed: int, favoured: frozenset[str] = frozenset()) -> None:
        self.maker = maker
        maker.generator.menus.learns = True
        self.made = 0
        self._records = [_Record(t, weight=2 if t.steps else 1) for t in maker.tactics]
        self._sizes = {size: _Account(weight=weight) for size, weight in _SIZES.items()}
        self._size = _Account()
        self._record = self._records[0]
        self._random = Random(seed)
        self.corpus = Corpus(self._random, favoured)
        varying = maker.tactics[:2]
        weight = _VARYING * len(maker.tactics) / len(varying)
        self._records += [_Record(tactic, True, weight=weight) for tactic in varying]
        self._draws = batch_draws(seed)
        self._seen: set[int] = set()
        self._uses: Counter[str] = Counter()
        self._favoured = favoured
        self._absorbing = absorbing(maker.judge.calculus)

    def is_new(self, case: Case) -> bool:
        """Once memory is full, cases are still told from those that it holds."""
        key = hash(case)
        if key in self._seen:
            return False
        if len(self._seen) < _REMEMBERED:
            self._seen.add(key)
        return True

    def reward(self) -> None:
        """The last attempt met the hypotheses."""
        self._record.successes += 1
        self._size.successes += 1
        self._uses.update(self.maker.generator.applied)

    def batch(
        self, size: int | None = None, only: frozenset[str] | None = None
    ) -> Iterator[Attempt]:
        generator = self.maker.generator
        usable = (r for r in self._records if not r.varies or (self.corpus and self.made > 50))
        record = self._record = min(usable, key=lambda r: r.share_used)
        parents: Sequence[Case | None] = [None] * _BATCH_ATTEMPTS
        if record.varies:
            size = self._random.choice(_HOLE_SIZES)
            parents = [
                *map(
                    self.maker.judge.calculus.syntax.presentable, self.corpus.pick(_BATCH_ATTEMPTS)
                )
            ]
        style = replace(self._style(next(self._draws), size), only=only)
        self._size = _Account() if size else self._sizes[style.size]
        start = generator.work
        for parent in parents:
            choices = self._random.randbytes(256 + 64 * style.size)
            made = self.maker.make(record.tactic, style, replay(choices), parent)
            self.made += 1
            record.attempts += 1
            self._size.attempts += 1
            generator.work += 5
            if made and self.is_new(made[0]):
                yield Attempt(*made, record.tactic, style, choices, parent)
            if generator.work - start > _BATCH_WORK:
                break
        record.work += generator.work - start
        self._size.work += generator.work - start

    def _style(self, bits: int, size: int | None) -> Style:
        favoured = self._favoured
        if bits >> 3 & 1:
            enough = 1 + max(self._uses.values(), default=0) // 50
            rare = [
                rule for rule in self.maker.generator.menus.offered if self._uses[rule] < enough
            ]
            favoured |= frozenset(self._random.sample(rare, min(len(rare), 3)))
        scarce = self._absorbing if self._random.random() < 0.55 else frozenset()
        seed = (bits >> 6) << 24 | self._random.getrandbits(24)
        drawn = [[*_SIZES][bits >> shift & 7] for shift in (0, 6, 9)]
        return Style(
            seed,
            size or min(drawn, key=lambda n: self._sizes[n].share_used),
            bool(bits >> 4 & 3),
            favoured,
            self._rebalanced(),
            scarce,
        )

    def _rebalanced(self) -> dict[str, float]:
        """A rule that never fails crowds out its peers, until their weights have grown enough."""
        peers: dict[tuple[str, bool], list[str]] = {}
        for rule, group in self.maker.generator.menus.offered.items():
            peers.setdefault(group, []).append(rule)
        balance: dict[str, float] = {}
        for rules in peers.values():
            uses = [self._uses[rule] + 5 for rule in rules]
            typical = exp(sum(map(log, uses)) / len(uses))
            balance |= {r: min(6, max(0.15, typical / n)) for r, n in zip(rules, uses, strict=True)}
        return balance


class RandomSearch:
    name = "random"

    def __init__(
        self,
        judge: Judge,
        seed: int,
        cases: int | None,
        favoured: frozenset[str] = frozenset(),
        least_work: int = 0,
        simplify: bool = True,
    ) -> None:
        """With no number of cases it goes on for as long as it is asked to."""
        self._simplify = simplify
        self.judge = judge
        self.tally = Tally()
        self._following = 0
        self._wanted = cases
        self._least_work = least_work
        self._maker = CaseMaker(judge)
        self._attempts = Attempts(self._maker, seed, favoured)
        # The `Refl` of a closure must not count for a rule that the user gave that name.
        implied = (j for j in judge.calculus.judgments.values() if j.kind in ("closure", "lookup"))
        self._implied = {rule.name for judgment in implied for rule in judgment.rules}

    @property
    def work(self) -> int:
        return self._maker.generator.work

    def run(self) -> Iterator[Assignment | None]:
        last_new, applied = 0, self._maker.generator.applied
        while not self._is_done(last_new):
            for attempt in self._attempts.batch():
                outcome, values = self._judged(attempt.case, attempt.built, applied=applied)
                if outcome is Outcome.FAILS:
                    yield self._simplified(attempt, values) if self._simplify else values
                elif outcome in (Outcome.HOLDS, Outcome.UNDECIDED):
                    self._attempts.reward()
                    last_new = self._attempts.made
                    if outcome is Outcome.HOLDS and (later := self._follow(attempt)):
                        yield later
            yield None

    def _is_done(self, last_new: int) -> bool:
        tally, wanted = self.tally, self._wanted
        if not self.judge.roots:
            return self._attempts.made > 0
        return wanted is not None and (
            (tally.cases >= wanted and self._maker.generator.work >= self._least_work)
            or (self.judge.claim.must_decide and tally.unknown > 0)
            or tally.unknown >= 20 + wanted // 20 + tally.cases // 2
            or self._maker.generator.work > max(_WORK_PER_CASE * max(wanted, 300), self._least_work)
            or self._attempts.made - last_new > 2_000 + wanted
        )

    def _judged(
        self, case: Case, built: bool, counted: bool = True, applied: Sequence[str] = ()
    ) -> tuple[Outcome, Assignment]:
        before, runtime = self.judge.work, self.judge.engine.runtime
        runtime.fired = 0
        # A program that runs for long mostly repeats itself, on ever larger terms.
        self.judge.is_brief = self.tally.cases % _ONE_LONG_RUN_IN > 0
        outcome, values = self.judge.judge(case, built)
        self.judge.is_brief = False
        fired = runtime.fired_rules()
        self.tally.exhaustive = not self.judge.roots and self.judge.was_complete
        self._maker.generator.work += (self.judge.work - before) // 2
        if counted:
            self.tally.count(outcome, values)
            if outcome in (Outcome.HOLDS, Outcome.FAILS):
                self.tally.rules.update(fired | (set(applied) - self._implied))
        if outcome is Outcome.HOLDS:
            self._attempts.corpus.offer(case, fired)
        return outcome, values

    def _probed(self, case: Case) -> tuple[Outcome, Assignment]:
        """Costly hypotheses are only checked if it matters. Until then the case is not counted."""
        if self.judge.costly:
            outcome, _ = self._judged(case, built=True, counted=False)
            if outcome is not Outcome.FAILS:
                return outcome, {}
        return self._judged(case, built=False)

    def _follow(self, attempt: Attempt) -> Assignment | None:
        """Some bugs only show in states that a program reaches, and that no one would write."""
        stepper, case = self._maker.stepper, attempt.case
        if stepper is None or self._following > _FOLLOWING * self.work:
            return None
        for step in range(_FOLLOWED_STEPS):
            successors = stepper.successors(case)
            if not successors:
                break
            case = successors[attempt.choices[-1 - step] % len(successors)]
            nodes, before = sum(size(term, _FOLLOWED_SIZE) for term in case), self.work
            if nodes > _FOLLOWED_SIZE or not self._attempts.is_new(case):
                break
            self._maker.generator.work += nodes // 2
            outcome, values = self._probed(case)
            self._following += self.work - before
            if outcome is not Outcome.HOLDS:
                return values if outcome is Outcome.FAILS else None
        return None

    def _simplified(self, attempt: Attempt, values: Assignment) -> Assignment:
        """Simpler choices give a smaller derivation, whose hypotheses hold by construction."""
        best = [(sum(map(size, attempt.case)), values)]

        def fails(choose: Choices) -> bool:
            made = self._maker.make(attempt.tactic, attempt.style, choose, attempt.parent)
            if made is None:
                return False
            outcome, found = self.judge.judge(*made)
            if outcome is Outcome.FAILS:
                best.append((sum(map(size, made[0])), found))
            return outcome is Outcome.FAILS

        if best[0][0] > _WORTH_SHRINKING_CHOICES or self.judge.costly:
            shrink_choices(attempt.choices, fails)
        return min(best, key=lambda entry: entry[0])[1]
