"""New names in answers.

A new name is numbered from the call's inputs alone, so a table can keep the answer. It stands for
any name that those inputs lack, and each caller renames it to suit itself.
"""

from typing import Final

from cython import bint, cfunc, inline
from cython import int as i32

from refute.kernel.binders import mentions, names_of, renamed
from refute.kernel.state import TUPLE, Machine, doubt, sort_at, stacked
from refute.kernel.terms import (
    BY_DEPTH,
    CELL_NAMES,
    INTERNAL_BIT,
    NAME_FAMILY,
    NAME_NUMBER,
    NAME_SORT,
    NEW,
    SPELT,
    UNIT,
    cell,
    child,
    comes_before,
    has_part,
    name_fact,
    node,
    nth_name,
    size_of,
    width_of,
)

# The words of a cursor over the instances of an answer. A digit for each new name follows.
OF_ANSWER: Final = 0
OF_NEW: Final = 1
OF_APART: Final = 2
OF_SPARE: Final = 3
OF_GIVEN: Final = 4
OF_DIGITS: Final = 5

FREELY_RENAMED: Final = 150


@cfunc
@inline
def has_internal(m: Machine, term: i32) -> bint:
    return cell(m, term, CELL_NAMES) & INTERNAL_BIT != 0


@cfunc
def made_up(m: Machine, answer: i32, inputs: i32) -> i32:
    """The internal names that the inputs lack."""
    if not has_internal(m, answer):
        return UNIT
    names, start = names_of(m, answer), m.stack.count
    for index in range(width_of(m, names)):
        name = child(m, names, index)
        if has_internal(m, name) and not mentions(m, inputs, name):
            m.stack.push(name)
    return node(m, TUPLE, start)


@cfunc
def _unused(m: Machine, like: i32, family: i32, first: i32, second: i32, start: i32) -> i32:
    """A name that neither term has, and that is not on the stack from `start`."""
    number: i32 = 0
    while True:
        name = nth_name(m, name_fact(m, like, NAME_SORT), family, number)
        if not (mentions(m, first, name) or mentions(m, second, name)):  # noqa: SIM102
            if not m.stack.holds(name, start):
                return name
        number += 1


@cfunc
def numbered(m: Machine, answer: i32, inputs: i32) -> i32:
    """With a name of its own in place of each that is only lent, as for opening a binder."""
    olds, start = made_up(m, answer, inputs), m.stack.count
    for index in range(width_of(m, olds)):
        name = child(m, olds, index)
        if name_fact(m, name, NAME_FAMILY) != NEW:
            name = _unused(m, name, NEW, answer, inputs, start)
        m.stack.push(name)
    return renamed(m, answer, olds, node(m, TUPLE, start))


@cfunc
def presentable(m: Machine, term: i32) -> i32:
    """With a spelling for each internal name. Labels keep their order, which rules can see."""
    olds, start = made_up(m, term, UNIT), m.stack.count
    for index in range(width_of(m, olds)):
        m.stack.push(_unused(m, child(m, olds, index), SPELT, term, UNIT, start))
    is_sorted: bint = False
    while not is_sorted:
        is_sorted = True
        for first in range(width_of(m, olds)):
            for second in range(first):
                if _swap_labels(m, olds, start, first, second):
                    is_sorted = False
    return renamed(m, term, olds, node(m, TUPLE, start))


@cfunc
def _swap_labels(m: Machine, olds: i32, start: i32, first: i32, second: i32) -> bint:
    one, other = stacked(m, start + first), stacked(m, start + second)
    sort = name_fact(m, one, NAME_SORT)
    if sort != name_fact(m, other, NAME_SORT) or not sort_at(m, sort).is_label:
        return False
    was_before = comes_before(m, child(m, olds, first), child(m, olds, second))
    if was_before == comes_before(m, one, other):
        return False
    m.stack.items[start + first] = other
    m.stack.items[start + second] = one
    return True


@cfunc
def instances(m: Machine, answer: i32, new: i32, inputs: i32, at_hand: i32) -> i32:
    """A cursor, on the stack, over the ways in which the caller may take the new names."""
    around, start = names_of(m, at_hand), m.stack.count
    for index in range(width_of(m, around)):
        name = child(m, around, index)
        is_own = mentions(m, answer, name) and not has_part(m, new, name)
        if not (is_own or mentions(m, inputs, name)):
            m.stack.push(name)
    spare = node(m, TUPLE, start)
    for index in range(width_of(m, new)):
        name = child(m, new, index)
        if has_part(m, spare, name):
            m.stack.push(answer)
            m.stack.push(inputs)
            taken = node(m, TUPLE, m.stack.count - 2)
            name = _unused(m, name, NEW, taken, at_hand, start)
        m.stack.push(name)
    apart = node(m, TUPLE, start)
    cursor = m.stack.claim_zeros(OF_DIGITS + width_of(m, new))
    m.stack.items[cursor + OF_ANSWER] = answer
    m.stack.items[cursor + OF_NEW] = new
    m.stack.items[cursor + OF_APART] = apart
    m.stack.items[cursor + OF_SPARE] = spare
    return cursor


@cfunc
def next_instance(m: Machine, cursor: i32) -> i32:
    """First with names that are new to the caller too. Closures multiply them, hence a limit."""
    answer, new = stacked(m, cursor + OF_ANSWER), stacked(m, cursor + OF_NEW)
    is_first: bint = not stacked(m, cursor + OF_GIVEN)
    m.stack.items[cursor + OF_GIVEN] = 1
    if not is_first:
        if not _advance(m, cursor):
            return 0
        m.renamings -= 1
    size = size_of(m, answer)
    # Renaming copies the answer, and so undoes the sharing that made it cheap.
    cost = max(min(size, m.limits.term_size) - FREELY_RENAMED, 0) // 2
    m.fuel -= cost
    if size > m.limits.term_size or (m.renamings < 0 and not is_first) or (cost and m.fuel < 0):
        doubt(m)
        return 0
    start: i32 = m.stack.count
    for index in range(width_of(m, new)):
        digit = stacked(m, cursor + OF_DIGITS + index)
        if digit:
            m.stack.push(child(m, stacked(m, cursor + OF_SPARE), digit - 1))
        else:
            m.stack.push(child(m, stacked(m, cursor + OF_APART), index))
    return renamed(m, answer, new, node(m, TUPLE, start))


@cfunc
def _advance(m: Machine, cursor: i32) -> bint:
    """Count on, where a digit is 0 or a spare name of the right sort that no other digit has."""
    new, spare = stacked(m, cursor + OF_NEW), stacked(m, cursor + OF_SPARE)
    digits = cursor + OF_DIGITS
    for index in range(width_of(m, new) - 1, -1, -1):
        sort = name_fact(m, child(m, new, index), NAME_SORT)
        for digit in range(stacked(m, digits + index) + 1, width_of(m, spare) + 1):
            is_free: bint = name_fact(m, child(m, spare, digit - 1), NAME_SORT) == sort
            for other in range(index):
                is_free = is_free and stacked(m, digits + other) != digit
            if is_free:
                m.stack.items[digits + index] = digit
                return True
        m.stack.items[digits + index] = 0
    return False


@cfunc
def depth_past(m: Machine, terms: i32) -> i32:
    """Where to start a goal whose terms come from under binders that another goal opened."""
    names, depth = names_of(m, terms) if has_internal(m, terms) else UNIT, 0
    for index in range(width_of(m, names)):
        if name_fact(m, child(m, names, index), NAME_FAMILY) == BY_DEPTH:
            depth = max(depth, name_fact(m, child(m, names, index), NAME_NUMBER) + 1)
    return depth
