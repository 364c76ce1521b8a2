"""Answers that come with conditions: goals that still wait, such as `C <: Int` for `C -> Int`.

A list of waiting goals has an unknown before each goal. To go into a table, an answer and its
conditions are frozen into one ground term.
"""

from cython import bint, cfunc
from cython import int as i32

from refute.kernel.binders import closed, mentions, renamed
from refute.kernel.heap import (
    AT_MARK,
    AT_SORT,
    assign,
    bind,
    head_of,
    heaped,
    is_unknown,
    item,
    length,
    listed,
    new_unknown,
    release,
    save,
    walk,
    word_at,
)
from refute.kernel.names import has_internal, made_up
from refute.kernel.procedures import Procedure, own_names, push_ground
from refute.kernel.state import (
    NUMBER,
    OPEN,
    SCOPE,
    SLOT,
    TUPLE,
    Machine,
    descend,
    doubt,
    stacked,
    tick,
)
from refute.kernel.terms import UNIT, atom, child, node, tag_of, value_of, width_of
from refute.kernel.unification import push_leaves, settled, unify


@cfunc
def frozen(m: Machine, outputs: i32, waiting: i32) -> i32:
    """A tuple of the outputs, the goals, and the sort of each unknown."""
    mark, sorts, start = save(m), m.found.count, m.stack.count
    for index in range(length(m, outputs)):
        m.stack.push(_freeze(m, item(m, outputs, index), sorts, False))
    m.stack.push(node(m, TUPLE, start))
    for index in range(1, length(m, waiting), 2):
        goal = _freeze(m, item(m, waiting, index), sorts, True)
        if not m.stack.holds(goal, start + 1):
            m.stack.push(goal)
    m.stack.push(node(m, TUPLE, start + 1))
    for index in range(sorts, m.found.count):
        m.stack.push(atom(m, NUMBER, m.found.items[index]))
    m.stack.push(node(m, TUPLE, start + 2))
    m.found.count = sorts
    release(m, mark)
    return node(m, TUPLE, start)


@cfunc
def _freeze(m: Machine, term: i32, sorts: i32, is_goal: bint) -> i32:
    term = settled(m, term)
    if term > 0:
        return term
    if is_unknown(m, term):
        slot = atom(m, SLOT, m.found.count - sorts)
        m.found.push(word_at(m, term, AT_SORT))
        bind(m, term, slot)
        return slot
    descend(m)
    start, is_open = m.stack.count, is_goal
    for index in range(length(m, term)):
        part = _freeze(m, item(m, term, index), sorts, False)
        is_open = is_open or tag_of(m, part) in (OPEN, SLOT)
        m.stack.push(part)
    m.nesting -= 1
    if is_open:
        m.stack.push(atom(m, NUMBER, head_of(m, term)))
        return node(m, OPEN, start)
    if head_of(m, term) != SCOPE:
        return node(m, head_of(m, term), start)
    m.stack.count = start
    return closed(m, stacked(m, start), stacked(m, start + 1))


@cfunc
def thawed(m: Machine, procedure: Procedure, goal: i32, answer: i32) -> i32:
    """Unify the goal's outputs with a frozen answer. Gives its conditions, or else 0."""
    start: i32 = m.stack.count
    if has_internal(m, answer):
        # Each use gets other new names. That they might be old ones is left in doubt.
        push_ground(m, goal, procedure.inputs)
        new = made_up(m, answer, node(m, TUPLE, start))
        for index in range(width_of(m, new)):
            if _is_free(m, child(m, new, index), child(m, answer, 0)):
                doubt(m)
        if new != UNIT:
            answer = renamed(m, answer, new, own_names(m, new))
    outputs, goals, sorts = child(m, answer, 0), child(m, answer, 1), child(m, answer, 2)
    for index in range(width_of(m, sorts)):
        m.stack.push(new_unknown(m, value_of(m, child(m, sorts, index))))
    for index in range(procedure.outputs.count):
        value = _thaw(m, child(m, outputs, index), start)
        if not unify(m, item(m, goal, procedure.outputs.items[index]), value):
            m.stack.count = start
            return 0
    top: i32 = m.stack.count
    for index in range(width_of(m, goals)):
        m.stack.push(_thaw(m, child(m, goals, index), start))
    conditions = listed(m, top)
    m.stack.count = start
    return conditions


@cfunc
def _is_free(m: Machine, name: i32, term: i32) -> bint:
    if not mentions(m, term, name):
        return False
    width = width_of(m, term)
    if tag_of(m, term) not in (OPEN, TUPLE):
        return True
    if tag_of(m, term) == OPEN and value_of(m, child(m, term, width - 1)) == SCOPE:
        return tag_of(m, child(m, term, 0)) != SLOT and (
            child(m, term, 0) != name and _is_free(m, name, child(m, term, 1))
        )
    for index in range(width):
        if _is_free(m, name, child(m, term, index)):
            return True
    return False


@cfunc
def _thaw(m: Machine, term: i32, slots: i32) -> i32:
    if tag_of(m, term) == SLOT:
        return stacked(m, slots + value_of(m, term))
    if tag_of(m, term) != OPEN:
        return term
    tick(m, 1)
    start, last = m.stack.count, width_of(m, term) - 1
    for index in range(last):
        m.stack.push(_thaw(m, child(m, term, index), slots))
    return heaped(m, value_of(m, child(m, term, last)), start)


@cfunc
def components(m: Machine, outputs: i32, waiting: i32) -> i32:
    """The waiting goals in groups that share no unknown, first the group tied to the outputs."""
    count = length(m, waiting) // 2 + 1
    leaders, mark = m.stack.claim(count), save(m)
    for member in range(count):
        m.stack.items[leaders + member] = member
        if count > 1:
            push_leaves(m, item(m, waiting, 2 * member - 1) if member else outputs)
        for index in range(leaders + count, m.stack.count):
            leaf = stacked(m, index)
            if leaf < 0 and word_at(m, leaf, AT_MARK):
                one = _leader(m, leaders, member)
                other = _leader(m, leaders, word_at(m, leaf, AT_MARK) - 1)
                m.stack.items[leaders + max(one, other)] = min(one, other)
            elif leaf < 0:
                assign(m, AT_MARK - leaf, member + 1)
        m.stack.count = leaders + count
    release(m, mark)
    for leader in range(count):
        if stacked(m, leaders + leader) == leader:
            start: i32 = m.stack.count
            tick(m, count >> 2)
            for member in range(max(leader, 1), count):
                if _leader(m, leaders, member) == leader:
                    m.stack.push(item(m, waiting, 2 * member - 2))
                    m.stack.push(item(m, waiting, 2 * member - 1))
            m.stack.push(listed(m, start))
    groups = listed(m, leaders + count)
    m.stack.count = leaders
    return groups


@cfunc
def _leader(m: Machine, leaders: i32, member: i32) -> i32:
    while stacked(m, leaders + member) != member:
        member = stacked(m, leaders + member)
    return member


@cfunc
def is_woken(m: Machine, waiting: i32) -> bint:
    for index in range(0, length(m, waiting), 2):
        if walk(m, item(m, waiting, index)) != item(m, waiting, index):
            return True
    return False


@cfunc
def push_woken(m: Machine, waiting: i32) -> i32:
    """Push the goals whose unknown has got a value. Gives the list of the others."""
    if not is_woken(m, waiting):
        return waiting
    start: i32 = m.stack.count
    for index in range(0, length(m, waiting), 2):
        if walk(m, item(m, waiting, index)) == item(m, waiting, index):
            m.stack.push(item(m, waiting, index))
            m.stack.push(item(m, waiting, index + 1))
    rest = listed(m, start)
    for index in range(0, length(m, waiting), 2):
        if walk(m, item(m, waiting, index)) != item(m, waiting, index):
            m.stack.push(item(m, waiting, index + 1))
    return rest


@cfunc
def with_waiting(m: Machine, waiting: i32, unknown: i32, goal: i32) -> i32:
    start: i32 = m.stack.count
    for index in range(length(m, waiting)):
        m.stack.push(item(m, waiting, index))
    m.stack.push(unknown)
    m.stack.push(goal)
    return listed(m, start)


@cfunc
def without_waiting(m: Machine, waiting: i32, place: i32) -> i32:
    start: i32 = m.stack.count
    for index in range(length(m, waiting)):
        if index // 2 != place // 2:
            m.stack.push(item(m, waiting, index))
    return listed(m, start)
