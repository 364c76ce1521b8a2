"""Whether a closure reaches a given target, by best-first search.

A step relation may branch without end, and then breadth-first search finds only the shortest of
paths. Here the states that look most like the target go first. The likeness only orders the
search: yes always rests on a path of real steps, and no on having seen every reachable state.
"""

from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any

from refute.core.terms import Term
from refute.derive.compiled.distance import EDIT, Distance
from refute.derive.compiled.runtime import Runtime

State = tuple[Term, ...]

_COMPARISONS_PER_FUEL = 16


class _Frontier:
    """The states that are yet to be stepped. Nothing is measured until there is a choice."""

    def __init__(self, runtime: Runtime, target: Term, single: bool) -> None:
        self._runtime = runtime
        self._target = target
        self._single = single
        self._distance: Distance | None = None
        self.arrivals: list[tuple[Term, int]] = []
        """New states, each with the length of its path."""
        self._waiting: dict[int, tuple[Term, int]] = {}
        self._nearest: list[tuple[int, int]] = []
        self._shortest: list[tuple[int, int]] = []
        self._ranked = 0
        self._turn = 0

    def pop(self) -> tuple[Term, int] | None:
        if not self._waiting and len(self.arrivals) < 2:
            return self.arrivals.pop() if self.arrivals else None
        self._rank()
        self._turn += 1
        # Endlessly many states may look near and lead nowhere, so some turns count the path too.
        heap = self._nearest if self._turn % 3 else self._shortest
        while (number := heappop(heap)[1]) not in self._waiting:
            pass
        return self._waiting.pop(number)

    def _rank(self) -> None:
        if self._distance is None:
            self._distance = Distance(self._whole(self._target))
        before = self._distance.comparisons
        allowed = before + self._runtime.fuel * _COMPARISONS_PER_FUEL
        estimate = 0
        for state, length in self.arrivals:
            if self._distance.comparisons <= allowed:
                estimate = self._distance.of(self._whole(state))
            self._ranked += 1
            self._waiting[self._ranked] = state, length
            heappush(self._nearest, (estimate, self._ranked))
            heappush(self._shortest, (estimate + 2 * EDIT * length, self._ranked))
        self._runtime.fuel -= (self._distance.comparisons - before) // _COMPARISONS_PER_FUEL
        self.arrivals.clear()

    def _whole(self, state: Term) -> Term:
        return state if self._single else ("", *state)


def reaches(
    runtime: Runtime,
    step: Callable[..., Any],
    wrappers: tuple[str | None, ...],
    depth: int,
    start: State,
    target: Term,
) -> bool:
    """The target is like an answer of `step`. A search that is cut short leaves a doubt."""
    single = len(start) == 1
    wrapped = tuple(t if tag is None else (tag, t) for tag, t in zip(wrappers, start, strict=True))
    first = wrapped[0] if single else wrapped
    if first == target:
        return True
    seen = {first}
    frontier = _Frontier(runtime, target, single)
    frontier.arrivals.append((first, 0))
    stepped = 0
    while entry := frontier.pop():
        state, length = entry
        parts = (state,) if single else state
        stepped += 1
        if stepped > runtime.limits.steps or (stepped > 1 and runtime.fuel < 0):
            runtime.doubts.append(None)
            return False
        if any(wrappers):
            pairs = list(zip(wrappers, parts, strict=True))
            if any(tag is not None and t[0] != tag for tag, t in pairs):
                continue
            parts = tuple(t if tag is None else t[1] for tag, t in pairs)
        if length % 4 == 3 and any(map(runtime.too_large, parts)):
            runtime.doubts.append(None)
            continue
        answers = step(depth, *parts)
        if target in answers:
            return True
        for answer in answers:
            if answer not in seen:
                seen.add(answer)
                frontier.arrivals.append((answer, length + 1))
    return False
