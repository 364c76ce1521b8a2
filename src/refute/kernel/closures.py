"""The reflexive and transitive closure of a step: every state that it reaches, nearest first."""

from collections.abc import Iterable
from typing import Final

from cython import bint, cclass, cfunc
from cython import int as i32

from refute.kernel.names import has_internal, instances, made_up, next_instance
from refute.kernel.stack import Stack
from refute.kernel.state import TUPLE, Machine, doubt, stacked
from refute.kernel.tables import Function, answer_at, call, count_of, gathered, too_large
from refute.kernel.terms import UNIT, child, joins, new_set, node, tag_of, tuple_at

# The words of a cursor. The states that have been seen follow, in order, up to the stack's top.
WALK_ENDS: Final = 0
WALK_DEPTH: Final = 1
WALK_SET: Final = 2
WALK_STEPPED: Final = 3  # how many of the states have been stepped
WALK_ANSWERS: Final = 4  # those of the last step
WALK_TAKEN: Final = 5  # how many of those have been looked at, or -1 before the first state
WALK_STATES: Final = 6


@cclass
class Closure(Function):
    """A state is shaped like an answer of the step, whose sorts may wrap those of its inputs."""

    step: Function
    wrappers: Stack
    makes_names: i32

    def __init__(
        self, m: Machine, step: Function, wrappers: Iterable[int], makes_names: i32
    ) -> None:
        Function.__init__(self, m, step.inputs, step.outputs)
        self.step = step
        self.wrappers = Stack(wrappers)
        self.makes_names = makes_names

    @cfunc
    def run(self, m: Machine, args: i32, depth: i32) -> i32:
        cursor, start = self.begin(m, args, depth), m.found.count
        while state := self.following(m, cursor):
            m.found.push(state)
        return gathered(m, start)

    @cfunc
    def begin(self, m: Machine, args: i32, depth: i32) -> i32:
        ends = tuple_at(m, args, self.inputs)
        first = first_state(m, self, ends)
        cursor = m.stack.claim_zeros(WALK_STATES)
        m.stack.items[cursor + WALK_ENDS] = ends
        m.stack.items[cursor + WALK_DEPTH] = depth
        m.stack.items[cursor + WALK_SET] = new_set(m)
        m.stack.items[cursor + WALK_TAKEN] = -1
        joins(m, stacked(m, cursor + WALK_SET), first)
        m.stack.push(first)
        return cursor

    @cfunc
    def following(self, m: Machine, cursor: i32) -> i32:
        seen: i32 = m.stack.count - cursor - WALK_STATES
        latest = stacked(m, m.stack.count - 1)
        if stacked(m, cursor + WALK_TAKEN) < 0:
            m.stack.items[cursor + WALK_TAKEN] = 0
            return latest
        is_large: bint = seen % 4 == 0 and too_large(m, latest)
        if seen > 1 and (is_large or seen > m.limits.steps or m.fuel < 0):
            doubt(m)
            return 0
        while True:
            answers, taken = stacked(m, cursor + WALK_ANSWERS), stacked(m, cursor + WALK_TAKEN)
            if taken < count_of(m, answers):
                m.stack.items[cursor + WALK_TAKEN] = taken + 1
                state = answer_at(m, answers, taken)
                if joins(m, stacked(m, cursor + WALK_SET), state):
                    m.stack.push(state)
                    return state
                continue
            stepped = stacked(m, cursor + WALK_STEPPED)
            if stepped == seen:
                return 0
            state, ends = stacked(m, cursor + WALK_STATES + stepped), stacked(m, cursor + WALK_ENDS)
            answers = successors(m, self, state, ends, stacked(m, cursor + WALK_DEPTH))
            m.stack.items[cursor + WALK_STEPPED] = stepped + 1
            m.stack.items[cursor + WALK_ANSWERS] = answers
            m.stack.items[cursor + WALK_TAKEN] = 0


@cfunc
def first_state(m: Machine, closure: Closure, inputs: i32) -> i32:
    start: i32 = m.stack.count
    for index in range(closure.wrappers.count):
        m.stack.push(child(m, inputs, index))
        if closure.wrappers.items[index] >= 0:
            m.stack.push(node(m, closure.wrappers.items[index], m.stack.count - 1))
    if closure.wrappers.count > 1:
        return node(m, TUPLE, start)
    m.stack.count = start
    return stacked(m, start)


@cfunc
def push_unwrapped(m: Machine, wrappers: Stack, state: i32) -> i32:
    """Push the inputs of the next step, and give their place. -1 for a result, like an error."""
    start: i32 = m.stack.count
    for index in range(wrappers.count):
        term = child(m, state, index) if wrappers.count > 1 else state
        if wrappers.items[index] >= 0:
            if tag_of(m, term) != wrappers.items[index]:
                m.stack.count = start
                return -1
            term = child(m, term, 0)
        m.stack.push(term)
    return start


@cfunc
def successors(m: Machine, closure: Closure, state: i32, ends: i32, depth: i32) -> i32:
    """A new name in one may be any that the two ends of the path have."""
    args = push_unwrapped(m, closure.wrappers, state)
    if args < 0:
        return 0
    answers = call(m, closure.step, args, depth)
    if answers and closure.makes_names and has_internal(m, answers):
        inputs, start = node(m, TUPLE, args), m.found.count
        for index in range(count_of(m, answers)):
            answer = answer_at(m, answers, index)
            if (new := made_up(m, answer, inputs)) == UNIT:
                m.found.push(answer)
                continue
            cursor = instances(m, answer, new, inputs, ends)
            while answer := next_instance(m, cursor):
                m.found.push(answer)
            m.stack.count = args
        answers = gathered(m, start)
    m.stack.count = args
    return answers
