"""Shapes to give an unknown before any rule is chosen for it."""

from typing import Final

from cython import bint, cfunc
from cython import int as i32

from refute.kernel.crossing import constant
from refute.kernel.generator import Generator
from refute.kernel.heap import (
    AT_PARTS,
    AT_SORT,
    head_of,
    is_unknown,
    item,
    length,
    new_node,
    new_unknown,
    scribble,
    walk,
    word_at,
)
from refute.kernel.inventing import chain
from refute.kernel.rules import CONSTANT, FIRST
from refute.kernel.stack import Stack
from refute.kernel.state import Machine, code_at, descend, part_sort, tick

STEPS_PER_LINK: Final = 12


@cfunc
def stretched(m: Machine, g: Generator, unknown: i32) -> i32:
    """Now and then, a term as long as a number that the rules mention."""
    shape = chain(m, g, word_at(m, unknown, AT_SORT), 0, True)
    if shape:
        extra: i32 = STEPS_PER_LINK * longest(g)
        g.hurry_after += extra
        g.step_limit += extra
        m.deadline += extra * g.tuning.ticks_per_step
    return shape


@cfunc
def longest(g: Generator) -> i32:
    most: i32 = 0
    for index in range(g.lengths.count):
        most = max(most, g.lengths.items[index])
    return most


@cfunc
def copied(m: Machine, g: Generator, unknown: i32, budget: i32) -> i32:
    """Often, the term that a substitution further out puts in."""
    if g.copied_sort != word_at(m, unknown, AT_SORT):
        return 0
    return g.copied if g.choices.happens(g.tuning.copying // (1 if budget <= 1 else 9)) else 0


@cfunc
def abstracted(m: Machine, term: i32, copy: i32, variable: i32) -> i32:
    """The term with the variable wherever that very term was copied into it."""
    term = walk(m, term)
    if term == copy:
        return variable
    if term > 0 or is_unknown(m, term):
        return term
    tick(m, 1)
    descend(m)
    whole = new_node(m, head_of(m, term), length(m, term))
    for index in range(length(m, term)):
        scribble(m, whole, AT_PARTS + index, abstracted(m, item(m, term, index), copy, variable))
    m.nesting -= 1
    return whole


@cfunc
def will_plant(m: Machine, g: Generator, unknown: i32) -> bint:
    """Built one production at a time, `head (cons v1 v2)` takes four lucky choices in a row.

    But what a rule looks for is where its bugs are, so such a shape is often planted whole.
    """
    is_early: bint = g.steps <= g.hurry_after
    return (
        is_early and g.choices.happens(g.planting) and word_at(m, unknown, AT_SORT) in g.fragments
    )


@cfunc
def planted(m: Machine, g: Generator, unknown: i32) -> i32:
    sort = word_at(m, unknown, AT_SORT)
    shapes: Stack = g.fragments[sort]
    return _shape(m, shapes.items[g.choices.byte() * shapes.count >> 8], sort)


@cfunc
def _shape(m: Machine, pattern: i32, sort: i32) -> i32:
    kind, place = pattern & 3, pattern >> 2
    if kind == FIRST:
        return new_unknown(m, sort)
    if kind == CONSTANT:
        return constant(m, place)
    tag, width = code_at(m, place), code_at(m, place + 1)
    whole = new_node(m, tag, width)
    for index in range(width):
        part = _shape(m, code_at(m, place + 2 + index), part_sort(m, tag, index))
        scribble(m, whole, AT_PARTS + index, part)
    return whole
