"""Unifying terms with unknowns, up to the names of their binders."""

from cython import bint, cfunc, inline
from cython import int as i32

from refute.kernel.binders import closed, mentions, opened
from refute.kernel.heap import (
    AT_GROUND,
    AT_SORT,
    GENERATING,
    MODE,
    RENAMINGS,
    SHARES_NAMES,
    assign,
    bind,
    couple,
    head_of,
    is_unknown,
    item,
    length,
    named,
    part_of,
    prepend,
    register,
    walk,
    word_at,
)
from refute.kernel.state import (
    PRODUCTION_SORT,
    SCOPE,
    TUPLE,
    Machine,
    descend,
    production,
    sort_at,
    stacked,
    tick,
)
from refute.kernel.terms import NAME_SORT, ground_sort, name_fact, node


@cfunc
@inline
def settled(m: Machine, term: i32) -> i32:
    """Walked, and in its ground form if that has been worked out."""
    term = walk(m, term)
    if term < 0 and not is_unknown(m, term) and word_at(m, term, AT_GROUND):
        return word_at(m, term, AT_GROUND)
    return term


@cfunc
def _occurs(m: Machine, unknown: i32, term: i32) -> bint:
    tick(m, 1)
    descend(m)
    does: bint = False
    for index in range(length(m, term)):
        part = settled(m, item(m, term, index))
        if part == unknown or (part < 0 and not is_unknown(m, part) and _occurs(m, unknown, part)):
            does = True
            break
    m.nesting -= 1
    return does


@cfunc
def unify(m: Machine, left: i32, right: i32) -> bint:
    left, right = walk(m, left), walk(m, right)
    if left == right:
        return True
    if is_unknown(m, right) or (right < 0 and not is_unknown(m, left)):
        left, right = right, left
    if left > 0:
        return False
    if is_unknown(m, left):
        if settled(m, right) < 0 and not is_unknown(m, right) and _occurs(m, left, right):
            return False
        bind(m, left, right)
        return True
    if head_of(m, left) != head_of(m, right):
        return False
    if settled(m, left) > 0 and settled(m, right) > 0:
        return settled(m, left) == settled(m, right)
    tick(m, 1)
    descend(m)
    is_same: bint = True
    if head_of(m, left) == SCOPE:
        is_same = _unify_scopes(m, left, right)
    else:
        for index in range(length(m, left)):
            if not unify(m, item(m, left, index), part_of(m, right, index)):
                is_same = False
                break
    m.nesting -= 1
    return is_same


@cfunc
def _unify_scopes(m: Machine, left: i32, right: i32) -> bint:
    one = walk(m, item(m, left, 0))
    if right > 0:
        name = named(m, one)
        if one > 0 and mentions(m, right, name):
            return False
        return unify(m, item(m, left, 1), opened(m, right, name))
    other = walk(m, item(m, right, 0))
    is_half_known: bint = (one < 0) != (other < 0)
    may_share: bint = is_half_known and register(m, MODE) == GENERATING
    if one == other or (one < 0 and other < 0) or may_share:
        if may_share:
            assign(m, SHARES_NAMES, 1)
        return unify(m, one, other) and unify(m, item(m, left, 1), item(m, right, 1))
    if (whole := ground(m, right)) > 0:
        return _unify_scopes(m, left, whole)
    if (whole := ground(m, left)) > 0:
        return _unify_scopes(m, right, whole)
    named(m, one)
    named(m, other)
    prepend(m, RENAMINGS, couple(m, TUPLE, left, right))
    return True


@cfunc
@inline
def ground(m: Machine, term: i32) -> i32:
    """The term as a ground one, or else the first unknown in it."""
    term = settled(m, term)
    return term if term > 0 or is_unknown(m, term) else _ground_node(m, term)


@cfunc
def _ground_node(m: Machine, term: i32) -> i32:
    tick(m, 1)
    descend(m)
    start: i32 = m.stack.count
    for index in range(length(m, term)):
        part = ground(m, item(m, term, index))
        if part < 0:
            m.stack.count = start
            m.nesting -= 1
            return part
        m.stack.push(part)
    m.nesting -= 1
    if head_of(m, term) == SCOPE:
        whole = closed(m, stacked(m, start), stacked(m, start + 1))
        m.stack.count = start
    else:
        whole = node(m, head_of(m, term), start)
    assign(m, AT_GROUND - term, whole)
    return whole


@cfunc
def absent(m: Machine, name: i32, term: i32) -> i32:
    """1 if a name is not free in a term, 0 if it is, or else an unknown on which that depends."""
    name, term = walk(m, name), settled(m, term)
    if name < 0:
        return name
    if term > 0:
        return 0 if mentions(m, term, name) else 1
    if is_unknown(m, term):
        bit = sort_at(m, name_fact(m, name, NAME_SORT)).bit
        return term if sort_at(m, word_at(m, term, AT_SORT)).mentions & bit else 1
    first: i32 = 0
    if head_of(m, term) == SCOPE:
        binder = walk(m, item(m, term, 0))
        if binder < 0 or binder == name:
            return min(binder, 1)
        first = 1
    tick(m, 1)
    descend(m)
    verdict: i32 = 1
    for index in range(first, length(m, term)):
        inner = absent(m, name, item(m, term, index))
        if not inner:
            verdict = 0
            break
        verdict = inner if verdict > 0 else verdict
    m.nesting -= 1
    return verdict


@cfunc
def is_exposed(m: Machine, unknown: i32, name: i32, term: i32) -> bint:
    """Whether the unknown is in the term, at a place where the name is surely not bound."""
    term = settled(m, term)
    if term > 0 or is_unknown(m, term):
        return term == unknown
    if head_of(m, term) == SCOPE:
        binder = walk(m, item(m, term, 0))
        if binder < 0 or binder == name:
            return False
    tick(m, 1)
    descend(m)
    does: bint = False
    for index in range(length(m, term)):
        does = does or is_exposed(m, unknown, name, item(m, term, index))
    m.nesting -= 1
    return does


@cfunc
def sort_of(m: Machine, term: i32) -> i32:
    """-1 for a ground scope, which does not say what it binds."""
    term = walk(m, term)
    if term > 0:
        return ground_sort(m, term)
    if is_unknown(m, term):
        return word_at(m, term, AT_SORT)
    if head_of(m, term) != SCOPE:
        return production(m, head_of(m, term), PRODUCTION_SORT)
    binder, body = sort_of(m, item(m, term, 0)), sort_of(m, item(m, term, 1))
    return m.host.scope_number(binder, body) if body >= 0 else -1


@cfunc
def push_leaves(m: Machine, term: i32) -> None:
    """Its unknowns and its largest ground parts, from the left."""
    term = walk(m, term)
    if term > 0 or is_unknown(m, term):
        m.stack.push(term)
        return
    tick(m, 1)
    descend(m)
    for index in range(length(m, term)):
        push_leaves(m, item(m, term, index))
    m.nesting -= 1
