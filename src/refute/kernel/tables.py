"""Calling a relation on ground inputs, with tables for those that repeat work or may loop.

A call gives one word: 0 for no answer, an answer, or a `MANY` of several. An answer is a term if
there is one output, and otherwise a tuple.
"""

from typing import Final

from cython import bint, cclass, cfunc, declare, inline
from cython import int as i32

from refute.kernel.state import KEY, MANY, RULES_PER_WORD, Machine, descend, doubt, stacked, tick
from refute.kernel.terms import (
    CELL_NOTE,
    cell,
    child,
    joins,
    new_set,
    node,
    note,
    size_of,
    tag_of,
    width_of,
)

# How a function is called.
UNLOADED: Final = 0
DIRECT: Final = 1
REMEMBERED: Final = 2
FIXPOINT: Final = 3

# The words of an entry. The bits of the rules that it used follow.
ENTRY_GOAL: Final = 0  # the goal that last worked on it, or SETTLED
ENTRY_ANSWERS: Final = 1
ENTRY_LEANS_ON: Final = 2  # the level of the outermost running call that they rest on, or 0
ENTRY_IS_CUT: Final = 3
ENTRY_IS_PARTIAL: Final = 4
ENTRY_IS_UNNOTICED: Final = 5  # it was worked out while features were not being noticed
ENTRY_FIRED: Final = 6
SETTLED: Final = -1

FEW_ANSWERS: Final = 12
TICKS_PER_CALL: Final = 2


@cclass
class Function:
    """A relation in one mode."""

    number = declare(i32, visibility="readonly")
    tabling = declare(i32, visibility="public")
    rounds = declare(i32, visibility="public")
    inputs: i32
    outputs: i32
    has_features: i32

    def __init__(self, m: Machine, inputs: i32, outputs: i32) -> None:
        self.number = len(m.functions)
        self.tabling = DIRECT
        self.rounds = 100
        self.inputs = inputs
        self.outputs = outputs
        m.functions.append(self)

    @cfunc
    def run(self, m: Machine, args: i32, depth: i32) -> i32:
        """The inputs are on top of the stack, from `args`. `depth` binders are open."""
        raise NotImplementedError

    @cfunc
    def begin(self, m: Machine, args: i32, depth: i32) -> i32:
        """For a function whose answers are worth taking one at a time: a cursor."""
        raise NotImplementedError

    @cfunc
    def following(self, m: Machine, cursor: i32) -> i32:
        raise NotImplementedError


@cfunc
def call(m: Machine, function: Function, args: i32, depth: i32) -> i32:
    """It leaves the inputs on top of the stack."""
    tick(m, TICKS_PER_CALL)
    descend(m)
    if function.tabling == UNLOADED:
        m.host.load(function)
    if function.tabling == DIRECT:
        answers = function.run(m, args, depth)
    elif function.tabling == REMEMBERED:
        answers = _remembered(m, function, args, depth)
    else:
        answers = _fixpoint(m, function, args, depth)
    m.nesting -= 1
    m.stack.count = args + function.inputs
    return answers


@cfunc
@inline
def function_at(m: Machine, number: i32) -> Function:
    function: Function = m.functions[number]
    return function


@cfunc
@inline
def count_of(m: Machine, answers: i32) -> i32:
    if not answers:
        return 0
    return width_of(m, answers) if tag_of(m, answers) == MANY else 1


@cfunc
@inline
def answer_at(m: Machine, answers: i32, index: i32) -> i32:
    return child(m, answers, index) if tag_of(m, answers) == MANY else answers


@cfunc
def gathered(m: Machine, start: i32) -> i32:
    """Take the answers off `found`, each once."""
    end: i32 = m.found.count
    m.found.count = start
    answers: i32 = m.found.items[start] if end > start else 0
    if end - start < 2:
        return answers
    top, members = m.stack.count, new_set(m) if end - start > FEW_ANSWERS else 0
    for index in range(start, end):
        answer: i32 = m.found.items[index]
        if joins(m, members, answer) if members else not m.stack.holds(answer, top):
            m.stack.push(answer)
    if m.stack.count - top > 1:
        return node(m, MANY, top)
    m.stack.count = top
    return answers


@cfunc
def add_answers(m: Machine, answers: i32) -> None:
    for index in range(count_of(m, answers)):
        m.found.push(answer_at(m, answers, index))


@cfunc
@inline
def fire(m: Machine, rule: i32) -> None:
    m.entries.items[m.fired + rule // RULES_PER_WORD] |= 1 << (rule % RULES_PER_WORD)


@cfunc
def has_failed(m: Machine, mark: i32, holds: bint) -> bint:
    """Whether a goal that began at this count of doubts definitely failed."""
    is_sure: bint = m.doubts.count == mark
    m.doubts.count = mark
    if not holds and not is_sure:
        doubt(m)
    return is_sure and not holds


@cfunc
def too_large(m: Machine, term: i32) -> bint:
    size = size_of(m, term)
    m.fuel -= min(size, m.limits.term_size) // 64
    is_over: bint = size > m.limits.term_size
    return is_over


@cfunc
@inline
def _entry_word(m: Machine, entry: i32, word: i32) -> i32:
    value: i32 = m.entries.items[entry + word]
    return value


@cfunc
def _entry_for(m: Machine, function: Function, args: i32) -> i32:
    m.stack.push(function.number)
    place = node(m, KEY, args)
    m.stack.count = args + function.inputs
    entry = cell(m, place, CELL_NOTE)
    if not entry:
        entry = m.entries.claim(ENTRY_FIRED + m.rule_words)
        note(m, place, entry)
    elif _entry_word(m, entry, ENTRY_GOAL) in (SETTLED, m.goal):  # noqa: SIM102
        if not (m.noticing and _entry_word(m, entry, ENTRY_IS_UNNOTICED)):
            return entry
    for word in range(entry, entry + ENTRY_FIRED + m.rule_words):
        m.entries.items[word] = 0
    m.entries.items[entry + ENTRY_GOAL] = m.goal
    m.entries.items[entry + ENTRY_IS_UNNOTICED] = 0 if m.noticing else function.has_features
    return entry


@cfunc
def _used(m: Machine, entry: i32) -> i32:
    for word in range(m.rule_words):
        m.entries.items[m.fired + word] |= _entry_word(m, entry, ENTRY_FIRED + word)
    return _entry_word(m, entry, ENTRY_ANSWERS)


@cfunc
def _remembered(m: Machine, function: Function, args: i32, depth: i32) -> i32:
    entry = _entry_for(m, function, args)
    if _entry_word(m, entry, ENTRY_GOAL) != SETTLED:
        mark, outer = m.doubts.count, m.fired
        m.fired = entry + ENTRY_FIRED
        answers = function.run(m, args, depth)
        m.fired = outer
        m.entries.items[entry + ENTRY_ANSWERS] = answers
        if m.doubts.count == mark and answers >= 0:
            m.entries.items[entry + ENTRY_GOAL] = SETTLED
    return _used(m, entry)


@cfunc
def _fixpoint(m: Machine, function: Function, args: i32, depth: i32) -> i32:
    """Calls that need each other run once in each round of the outermost, until a round adds no
    answer to any of them.
    """
    entry = _entry_for(m, function, args)
    if _entry_word(m, entry, ENTRY_GOAL) == SETTLED:
        return _used(m, entry)
    if _entry_word(m, entry, ENTRY_LEANS_ON):
        m.doubts.push(_entry_word(m, entry, ENTRY_LEANS_ON))
        if _entry_word(m, entry, ENTRY_IS_CUT):
            doubt(m)
        return _used(m, entry)
    m.fuel -= 1
    if _entry_word(m, entry, ENTRY_IS_PARTIAL):
        doubt(m)
        return _entry_word(m, entry, ENTRY_ANSWERS)
    if m.fuel < 0 or _too_deep(m, args):
        doubt(m)
        return 0
    m.level += 1
    level, members, outer = m.level, m.provisional.count, m.fired
    m.entries.items[entry + ENTRY_LEANS_ON] = level
    m.fired = entry + ENTRY_FIRED
    leans_on = _iterate(m, function, args, depth, entry)
    is_cut = _entry_word(m, entry, ENTRY_IS_CUT)
    m.fired = outer
    m.level -= 1
    if not leans_on:
        _retract(m, members)
    m.provisional.push(entry)
    if leans_on in (0, level):
        _settle(m, members, level, is_cut)
    else:
        for index in range(members, m.provisional.count):
            member: i32 = m.provisional.items[index]
            own = _entry_word(m, member, ENTRY_LEANS_ON)
            m.entries.items[member + ENTRY_LEANS_ON] = min(leans_on, own or leans_on)
            m.entries.items[member + ENTRY_IS_CUT] |= is_cut
        tick(m, (m.provisional.count - members) >> 2)
        m.doubts.push(leans_on)
    if is_cut:
        doubt(m)
    return _used(m, entry)


@cfunc
def _iterate(m: Machine, function: Function, args: i32, depth: i32, entry: i32) -> i32:
    """Gives the level that the answers rest on, and notes whether the search was cut short."""
    mark, members = m.doubts.count, m.provisional.count
    leans_on: i32 = 0
    is_cut: bint = False
    for rounds in range(1, function.rounds + 1):
        grown = m.grown
        m.stack.count = args + function.inputs
        found = function.run(m, args, depth)
        leans_on, is_cut = 0, False
        if (found and not function.outputs) or m.doubts.count == mark:
            m.doubts.count = mark
            m.entries.items[entry + ENTRY_ANSWERS] = found
            break
        for index in range(mark, m.doubts.count):
            reason: i32 = m.doubts.items[index]
            is_cut = is_cut or not reason
            if reason and (not leans_on or reason < leans_on):
                leans_on = reason
        m.doubts.count = mark
        _extend(m, entry, found)
        if leans_on != m.level or grown == m.grown:
            break
        if rounds == function.rounds or m.fuel < 0 or _has_outgrown(m, entry):
            is_cut = True
            break
        _retract(m, members)
    m.entries.items[entry + ENTRY_IS_CUT] = 1 if is_cut else 0
    return leans_on


@cfunc
def _has_outgrown(m: Machine, entry: i32) -> bint:
    answers = _entry_word(m, entry, ENTRY_ANSWERS)
    count = count_of(m, answers)
    for index in range(max(count - 8, 0), count):
        if too_large(m, answer_at(m, answers, index)):
            return True
    return False


@cfunc
def _extend(m: Machine, entry: i32, found: i32) -> None:
    old, start = _entry_word(m, entry, ENTRY_ANSWERS), m.found.count
    if not found:
        return
    add_answers(m, old)
    add_answers(m, found)
    merged = gathered(m, start)
    count = count_of(m, merged)
    if count > count_of(m, old):
        if old:
            # The next round will go through them all again.
            size = min(size_of(m, answer_at(m, merged, count - 1)), 2_000)
            m.fuel -= min(count, 100_000) * (1 + size // 32)
        m.grown += 1
        m.entries.items[entry + ENTRY_ANSWERS] = merged


@cfunc
def _retract(m: Machine, start: i32) -> None:
    for index in range(start, m.provisional.count):
        m.entries.items[m.provisional.items[index] + ENTRY_LEANS_ON] = 0
    m.provisional.count = start


@cfunc
def _settle(m: Machine, start: i32, level: i32, is_cut: i32) -> None:
    for index in range(start, m.provisional.count):
        member: i32 = m.provisional.items[index]
        if _entry_word(m, member, ENTRY_LEANS_ON) >= level:
            if is_cut or _entry_word(m, member, ENTRY_IS_CUT):
                m.entries.items[member + ENTRY_IS_PARTIAL] = 1
            else:
                m.entries.items[member + ENTRY_GOAL] = SETTLED
    _retract(m, start)


@cfunc
def _too_deep(m: Machine, args: i32) -> bint:
    if m.level < 12 or m.level % 4:
        return False
    if m.level >= m.limits.depth:
        m.fuel -= 10 * m.level
        return True
    for index in range(args, m.stack.count):
        if too_large(m, stacked(m, index)):
            return True
    return False
