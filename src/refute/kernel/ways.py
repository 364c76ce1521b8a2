"""Running goals in every way that needs no guess.

A goal whose rules would look at an unknown waits. Each way ends with the list of what still waits,
and is in force until the next is asked for. All of a search is on the heap, so it can be put aside.
"""

from typing import Final

from cython import bint, cfunc
from cython import int as i32

from refute.kernel.conditions import push_woken, thawed, with_waiting
from refute.kernel.heap import (
    AT_PARTS,
    EMPTY,
    RENAMINGS,
    is_unknown,
    item,
    length,
    listed,
    new_node,
    push_items,
    register,
    save,
    scribble,
    undo,
    walk,
)
from refute.kernel.primitives import NO_OPINION
from refute.kernel.procedures import (
    ABSENCE,
    SUBSTITUTION,
    Procedure,
    accept,
    blocker,
    clause_count,
    evaluate,
    procedure_of,
    push_ground,
    push_renamings,
    unfold,
)
from refute.kernel.state import TUPLE, Machine, doubt, spend, tick
from refute.kernel.tables import answer_at, call, count_of
from refute.kernel.unification import is_exposed, unify

# The parts of a choice.
CHOICE_EARLIER: Final = 0
CHOICE_KIND: Final = 1
CHOICE_GOAL: Final = 2
CHOICE_ANSWERS: Final = 3
CHOICE_TAKEN: Final = 4
CHOICE_REST: Final = 5  # the goals that come after
CHOICE_WAITING: Final = 6
CHOICE_HEIGHT: Final = 7
CHOICE_MARK: Final = 8
CHOICE_PARTS: Final = 9

# What it chooses among.
AMONG_NOTHING: Final = 0
AMONG_ANSWERS: Final = 1
AMONG_FROZEN: Final = 2
AMONG_CLAUSES: Final = 3
AMONG_IDENTITY: Final = 4  # the one result of a substitution that changes nothing

FREE_PENDING: Final = 64


@cfunc
def ways(m: Machine, goals: i32, waiting: i32) -> i32:
    """A search, to be given to `next_way`."""
    search = new_node(m, TUPLE, 1)
    scribble(m, search, AT_PARTS, 0)
    _choose(m, search, AMONG_NOTHING, 0, 0, goals, waiting)
    return search


@cfunc
def _choose(
    m: Machine, search: i32, kind: i32, goal: i32, answers: i32, rest: i32, waiting: i32
) -> None:
    earlier, choice = item(m, search, 0), new_node(m, TUPLE, CHOICE_PARTS)
    height = item(m, earlier, CHOICE_HEIGHT) + 1 if earlier else 1
    scribble(m, choice, AT_PARTS + CHOICE_EARLIER, earlier)
    scribble(m, choice, AT_PARTS + CHOICE_KIND, kind)
    scribble(m, choice, AT_PARTS + CHOICE_GOAL, goal)
    scribble(m, choice, AT_PARTS + CHOICE_ANSWERS, answers)
    scribble(m, choice, AT_PARTS + CHOICE_TAKEN, 0)
    scribble(m, choice, AT_PARTS + CHOICE_REST, rest)
    scribble(m, choice, AT_PARTS + CHOICE_WAITING, waiting)
    scribble(m, choice, AT_PARTS + CHOICE_HEIGHT, height)
    scribble(m, choice, AT_PARTS + CHOICE_MARK, save(m))
    scribble(m, search, AT_PARTS, choice)


@cfunc
def next_way(m: Machine, search: i32, depth: i32) -> i32:
    """What is left waiting. After the last way it gives 0, with everything undone."""
    while choice := item(m, search, 0):
        more = _next_option(m, choice)
        if not more:
            scribble(m, search, AT_PARTS, item(m, choice, CHOICE_EARLIER))
            continue
        spend(m)
        start: i32 = m.stack.count
        waiting = push_woken(m, item(m, choice, CHOICE_WAITING))
        push_items(m, more, 0)
        if register(m, RENAMINGS):
            push_renamings(m)
        push_items(m, item(m, choice, CHOICE_REST), 0)
        goals = listed(m, start)
        # Where goals pile up, each step looks at them all, and so costs more.
        m.fuel -= max(length(m, goals) + length(m, waiting) // 2 - FREE_PENDING, 0)
        if waiting := _run_until_choice(m, search, goals, waiting, depth):
            return waiting
    return 0


@cfunc
def _next_option(m: Machine, choice: i32) -> i32:
    """The goals that it adds."""
    kind, goal = item(m, choice, CHOICE_KIND), item(m, choice, CHOICE_GOAL)
    answers = item(m, choice, CHOICE_ANSWERS)
    while True:
        tick(m, 2)
        undo(m, item(m, choice, CHOICE_MARK))
        taken = item(m, choice, CHOICE_TAKEN)
        scribble(m, choice, AT_PARTS + CHOICE_TAKEN, taken + 1)
        if kind == AMONG_NOTHING:
            return 0 if taken else EMPTY
        if kind == AMONG_IDENTITY:
            return EMPTY if not taken and unify(m, item(m, goal, 0), item(m, goal, 3)) else 0
        procedure = procedure_of(m, goal)
        if taken >= (clause_count(m, procedure) if kind == AMONG_CLAUSES else count_of(m, answers)):
            return 0
        if kind == AMONG_CLAUSES:
            more = unfold(m, procedure, taken, goal, True)
        elif kind == AMONG_FROZEN:
            more = thawed(m, procedure, goal, answer_at(m, answers, taken))
        else:
            more = EMPTY if accept(m, procedure, goal, answer_at(m, answers, taken)) else 0
        if more:
            return more


@cfunc
def _run_until_choice(m: Machine, search: i32, goals: i32, waiting: i32, depth: i32) -> i32:
    """What waits if no goal is left. Otherwise 0: one has failed, or has added a choice."""
    for index in range(length(m, goals)):
        goal = item(m, goals, index)
        procedure = procedure_of(m, goal)
        answers = _answers(m, procedure, goal, depth)
        if not answers:
            return 0
        kind: i32 = AMONG_ANSWERS if procedure.is_closed else AMONG_FROZEN
        if answers == AMONG_CLAUSES:
            height = item(m, item(m, search, 0), CHOICE_HEIGHT)
            if m.fuel < 0 or height > 4 * m.limits.depth:
                doubt(m)
                return 0
            kind = AMONG_CLAUSES
        elif answers < 0 and _changes_nothing(m, procedure, goal, waiting):
            kind, answers = AMONG_IDENTITY, 0
        elif answers < 0:
            waiting = with_waiting(m, waiting, answers, goal)
            continue
        elif not procedure.outputs.count:
            continue
        start: i32 = m.stack.count
        push_items(m, goals, index + 1)
        _choose(m, search, kind, goal, answers, listed(m, start), waiting)
        return 0
    return waiting


@cfunc
def _changes_nothing(m: Machine, procedure: Procedure, goal: i32, waiting: i32) -> bint:
    """Whether it substitutes in an unknown that may not have the name, as an instance is older."""
    if procedure.kind != SUBSTITUTION:
        return False
    body, name = walk(m, item(m, goal, 0)), walk(m, item(m, goal, 1))
    for index in range(1, length(m, waiting) if is_unknown(m, body) and name > 0 else 0, 2):
        other = item(m, waiting, index)
        is_absence: bint = procedure_of(m, other).kind == ABSENCE
        if is_absence and walk(m, item(m, other, 0)) == name:  # noqa: SIM102
            if is_exposed(m, body, name, item(m, other, 1)):
                return True
    return False


@cfunc
def _answers(m: Machine, procedure: Procedure, goal: i32, depth: i32) -> i32:
    """Or else the unknown that it waits for, or AMONG_CLAUSES if it has to be unfolded."""
    if unknown := blocker(m, procedure, goal):
        return unknown
    if procedure.is_untabled:
        return AMONG_CLAUSES
    args: i32 = m.stack.count
    if procedure.is_finite or not procedure.is_closed:
        unknown = push_ground(m, goal, procedure.inputs)
        # Unfolded on an unknown it might go on for ever, where its table is sure to end.
        if unknown:
            return unknown if procedure.is_finite else AMONG_CLAUSES
    if procedure.is_closed:
        m.stack.count = args
        answers = evaluate(m, procedure, goal, depth)
        return answers if answers >= 0 or procedure.waits else AMONG_CLAUSES
    answers = NO_OPINION if procedure.oracle is None else call(m, procedure.oracle, args, depth)
    if answers == NO_OPINION:
        answers = call(m, procedure.table, args, depth)
    m.stack.count = args
    return answers
