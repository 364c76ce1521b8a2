"""A path from the start of a closure to a given target, by best-first search.

A step relation may branch without end, and then breadth-first search finds only the shortest of
paths. Here the states that look most like the target go first. The likeness only orders the
search: yes always rests on a path of real steps, and no on having seen every reachable state.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import Any

from refute.compiled.distance import EDIT, Distance, Edits
from refute.compiled.runtime import Runtime
from refute.core.terms import Term

State = tuple[Term, ...]

_COMPARISONS_PER_FUEL = 16


@dataclass(slots=True, eq=False)
class _Visit:
    state: Term
    parent: "_Visit | None" = None
    length: int = 0
    """The number of steps that led here."""
    estimate: int | None = None
    ticket: int | None = None
    """Which of its entries in the heaps is current. None once it has been stepped."""


_Heap = list[tuple[int, int, _Visit]]


class _Frontier:
    """The states that are yet to be stepped. Nothing is measured until there is a choice.

    A state waits under its parent's estimate, and is measured when its turn comes. So the first
    successor that is nearer goes ahead, and most of the others are never measured.
    """

    def __init__(self, runtime: Runtime, target: Term, single: bool, edits: Edits) -> None:
        self._runtime = runtime
        self._target = target
        self._single = single
        self._edits = edits
        self._nearest: _Heap = []
        self._shortest: _Heap = []
        self._tickets = count()
        self._best = inf
        self._stalled = 0

    def next(self, parent: _Visit, successors: list[Term]) -> _Visit | None:
        if len(successors) < 2 and not self._nearest:
            return _Visit(successors[0], parent, parent.length + 1) if successors else None
        estimate = self._estimate(parent)
        for state in successors:
            self._push(_Visit(state, parent, parent.length + 1), estimate)
        self._stalled = 0 if estimate < self._best else self._stalled + 1
        self._best = min(self._best, estimate)
        # Endlessly many states may look near and lead nowhere, so in a stall the path counts too.
        heap = self._shortest if self._stalled % 2 else self._nearest
        while heap:
            _, ticket, visit = heappop(heap)
            if ticket != visit.ticket:
                continue
            if visit.estimate is not None or self._runtime.fuel < 0:
                visit.ticket = None
                return visit
            self._push(visit, self._estimate(visit))
        return None

    def _push(self, visit: _Visit, estimate: int) -> None:
        ticket = visit.ticket = next(self._tickets)
        heappush(self._nearest, (estimate, ticket, visit))
        heappush(self._shortest, (estimate + 2 * EDIT * visit.length, ticket, visit))

    @cached_property
    def _distance(self) -> Distance:
        return Distance(self._whole(self._target), self._edits)

    def _estimate(self, visit: _Visit) -> int:
        if visit.estimate is None:
            paid = self._distance.comparisons // _COMPARISONS_PER_FUEL
            visit.estimate = self._distance.of(self._whole(visit.state))
            self._runtime.fuel -= self._distance.comparisons // _COMPARISONS_PER_FUEL - paid
        return visit.estimate

    def _whole(self, state: Term) -> Term:
        return state if self._single else ("", *state)


def path_to(
    runtime: Runtime,
    step: Callable[..., Any],
    wrappers: tuple[str | None, ...],
    depth: int,
    start: State,
    target: Term,
    edits: Edits,
) -> list[Term]:
    """The states from the start to the target, all shaped like answers of `step`.

    Empty if no path was found. A search that was cut short also leaves a doubt.
    """
    single = len(start) == 1
    wrapped = tuple(t if tag is None else (tag, t) for tag, t in zip(wrappers, start, strict=True))
    first = wrapped[0] if single else wrapped
    if first == target:
        return [first]
    seen = {first}
    frontier = _Frontier(runtime, target, single, edits)
    visit: _Visit | None = _Visit(first)
    for _ in range(runtime.limits.steps):
        if visit is None or (visit.length and runtime.fuel < 0):
            break
        inputs = _unwrapped((visit.state,) if single else visit.state, wrappers)
        if inputs and visit.length % 4 == 3 and any(map(runtime.too_large, inputs)):
            runtime.doubts.append(None)
            inputs = None
        answers = step(depth, *inputs) if inputs else ()
        if target in answers:
            return [*_states_up_to(visit), target]
        successors = [answer for answer in answers if answer not in seen]
        seen.update(successors)
        visit = frontier.next(visit, successors)
    if visit is not None:
        runtime.doubts.append(None)
    return []


def _states_up_to(visit: _Visit | None) -> list[Term]:
    states = []
    while visit is not None:
        states.append(visit.state)
        visit = visit.parent
    return states[::-1]


def _unwrapped(outputs: State, wrappers: tuple[str | None, ...]) -> State | None:
    """The inputs of the next step, unless the outputs are a final result such as an error."""
    if not any(wrappers):
        return outputs
    pairs = list(zip(wrappers, outputs, strict=True))
    if any(tag is not None and term[0] != tag for tag, term in pairs):
        return None
    return tuple(term if tag is None else term[1] for tag, term in pairs)
