"""Relations on terms with unknowns. A goal is a node whose head is a procedure's number.

A clause is a few instructions, with the patterns of `rules.py`, that unify its head and give its
goals.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Final

from cython import bint, cclass, cfunc, declare, final, inline
from cython import int as i32

from refute.kernel.binders import renamed
from refute.kernel.crossing import constant
from refute.kernel.heap import (
    AT_PARTS,
    GENERATING,
    GUARDS,
    JUDGING,
    MODE,
    RENAMINGS,
    assign,
    bind,
    couple,
    head_of,
    is_unknown,
    item,
    length,
    listed,
    named,
    new_name,
    new_node,
    new_unknown,
    open_node,
    part_of,
    prepend,
    register,
    scribble,
    walk,
)
from refute.kernel.names import has_internal, made_up
from refute.kernel.rules import AGAIN, CONSTANT, FIRST
from refute.kernel.stack import Stack
from refute.kernel.state import SCOPE, TUPLE, Machine, code_at, doubt, stacked, tick
from refute.kernel.tables import Function, answer_at, call, count_of, gathered
from refute.kernel.terms import NAME_SORT, UNIT, child, name_fact, node, width_of
from refute.kernel.unification import absent, ground, sort_of, unify

# The instructions of a clause, and their operands.
DECLARE: Final = 0  # slot, sort: a new unknown
LET: Final = 1  # pattern, source: unify them
SHARE: Final = 2  # the same, but only while generating
MAKE_NEW: Final = 3  # slot, 0: give a name that is still unknown a new value
GOAL: Final = 4  # node, when
DONE: Final = 5
INSTRUCTION_WORDS: Final = 3

# When a goal counts.
ALWAYS: Final = 0
IF_EXACT: Final = 1
AS_GUARD: Final = 2  # the generator only notes it
IF_RECHECKING: Final = 3  # that no earlier clause of a function applies

# The kinds of procedure that get a treatment of their own.
OTHER: Final = 0
RELATION: Final = 1
FUNCTION: Final = 2
SUBSET: Final = 3
LOOKUP: Final = 4
CLOSURE: Final = 5
ABSENCE: Final = 6
BINDING: Final = 7
DIFFERENCE: Final = 8
LESS_THAN: Final = 9
SUBSTITUTION: Final = 10
KNOWN: Final = 11  # it fails unless its inputs are ground already

# The words of `Procedure.clauses`, for each clause.
CLAUSE_CODE: Final = 0
CLAUSE_RULE: Final = 1
CLAUSE_WORDS: Final = 2


@final
@cclass
class Procedure:
    number = declare(i32, visibility="readonly")
    kind = declare(i32, visibility="public")
    sorts: Stack
    inputs: Stack
    outputs: Stack
    inspected: Stack
    """The inputs where the rules look, so that unfolding them on an unknown would be a guess."""
    indexed: Stack
    waits = declare(bint, visibility="public")
    """Whether it can only be run, once its inputs are ground, and never unfolded."""
    is_closed = declare(bint, visibility="public")
    is_guard = declare(bint, visibility="public")
    is_untabled = declare(bint, visibility="public")
    is_finite = declare(bint, visibility="public")
    recurs = declare(bint, visibility="public")
    makes_names = declare(bint, visibility="public")
    operator = declare(i32, visibility="public")
    """For arithmetic, which. Otherwise 0."""
    variable_tag = declare(i32, visibility="public")
    function = declare(Function, visibility="public")
    """For ground inputs, if it is closed or has no outputs."""
    test = declare(Function, visibility="public")
    """For a closure whose outputs are ground too."""
    table = declare(Function, visibility="public")
    """If it is open: its answers, with their conditions."""
    oracle = declare(Function, visibility="public")
    clauses = declare(Stack, visibility="public")
    """None until it is loaded."""

    def __init__(
        self,
        m: Machine,
        sorts: Iterable[int],
        inputs: Iterable[int],
        outputs: Iterable[int],
        inspected: Iterable[int],
        indexed: Iterable[int],
    ) -> None:
        self.number = len(m.procedures)
        self.sorts = Stack(sorts)
        self.inputs = Stack(inputs)
        self.outputs = Stack(outputs)
        self.inspected = Stack(inspected)
        self.indexed = Stack(indexed)
        self.oracle = None
        self.clauses = None
        m.procedures.append(self)


@cfunc
@inline
def procedure_of(m: Machine, goal: i32) -> Procedure:
    procedure: Procedure = m.procedures[head_of(m, goal)]
    return procedure


@cfunc
def clause_count(m: Machine, procedure: Procedure) -> i32:
    if procedure.clauses is None:
        m.host.load(procedure)
    count: i32 = procedure.clauses.count
    return count // CLAUSE_WORDS


@cfunc
def blocker(m: Machine, procedure: Procedure, goal: i32) -> i32:
    for index in range(procedure.inspected.count):
        arg = walk(m, item(m, goal, procedure.inspected.items[index]))
        if is_unknown(m, arg):
            return arg
    return 0


@cfunc
def unfold(m: Machine, procedure: Procedure, clause: i32, goal: i32, rechecks: bint) -> i32:
    """Unify the goal with the head of a clause. Gives the clause's goals, or else 0."""
    tick(m, 3)
    at: i32 = procedure.clauses.items[clause * CLAUSE_WORDS + CLAUSE_CODE]
    frame = m.stack.claim(code_at(m, at))
    for index in range(length(m, goal)):
        m.stack.items[frame + index] = item(m, goal, index)
    start: i32 = m.stack.count
    is_exact: bint = register(m, MODE) != GENERATING
    at += 1
    while (instruction := code_at(m, at)) != DONE:
        first, second = code_at(m, at + 1), code_at(m, at + 2)
        at += INSTRUCTION_WORDS
        if instruction == DECLARE:
            m.stack.items[frame + first] = new_unknown(m, second)
        elif instruction == LET or (instruction == SHARE and not is_exact):
            if not _take(m, first, made(m, second, frame), frame):
                m.stack.count = frame
                return 0
        elif instruction == MAKE_NEW:
            named(m, stacked(m, frame + first))
        elif instruction == GOAL:
            if second == ALWAYS or (rechecks if second == IF_RECHECKING else is_exact):
                m.stack.push(made(m, first, frame))
            elif second == AS_GUARD:
                prepend(m, GUARDS, made(m, first, frame))
    goals = listed(m, start)
    m.stack.count = frame
    return goals


@cfunc
@inline
def made(m: Machine, pattern: i32, frame: i32) -> i32:
    kind, number = pattern & 3, pattern >> 2
    if kind == AGAIN:
        return stacked(m, frame + number)
    return constant(m, number) if kind == CONSTANT else _made_node(m, number, frame)


@cfunc
def _made_node(m: Machine, place: i32, frame: i32) -> i32:
    width = code_at(m, place + 1)
    whole = new_node(m, code_at(m, place), width)
    for index in range(width):
        scribble(m, whole, AT_PARTS + index, made(m, code_at(m, place + 2 + index), frame))
    return whole


@cfunc
def _take(m: Machine, pattern: i32, term: i32, frame: i32) -> bint:
    kind, number = pattern & 3, pattern >> 2
    if kind == FIRST:
        m.stack.items[frame + number] = term
        return True
    if kind in (AGAIN, CONSTANT):
        return unify(m, term, made(m, pattern, frame))
    term, tag = walk(m, term), code_at(m, number)
    if is_unknown(m, term):
        shape = open_node(m, tag)
        bind(m, term, shape)
        term = shape
    elif head_of(m, term) != tag:
        return False
    for index in range(code_at(m, number + 1)):
        if not _take(m, code_at(m, number + 2 + index), part_of(m, term, index), frame):
            return False
    return True


@cfunc
def push_ground(m: Machine, goal: i32, positions: Stack) -> i32:
    """Push these arguments and give 0, or else push nothing and give an unknown in them."""
    start: i32 = m.stack.count
    for index in range(positions.count):
        term = ground(m, item(m, goal, positions.items[index]))
        if term < 0:
            m.stack.count = start
            return term
        m.stack.push(term)
    return 0


@cfunc
def evaluate(m: Machine, procedure: Procedure, goal: i32, depth: i32) -> i32:
    """The answers of a closed relation, or an unknown in its inputs."""
    if procedure.kind == ABSENCE:
        verdict = absent(m, item(m, goal, 0), item(m, goal, 1))
        return UNIT if verdict > 0 else verdict
    if procedure.kind == BINDING:
        return min(walk(m, item(m, goal, 0)), UNIT)
    args: i32 = m.stack.count
    if unknown := push_ground(m, goal, procedure.inputs):
        if procedure.kind == KNOWN:
            return 0
        if procedure.kind == DIFFERENCE:
            left, right = walk(m, item(m, goal, 0)), walk(m, item(m, goal, 1))
            if left == right:
                return 0
            is_told: bint = not (is_unknown(m, left) or is_unknown(m, right))
            if is_told and head_of(m, left) != head_of(m, right):
                return UNIT
        return unknown
    if procedure.kind == CLOSURE and not push_ground(m, goal, procedure.outputs):
        answers = call(m, procedure.test, args, depth)
    else:
        crash = m.crash
        answers = call(m, procedure.function, args, depth)
        if m.crash is not crash and register(m, MODE) != JUDGING:
            # A search calls Python before it knows that the earlier hypotheses hold. It lets the
            # case through, and judging it will show whether the exception is real.
            answers = UNIT
        elif answers and procedure.makes_names and has_internal(m, answers):
            answers = _with_own_names(m, answers, node(m, TUPLE, args))
    m.stack.count = args
    return answers


@cfunc
def _with_own_names(m: Machine, answers: i32, inputs: i32) -> i32:
    """A new name becomes one of this search's. That it might be another is left in doubt."""
    start: i32 = m.found.count
    for index in range(count_of(m, answers)):
        answer = answer_at(m, answers, index)
        new = made_up(m, answer, inputs)
        if new != UNIT:
            doubt(m)
        m.found.push(renamed(m, answer, new, own_names(m, new)))
    return gathered(m, start)


@cfunc
def own_names(m: Machine, like: i32) -> i32:
    start: i32 = m.stack.count
    for index in range(width_of(m, like)):
        m.stack.push(new_name(m, name_fact(m, child(m, like, index), NAME_SORT)))
    return node(m, TUPLE, start)


@cfunc
def accept(m: Machine, procedure: Procedure, goal: i32, answer: i32) -> bint:
    """Unify the outputs with an answer. `UNIT` asks nothing of them."""
    if procedure.kind == BINDING:
        return unify(m, item(m, goal, 2), couple(m, SCOPE, item(m, goal, 0), item(m, goal, 1)))
    if answer == UNIT:
        return True
    count: i32 = procedure.outputs.count
    for index in range(count):
        value = child(m, answer, index) if count > 1 else answer
        if not unify(m, item(m, goal, procedure.outputs.items[index]), value):
            return False
    return True


@cfunc
def push_renamings(m: Machine) -> None:
    """The goals that finish unifying scopes whose binders have different names."""
    link = register(m, RENAMINGS)
    assign(m, RENAMINGS, 0)
    while link:
        left, right = item(m, item(m, link, 0), 0), item(m, item(m, link, 0), 1)
        link = item(m, link, 1)
        if is_unknown(m, walk(m, item(m, right, 1))):
            # A renaming runs from the body that is there.
            left, right = right, left
        old, new = walk(m, item(m, right, 0)), walk(m, item(m, left, 0))
        sort = max(sort_of(m, item(m, right, 1)), sort_of(m, item(m, left, 1)))
        first, second = m.host.renamer(sort, name_fact(m, old, NAME_SORT))
        if second < 0:
            m.stack.push(couple(m, first, item(m, left, 1), item(m, right, 1)))
            continue
        goal = new_node(m, first, 4)
        scribble(m, goal, AT_PARTS, item(m, right, 1))
        scribble(m, goal, AT_PARTS + 1, old)
        scribble(m, goal, AT_PARTS + 2, new)
        scribble(m, goal, AT_PARTS + 3, item(m, left, 1))
        m.stack.push(goal)
        m.stack.push(couple(m, second, new, right))
