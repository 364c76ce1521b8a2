"""Running one goal, from Python or from a search, within limits."""

from collections.abc import Sequence
from typing import Any

from cython import cfunc
from cython import int as i32
from cython import longlong as i64

from refute.kernel.crossing import decode, decode_all, encode_all, forget, is_full
from refute.kernel.heap import clear_heap, release, save
from refute.kernel.names import depth_past
from refute.kernel.stack import Exhausted
from refute.kernel.state import (
    RULES_PER_WORD,
    TICKS_BETWEEN_GOALS,
    TICKS_PER_BREATH,
    TICKS_PER_FUEL,
    Limits,
    Machine,
    allow,
    doubt,
)
from refute.kernel.tables import Function, answer_at, call, count_of
from refute.kernel.terms import push_parts


@cfunc
def enter(m: Machine) -> None:
    """Start from nothing but the tables, whatever exception ended the last run."""
    m.stack.count = m.found.count = m.nesting = m.noticing = m.ration = 0
    allow(m, TICKS_BETWEEN_GOALS)
    if is_full(m) or not m.cells.count:
        forget(m)
    clear_heap(m)


@cfunc
def begin(m: Machine, limits: Limits) -> None:
    m.limits = limits
    m.renamings = limits.renamings
    m.crash = None
    m.goal += 1
    m.doubts.count = m.provisional.count = m.level = m.grown = m.fired = 0
    _refuel(m)


@cfunc
def _refuel(m: Machine) -> None:
    m.fuel = m.limits.fuel
    fuel: i64 = m.fuel
    ticks: i64 = TICKS_PER_BREATH + TICKS_PER_FUEL * fuel
    allow(m, min(ticks, m.ration or ticks))


@cfunc
def run_goal(m: Machine, function: Function, inputs: i32, limits: Limits) -> i32:
    """The answers for a tuple of inputs. They are all there are if there is no doubt."""
    args, found, nesting, mark = m.stack.count, m.found.count, m.nesting, save(m)
    answers: i32 = 0
    begin(m, limits)
    try:
        push_parts(m, inputs)
        answers = call(m, function, args, depth_past(m, inputs))
    except (Exhausted, RecursionError):
        m.doubts.count = m.fired = 0
        doubt(m)
    m.stack.count, m.found.count, m.nesting = args, found, nesting
    release(m, mark)
    allow(m, TICKS_BETWEEN_GOALS)
    return answers


@cfunc
def _answer_list(m: Machine, function: Function, answers: i32) -> list[Any]:
    found: list[Any] = []
    for index in range(count_of(m, answers)):
        answer = answer_at(m, answers, index)
        found.append((decode(m, answer),) if function.outputs == 1 else decode_all(m, answer))
    return found


def ask(
    m: Machine, function: Function, values: Sequence[Any], limits: Limits
) -> tuple[list[Any], bool]:
    """A tuple of outputs for each answer, and whether those are all."""
    enter(m)
    try:
        inputs = encode_all(m, values)
    except (Exhausted, RecursionError):
        return [], False
    answers = run_goal(m, function, inputs, limits)
    is_complete = not m.doubts.count or (answers != 0 and not function.outputs)
    return _answer_list(m, function, answers), is_complete


def ask_within(m: Machine, function: Function, values: Sequence[Any]) -> list[Any]:
    """From a call out of the goal that is running, whose tables it shares. It gets new fuel."""
    _refuel(m)
    args, inputs = m.stack.count, encode_all(m, values)
    push_parts(m, inputs)
    answers = call(m, function, args, depth_past(m, inputs))
    m.stack.count = args
    return _answer_list(m, function, answers)


def restart(m: Machine) -> None:
    """Make what follows independent of what ran before."""
    m.stack.count = 0
    m.flaw = None
    forget(m)


@cfunc
def clear_fired(m: Machine) -> None:
    for word in range(m.rule_words):
        m.entries.items[word] = 0


@cfunc
def push_fired(m: Machine) -> None:
    """The rules that have succeeded since that was cleared."""
    for word in range(m.rule_words):
        bits: i32 = m.entries.items[word]
        rule: i32 = word * RULES_PER_WORD
        while bits:
            if bits & 1:
                m.stack.push(rule)
            bits >>= 1
            rule += 1


def take_fired(m: Machine) -> list[int]:
    """The rules that have succeeded since this was last called."""
    m.stack.count = 0
    if m.cells.count:
        push_fired(m)
        clear_fired(m)
    return m.stack.listed()
