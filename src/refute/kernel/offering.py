"""What a goal of a random derivation may try: its rules, its budget, and another split."""

from typing import Final

from cython import bint, cfunc
from cython import int as i32
from cython import longlong as i64

from refute.kernel.generator import Generator
from refute.kernel.heap import (
    UNUSED,
    head_of,
    is_unknown,
    item,
    register,
    walk,
)
from refute.kernel.mapping import looked_up, record
from refute.kernel.menus import (
    Menu,
    Option,
    restyle,
)
from refute.kernel.procedures import (
    Procedure,
    clause_count,
)
from refute.kernel.state import (
    Machine,
)
from refute.kernel.terms import mixed

QUICK_FAILURE: Final = 60


@cfunc
def menu_for(m: Machine, g: Generator, procedure: Procedure, goal: i32, phase: i32) -> Menu:
    situation = mixed(4 * procedure.number + phase, 0)
    check = mixed(register(m, UNUSED), situation)
    for index in range(procedure.indexed.count):
        head = head_of(m, walk(m, item(m, goal, procedure.indexed.items[index])))
        situation, check = mixed(situation, head), mixed(check, head)
    number = looked_up(g.situations, situation, check)
    if not number:
        clause_count(m, procedure)
        tags = []
        for index in range(procedure.indexed.count):
            arg = walk(m, item(m, goal, procedure.indexed.items[index]))
            tags.append(-1 if is_unknown(m, arg) else head_of(m, arg))
        entries = g.planner.rules(g.tuning, procedure.number, phase, register(m, UNUSED), tags)
        thrift = 0 if phase == 2 or not (g.learns and g.tuning.thrift) else 1 if phase else 3
        g.menus.append(Menu(entries, thrift))
        number = len(g.menus)
        record(g.situations, situation, check, number)
    menu: Menu = g.menus[number - 1]
    if menu.styled != g.style.serial:
        restyle(menu, g.style)
    return menu


@cfunc
def may_resplit(g: Generator, option: Option, steps: i64, splits: i32) -> bint:
    """A term may need just one of the ways to split a context, and soon says so."""
    if not option.guesses or splits >= g.tuning.resplitting or steps > QUICK_FAILURE:
        return False
    if g.spare_splits > 0:
        g.spare_splits -= 1
        g.hurry_after += steps
        g.step_limit += steps
    return True


@cfunc
def small_budget(g: Generator) -> i32:
    """For a side condition or an annotation."""
    byte = g.choices.byte()
    most: i32 = min(g.style.size, 3 + g.style.seed % 5)
    budget: i32 = 1 + byte * byte * most // 65_536
    return budget
