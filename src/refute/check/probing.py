"""A short search among several theorems, which ends at the first that fails."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice, product
from typing import TypeAlias

from refute.check.evidence.explain import confirm
from refute.check.results import Counterexample
from refute.core.calculus import Calculus, Theorem
from refute.python.calls import PluginError
from refute.search.cases import Assignment, Case, Crash, Judge
from refute.search.claims import claims_of
from refute.search.enumerate import Enumeration
from refute.search.hunt import RandomSearch
from refute.search.minimise import minimise
from refute.search.shrink import shrink

_ENUMERATION_SHARE = 0.2
_FUEL = 40_000
"""For confirming. Mutants often run away, and a small case needs far less than this."""
_SHRINKING_WORK = 60_000
_MAX_UNCONFIRMED = 2
_SMT_CLAIMS = 3
_CASES_PER_HINT = 8


@dataclass(frozen=True, slots=True)
class Finding:
    theorem: Theorem
    values: Assignment
    counterexample: Counterexample


@dataclass(slots=True, eq=False)
class _Turn:
    theorem: Theorem
    search: RandomSearch | Enumeration
    slices: Iterator[Assignment | None]
    share: float
    has_run: bool = False
    unconfirmed: int = 0


Accept: TypeAlias = Callable[[Finding], bool]


class Probe:
    """It can be run in stages, and remembers where it had got to."""

    def __init__(
        self,
        calculus: Calculus,
        theorems: Sequence[tuple[Theorem, float]],
        seed: int,
        favoured: frozenset[str],
    ) -> None:
        """Each theorem comes with its share of the work."""
        self._calculus = calculus
        self._seed = seed
        self._favoured = favoured
        self._unstarted = sorted(theorems, key=lambda entry: -entry[1])
        self._turns: list[_Turn] = []
        self._random_turns: list[_Turn] = []
        self._dismissed: set[str] = set()
        self._searches: list[RandomSearch | Enumeration] = []

    @property
    def cases(self) -> int:
        return sum(search.tally.cases for search in self._searches)

    def run(
        self,
        work: int,
        accept: Accept = lambda _: True,
        minimal: bool = False,
        smt: float = 0,
        hints: Sequence[Case] = (),
    ) -> Finding | None:
        """Go on until this much work has been done in all.

        A finding that is not accepted ends the search of its theorem alone. `smt` scales the
        solver's budget. Each hint is some terms, which are tried first wherever their sorts fit.
        """
        for turn, failure in chain(self._by_hints(hints), self._failures(work), self._by_smt(smt)):
            if turn.theorem.name in self._dismissed:
                continue
            with suppress(Crash, PluginError):
                found = _confirmed(turn.theorem, turn.search.judge, failure, minimal)
                if found and accept(found):
                    return found
                turn.unconfirmed += 1
                if not found and turn.unconfirmed < _MAX_UNCONFIRMED:
                    continue
            self._dismissed.add(turn.theorem.name)
        return None

    def more_failures(self, work: int) -> Iterator[Case]:
        """Those that this much more work finds, neither shrunk nor confirmed."""
        for _, failure in self._failures(self._work + work):
            yield self._calculus.syntax.presentable(tuple(failure.values()))

    @property
    def _work(self) -> int:
        return sum(search.work for search in self._searches)

    def _by_hints(self, hints: Sequence[Case]) -> Iterator[tuple[_Turn, Assignment]]:
        while hints and self._unstarted:
            self._start(*self._unstarted.pop(0))
        syntax = self._calculus.syntax
        for hint, turn in product(hints, self._random_turns):
            judge = turn.search.judge
            fitting = [
                [t for t in dict.fromkeys(hint) if syntax.sort_of(t) == root.sort]
                or [syntax.smallest[root.sort]]
                for root in judge.roots
            ]
            with suppress(Crash):
                for case in islice(product(*fitting), _CASES_PER_HINT):
                    if failure := judge.failure(case):
                        yield turn, failure

    def _failures(self, work: int) -> Iterator[tuple[_Turn, Assignment]]:
        while self._work < work:
            self._turns = [turn for turn in self._turns if turn.theorem.name not in self._dismissed]
            if self._unstarted and all(turn.has_run for turn in self._turns):
                self._start(*self._unstarted.pop(0))
            if not self._turns:
                return
            turn = min(self._turns, key=lambda turn: (turn.has_run, turn.search.work / turn.share))
            turn.has_run = True
            try:
                failure = next(turn.slices)
            except (StopIteration, Crash):
                self._turns.remove(turn)
                continue
            if failure is not None:
                yield turn, failure

    def _by_smt(self, scale: float) -> Iterator[tuple[_Turn, Assignment]]:
        """Starting the solver is costly, so only the theorems with the largest shares get it."""
        if not scale:
            return
        from refute.search.smt import SmtSearch

        applied = 0
        for turn in self._random_turns:
            search = SmtSearch(turn.search.judge, None, "default", scale)
            yield from ((turn, failure) for failure in search.run() if failure is not None)
            applied += search.tally.height is not None
            if applied == _SMT_CLAIMS:
                return

    def _start(self, theorem: Theorem, share: float) -> None:
        for claim in claims_of(self._calculus, theorem):
            judge = Judge(self._calculus, claim)
            searches: list[tuple[RandomSearch | Enumeration, float]] = [
                (Enumeration(judge, None, 10**9), share * _ENUMERATION_SHARE),
                (RandomSearch(judge, self._seed, 10**6, self._favoured, simplify=False), share),
            ]
            for search, part in searches:
                self._searches.append(search)
                self._turns.append(_Turn(theorem, search, search.run(), part))
            self._random_turns.append(self._turns[-1])


def _confirmed(
    theorem: Theorem, judge: Judge, failure: Assignment, minimal: bool
) -> Finding | None:
    claim = judge.claim
    trail = minimise(judge, failure) if minimal else shrink(judge, failure, _SHRINKING_WORK)
    for values in dict.fromkeys([len(trail) - 1, 0]):
        terms = judge.calculus.syntax.presentable(tuple(trail[values].values()))
        named = dict(zip(trail[values], terms, strict=True))
        if found := confirm(judge.calculus, claim.hypotheses, claim.conclusion, named, fuel=_FUEL):
            return Finding(theorem, named, found)
    return None
