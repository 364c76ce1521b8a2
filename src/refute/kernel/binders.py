"""Opening, closing, substituting and renaming: one walk, which skips what cannot change."""

from typing import Final

from cython import bint, cfunc, inline
from cython import int as i32

from refute.kernel.state import (
    BOUND,
    NAME,
    PRODUCTION_LABEL,
    SCOPE,
    TUPLE,
    Machine,
    production,
    stacked,
    tick,
)
from refute.kernel.terms import (
    CELL_HEIGHT,
    CELL_LOOSE,
    CELL_NAMES,
    CELL_NOTE,
    FOR_REWRITING,
    INTERNAL_BIT,
    UNIT,
    atom,
    cell,
    child,
    comes_before,
    has_part,
    key,
    node,
    note,
    pair,
    push_parts,
    size_of,
    tag_of,
    value_of,
    width_of,
)

OPENING: Final = 0
CLOSING: Final = 1
REPLACING: Final = 2
RENAMING: Final = 3

SURELY_CHEAP: Final = 300
"""A larger term may be a few cells that are shared many times, so work on it is remembered."""


@cfunc
@inline
def opened(m: Machine, scope: i32, name: i32) -> i32:
    return _rewritten(m, child(m, scope, 0), OPENING, 0, name, 0)


@cfunc
def closed(m: Machine, name: i32, body: i32) -> i32:
    m.stack.push(_rewritten(m, body, CLOSING, name, 0, 0))
    return node(m, SCOPE, m.stack.count - 1)


@cfunc
@inline
def replaced(m: Machine, term: i32, old: i32, new: i32) -> i32:
    """`old` is a name, or a variable."""
    return _rewritten(m, term, REPLACING, old, new, 0)


@cfunc
@inline
def renamed(m: Machine, term: i32, olds: i32, news: i32) -> i32:
    """By two tuples of names."""
    return term if olds == news else _rewritten(m, term, RENAMING, olds, news, 0)


@cfunc
@inline
def _rewritten(m: Machine, term: i32, how: i32, old: i32, new: i32, depth: i32) -> i32:
    if how == OPENING:
        if cell(m, term, CELL_LOOSE) <= depth:
            return term
    elif not cell(m, term, CELL_NAMES) & cell(m, old, CELL_NAMES) & ~INTERNAL_BIT:
        return term
    return _rewrite(m, term, how, old, new, depth)


@cfunc
def _rewrite(m: Machine, term: i32, how: i32, old: i32, new: i32, depth: i32) -> i32:
    tag = tag_of(m, term)
    if how == RENAMING:
        for index in range(width_of(m, old) if tag == NAME else 0):
            if child(m, old, index) == term:
                return child(m, new, index)
    elif term == old:
        return atom(m, BOUND, depth) if how == CLOSING else new
    elif tag == BOUND:
        return new if value_of(m, term) == depth else term
    if not width_of(m, term):
        return term
    memo: i32 = 0
    if size_of(m, term) > SURELY_CHEAP:
        memo = key(m, FOR_REWRITING, pair(m, old or UNIT, new or UNIT), term, 4 * depth + how)
        if cell(m, memo, CELL_NOTE):
            return cell(m, memo, CELL_NOTE)
    if tag == SCOPE and how <= CLOSING:
        depth += 1
    start: i32 = m.stack.count
    for index in range(width_of(m, term)):
        m.stack.push(_rewritten(m, child(m, term, index), how, old, new, depth))
    is_item: bint = how != REPLACING and production(m, tag, PRODUCTION_LABEL) >= 0
    result = _inserted(m, tag, start) if is_item else node(m, tag, start)
    if memo:
        note(m, memo, result)
    return result


@cfunc
def _inserted(m: Machine, tag: i32, start: i32) -> i32:
    """Put the item on the stack where its label belongs in the row, which is its last part."""
    last: i32 = m.stack.count - 1
    at, rest = production(m, tag, PRODUCTION_LABEL), stacked(m, last)
    if tag_of(m, rest) != tag or not comes_before(m, child(m, rest, at), stacked(m, start + at)):
        return node(m, tag, start)
    m.stack.items[last] = child(m, rest, last - start)
    later = _inserted(m, tag, start)
    push_parts(m, rest)
    m.stack.items[last] = later
    return node(m, tag, start)


@cfunc
def names_of(m: Machine, term: i32) -> i32:
    """The free names, each once, in order of appearance."""
    if not cell(m, term, CELL_NAMES):
        return UNIT
    if not cell(m, term, CELL_NOTE):
        start: i32 = m.stack.count
        if tag_of(m, term) == NAME:
            m.stack.push(term)
        for index in range(width_of(m, term)):
            inner, earlier = names_of(m, child(m, term, index)), m.stack.count
            for number in range(width_of(m, inner)):
                _add_name(m, child(m, inner, number), start, earlier)
        note(m, term, node(m, TUPLE, start))
    return cell(m, term, CELL_NOTE)


@cfunc
def _add_name(m: Machine, name: i32, start: i32, end: i32) -> None:
    tick(m, (end - start) >> 3)
    for index in range(start, end):
        if stacked(m, index) == name:
            return
    m.stack.push(name)


@cfunc
def mentions(m: Machine, term: i32, name: i32) -> bint:
    bits = cell(m, name, CELL_NAMES)
    if cell(m, term, CELL_NAMES) & bits != bits:
        return False
    if term == name:
        return True
    if size_of(m, term) > SURELY_CHEAP or cell(m, term, CELL_HEIGHT) > SURELY_CHEAP:
        return has_part(m, names_of(m, term), name)
    tick(m, 1)
    for index in range(width_of(m, term)):
        if mentions(m, child(m, term, index), name):
            return True
    return False


@cfunc
def substituted(m: Machine, body: i32, name: i32, value: i32, variable_tag: i32) -> i32:
    """As `core.substitution` defines it. Zero where the result would not be a term."""
    if tag_of(m, value) != NAME:
        variable: i32 = UNIT
        if variable_tag >= 0:
            m.stack.push(name)
            variable = node(m, variable_tag, m.stack.count - 1)
        if not mentions(m, replaced(m, body, variable, UNIT), name):
            return replaced(m, body, variable, value)
        if tag_of(m, value) != variable_tag:
            return 0
        value = child(m, value, 0)
    result = renamed(m, body, pair(m, name, name), pair(m, value, value))
    return 0 if _repeats_a_label(m, result) else result


@cfunc
def _repeats_a_label(m: Machine, term: i32) -> bint:
    tick(m, 1)
    tag, width = tag_of(m, term), width_of(m, term)
    at = production(m, tag, PRODUCTION_LABEL)
    if at >= 0:
        rest = child(m, term, width - 1)
        if tag_of(m, rest) == tag and child(m, rest, at) == child(m, term, at):
            return True
    for index in range(width):
        if _repeats_a_label(m, child(m, term, index)):
            return True
    return False
