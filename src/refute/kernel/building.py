"""One random case: derive its hypotheses, build what still waits, and invent the rest."""

from collections.abc import Iterable
from typing import Any, Final

from cython import bint, cclass, cfunc, final
from cython import int as i32
from cython import longlong as i64

from refute.kernel.arithmetic import awaits_arithmetic, solve_all, within_bounds
from refute.kernel.choices import FREE
from refute.kernel.conditions import without_waiting
from refute.kernel.crossing import decode_all, encode_all
from refute.kernel.deriving import derive, older_entries, resolve, wake
from refute.kernel.editing import inherit
from refute.kernel.generator import Generator
from refute.kernel.goals import begin, enter
from refute.kernel.heap import (
    APPLIED,
    AT_MARK,
    AT_SORT,
    EMPTY,
    GENERATING,
    GUARDS,
    LOOKUPS,
    MODE,
    SHARES_NAMES,
    WAITING,
    assign,
    bind,
    breadth_of,
    couple,
    head_of,
    heaped,
    is_unknown,
    item,
    length,
    listed,
    new_unknown,
    part_of,
    push_items,
    register,
    release,
    save,
    scribble,
    undo,
    walk,
    word_at,
)
from refute.kernel.inventing import fitting_label, invented, unused_name
from refute.kernel.names import has_internal
from refute.kernel.offering import small_budget
from refute.kernel.postponing import next_waiting
from refute.kernel.procedures import procedure_of
from refute.kernel.recording import write_record
from refute.kernel.shaping import longest
from refute.kernel.stack import Exhausted, Stack
from refute.kernel.state import (
    INTEGERS,
    NAMES,
    SCOPE,
    TICKS_BETWEEN_GOALS,
    TUPLE,
    Limits,
    Machine,
    allow,
    descend,
    sort_at,
    stacked,
    tick,
)
from refute.kernel.terms import UNIT, child, size_of
from refute.kernel.tuning import FEW_INTEGERS, PATIENCES, PLANTINGS, REFLEXIVITIES, ROOMS
from refute.kernel.unification import absent, ground, settled

AS_IT_IS: Final = -1
"""In place of a donor: keep the parent, and make only the roots where it has the empty tuple."""


@final
@cclass
class Plan:
    """The goals that a case must meet, over unknowns of which the roots come first."""

    sorts: Stack
    results: Stack
    """For each root, whether a hypothesis computes it."""
    goals: Stack
    """For each: its procedure, whether it is driven or waits its turn, and its unknowns."""
    driven: i32
    is_costly: bint
    """Whether some hypothesis is cheaper to derive than to judge."""

    def __init__(
        self,
        sorts: Iterable[int],
        results: Iterable[int],
        goals: Iterable[int],
        driven: i32,
        is_costly: bint,
    ) -> None:
        self.sorts = Stack(sorts)
        self.results = Stack(results)
        self.goals = Stack(goals)
        self.driven = driven
        self.is_costly = is_costly


def make_case(
    m: Machine, g: Generator, plan: Plan, limits: Limits, parent: Any = None, donor: Any = 0
) -> tuple[Any, bool] | None:
    """A case, and whether its derivation is sure."""
    enter(m)
    edited = encode_all(m, parent) if parent else 0
    case = build(m, g, plan, edited, donor if type(donor) is int else encode_all(m, donor), limits)
    return (decode_all(m, case), g.is_sure) if case else None


@cfunc
def build(m: Machine, g: Generator, plan: Plan, parent: i32, donor: i32, limits: Limits) -> i32:
    """A tuple of values for the roots, or 0. With a parent, it is an edit of that."""
    top, found, nesting, mark = m.stack.count, m.found.count, m.nesting, save(m)
    case: i32 = 0
    start, g.has_guessed_wrong = m.ticks, False
    begin(m, limits)
    try:
        case = _attempt(m, g, plan, parent, donor)
    except (Exhausted, RecursionError):
        case = 0
    m.stack.count, m.found.count, m.nesting, m.fired = top, found, nesting, 0
    g.wasted += m.ticks - start if g.has_guessed_wrong else 0
    release(m, mark)
    allow(m, TICKS_BETWEEN_GOALS)
    # Any rule may use a part twice. Done again and again, that explodes.
    return case if case and size_of(m, case) <= limits.term_size else 0


@cfunc
def _attempt(m: Machine, g: Generator, plan: Plan, parent: i32, donor: i32) -> i32:
    if g.styled != g.style.serial:
        _restyle(g)
    allowance: i64 = g.tuning.least_steps + g.tuning.steps_per_size * g.style.size
    g.hurry_after = g.steps + allowance * g.hurry_share // 100
    g.step_limit = g.steps + allowance * g.limit_share // 100
    g.excess_nesting = -g.tuning.free_nesting - 2 * longest(g)
    g.copied = g.earlier.count = g.choices.drawn.count = 0
    g.has_chain, g.spare_splits = False, 3 * g.tuning.resplitting
    g.passive = g.unheeded = g.spins = 0
    g.spare_steps = g.tuning.steps_per_kept * size_of(m, parent) if parent else 0
    ticks: i64 = (allowance + g.spare_steps // 8) * g.tuning.ticks_per_step
    allow(m, min(ticks, m.ration or ticks))
    assign(m, MODE, GENERATING)
    unknowns: i32 = m.stack.count
    for index in range(plan.sorts.count):
        m.stack.push(new_unknown(m, plan.sorts.items[index]))
    for index in range(plan.results.count):
        m.stack.push(stacked(m, unknowns + index))
    roots = listed(m, unknowns + plan.sorts.count)
    is_supplied: bint = donor == AS_IT_IS
    for index in range(length(m, roots) if is_supplied else 0):
        if child(m, parent, index) != UNIT:
            bind(m, item(m, roots, index), child(m, parent, index))
    if parent and not is_supplied:
        inherit(m, g, roots, plan.results, parent, donor)
    # What an edit leaves ground is for the judge to check, and need not be checked twice.
    may_skip: bint = is_supplied or (parent != 0 and not plan.is_costly)
    if may_skip and (whole := ground(m, roots)) > 0:
        g.is_sure, g.applied.count = False, 0
        return whole
    # Each driven goal adds to what the earlier ones built.
    budget, at = 1 + g.style.size // (1 + plan.driven // 2), 0
    while at < plan.goals.count:
        start: i32 = m.stack.count
        width: i32 = plan.goals.items[at + 2]
        for index in range(width):
            m.stack.push(stacked(m, unknowns + plan.goals.items[at + 3 + index]))
        if may_skip and _are_ground(m, start):
            m.stack.count, at = start, at + 3 + width
            continue
        goal = heaped(m, plan.goals.items[at], start)
        if not derive(m, g, goal, budget if plan.goals.items[at + 1] else FREE):
            return 0
        if g.finishes_each and plan.goals.items[at + 1] and at + 3 + width < plan.goals.count:
            push_items(m, goal, 0)
            if not _finish(m, g, roots, listed(m, start), goal):
                return 0
        at += 3 + width
    g.hurry_after = g.steps + allowance * g.hurry_share // 100
    g.step_limit += allowance * g.limit_share // 100
    case = _finish(m, g, roots, roots, EMPTY)
    if case:
        g.is_sure = not is_supplied and _is_sure(m, case)
        g.applied.count = 0
        link = register(m, APPLIED)
        while link:
            g.applied.push(item(m, link, 0))
            link = item(m, link, 1)
        if g.record is not None:
            write_record(m, g)
    return case


@cfunc
def _are_ground(m: Machine, start: i32) -> bint:
    for index in range(start, m.stack.count):
        if ground(m, stacked(m, index)) < 0:
            return False
    return True


@cfunc
def _restyle(g: Generator) -> None:
    style = g.style
    g.styled = style.serial
    g.hurry_share, g.limit_share = PATIENCES[style.roll(1, len(PATIENCES))]
    g.reflexivity = g.tuning.reflexivity * REFLEXIVITIES[style.roll(2, len(REFLEXIVITIES))] // 100
    g.planting = g.tuning.planting * PLANTINGS[style.roll(3, len(PLANTINGS))] // 100
    g.stretching = g.tuning.stretching if style.roll(6, 4) == 0 else 0
    g.settles = style.roll(7, 256) < g.tuning.settling
    is_narrow: bint = style.roll(8, 256) < g.tuning.narrowing
    g.few_integers = FEW_INTEGERS[style.roll(9, len(FEW_INTEGERS))] if is_narrow else 0
    g.finishes_each = style.roll(10, 256) < g.tuning.tables_first
    g.room = ROOMS[style.roll(4, len(ROOMS))]
    # Chance would seldom make many names all differ.
    g.keeps_apart = style.roll(5, 8) == 0


@cfunc
def _finish(m: Machine, g: Generator, roots: i32, terms: i32, oldest: i32) -> i32:
    """Make some terms ground, and meet what waits among the goals since the oldest."""
    while True:
        waiting = register(m, WAITING)
        place = next_waiting(m, oldest)
        if place >= 0:
            assign(m, WAITING, without_waiting(m, waiting, place))
            is_root = _is_root(m, roots, item(m, waiting, place))
            budget = g.style.size if is_root else small_budget(g)
            if not resolve(m, g, item(m, waiting, place + 1), budget, True):
                return 0
            continue
        start: i32 = m.stack.count
        _push_unknowns(m, terms, 0)
        if m.stack.count == start:
            if waiting == EMPTY or oldest != EMPTY:
                return UNIT if terms == EMPTY else ground(m, terms)
            m.stack.push(item(m, waiting, 0))
            m.stack.push(0)
        for index in range(start, m.stack.count, 2):
            scribble(m, stacked(m, index), AT_MARK, 0)
        for index in range(start, m.stack.count, 2):
            unknown = stacked(m, index)
            if walk(m, unknown) == unknown:
                is_root = _is_root(m, roots, unknown)
                if not _invent(m, g, unknown, is_root, stacked(m, index + 1)):
                    return 0
            if next_waiting(m, oldest) >= 0:
                break
        m.stack.count = start


@cfunc
def _is_root(m: Machine, roots: i32, unknown: i32) -> bint:
    for index in range(length(m, roots)):
        if walk(m, item(m, roots, index)) == unknown:
            return True
    return False


@cfunc
def _push_unknowns(m: Machine, term: i32, scope: i32) -> None:
    """Each with the names that are bound wherever it stands. Its mark says where it is pushed."""
    term = settled(m, term)
    if term > 0:
        return
    if is_unknown(m, term):
        if place := word_at(m, term, AT_MARK):
            m.stack.items[place] = _common(m, stacked(m, place), scope)
            return
        m.stack.push(term)
        scribble(m, term, AT_MARK, m.stack.count)
        m.stack.push(scope)
        return
    tick(m, 1)
    descend(m)
    if head_of(m, term) == SCOPE and walk(m, item(m, term, 0)) > 0:
        scope = couple(m, TUPLE, walk(m, item(m, term, 0)), scope)
    for index in range(length(m, term)):
        _push_unknowns(m, item(m, term, index), scope)
    m.nesting -= 1


@cfunc
def _common(m: Machine, scope: i32, other: i32) -> i32:
    if not scope or scope == other:
        return scope
    descend(m)
    rest, link = _common(m, item(m, scope, 1), other), other
    m.nesting -= 1
    while link and item(m, link, 0) != item(m, scope, 0):
        link = item(m, link, 1)
    return couple(m, TUPLE, item(m, scope, 0), rest) if link else rest


@cfunc
def _invent(m: Machine, g: Generator, unknown: i32, is_root: bint, scope: i32) -> bint:
    sort = word_at(m, unknown, AT_SORT)
    is_integer: bint = sort_at(m, sort).kind == INTEGERS
    if is_integer and 0 < g.tuning.solving * g.tuning.solver_ticks < g.wasted:
        g.wasted -= g.tuning.solving * g.tuning.solver_ticks
        solve_all(m, g)
        if walk(m, unknown) != unknown:
            return wake(m, g)
    mark = save(m)
    for turn in range(g.tuning.inventions):
        g.steps += 1
        budget = 1 + g.style.size * g.choices.byte() // 256 if is_root else small_budget(g)
        if sort_at(m, sort).is_label:
            bind(m, unknown, fitting_label(m, g, unknown))
        elif sort_at(m, sort).kind == NAMES and turn == 1:
            bind(m, unknown, unused_name(m, g, sort))
        elif is_integer and g.tuning.working_out:
            bind(m, unknown, within_bounds(m, g, unknown, invented(m, g, sort, budget, scope)))
        else:
            bind(m, unknown, invented(m, g, sort, budget, scope))
        if wake(m, g):
            return True
        undo(m, mark)
    g.has_guessed_wrong = is_integer and awaits_arithmetic(m, unknown)
    return False


@cfunc
def _is_sure(m: Machine, case: i32) -> bint:
    link = register(m, GUARDS) if register(m, SHARES_NAMES) or has_internal(m, case) else 0
    while link:
        guard, link = item(m, link, 0), item(m, link, 1)
        if not absent(m, item(m, guard, 0), item(m, guard, 1)):
            return False
    link = register(m, LOOKUPS)
    while link:
        if _is_shadowed(m, item(m, link, 0)):
            return False
        link = item(m, link, 1)
    return True


@cfunc
def _is_shadowed(m: Machine, lookup: i32) -> bint:
    procedure, last = procedure_of(m, lookup), length(m, lookup) - 1
    name = walk(m, item(m, lookup, procedure.inputs.items[0]))
    context, entries = walk(m, item(m, lookup, last)), 0
    while older := older_entries(m, context, procedure.sorts.items[last]):
        for index in range(breadth_of(m, context)):
            if walk(m, part_of(m, context, index)) == name:
                entries += 1
                break
        context = older
    return entries > 1
