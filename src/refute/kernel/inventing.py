"""Terms for the places that no rule constrains. A scope is a chain of names, innermost first."""

from typing import Final

from cython import bint, cfunc
from cython import int as i32

from refute.kernel.binders import closed
from refute.kernel.choices import phase_of, share_of
from refute.kernel.crossing import constant
from refute.kernel.generator import Generator
from refute.kernel.heap import (
    AT_PARTS,
    AT_SORT,
    WAITING,
    couple,
    item,
    length,
    new_name,
    new_node,
    new_unknown,
    register,
    scribble,
    walk,
    word_at,
)
from refute.kernel.mapping import looked_up, record
from refute.kernel.menus import Entry, Menu, pick, restyle
from refute.kernel.procedures import LESS_THAN, procedure_of
from refute.kernel.stack import Exhausted, Stack
from refute.kernel.state import (
    INTEGERS,
    NAMES,
    NUMBER,
    PRODUCTION_LABEL,
    PRODUCTION_WIDTH,
    SCOPE,
    SCOPES,
    SEQUENCES,
    TUPLE,
    Machine,
    descend,
    part_sort,
    production,
    sort_at,
    stacked,
    tick,
)
from refute.kernel.terms import (
    NAME_SORT,
    SORTED,
    SPELT,
    atom,
    comes_before,
    integer,
    integer_of,
    name_fact,
    node,
    nth_name,
)
from refute.kernel.tuning import COMMON_INTEGERS, LIST_LENGTHS
from refute.kernel.unification import ground

FEW_NAMES: Final = 3
ROW_LABELS: Final = 8


@cfunc
def invented(m: Machine, g: Generator, number: i32, budget: i32, scope: i32) -> i32:
    """A ground term of about this size that may use the names in scope."""
    sort = sort_at(m, number)
    if sort.kind == SCOPES:
        name = new_name(m, sort.binder)
        return closed(m, name, invented(m, g, sort.body, budget, couple(m, TUPLE, name, scope)))
    if sort.kind == INTEGERS:
        return _integer(m, g, number)
    if sort.kind == NAMES:
        return _name(m, g, number, scope)
    if sort.smallest < 0:
        raise Exhausted
    if budget < -2:
        return constant(m, sort.smallest)
    if g.lengths.count and (whole := chain(m, g, number, scope, False)):
        return ground(m, whole)
    if sort.kind == SEQUENCES:
        return _sequence(m, g, sort.first_tag, budget, scope)
    # Side conditions often turn on two parts being equal, which chance alone seldom brings.
    if (count := _count_earlier(g, number)) and g.choices.happens(g.tuning.repeating):
        return _earlier(g, number, g.choices.byte() % count)
    menu = _productions(g, number, phase_of(budget), scope != 0)
    entry: Entry = menu.entries[pick(m, menu, g.choices, m.stack.count)]
    start, width = m.stack.count, production(m, entry.subject, PRODUCTION_WIDTH)
    left = budget - 1
    descend(m)
    for index in range(width):
        share = left if budget < 3 else share_of(g.choices, left, width - index)
        left -= 0 if budget < 3 else share
        m.stack.push(invented(m, g, part_sort(m, entry.subject, index), share, scope))
    m.nesting -= 1
    whole = node(m, entry.subject, start)
    return whole if scope else remember(g, number, whole)


@cfunc
def _productions(g: Generator, sort: i32, phase: i32, is_scoped: bint) -> Menu:
    situation: i32 = 8 * sort + 2 * phase + (1 if is_scoped else 0)
    number = looked_up(g.situations, situation, -1)
    if not number:
        g.menus.append(Menu(g.planner.productions(g.tuning, sort, phase, is_scoped), 0))
        number = len(g.menus)
        record(g.situations, situation, -1, number)
    menu: Menu = g.menus[number - 1]
    if menu.styled != g.style.serial:
        restyle(menu, g.style)
    return menu


@cfunc
def remember(g: Generator, sort: i32, term: i32) -> i32:
    g.earlier.push(sort)
    g.earlier.push(term)
    return term


@cfunc
def _count_earlier(g: Generator, sort: i32) -> i32:
    count: i32 = 0
    for index in range(0, g.earlier.count, 2):
        if g.earlier.items[index] == sort:
            count += 1
    return count


@cfunc
def _earlier(g: Generator, sort: i32, which: i32) -> i32:
    at: i32 = -2
    while which >= 0:
        at += 2
        if g.earlier.items[at] == sort:
            which -= 1
    term: i32 = g.earlier.items[at + 1]
    return term


@cfunc
def chain(m: Machine, g: Generator, sort: i32, scope: i32, is_open: bint) -> i32:
    """Now and then, and once in a case, a production nested to a notable depth.

    Its other parts are small terms, or unknowns if it is open.
    """
    if g.has_chain or sort not in g.links or not g.choices.happens(g.stretching):
        return 0
    g.has_chain = True
    links: Stack = g.links[sort]
    which = 2 * g.choices.below(links.count // 2)
    tag: i32 = links.items[which]
    spine: i32 = links.items[which + 1]
    count: i32 = g.lengths.items[g.choices.below(g.lengths.count)]
    whole, width = constant(m, sort_at(m, sort).smallest), production(m, tag, PRODUCTION_WIDTH)
    for rank in range(count - 1, -1, -1):
        inner, whole = whole, new_node(m, tag, width)
        for index in range(width):
            other = part_sort(m, tag, index)
            if index == spine:
                part = under_binders(m, other, inner)
            elif index == production(m, tag, PRODUCTION_LABEL):
                part = _label(m, other, rank, count)
            else:
                part = new_unknown(m, other) if is_open else invented(m, g, other, -1, scope)
            scribble(m, whole, AT_PARTS + index, part)
    return whole


@cfunc
def under_binders(m: Machine, number: i32, body: i32) -> i32:
    sort = sort_at(m, number)
    if sort.kind != SCOPES:
        return body
    return couple(m, SCOPE, new_name(m, sort.binder), under_binders(m, sort.body, body))


@cfunc
def _label(m: Machine, sort: i32, rank: i32, among: i32) -> i32:
    return nth_name(m, sort, SORTED, among << 8 | rank)


@cfunc
def _sequence(m: Machine, g: Generator, end: i32, budget: i32, scope: i32) -> i32:
    """A row gets its labels in order."""
    more, start = end + 1, m.stack.count
    count: i32 = LIST_LENGTHS[g.choices.byte() % len(LIST_LENGTHS)]
    count = min(count, max(budget + 2, 0))
    width, left, rank = production(m, more, PRODUCTION_WIDTH) - 1, budget - 1, -1
    descend(m)
    for number in range(count):
        share = left if budget < 3 else share_of(g.choices, left, count - number)
        left -= 0 if budget < 3 else share
        for index in range(width):
            if index == production(m, more, PRODUCTION_LABEL):
                rank += 1 + _gap(g)
                m.stack.push(_label(m, part_sort(m, more, index), rank, ROW_LABELS))
            else:
                m.stack.push(invented(m, g, part_sort(m, more, index), share, scope))
    m.nesting -= 1
    m.stack.push(node(m, end, m.stack.count))
    for number in range(count - 1, -1, -1):
        m.stack.push(node(m, more, start + number * width))
    m.stack.count = start
    return stacked(m, start)


@cfunc
def fitting_label(m: Machine, g: Generator, unknown: i32) -> i32:
    """A label that leaves room for those that must come before it in some row."""
    sort = word_at(m, unknown, AT_SORT)
    rank = _least_rank(m, sort, unknown, ROW_LABELS) + _gap(g)
    return _label(m, sort, min(rank, ROW_LABELS - 1), ROW_LABELS)


@cfunc
def _least_rank(m: Machine, sort: i32, label: i32, room: i32) -> i32:
    rank: i32 = 0
    if label > 0:
        while rank < ROW_LABELS and not comes_before(m, label, _label(m, sort, rank, ROW_LABELS)):
            rank += 1
        return rank - 1
    waiting = register(m, WAITING)
    tick(m, length(m, waiting))
    for index in range(1, length(m, waiting) if room else 0, 2):
        goal = item(m, waiting, index)
        if procedure_of(m, goal).kind == LESS_THAN and walk(m, item(m, goal, 1)) == label:
            rank = max(rank, _least_rank(m, sort, walk(m, item(m, goal, 0)), room - 1) + 1)
    return rank


@cfunc
def _gap(g: Generator) -> i32:
    """Mostly none, so that rows share labels. But one label must come at several positions."""
    return 1 if g.choices.happens(86) else 0


@cfunc
def _integer(m: Machine, g: Generator, sort: i32) -> i32:
    byte, count = g.choices.byte(), _count_earlier(g, sort)
    if g.few_integers:
        value = atom(m, NUMBER, byte % g.few_integers)
    elif g.notable.count and 110 <= byte < 180:
        value = constant(m, g.notable.items[g.choices.below(g.notable.count)])
    elif byte >= 200 and count:
        near = integer_of(m, _earlier(g, sort, g.choices.byte() % count))
        value = integer(m, near + (0, 1, -1, 2)[byte % 4])
    elif byte >= 180:
        value = atom(m, NUMBER, g.choices.byte() - 32)
    else:
        value = atom(m, NUMBER, COMMON_INTEGERS[byte % len(COMMON_INTEGERS)])
    return remember(g, sort, value)


@cfunc
def _name(m: Machine, g: Generator, sort: i32, scope: i32) -> i32:
    byte, start = g.choices.byte(), m.stack.count
    while scope:
        if name_fact(m, item(m, scope, 0), NAME_SORT) == sort:
            m.stack.push(item(m, scope, 0))
        scope = item(m, scope, 1)
    visible: i32 = m.stack.count - start
    m.stack.count = start
    if visible and byte < 240:
        return stacked(m, start + byte % visible)
    if sort_at(m, sort).is_label:
        return _label(m, sort, byte % FEW_NAMES, ROW_LABELS)
    count = _count_earlier(g, sort)
    reuse = 40 if sort_at(m, sort).is_bindable else 220 * min(count, FEW_NAMES) // FEW_NAMES
    if count and 255 - byte < reuse and not g.keeps_apart:
        return _earlier(g, sort, byte % count)
    return unused_name(m, g, sort)


@cfunc
def unused_name(m: Machine, g: Generator, sort: i32) -> i32:
    number: i32 = 0
    while g.earlier.holds(nth_name(m, sort, SPELT, number), 0):
        number += 1
    return remember(g, sort, nth_name(m, sort, SPELT, number))
