"""The enumeration engine: every case of each size in turn, and what that covers."""

from collections.abc import Iterator, Sequence

from refute import kernel
from refute.compiled import TICKS_PER_WORK
from refute.core.logic import And, Formula, free_metas, memberships
from refute.core.syntax import Syntax
from refute.search.bounds import SMALL_INTEGERS, among, notable_integers, relations_of
from refute.search.cases import Assignment, Judge, Tally

_FIRST_SLICE = 500
_SLICE = 30_000
_MAX_SIZE = 60
_MAX_UNDECIDED = 12
_MAX_INTEGERS = 12
_ENDLESS = 2**31 - 1


class Enumeration:
    name = "enumerate"

    def __init__(self, judge: Judge, height: int | None, work: int | None) -> None:
        """With no limit on work, it goes on for as long as it is asked to."""
        self.judge = judge
        self.tally = Tally()
        self.size = 0
        """The size that it has got to."""
        self._height = height
        self._limit = work
        self.work = 0
        self._syntax = judge.calculus.syntax
        self._integers = _integers_that_matter(judge)
        self._metas = (*judge.roots, *judge.derived)
        sorts = [judge.engine.encoding.sort(meta.sort) for meta in self._metas]
        self.enumerator = kernel.Enumerator(
            judge.trial, sorts, len(judge.roots), self._integers, min(height or 0, _ENDLESS)
        )

    def run(self) -> Iterator[Assignment | None]:
        judge, machine, enumerator = self.judge, self.judge.engine.machine, self.enumerator
        most = _ENDLESS if self._limit is None else 0 if judge.claim.must_decide else _MAX_UNDECIDED
        pruners, pause = self._pruners(), _FIRST_SLICE
        self._start(pruners[0])
        while True:
            before, work = machine.ticks, min(pause, self._limit or pause) - self.work + 1
            outcome, values = enumerator.advance(machine, work * TICKS_PER_WORK, most)
            self.work += 1 + (machine.ticks - before) // TICKS_PER_WORK
            self.tally.take(judge, enumerator.counts)
            if outcome == kernel.CRASHES:
                judge.crash_on(values)
            elif outcome == kernel.FAILS:
                yield judge.assignment(values)
            elif outcome == kernel.CANNOT_PRUNE:
                del pruners[0]
                if not pruners:
                    return
                self._start(pruners[0])
            elif outcome == kernel.FINISHES:
                if enumerator.is_gapless:
                    self._covered(self.size)
                if not enumerator.is_cut or self.size == _MAX_SIZE - 1:
                    return
                self.size += 1
                self._start(pruners[0])
            if (
                self.work > (self._limit or self.work)
                or self.tally.unknown + self.tally.unsure > most
            ):
                return
            if self.work > pause:
                pause = self.work + min(self.work, _SLICE)
                yield None

    def _start(self, hypotheses: tuple[Formula, ...]) -> None:
        engine, formula = self.judge.engine, And((*memberships(self.judge.roots), *hypotheses))
        params = free_metas(formula)
        pruner = engine.procedure_number(engine.program.auxiliary(params, formula).name)
        self.enumerator.start(engine.machine, self.size, pruner, map(self._metas.index, params))

    def _covered(self, size: int) -> None:
        tally, is_cut = self.tally, self.enumerator.is_cut
        if self.enumerator.has_sampled:
            tally.size = tally.height = None
            tally.note = f"all up to size {size} with {among(self._integers or ())}"
            return
        sorts = [root.sort for root in self.judge.roots]
        height = _height_within(self._syntax, sorts, size)
        if self._height is None:
            tally.exhaustive = not is_cut
            tally.size, tally.height = size or None, height
        else:
            tally.height = min(height or 0, self._height) or None if is_cut else self._height
            tally.size = min(size, self._height)

    def _pruners(self) -> list[tuple[Formula, ...]]:
        """The hypotheses to run on unfinished cases, and fewer for when those run away."""
        calculus, engine, hypotheses = self.judge.calculus, self.judge.engine, []
        for hypothesis in self.judge.claim.hypotheses:
            called = engine.program.auxiliary(free_metas(hypothesis), hypothesis).name
            reached = engine.calls.reachable(called) & calculus.judgments.keys()
            hypotheses.append((hypothesis, all(engine.procedure(n).is_closed for n in reached)))
        closed = tuple(hypothesis for hypothesis, is_closed in hypotheses if is_closed)
        return list(dict.fromkeys([self.judge.claim.hypotheses, closed, ()]))


def _integers_that_matter(judge: Judge) -> list[int] | None:
    """The integers to try, or None if the rules can only tell whether two are equal."""
    notable = notable_integers(judge)
    if not notable and not any(r.operator or r.is_opaque for r in relations_of(judge)):
        return None
    return list(dict.fromkeys((*SMALL_INTEGERS, *notable)))[:_MAX_INTEGERS]


def _height_within(syntax: Syntax, sorts: Sequence[str], size: int) -> int | None:
    """The greatest height at which no case is larger than this size."""
    largest = {name: 0 for name, sort in syntax.sorts.items() if sort.is_atomic}
    covered = None
    for height in range(1, size + 1):
        below = dict(largest)
        for production in syntax.productions.values():
            if all(child.sort in below for child in production.children):
                total = 1 + sum(below[child.sort] for child in production.children)
                largest[production.sort] = max(largest.get(production.sort, 0), total)
        if sum(largest.get(sort, 0) for sort in sorts) > size or largest == below:
            break
        covered = height if all(sort in largest for sort in sorts) else None
    return covered
