"""Shrinking ends in a local minimum. Searching afresh among small cases gets out of many."""

from collections.abc import Iterator
from itertools import count

from refute.core.terms import size, subterms
from refute.search.cases import Assignment, Judge
from refute.search.enumerate import Enumeration
from refute.search.shrink import measure, shrink

_ENUMERATION_WORK = 60_000
_RANDOM_WORK = 250_000
_MAX_RESTARTS = 6


def minimise(judge: Judge, values: Assignment) -> list[Assignment]:
    """Ever smaller failing cases, from the given one to the smallest found."""
    trail = shrink(judge, values)

    def nodes(found: Assignment) -> int:
        return sum(map(size, judge.case_of(found)))

    enumeration = Enumeration(judge, None, _ENUMERATION_WORK)
    for found in enumeration.run():
        if enumeration.size >= nodes(trail[-1]):
            return trail
        if found:
            return trail + shrink(judge, found)
    restarts = 0
    for found in _nearby_failures(judge, trail):
        if nodes(found) <= 2 * nodes(trail[-1]) + 4:
            smaller = shrink(judge, found)[-1]
            if measure(judge.case_of(smaller)) < measure(judge.case_of(trail[-1])):
                trail.append(smaller)
            restarts += 1
        if restarts == _MAX_RESTARTS or nodes(trail[-1]) <= enumeration.size:
            break
    return trail


def _nearby_failures(judge: Judge, trail: list[Assignment]) -> Iterator[Assignment]:
    """Small failing cases, mostly made of the productions of the best one so far."""
    from refute.search.generate.tactics import CaseMaker
    from refute.search.hunt import Batches

    batches = Batches(CaseMaker(judge), 0, follows=False)
    for turn in count():
        best = trail[-1].values()
        tags = frozenset(t[0] for term in best for t in subterms(term) if type(t) is tuple)
        budget = 2 + turn * 7 % min(10, max(map(size, best), default=1) + 1)
        if batches.work > _RANDOM_WORK:
            return
        failure = batches.run(budget, tags if turn % 3 else None)
        if failure and (found := judge.failure(judge.case_of(failure.values))):
            yield found
