"""Meeting the goals that still wait: by guessing terms at hand, or by narrowing."""

from typing import Final

from cython import bint, cclass, cfunc, final
from cython import int as i32

from refute.kernel.binders import names_of
from refute.kernel.conditions import components, without_waiting
from refute.kernel.crossing import constant
from refute.kernel.heap import (
    AT_SORT,
    EMPTY,
    bind,
    couple,
    is_unknown,
    item,
    length,
    new_name,
    new_unknown,
    open_node,
    release,
    save,
    undo,
    walk,
    word_at,
)
from refute.kernel.names import numbered
from refute.kernel.procedures import SUBSET, clause_count, procedure_of, unfold
from refute.kernel.state import (
    INTEGERS,
    NAMES,
    PRODUCTION_WIDTH,
    SCOPE,
    SCOPES,
    TUPLE,
    Machine,
    descend,
    doubt,
    part_sort,
    production,
    sort_at,
    stacked,
    tick,
)
from refute.kernel.terms import (
    NAME_SORT,
    child,
    ground_sort,
    has_part,
    integer,
    integer_of,
    joins,
    name_fact,
    new_set,
    node,
    tag_of,
    width_of,
)
from refute.kernel.unification import ground, push_leaves
from refute.kernel.ways import next_way, ways

MAX_GUESSES: Final = 120
MAX_JOINTS: Final = 4
MAX_NARROWINGS: Final = 30
BLIND: Final = 2


@final
@cclass
class Harvest:
    """What to take from each solution, onto `found`, and when to stop."""

    outputs: i32
    inputs: i32
    room: i32
    """How many more solutions to look at."""
    other_than: i32
    """If not 0, stop at a result that is not the one at this place of `found`, less one."""
    is_complete: bint

    def __init__(self, outputs: i32, inputs: i32, room: i32, other_than: i32) -> None:
        self.outputs = outputs
        self.inputs = inputs
        self.room = room
        self.other_than = other_than
        self.is_complete = True


@cfunc
def satisfiable(m: Machine, waiting: i32, depth: i32) -> bint:
    if waiting == EMPTY:
        return True
    doubted, known = m.doubts.count, _known_terms(m, waiting)
    is_met = _guessed(m, waiting, known, depth, 0, MAX_GUESSES)
    is_met = is_met or solutions(m, waiting, depth, Harvest(0, 0, 1, 0))
    for joints in range(1, MAX_JOINTS + 1):
        if is_met or m.doubts.count == doubted or m.fuel < 0:
            break
        is_met = _guessed(m, waiting, known, depth, joints, m.limits.fuel // 20)
    if is_met:
        m.doubts.count = doubted
    return is_met


@cfunc
def tied_to(m: Machine, outputs: i32, waiting: i32, depth: i32) -> i32:
    """The waiting goals that the outputs depend on. 0 unless all the others can be met."""
    if waiting == EMPTY:
        return EMPTY
    groups = components(m, outputs, waiting)
    for index in range(1, length(m, groups)):
        if not satisfiable(m, item(m, groups, index), depth):
            return 0
    return item(m, groups, 0)


@cfunc
def _known_terms(m: Machine, waiting: i32) -> i32:
    """The terms at hand, those that stand whole first. A witness is very often one of them."""
    start, members = m.stack.count, new_set(m)
    for index in range(1, length(m, waiting), 2):
        goal = item(m, waiting, index)
        for position in range(length(m, goal)):
            _push_whole(m, item(m, goal, position), members)
    for index in range(start, m.stack.count):
        _push_unscoped(m, stacked(m, index), members)
    return node(m, TUPLE, start)


@cfunc
def _push_whole(m: Machine, term: i32, members: i32) -> None:
    term = walk(m, term)
    whole = ground(m, term)
    if whole > 0 and joins(m, members, whole):
        m.stack.push(whole)
    if term < 0 and not is_unknown(m, term):
        tick(m, 1)
        descend(m)
        for index in range(length(m, term)):
            _push_whole(m, item(m, term, index), members)
        m.nesting -= 1


@cfunc
def _push_unscoped(m: Machine, term: i32, members: i32) -> None:
    for index in range(0 if tag_of(m, term) == SCOPE else width_of(m, term)):
        if joins(m, members, child(m, term, index)):
            m.stack.push(child(m, term, index))
            _push_unscoped(m, child(m, term, index), members)


@cfunc
def _guessed(m: Machine, waiting: i32, known: i32, depth: i32, joints: i32, guesses: i32) -> bint:
    """A guess that fails shows nothing, so it leaves no doubt either."""
    mark, doubted, outer = save(m), m.doubts.count, m.guesses
    m.guesses = guesses
    is_met = _guess(m, waiting, known, depth, joints)
    m.guesses = outer
    m.doubts.count = doubted
    release(m, mark)
    return is_met


@cfunc
def _guess(m: Machine, waiting: i32, known: i32, depth: i32, joints: i32) -> bint:
    """Look for a witness made of constants and terms at hand, joined by so many productions."""
    if waiting == EMPTY:
        return True
    unknown, mark = _unknown_to_guess(m, waiting), save(m)
    number = word_at(m, unknown, AT_SORT)
    sort = sort_at(m, number)
    tags, at_hand = sort.tags if joints else 0, width_of(m, known)
    for index in range(tags + at_hand + 1 + sort.tags):
        term: i32 = 0
        tag: i32 = sort.first_tag + (index if index < tags else index - tags - at_hand - 1)
        if index < tags:
            term = open_node(m, tag) if production(m, tag, PRODUCTION_WIDTH) else 0
        elif index < tags + at_hand:
            if ground_sort(m, child(m, known, index - tags)) == number:
                term = child(m, known, index - tags)
        elif sort.smallest >= 0:
            term = constant(m, sort.smallest)
            if index > tags + at_hand:
                term = shape_of(m, tag) if _is_constant(m, tag) else 0
            is_tried: bint = index > tags + at_hand and term == constant(m, sort.smallest)
            term = 0 if is_tried or has_part(m, known, term) else term
        if not term:
            continue
        m.guesses -= 1
        if m.guesses < 0:
            return False
        bind(m, unknown, term)
        search = ways(m, EMPTY, waiting)
        while m.guesses >= 0 and (rest := next_way(m, search, depth)):
            descend(m)
            is_met = _guess(m, rest, known, depth, joints - 1 if index < tags else joints)
            m.nesting -= 1
            if is_met:
                return True
        undo(m, mark)
    return False


@cfunc
def _unknown_to_guess(m: Machine, waiting: i32) -> i32:
    """An input of a goal that computes, if there is one. Its outputs then need no guess."""
    for index in range(0, length(m, waiting), 2):
        if procedure_of(m, item(m, waiting, index + 1)).outputs.count:
            return item(m, waiting, index)
    return item(m, waiting, 0)


@cfunc
def _is_constant(m: Machine, tag: i32) -> bint:
    """Or one of a few, like a base type that has a sort of its own."""
    for index in range(production(m, tag, PRODUCTION_WIDTH)):
        if not sort_at(m, part_sort(m, tag, index)).is_finite:
            return False
    return True


@cfunc
def solutions(m: Machine, waiting: i32, depth: i32, harvest: Harvest) -> bint:
    """Reap every way to meet the waiting goals, by iterative deepening. True if it had enough."""
    # One hopeless condition must leave fuel for the derivations that do without it.
    floor, mark = max(0, m.fuel - m.limits.fuel // 3), save(m)
    has_enough: bint = False
    for allowance in range(MAX_NARROWINGS):
        harvest.is_complete = True
        has_enough = _narrow(m, waiting, depth, allowance, floor, harvest)
        if has_enough or harvest.is_complete or m.fuel < floor:
            break
    if not (has_enough or harvest.is_complete):
        doubt(m)
    release(m, mark)
    return has_enough


@cfunc
def _reap(m: Machine, harvest: Harvest) -> bint:
    harvest.room -= 1
    if harvest.outputs:
        result = numbered(m, ground(m, harvest.outputs), harvest.inputs)
        m.found.push(result)
        if harvest.other_than and result != m.found.items[harvest.other_than - 1]:
            return True
    return harvest.room <= 0


@cfunc
def _narrow(
    m: Machine, waiting: i32, depth: i32, allowance: i32, floor: i32, harvest: Harvest
) -> bint:
    if waiting == EMPTY:
        return not allowance and _reap(m, harvest)
    if not allowance or m.fuel < floor:
        harvest.is_complete = False
        return False
    place, unknown, rest, start = _place_to_unfold(m, waiting), 0, waiting, m.stack.count
    if place % 2:
        rest = without_waiting(m, waiting, place)
        count = clause_count(m, procedure_of(m, item(m, waiting, place)))
    else:
        unknown = item(m, waiting, place)
        count = push_shapes(m, unknown, waiting)
    mark = save(m)
    has_enough: bint = False
    descend(m)
    for index in range(count):
        goals: i32 = EMPTY
        if unknown:
            bind(m, unknown, stacked(m, start + index))
        else:
            goal = item(m, waiting, place)
            goals = unfold(m, procedure_of(m, goal), index, goal, True)
        if goals:
            search = ways(m, goals, rest)
            while not has_enough and (left := next_way(m, search, depth)):
                has_enough = _narrow(m, left, depth, allowance - 1, floor, harvest)
            if has_enough:
                break
            if m.fuel < floor:
                harvest.is_complete = False
        undo(m, mark)
    m.nesting -= 1
    m.stack.count = start
    return has_enough


@cfunc
def _place_to_unfold(m: Machine, waiting: i32) -> i32:
    """That of a goal to unfold, or else of an unknown whose shapes to try."""
    for index in range(1, length(m, waiting), 2):
        if procedure_of(m, item(m, waiting, index)).is_finite:
            return index - 1
    place, least = 0, BLIND + 1
    for index in range(1, length(m, waiting), 2):
        if (blindness := _blindness(m, item(m, waiting, index))) < least:
            place, least = index, blindness
    return place


@cfunc
def _blindness(m: Machine, goal: i32) -> i32:
    """A goal that has a term to follow comes first. A subset alone would only list terms."""
    procedure = procedure_of(m, goal)
    if procedure.waits:
        return BLIND + 1
    for index in range(procedure.indexed.count):
        if not is_unknown(m, walk(m, item(m, goal, procedure.indexed.items[index]))):
            return 0
    return BLIND if procedure.kind == SUBSET else 1


@cfunc
def push_shapes(m: Machine, unknown: i32, waiting: i32) -> i32:
    """Every outermost shape of an unknown. For a name: those at hand, and a new one."""
    number, start = word_at(m, unknown, AT_SORT), m.stack.count
    sort = sort_at(m, number)
    if sort.kind == SCOPES:
        m.stack.push(couple(m, SCOPE, new_name(m, sort.binder), new_unknown(m, sort.body)))
    elif sort.kind == INTEGERS:
        known = _known_terms(m, waiting)
        for index in range(width_of(m, known)):
            if ground_sort(m, child(m, known, index)) == number:
                _push_neighbours(m, child(m, known, index), start)
        _push_neighbours(m, constant(m, sort.smallest), start)
        doubt(m)
    elif sort.kind == NAMES:
        names = _names_at_hand(m, waiting)
        for index in range(width_of(m, names)):
            if name_fact(m, child(m, names, index), NAME_SORT) == number:
                m.stack.push(child(m, names, index))
        m.stack.push(new_name(m, number))
        for index in range(1, length(m, waiting) if sort.is_label else 0, 2):
            if procedure_of(m, item(m, waiting, index)).operator:
                # Labels are ordered, so one new label does not stand for them all.
                doubt(m)
    else:
        for tag in range(sort.first_tag, sort.first_tag + sort.tags):
            m.stack.push(shape_of(m, tag))
    count: i32 = m.stack.count - start
    return count


@cfunc
def shape_of(m: Machine, tag: i32) -> i32:
    if production(m, tag, PRODUCTION_WIDTH):
        return open_node(m, tag)
    return node(m, tag, m.stack.count)


@cfunc
def _push_neighbours(m: Machine, number: i32, start: i32) -> None:
    for step in (0, 1, -1):
        near = integer(m, integer_of(m, number) + step)
        if not m.stack.holds(near, start):
            m.stack.push(near)


@cfunc
def _names_at_hand(m: Machine, waiting: i32) -> i32:
    start: i32 = m.stack.count
    for index in range(1, length(m, waiting), 2):
        push_leaves(m, item(m, waiting, index))
    kept: i32 = start
    for index in range(start, m.stack.count):
        if stacked(m, index) > 0:
            m.stack.items[kept] = stacked(m, index)
            kept += 1
    m.stack.count = kept
    return names_of(m, node(m, TUPLE, start))
