"""Near misses: derivations that are right but for one premise."""

from cython import cfunc
from cython import int as i32

from refute.kernel.generator import Generator
from refute.kernel.heap import AT_PARTS, item, length, new_unknown, scribble
from refute.kernel.menus import Option
from refute.kernel.procedures import procedure_of
from refute.kernel.state import Machine


@cfunc
def count_down(m: Machine, g: Generator, option: Option, goals: i32) -> None:
    """At zero, a side condition is skipped, or a subterm is built to meet some other demand."""
    g.slip -= 1
    if g.slip:
        return
    which = g.choices.below(length(m, goals))
    goal = item(m, goals, which)
    for branch in range(0, option.branches.count, 2):
        if option.branches.items[branch] == which:
            procedure = procedure_of(m, goal)
            place: i32 = length(m, goal) - 1
            if procedure.outputs.count:
                place = procedure.outputs.items[g.choices.below(procedure.outputs.count)]
            scribble(m, goal, AT_PARTS + place, new_unknown(m, procedure.sorts.items[place]))
            return
    g.unheeded = goal
