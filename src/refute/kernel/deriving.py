"""Building a random derivation of one goal.

A rule is chosen for a goal, its head is unified, and its recursive premises share the size budget.
Side conditions wait until enough is known to run or unfold them, so they steer the choices that
follow. A premise that succeeded is never reopened: trying another rule nearby, or another case,
is cheaper than searching.
"""

from typing import Final

from cython import bint, cfunc, inline
from cython import int as i32

from refute.kernel.arithmetic import OTHER_OPERATOR, PLUS, missing_operand
from refute.kernel.choices import FREE, phase_of, share_of
from refute.kernel.conditions import push_woken, without_waiting
from refute.kernel.crossing import constant
from refute.kernel.generator import Generator
from refute.kernel.heap import (
    APPLIED,
    AT_PARTS,
    EMPTY,
    IS_STIRRED,
    LOOKUPS,
    POSTED,
    POSTED_WORDS,
    RECORDED,
    RENAMINGS,
    RULES_APPLIED,
    UNUSED,
    WAITING,
    assign,
    head_of,
    heaped,
    is_unknown,
    item,
    length,
    new_node,
    part_of,
    prepend,
    push_items,
    register,
    save,
    scribble,
    undo,
    walk,
)
from refute.kernel.menus import (
    COMPARES_BRANCHES,
    FEEDS,
    IS_SEARCH,
    SIDE_FLAGS,
    SIDE_GOAL,
    SIDE_MAY_USE,
    SIDE_NEEDS,
    SIDE_OTHER_TWIN,
    SIDE_TWIN,
    SIDE_WORDS,
    Entry,
    Option,
    pick,
)
from refute.kernel.offering import may_resplit, menu_for, small_budget
from refute.kernel.postponing import can_invert, is_selection, next_waiting, postpone
from refute.kernel.procedures import (
    LOOKUP,
    Procedure,
    accept,
    blocker,
    clause_count,
    evaluate,
    procedure_of,
    push_ground,
    push_renamings,
    unfold,
)
from refute.kernel.shaping import abstracted, copied, planted, stretched, will_plant
from refute.kernel.slipping import count_down
from refute.kernel.state import (
    PRODUCTION_WIDTH,
    TUPLE,
    Machine,
    descend,
    part_sort,
    production,
    sort_at,
    stacked,
    tick,
)
from refute.kernel.tables import answer_at, call, count_of
from refute.kernel.terms import mixed
from refute.kernel.unification import unify

MOST_ANSWERS_TRIED: Final = 8
NEAREST_STATES: Final = 30


@cfunc
def derive(m: Machine, g: Generator, goal: i32, budget: i32) -> bint:
    """If it fails, the caller undoes what it did."""
    procedure = procedure_of(m, goal)
    if unknown := blocker(m, procedure, goal):
        if g.tuning.selecting and is_selection(m, procedure, goal, unknown):
            return resolve(m, g, goal, FREE, False)
        if procedure.is_guard or (budget == FREE and not can_invert(m, g, procedure, goal)):
            return postpone(m, unknown, goal)
        if budget != FREE and _shaped(m, g, unknown, goal, budget):
            return True
        return resolve(m, g, goal, budget, True)
    if procedure.is_closed:
        answers = evaluate(m, procedure, goal, 0)
        if answers > 0 and procedure.outputs.count:
            return _accept_any(m, g, procedure, goal, answers)
        if answers >= 0:
            return answers != 0
        if PLUS <= procedure.operator < OTHER_OPERATOR and g.tuning.working_out:
            return _work_out(m, g, procedure, goal, answers)
        if procedure.waits:
            return postpone(m, answers, goal)
        key = walk(m, item(m, goal, procedure.inputs.items[0])) if procedure.kind == LOOKUP else 1
        if is_unknown(m, key):
            return _look_up(m, g, procedure, goal)
    elif not procedure.outputs.count:
        args: i32 = m.stack.count
        if not push_ground(m, goal, procedure.inputs):
            answers = call(m, procedure.function, args, 0)
            m.stack.count = args
            return answers != 0
    return resolve(m, g, goal, budget, procedure.inspected.count == 0)


@cfunc
def _work_out(m: Machine, g: Generator, procedure: Procedure, goal: i32, unknown: i32) -> bint:
    """A sum can be finished from any two of its three numbers, so it waits for each."""
    if value := missing_operand(m, procedure, goal):
        return _fits(m, g, unknown, value, goal, FREE)
    for index in range(3):
        if is_unknown(m, walk(m, item(m, goal, index))):
            postpone(m, walk(m, item(m, goal, index)), goal)
    return True


@cfunc
def _shaped(m: Machine, g: Generator, unknown: i32, goal: i32, budget: i32) -> bint:
    if g.lengths.count and budget > 1 and _fits(m, g, unknown, stretched(m, g, unknown), goal, 1):
        return True
    if g.copied and _fits(m, g, unknown, copied(m, g, unknown, budget), goal, 1):
        return True
    if g.planting and budget > 0 and will_plant(m, g, unknown):
        for _ in range(g.tuning.planting_tries):
            g.steps += 1
            if _fits(m, g, unknown, planted(m, g, unknown), goal, budget - 1):
                return True
    return False


@cfunc
def _fits(m: Machine, g: Generator, one: i32, other: i32, goal: i32, budget: i32) -> bint:
    """Whether the goal can be met with two terms the same. If not, nothing has changed."""
    if not other:
        return False
    mark = save(m)
    descend(m)
    does: bint = unify(m, one, other) and wake(m, g) and derive(m, g, goal, budget)
    m.nesting -= 1
    if not does:
        undo(m, mark)
    return does


@cfunc
def _accept_any(m: Machine, g: Generator, procedure: Procedure, goal: i32, answers: i32) -> bint:
    count = min(count_of(m, answers), NEAREST_STATES) if procedure.waits else count_of(m, answers)
    if count == 1:
        return accept(m, procedure, goal, answer_at(m, answers, 0)) and wake(m, g)
    start, mark = g.choices.byte(), save(m)
    for offset in range(min(count, MOST_ANSWERS_TRIED)):
        answer = answer_at(m, answers, (start + offset) % count)
        if accept(m, procedure, goal, answer) and wake(m, g):
            return True
        undo(m, mark)
    return False


@cfunc
def resolve(m: Machine, g: Generator, goal: i32, budget: i32, is_hole: bint) -> bint:
    if budget < -g.tuning.overdraft or g.steps > g.step_limit:
        return False
    procedure = procedure_of(m, goal)
    if procedure.is_guard or (g.spare_steps > 0 and not is_hole):
        g.spare_steps -= 1
        # Checking what was built says nothing about whether the attempt is stuck.
        g.hurry_after += 2
        g.step_limit += 2
    spins = g.spins if budget == FREE and g.tuning.most_spins else 0
    phase = 0 if g.steps > g.hurry_after or spins > 1 else 1 if spins else phase_of(budget)
    menu = menu_for(m, g, procedure, goal, phase)
    # What is handed down grows with the depth, and so does the cost of a step.
    g.steps += max(g.excess_nesting, 0) // 4
    mark, tried, retries = save(m), m.stack.count, g.tuning.retries - min(spins, 1)
    is_met: bint = False
    splits: i32 = 0
    descend(m)
    while m.stack.count - tried < len(menu.entries) and retries and g.steps < g.step_limit:
        tick(m, 4)
        index, start = pick(m, menu, g.choices, tried), g.steps
        entry: Entry = menu.entries[index]
        g.steps += 1
        option = entry.option
        is_spin: bint = budget == FREE and option.recurs and option.branches.count != 0
        is_spin = is_spin and (is_hole or not option.consumes)
        is_barred: bint = is_spin and spins != 0 and spins >= g.tuning.most_spins
        goals = 0 if is_barred else unfold(m, procedure, option.clause, goal, True)
        if goals and g.record is not None and option.rule >= 0:
            _record(m, option.rule, goal, goals)
        if goals and wake(m, g):
            g.spins += 1 if is_spin else 0
            is_met = _apply(m, g, entry, goals, budget, is_hole)
            g.spins -= 1 if is_spin else 0
            entry.steps += g.steps - start
            if is_met:
                entry.wins += 1
                break
            if may_resplit(g, option, g.steps - start, splits):
                splits += 1
                undo(m, mark)
                continue
            retries -= 1 if entry.option.branches.count else 0
        undo(m, mark)
        m.stack.push(index)
    m.nesting -= 1
    m.stack.count = tried
    return is_met


@cfunc
def _record(m: Machine, rule: i32, goal: i32, goals: i32) -> None:
    step = new_node(m, TUPLE, 4)
    scribble(m, step, AT_PARTS, rule)
    scribble(m, step, AT_PARTS + 1, goal)
    scribble(m, step, AT_PARTS + 2, goals)
    scribble(m, step, AT_PARTS + 3, register(m, RECORDED))
    assign(m, RECORDED, step)


@cfunc
def _apply(m: Machine, g: Generator, entry: Entry, goals: i32, budget: i32, is_hole: bint) -> bint:
    option, unused = entry.option, register(m, UNUSED)
    assign(m, RULES_APPLIED, register(m, RULES_APPLIED) + 1)
    if option.rule >= 0:
        prepend(m, APPLIED, option.rule)
    if option.binds:
        assign(m, UNUSED, unused & ~option.writes | option.binds)
    g.excess_nesting += 1
    is_met: bint = goals == EMPTY or _premises(m, g, option, entry.salt, goals, budget, is_hole)
    if g.settles and is_met and budget != FREE and option.recurs and goals != EMPTY:
        is_met = _finish_waiting(m, g, item(m, goals, 0))
    g.excess_nesting -= 1
    if is_met and option.binds:
        assign(m, UNUSED, unused & (register(m, UNUSED) | option.binds))
    return is_met


@cfunc
def _finish_waiting(m: Machine, g: Generator, oldest: i32) -> bint:
    """Finish what a rule has left waiting, so that a failure costs that rule and not the case."""
    while (place := next_waiting(m, oldest)) >= 0:
        waiting = register(m, WAITING)
        assign(m, WAITING, without_waiting(m, waiting, place))
        if not resolve(m, g, item(m, waiting, place + 1), small_budget(g), True):
            return False
    return True


@cfunc
def _premises(
    m: Machine, g: Generator, option: Option, salt: i32, goals: i32, budget: i32, is_hole: bint
) -> bint:
    dice = g.style.roll(salt ^ 2, 1 << 14)
    is_shared: bint = False
    if g.slip and budget != FREE:
        count_down(m, g, option, goals)
    count: i32 = option.branches.count // 2
    # A bit for each branch whose subject is there already, and for each that has been run.
    given, done = 0, 0
    for turn in range(min(count, 30) if budget != FREE and g.tuning.given_first else 0):
        goal = item(m, goals, option.branches.items[2 * turn])
        procedure = procedure_of(m, goal)
        if procedure.inspected.count and not blocker(m, procedure, goal):
            args: i32 = m.stack.count
            is_ground: bint = procedure.is_closed and not push_ground(m, goal, procedure.inputs)
            m.stack.count = args
            if is_ground and not derive(m, g, goal, budget):
                return False
            done |= 1 << turn if is_ground else 0
            given |= 0 if is_ground else 1 << turn
    for side in range(0, option.sides.count, SIDE_WORDS):
        index: i32 = option.sides.items[side + SIDE_GOAL]
        flags: i32 = 0 if budget == FREE else option.sides.items[side + SIDE_FLAGS]
        share: i32 = FREE
        if option.sides.items[side + SIDE_NEEDS] & given:
            # Any guess at what that branch will give is likely to be wrong.
            g.passive = item(m, goals, index)
        elif flags & IS_SEARCH:
            if _reflexive(m, g, option, side, item(m, goals, index)):
                is_shared = is_shared or flags & COMPARES_BRANCHES != 0
                continue
            is_eager: bint = (dice >> 2 + 2 * (index % 6) & 3 == 0) != (flags & FEEDS != 0)
            # Left to wait, an annotation would be fixed by other means, and not use the name.
            may_use: i32 = option.sides.items[side + SIDE_MAY_USE] if option.binds else 0
            if is_eager or (
                register(m, UNUSED) & may_use and g.choices.happens(g.tuning.annotating)
            ):
                share = small_budget(g) + (1 if flags & FEEDS else 0)
        if not _post(m, g, item(m, goals, index), share):
            return False
    g.passive = 0
    is_reversed: bint = option.order_sides != 0 and dice % option.order_sides == 0
    applied, left = register(m, RULES_APPLIED), budget - 1
    due: i32 = count + 1
    for turn in range(min(count, 30)):
        due -= done >> turn & 1
    for turn in range(0 if given else count, 2 * count):
        number = count - 1 - turn % count if is_reversed else turn % count
        bit: i32 = 1 << number if number < 30 else 0
        if done & bit or (given & bit != 0) != (turn < count):
            continue
        branch, due = 2 * number, due - 1
        goal = item(m, goals, option.branches.items[branch])
        if budget == FREE:
            is_met = _post(m, g, goal, FREE)
        elif not is_hole and option.consumes:
            # The budget is for what is new, which may lie deep inside what is there.
            is_met = derive(m, g, goal, budget if count == 1 else budget - budget // 3)
        elif count == 1:
            is_met = derive(m, g, goal, budget - option.cost)
        elif is_shared or not option.recurs:
            # One branch is likely to build what the others will only check.
            is_met = derive(m, g, goal, max(1, budget - register(m, RULES_APPLIED) + applied))
        else:
            share = left if budget < 3 else share_of(g.choices, left, due)
            left -= 0 if budget < 3 else share
            if option.branches.items[branch + 1] < 0:
                is_met = derive(m, g, goal, share)
            else:
                substitution = item(m, goals, option.branches.items[branch + 1])
                is_met = _substituted(m, g, goal, substitution, share)
        if not is_met:
            return False
    return True


@cfunc
def _substituted(m: Machine, g: Generator, branch: i32, substitution: i32, budget: i32) -> bint:
    """Build `e[x := u]` with copies of `u` in it, and then get `e` by putting `x` for them."""
    procedure = procedure_of(m, substitution)
    body, value = walk(m, item(m, substitution, 0)), walk(m, item(m, substitution, 2))
    is_possible: bint = procedure.variable_tag >= 0 and g.tuning.copying != 0
    if not is_possible or not is_unknown(m, body) or is_unknown(m, value):
        return derive(m, g, branch, budget)
    outer, outer_sort = g.copied, g.copied_sort
    g.copied, g.copied_sort = value, procedure.sorts.items[2]
    is_met = derive(m, g, branch, budget + 2)
    g.copied, g.copied_sort = outer, outer_sort
    if not is_met:
        return False
    m.stack.push(item(m, substitution, 1))
    variable = heaped(m, procedure.variable_tag, m.stack.count - 1)
    return unify(m, body, abstracted(m, item(m, substitution, 3), value, variable)) and wake(m, g)


@cfunc
def _post(m: Machine, g: Generator, goal: i32, budget: i32) -> bint:
    """Solve a condition once, though every leaf asks again, as whether its context is sound."""
    if goal == g.unheeded:
        return True
    hashed: i32 = length(m, goal)
    for index in range(length(m, goal)):
        hashed = mixed(hashed, item(m, goal, index))
    address = POSTED + hashed % POSTED_WORDS
    earlier = register(m, address)
    is_same: bint = earlier != 0 and head_of(m, earlier) == head_of(m, goal)
    for index in range(length(m, goal) if is_same else 0):
        is_same = is_same and item(m, earlier, index) == item(m, goal, index)
    # Under a rule like symmetry, the earlier one may be waiting for this very goal.
    if is_same and not g.spins:
        return True
    assign(m, address, goal)
    return derive(m, g, goal, budget)


@cfunc
def _reflexive(m: Machine, g: Generator, option: Option, side: i32, goal: i32) -> bint:
    """Sometimes meet a condition between two terms with one term twice."""
    first: i32 = option.sides.items[side + SIDE_TWIN]
    if first < 0 or not g.choices.happens(g.reflexivity):
        return False
    procedure = procedure_of(m, goal)
    if procedure.number not in g.twins:
        args: i32 = m.stack.count
        for index in range(procedure.sorts.count):
            m.stack.push(constant(m, sort_at(m, procedure.sorts.items[index]).smallest))
        g.twins[procedure.number] = call(m, procedure.function, args, 0) != 0
        m.stack.count = args
    other = item(m, goal, option.sides.items[side + SIDE_OTHER_TWIN])
    return g.twins[procedure.number] and _fits(m, g, item(m, goal, first), other, goal, FREE)


@cfunc
@inline
def wake(m: Machine, g: Generator) -> bint:
    """Run the waiting goals whose unknown has got a value."""
    return not (register(m, IS_STIRRED) or register(m, RENAMINGS)) or _run_woken(m, g)


@cfunc
def _run_woken(m: Machine, g: Generator) -> bint:
    start: i32 = m.stack.count
    assign(m, IS_STIRRED, 0)
    assign(m, WAITING, push_woken(m, register(m, WAITING)))
    if register(m, RENAMINGS):
        push_renamings(m)
    is_met: bint = True
    descend(m)
    for index in range(start, m.stack.count):
        g.steps += 1
        is_met = derive(m, g, stacked(m, index), FREE)
        if not is_met:
            break
    m.nesting -= 1
    m.stack.count = start
    return is_met


@cfunc
def older_entries(m: Machine, context: i32, sort: i32) -> i32:
    """The rest of a context that has been walked, or 0 at its end or at an unknown."""
    if is_unknown(m, context):
        return 0
    tag = head_of(m, context)
    for index in range(production(m, tag, PRODUCTION_WIDTH)):
        if part_sort(m, tag, index) == sort:
            return walk(m, part_of(m, context, index))
    return 0


@cfunc
def _look_up(m: Machine, g: Generator, procedure: Procedure, goal: i32) -> bint:
    """Pick any entry alike. The rules, run at random, would favour the newest by far."""
    last, start = length(m, goal) - 1, m.stack.count
    context, sort = walk(m, item(m, goal, last)), procedure.sorts.items[last]
    while older := older_entries(m, context, sort):
        m.stack.push(context)
        context = older
    count: i32 = m.stack.count - start
    byte = g.choices.byte() if count else 0
    names = sort_at(m, procedure.sorts.items[procedure.inputs.items[0]]).bit
    is_newest: bint = not count or (
        register(m, UNUSED) & names != 0 and byte < g.tuning.using_names
    )
    first = 0 if is_newest else byte % count
    # A new entry fits any goal, so an open context would gain one at every leaf.
    may_grow: bint = is_unknown(m, context) and (count < g.room or g.steps > g.hurry_after)
    new_turn = -2 if not may_grow else -1 if byte > 255 - 60 // (1 + count) else count
    push_items(m, goal, 0)
    probe = heaped(m, procedure.number, start + count)
    clause_count(m, procedure)
    mark = save(m)
    is_met: bint = False
    for turn in range(-1 if new_turn == -1 else 0, count + 1 if new_turn == count else count):
        g.steps += 1
        suffix = context if turn == new_turn else stacked(m, start + (first + turn) % count)
        scribble(m, probe, AT_PARTS + last, suffix)
        is_met = unfold(m, procedure, 0, probe, True) != 0 and wake(m, g)
        if is_met:
            prepend(m, LOOKUPS, goal)
            if turn <= 0 and not first:
                assign(m, UNUSED, register(m, UNUSED) & ~names)
            break
        undo(m, mark)
    m.stack.count = start
    return is_met
