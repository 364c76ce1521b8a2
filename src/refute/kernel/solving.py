"""Exact search for the relations that guess, as functions of ground inputs.

What still waits when nothing else can run is the condition of an answer. Conditions that no output
depends on are settled at once, by finding a witness or showing that there is none.
"""

from collections.abc import Iterable
from typing import Final

from cython import bint, cclass, cfunc, final
from cython import int as i32

from refute.kernel.conditions import frozen
from refute.kernel.heap import (
    AT_PARTS,
    AT_SORT,
    EMPTY,
    JUDGING,
    MODE,
    RENAMINGS,
    assign,
    bind,
    heaped,
    item,
    length,
    listed,
    new_node,
    new_unknown,
    push_items,
    release,
    save,
    scribble,
    undo,
    word_at,
)
from refute.kernel.procedures import (
    CLAUSE_RULE,
    CLAUSE_WORDS,
    FUNCTION,
    Procedure,
    clause_count,
    unfold,
)
from refute.kernel.rules import chosen
from refute.kernel.stack import Stack
from refute.kernel.state import Machine, descend, doubt, sort_at, stacked
from refute.kernel.tables import (
    FIXPOINT,
    Function,
    add_answers,
    count_of,
    fire,
    gathered,
)
from refute.kernel.terms import HUGE, UNIT, tuple_at
from refute.kernel.ways import next_way, ways
from refute.kernel.witnesses import Harvest, push_shapes, solutions, tied_to

MAX_CONDITIONAL_ANSWERS: Final = 200
MAX_LISTED_ANSWERS: Final = 42
MAX_FINITE_ROUNDS: Final = 100


@cclass
class Solving(Function):
    procedure: Procedure
    given: Stack
    groundings: Stack
    """For each output, a procedure that holds of any term and waits until it is ground."""

    def __init__(
        self, m: Machine, procedure: Procedure, given: Iterable[int], groundings: Iterable[int]
    ) -> None:
        self.procedure = procedure
        self.given = Stack(given)
        self.groundings = Stack(groundings)
        Function.__init__(self, m, self.given.count, procedure.sorts.count - self.given.count)

    @cfunc
    def run(self, m: Machine, args: i32, depth: i32) -> i32:
        mark = save(m)
        assign(m, MODE, JUDGING)
        assign(m, RENAMINGS, 0)
        sorts, taken = self.procedure.sorts, 0
        goal, start = new_node(m, self.procedure.number, sorts.count), m.stack.count
        for position in range(sorts.count):
            if taken < self.inputs and self.given.items[taken] == position:
                scribble(m, goal, AT_PARTS + position, stacked(m, args + taken))
                taken += 1
            else:
                scribble(m, goal, AT_PARTS + position, new_unknown(m, sorts.items[position]))
                m.stack.push(item(m, goal, position))
        answers = self.solve(m, goal, listed(m, start), args, depth)
        release(m, mark)
        return answers

    @cfunc
    def solve(self, m: Machine, goal: i32, outputs: i32, args: i32, depth: i32) -> i32:
        """The ground answers. If there are many, the small ones, with a doubt."""
        m.stack.push(goal)
        search, start = _grounded(m, self, m.stack.count - 1, outputs), m.found.count
        while waiting := next_way(m, search, depth):
            if not self.outputs:
                if tied_to(m, EMPTY, waiting, depth):
                    return UNIT
                continue
            room: i32 = HUGE
            for index in range(0, length(m, waiting), 2):
                if not _is_finite(m, item(m, waiting, index)):
                    room = MAX_LISTED_ANSWERS
            answer = outputs if self.outputs > 1 else item(m, outputs, 0)
            if solutions(
                m, waiting, depth, Harvest(answer, tuple_at(m, args, self.inputs), room, 0)
            ):
                doubt(m)
        return gathered(m, start)


@final
@cclass
class Conditional(Solving):
    """Its answers are frozen, with their conditions."""

    def __init__(self, m: Machine, procedure: Procedure, groundings: Iterable[int]) -> None:
        Solving.__init__(self, m, procedure, procedure.inputs.listed(), groundings)
        self.tabling = FIXPOINT
        # A rule like subsumption gives longer conditions in every round, and never a fixpoint.
        self.rounds = MAX_FINITE_ROUNDS if procedure.is_finite else 2

    @cfunc
    def solve(self, m: Machine, goal: i32, outputs: i32, args: i32, depth: i32) -> i32:
        procedure, start, doubted, mark = self.procedure, m.found.count, m.doubts.count, save(m)
        for clause in range(clause_count(m, procedure)):
            undo(m, mark)
            goals = unfold(m, procedure, clause, goal, False)
            rule: i32 = procedure.clauses.items[clause * CLAUSE_WORDS + CLAUSE_RULE]
            if not goals:
                continue
            if procedure.kind == FUNCTION:
                results = _results(m, self, goals, outputs, args, depth)
                if results:
                    fire(m, rule)
                if results or m.doubts.count > doubted:
                    undo(m, mark)
                    if result := chosen(m, self, args, results, doubted):
                        bind(m, item(m, outputs, 0), result)
                        return frozen(m, outputs, EMPTY)
                    return 0
            elif _collect(m, procedure, rule, goals, EMPTY, outputs, start, depth):
                if self.outputs:
                    doubt(m)
                break
        return gathered(m, start)


@cfunc
def _is_finite(m: Machine, unknown: i32) -> bint:
    return sort_at(m, word_at(m, unknown, AT_SORT)).is_finite


@cfunc
def _grounded(m: Machine, solving: Solving, start: i32, outputs: i32) -> i32:
    """A search for the goals on the stack, in which the outputs wait until they are ground."""
    for index in range(length(m, outputs)):
        m.stack.push(item(m, outputs, index))
        m.stack.push(heaped(m, solving.groundings.items[index], m.stack.count - 1))
    return ways(m, listed(m, start), EMPTY)


@cfunc
def _results(m: Machine, solving: Solving, goals: i32, outputs: i32, args: i32, depth: i32) -> i32:
    """Those of one clause of a function. Two are enough to show that it has too many."""
    top, start = m.stack.count, m.found.count
    harvest = Harvest(item(m, outputs, 0), tuple_at(m, args, solving.inputs), HUGE, start + 1)
    push_items(m, goals, 0)
    search = _grounded(m, solving, top, outputs)
    while waiting := next_way(m, search, depth):
        condition = tied_to(m, outputs, waiting, depth)
        if condition and solutions(m, condition, depth, harvest):
            break
    return gathered(m, start)


@cfunc
def _collect(
    m: Machine,
    procedure: Procedure,
    rule: i32,
    goals: i32,
    waiting: i32,
    outputs: i32,
    start: i32,
    depth: i32,
) -> bint:
    """Add the answers of one clause to `found`. True if there are enough."""
    search = ways(m, goals, waiting)
    while left := next_way(m, search, depth):
        unknown: i32 = 0
        for index in range(0, length(m, left) if procedure.is_finite else 0, 2):
            if not unknown and _is_finite(m, item(m, left, index)):
                unknown = item(m, left, index)
        if unknown:
            if _spell_out(m, procedure, rule, unknown, left, outputs, start, depth):
                return True
        elif condition := tied_to(m, outputs, left, depth):
            if rule >= 0:
                fire(m, rule)
            m.found.push(UNIT if outputs == EMPTY else frozen(m, outputs, condition))
            if outputs == EMPTY:
                return True
            if m.found.count - start >= MAX_CONDITIONAL_ANSWERS:
                answers = gathered(m, start)
                add_answers(m, answers)
                if count_of(m, answers) >= MAX_CONDITIONAL_ANSWERS:
                    return True
    return False


@cfunc
def _spell_out(
    m: Machine,
    procedure: Procedure,
    rule: i32,
    unknown: i32,
    waiting: i32,
    outputs: i32,
    start: i32,
    depth: i32,
) -> bint:
    """Where there are only so many facts, trying each leaves no condition to grow."""
    shapes: i32 = m.stack.count
    count = push_shapes(m, unknown, waiting)
    mark = save(m)
    has_enough: bint = False
    descend(m)
    for index in range(count):
        bind(m, unknown, stacked(m, shapes + index))
        has_enough = _collect(m, procedure, rule, EMPTY, waiting, outputs, start, depth)
        if has_enough:
            break
        undo(m, mark)
    m.nesting -= 1
    m.stack.count = shapes
    return has_enough
