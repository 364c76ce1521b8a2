"""A path from the start of a closure to a given target, by best-first search.

A step relation may branch without end, and then breadth-first search finds only the shortest of
paths. Here the states that look most like the target go first. The likeness only orders the
search: yes always rests on a path of real steps, and no on having seen every reachable state.
"""

from collections.abc import Iterable
from heapq import heappop, heappush
from typing import Final

from cython import cclass, cfunc, final
from cython import int as i32

from refute.kernel.closures import Closure, first_state, successors
from refute.kernel.distance import EDIT, Distance, cost
from refute.kernel.stack import Stack
from refute.kernel.state import TUPLE, Machine, doubt, stacked, tick
from refute.kernel.tables import Function, answer_at, count_of, too_large
from refute.kernel.terms import HUGE, UNIT, joins, new_set, node, tuple_at

# The words of a visit to a state, which is on the stack.
VISIT_STATE: Final = 0
VISIT_PARENT: Final = 1
VISIT_LENGTH: Final = 2
VISIT_ESTIMATE: Final = 3  # -1 until it is measured
VISIT_TICKET: Final = 4  # which of its entries in the queues is current; -1 once it is stepped
VISIT_WORDS: Final = 5

COMPARISONS_PER_FUEL: Final = 16


@final
@cclass
class PathSearch(Function):
    """Its inputs are the start and then the target. Asked for an output, it gives the states."""

    closure: Closure
    edits: Stack

    def __init__(self, m: Machine, closure: Closure, edits: Iterable[int], outputs: i32) -> None:
        Function.__init__(self, m, 2 * closure.inputs, outputs)
        self.closure = closure
        self.edits = Stack(edits)

    @cfunc
    def run(self, m: Machine, args: i32, depth: i32) -> i32:
        width = self.closure.inputs
        ends = tuple_at(m, args, self.inputs)
        target = tuple_at(m, args + width, width) if width > 1 else stacked(m, args + 1)
        first, seen = first_state(m, self.closure, ends), new_set(m)
        visit = _visit(m, first, -1)
        if first == target:
            return _states_up_to(m, visit) if self.outputs else UNIT
        joins(m, seen, first)
        frontier = Frontier(target, Distance(m, self.edits))
        for _ in range(m.limits.steps):
            length, state = stacked(m, visit + VISIT_LENGTH), stacked(m, visit + VISIT_STATE)
            if length and m.fuel < 0:
                break
            answers: i32 = 0
            if length % 4 == 3 and too_large(m, state):
                doubt(m)
            else:
                answers = successors(m, self.closure, state, ends, depth)
            start: i32 = m.stack.count
            for index in range(count_of(m, answers)):
                answer = answer_at(m, answers, index)
                if answer == target:
                    return _states_up_to(m, _visit(m, answer, visit)) if self.outputs else UNIT
                if joins(m, seen, answer):
                    _visit(m, answer, visit)
            visit = _next_visit(m, frontier, visit, start)
            if visit < 0:
                return 0
        doubt(m)
        return 0


@final
@cclass
class Frontier:
    """The states that are yet to be stepped. Nothing is measured until there is a choice.

    A state waits under its parent's estimate, and is measured when its turn comes. So the first
    successor that is nearer goes ahead, and most of the others are never measured.
    """

    target: i32
    distance: Distance
    nearest: list[tuple[int, int, int]]
    shortest: list[tuple[int, int, int]]
    tickets: i32
    best: i32
    stalled: i32

    def __init__(self, target: i32, distance: Distance) -> None:
        self.target = target
        self.distance = distance
        self.nearest = []
        self.shortest = []
        self.tickets = self.stalled = 0
        self.best = 2 * HUGE


@cfunc
def _visit(m: Machine, state: i32, parent: i32) -> i32:
    visit = m.stack.claim(VISIT_WORDS)
    length = stacked(m, parent + VISIT_LENGTH) + 1 if parent >= 0 else 0
    m.stack.items[visit + VISIT_STATE] = state
    m.stack.items[visit + VISIT_PARENT] = parent
    m.stack.items[visit + VISIT_LENGTH] = length
    m.stack.items[visit + VISIT_ESTIMATE] = -1
    m.stack.items[visit + VISIT_TICKET] = -1
    return visit


@cfunc
def _next_visit(m: Machine, frontier: Frontier, parent: i32, start: i32) -> i32:
    """The parent's new successors are on the stack from `start`. -1 if no state is left."""
    end: i32 = m.stack.count
    if end - start <= VISIT_WORDS and not frontier.nearest:
        return start if end > start else -1
    estimate = _estimate(m, frontier, parent)
    visit: i32
    for visit in range(start, end, VISIT_WORDS):
        _enqueue(m, frontier, visit, estimate)
    frontier.stalled = 0 if estimate < frontier.best else frontier.stalled + 1
    frontier.best = min(frontier.best, estimate)
    # Endlessly many states may look near and lead nowhere, so in a stall the path counts too.
    queue = frontier.shortest if frontier.stalled % 2 else frontier.nearest
    while queue:
        entry = heappop(queue)
        visit = entry[2]
        if entry[1] != stacked(m, visit + VISIT_TICKET):
            continue
        if stacked(m, visit + VISIT_ESTIMATE) >= 0 or m.fuel < 0:
            m.stack.items[visit + VISIT_TICKET] = -1
            return visit
        _enqueue(m, frontier, visit, _estimate(m, frontier, visit))
    return -1


@cfunc
def _enqueue(m: Machine, frontier: Frontier, visit: i32, estimate: i32) -> None:
    tick(m, 30)
    frontier.tickets += 1
    m.stack.items[visit + VISIT_TICKET] = frontier.tickets
    travelled = 2 * EDIT * stacked(m, visit + VISIT_LENGTH)
    heappush(frontier.nearest, (estimate, frontier.tickets, visit))
    heappush(frontier.shortest, (estimate + travelled, frontier.tickets, visit))


@cfunc
def _estimate(m: Machine, frontier: Frontier, visit: i32) -> i32:
    if stacked(m, visit + VISIT_ESTIMATE) < 0:
        distance = frontier.distance
        paid = distance.comparisons // COMPARISONS_PER_FUEL
        estimate = cost(m, distance, stacked(m, visit + VISIT_STATE), frontier.target)
        m.stack.items[visit + VISIT_ESTIMATE] = estimate
        m.fuel -= distance.comparisons // COMPARISONS_PER_FUEL - paid
    return stacked(m, visit + VISIT_ESTIMATE)


@cfunc
def _states_up_to(m: Machine, visit: i32) -> i32:
    start = m.stack.claim(stacked(m, visit + VISIT_LENGTH) + 1)
    while visit >= 0:
        m.stack.items[start + stacked(m, visit + VISIT_LENGTH)] = stacked(m, visit + VISIT_STATE)
        visit = stacked(m, visit + VISIT_PARENT)
    return node(m, TUPLE, start)
