"""The functions that have no clauses: binders, names, integers, negation and calls to Python."""

from collections.abc import Callable
from typing import Any, Final

from cython import bint, cclass, cfunc, final
from cython import int as i32
from cython import longlong as i64

from refute.kernel.binders import closed, mentions, names_of, opened, replaced, substituted
from refute.kernel.crossing import decode, decode_all, encode, encode_all
from refute.kernel.state import BIG, NAME, NUMBER, Machine, doubt, stacked, tick
from refute.kernel.tables import REMEMBERED, Function, call, fire, gathered, has_failed
from refute.kernel.terms import (
    BY_DEPTH,
    HUGE,
    NAME_SORT,
    UNIT,
    atom,
    child,
    comes_before,
    integer,
    integer_of,
    name_fact,
    node,
    nth_name,
    tag_of,
    tuple_at,
    value_of,
    width_of,
)

SAME: Final = 0  # (term): the term
DIFFERS: Final = 1  # (term, term)
IS_ABSENT: Final = 2  # (name, term)
FRESH: Final = 3  # (): a name of sort `detail` that differs from every name in sight
PICKS: Final = 4  # (terms): a fresh name, and then those in the terms
CLOSES: Final = 5  # (name, body): the scope
OPENS: Final = 6  # (name, scope): the body
REPLACES: Final = 7  # (body, name, value), where `detail` is the tag of a variable, or -1
SUBSTITUTES: Final = 8  # the same, where the result may be no term
COMPARES: Final = 9  # (left, right), where `detail` has a bit each for less, equal and greater

NO_OPINION: Final = -1
"""In place of answers, from a call to Python that leaves the goal to the rules."""


@final
@cclass
class Primitive(Function):
    operation: i32
    detail: i32

    def __init__(self, m: Machine, operation: i32, detail: i32) -> None:
        inputs = (1, 2, 2, 0, 1, 2, 2, 3, 3, 2)[operation]
        Function.__init__(self, m, inputs, int(operation not in (DIFFERS, IS_ABSENT, COMPARES)))
        self.operation = operation
        self.detail = detail

    @cfunc
    def run(self, m: Machine, args: i32, depth: i32) -> i32:
        operation = self.operation
        if operation == FRESH:
            return nth_name(m, self.detail, BY_DEPTH, depth)
        first = stacked(m, args)
        if operation == SAME:
            return first
        if operation == PICKS:
            return _picks(m, self.detail, depth, first)
        second = stacked(m, args + 1)
        if operation == DIFFERS:
            return UNIT if first != second else 0
        if operation == IS_ABSENT:
            return 0 if mentions(m, second, first) else UNIT
        if operation == CLOSES:
            return closed(m, first, second)
        if operation == OPENS:
            return opened(m, second, first)
        if operation == COMPARES:
            order = 2 if first == second else 1 if _is_less(m, first, second) else 4
            return UNIT if order & self.detail else 0
        third = stacked(m, args + 2)
        if operation == REPLACES:
            if self.detail >= 0:
                m.stack.push(second)
                second = node(m, self.detail, m.stack.count - 1)
            return replaced(m, first, second, third)
        result = substituted(m, first, second, third, self.detail)
        if not result:
            doubt(m)
            if m.flaw is None:
                m.flaw = m.host.no_term(decode(m, first), decode(m, second), decode(m, third))
        return result


@cfunc
def _picks(m: Machine, sort: i32, depth: i32, at_hand: i32) -> i32:
    """Names that are not at hand are all alike, so one of them stands for the rest."""
    names, start = names_of(m, at_hand), m.found.count
    m.found.push(nth_name(m, sort, BY_DEPTH, depth))
    for index in range(width_of(m, names)):
        if name_fact(m, child(m, names, index), NAME_SORT) == sort:
            m.found.push(child(m, names, index))
    return gathered(m, start)


@cfunc
def _is_less(m: Machine, left: i32, right: i32) -> bint:
    if tag_of(m, left) == NAME:
        return comes_before(m, left, right)
    if tag_of(m, left) == BIG or tag_of(m, right) == BIG:
        return bool(integer_of(m, left) < integer_of(m, right))
    return value_of(m, left) < value_of(m, right)


@final
@cclass
class Arithmetic(Function):
    """Exact at any size. Small sums, differences and products need no Python."""

    symbol: i32
    operation: Callable[[int, int], int | None]
    most_bits: i32

    def __init__(
        self, m: Machine, symbol: str, operation: Callable[[int, int], int | None], most_bits: i32
    ) -> None:
        Function.__init__(self, m, 2, 1)
        self.symbol = "+-*".find(symbol)
        self.operation = operation
        self.most_bits = most_bits

    @cfunc
    def run(self, m: Machine, args: i32, depth: i32) -> i32:
        left, right = stacked(m, args), stacked(m, args + 1)
        if self.symbol >= 0 and tag_of(m, left) == NUMBER and tag_of(m, right) == NUMBER:
            one: i64 = value_of(m, left)
            other: i64 = value_of(m, right)
            small = one * other if self.symbol == 2 else one - other if self.symbol else one + other
            if -HUGE < small < HUGE:
                return atom(m, NUMBER, small)
        tick(m, 10)
        result = self.operation(integer_of(m, left), integer_of(m, right))
        if result is None:
            return 0
        if result.bit_length() > self.most_bits:
            doubt(m)
            return 0
        return integer(m, result)


@final
@cclass
class Negation(Function):
    test: Function

    def __init__(self, m: Machine, test: Function) -> None:
        Function.__init__(self, m, test.inputs, 0)
        self.test = test

    @cfunc
    def run(self, m: Machine, args: i32, depth: i32) -> i32:
        mark: i32 = m.doubts.count
        return UNIT if has_failed(m, mark, call(m, self.test, args, depth) != 0) else 0


@final
@cclass
class Callout(Function):
    """`ask` gives tuples of outputs, whether those are all, and the rules used. Or else None."""

    ask: Callable[[Any], Any]

    def __init__(self, m: Machine, inputs: i32, outputs: i32, ask: Callable[[Any], Any]) -> None:
        Function.__init__(self, m, inputs, outputs)
        self.tabling = REMEMBERED
        self.ask = ask

    @cfunc
    def run(self, m: Machine, args: i32, depth: i32) -> i32:
        mark: i32 = m.doubts.count
        reply = self.ask(decode_all(m, tuple_at(m, args, self.inputs)))
        # What its own goals left in doubt has only made it find less.
        m.doubts.count = mark
        if reply is None:
            return NO_OPINION
        answers, is_complete, rules = reply
        if not is_complete:
            doubt(m)
        for rule in rules:
            fire(m, rule)
        start: i32 = m.found.count
        for answer in answers:
            m.found.push(encode(m, answer[0]) if self.outputs == 1 else encode_all(m, answer))
        return gathered(m, start)
