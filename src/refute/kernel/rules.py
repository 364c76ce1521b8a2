"""Running clauses from ground inputs, where the modes say what each step knows.

A pattern is one word of code: its kind in the low two bits, and a number above them. A clause is a
pattern for each input, then its steps. Every step is a call, and the last gives the answer.
"""

from typing import Final

from cython import bint, cclass, cfunc, declare, final, inline
from cython import int as i32

from refute.kernel.crossing import constant, decode_all, encode
from refute.kernel.names import has_internal, instances, made_up, next_instance, numbered
from refute.kernel.noticing import call_as_part, notice_success
from refute.kernel.state import PARTS, Machine, code_at, descend, doubt, spend, stacked, tick
from refute.kernel.tables import (
    UNLOADED,
    Function,
    answer_at,
    call,
    count_of,
    fire,
    function_at,
    gathered,
    has_failed,
)
from refute.kernel.terms import UNIT, child, node, tag_of, tuple_at

FIRST: Final = 0  # the slot with this number gets the term
AGAIN: Final = 1  # the term is what that slot holds
CONSTANT: Final = 2
NODE: Final = 3  # at this place in the code: a tag, a width, and the patterns of the parts

# The words of a step. A pattern for each input follows.
STEP_FUNCTION: Final = 0  # its number, or ANSWER
STEP_FLAGS: Final = 1
STEP_DEPTH: Final = 2  # how many more binders count as open; for ANSWER, the rule or -1
STEP_OUTPUT: Final = 3  # a pattern, or -1 if there is none
STEP_AT_HAND: Final = 4  # a pattern for all that a new name may be in; for ANSWER, the slots
STEP_SITE: Final = 5  # a hash of where it is written, or 0 if that tells nothing
STEP_INPUTS: Final = 6

ANSWER: Final = -1
COSTS_FUEL: Final = 1
MAKES_NAMES: Final = 2
IS_LAZY: Final = 4


@final
@cclass
class Rules(Function):
    slots = declare(i32, visibility="public")
    indexed = declare(i32, visibility="public")
    """The input whose tag chooses the clauses, or -1."""
    first_tag = declare(i32, visibility="public")
    tags = declare(i32, visibility="public")
    lists = declare(i32, visibility="public")
    """In the code, for each tag and then for any other, a list of clauses that ends with 0."""
    takes_first = declare(bint, visibility="public")
    """Whether the first clause that applies hides the others, as in a function."""

    def __init__(self, m: Machine, inputs: i32, outputs: i32) -> None:
        Function.__init__(self, m, inputs, outputs)
        self.tabling = UNLOADED
        self.has_features = 1

    @cfunc
    def run(self, m: Machine, args: i32, depth: i32) -> i32:
        which: i32 = self.tags
        if self.indexed >= 0:
            which = tag_of(m, stacked(m, args + self.indexed)) - self.first_tag
            which = which if 0 <= which < self.tags else self.tags
        place, start, doubted = code_at(m, self.lists + which), m.found.count, m.doubts.count
        m.stack.claim(self.slots - self.inputs)
        while clause := code_at(m, place):
            place += 1
            matched: i32 = 0
            while matched < self.inputs and matches(
                m, code_at(m, clause + matched), stacked(m, args + matched), args
            ):
                matched += 1
            if matched < self.inputs:
                continue
            if _proceed(m, self, clause + self.inputs, args, depth):
                return UNIT
            m.stack.count = args + self.slots
            if self.takes_first and (m.found.count > start or m.doubts.count > doubted):
                return chosen(m, self, args, gathered(m, start), doubted)
        return gathered(m, start)


@cfunc
def chosen(m: Machine, function: Function, args: i32, results: i32, doubted: i32) -> i32:
    """End a function at this clause. If it only may apply, later ones cannot be trusted."""
    if not results:
        has_failed(m, doubted, False)
    if count_of(m, results) < 2:
        return results
    tick(m, 500 * count_of(m, results))
    given = decode_all(m, tuple_at(m, args, function.inputs))
    general = m.host.one_result(function.number, given, decode_all(m, results))
    if general is None:
        doubt(m)
        return 0
    return encode(m, general)


@cfunc
@inline
def matches(m: Machine, pattern: i32, term: i32, frame: i32) -> bint:
    kind, number = pattern & 3, pattern >> 2
    if kind == FIRST:
        m.stack.items[frame + number] = term
        return True
    if kind == AGAIN:
        return stacked(m, frame + number) == term
    if kind == CONSTANT:
        return constant(m, number) == term
    return tag_of(m, term) == code_at(m, number) and _parts_match(m, number, term, frame)


@cfunc
def _parts_match(m: Machine, place: i32, term: i32, frame: i32) -> bint:
    for index in range(code_at(m, place + 1)):
        if not matches(m, code_at(m, place + 2 + index), child(m, term, index), frame):
            return False
    return True


@cfunc
@inline
def built(m: Machine, pattern: i32, frame: i32) -> i32:
    kind, number = pattern & 3, pattern >> 2
    if kind == AGAIN:
        return stacked(m, frame + number)
    return constant(m, number) if kind == CONSTANT else _built_node(m, number, frame)


@cfunc
def _built_node(m: Machine, place: i32, frame: i32) -> i32:
    start: i32 = m.stack.count
    for index in range(code_at(m, place + 1)):
        m.stack.push(built(m, code_at(m, place + 2 + index), frame))
    return node(m, code_at(m, place), start)


@cfunc
def _proceed(m: Machine, rules: Rules, step: i32, frame: i32, depth: i32) -> bint:
    """Run a clause on from this step. True if nothing more need be tried."""
    while code_at(m, step + STEP_FUNCTION) != ANSWER:
        callee = function_at(m, code_at(m, step + STEP_FUNCTION))
        flags, args = code_at(m, step + STEP_FLAGS), m.stack.count
        for index in range(callee.inputs):
            m.stack.push(built(m, code_at(m, step + STEP_INPUTS + index), frame))
        if flags & IS_LAZY:
            cursor = callee.begin(m, args, depth + code_at(m, step + STEP_DEPTH))
            while answer := callee.following(m, cursor):
                if _branch(m, rules, step, frame, depth, args, answer):
                    return True
            return False
        if m.noticing and code_at(m, step + STEP_SITE):
            answers = _call_noticed(m, callee, step, args, depth)
        else:
            answers = call(m, callee, args, depth + code_at(m, step + STEP_DEPTH))
        if not answers:
            return False
        output = code_at(m, step + STEP_OUTPUT)
        if output >= 0:
            count = count_of(m, answers)
            if count > 1 or (flags & MAKES_NAMES and has_internal(m, answers)):
                for index in range(count):
                    if _branch(m, rules, step, frame, depth, args, answer_at(m, answers, index)):
                        return True
                return False
            if flags & COSTS_FUEL:
                spend(m)
            if not matches(m, output, answers, frame):
                return False
        m.stack.count = args
        step += STEP_INPUTS + callee.inputs
    if code_at(m, step + STEP_DEPTH) >= 0:
        fire(m, code_at(m, step + STEP_DEPTH))
    answer = built(m, code_at(m, step + STEP_OUTPUT), frame) if rules.outputs else UNIT
    if m.noticing and code_at(m, step + STEP_SITE):
        slots = code_at(m, step + STEP_AT_HAND)
        notice_success(m, code_at(m, step + STEP_SITE), frame, slots, answer)
    if not rules.outputs:
        return True
    if code_at(m, step + STEP_FLAGS) & MAKES_NAMES and has_internal(m, answer):
        answer = numbered(m, answer, tuple_at(m, frame, rules.inputs))
    m.found.push(answer)
    return False


@cfunc
def _call_noticed(m: Machine, callee: Function, step: i32, args: i32, depth: i32) -> i32:
    site, caller = code_at(m, step + STEP_SITE), m.caller
    m.caller = site
    depth += code_at(m, step + STEP_DEPTH)
    if caller:
        answers = call(m, callee, args, depth)
    else:
        answers = call_as_part(m, callee, args, depth, site % PARTS)
    m.caller = caller
    return answers


@cfunc
def _branch(
    m: Machine, rules: Rules, step: i32, frame: i32, depth: i32, args: i32, answer: i32
) -> bint:
    """Go on from one answer of a step, under each name that its new names may stand for."""
    flags, output = code_at(m, step + STEP_FLAGS), code_at(m, step + STEP_OUTPUT)
    width, top = function_at(m, code_at(m, step + STEP_FUNCTION)).inputs, m.stack.count
    cursor: i32 = -1
    if flags & MAKES_NAMES and has_internal(m, answer):
        inputs = tuple_at(m, args, width)
        if (new := made_up(m, answer, inputs)) != UNIT:
            at_hand = built(m, code_at(m, step + STEP_AT_HAND), frame)
            cursor = instances(m, answer, new, inputs, at_hand)
            answer = next_instance(m, cursor)
    is_done: bint = False
    above: i32 = m.stack.count
    descend(m)
    while answer:
        tick(m, 1)
        if flags & COSTS_FUEL:
            spend(m)
        if matches(m, output, answer, frame):
            is_done = _proceed(m, rules, step + STEP_INPUTS + width, frame, depth)
            m.stack.count = above
        answer = 0 if is_done or cursor < 0 else next_instance(m, cursor)
    m.nesting -= 1
    m.stack.count = top
    return is_done
