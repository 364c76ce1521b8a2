"""Section 2.2 in finite sets: a search for an interpretation that tells two terms apart.

It shares no evaluation with the normalisers. A base type is empty or a set of bit strings. Both
terms run once on unknown arguments, which gives a circuit that is true where they differ.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import refute

from .circuit import FALSE, TRUE, Bit, Circuit
from .contexts import read_typed
from .terms import (
    Apply,
    Arrow,
    Base,
    Case,
    Context,
    Inject,
    Lambda,
    Pair,
    Product,
    Project,
    Sum,
    Term,
    Trivial,
    Type,
    Unit,
    Var,
    Zero,
    leaves_in,
    read_context,
)

# An element, which may depend on the unknowns: a list of bits, a tuple of elements, an `Either`
# or a function. None stands on the side of an `Either` that is never taken.
Element: TypeAlias = Any
# Sets of functions grow as towers. Past this much work the goal is unknown.
MOST_STEPS = 10_000
MOST_ELEMENTS = 256


class Either(NamedTuple):
    is_left: Bit
    left: Element
    right: Element


def agree(
    calculus: refute.Calculus,
    context: refute.Term,
    bits: refute.Term,
    left: refute.Term,
    right: refute.Term,
) -> bool:
    one, other = read_typed(calculus, context, left), read_typed(calculus, context, right)
    if one is None or other is None or one[1] != other[1] or int(bits) < 0:
        return False
    return not told_apart(read_context(calculus, context), one[0], other[0], one[1], int(bits))


def told_apart(context: Context, left: Term, right: Term, type_: Type, bits: int) -> bool:
    """Whether the terms differ somewhere, when each base type has 2**bits elements or none."""
    if bits > MOST_ELEMENTS:
        raise refute.Undecided
    mentioned = leaves_in(context, left, right)
    bases = sorted(leaf.name for leaf in mentioned if isinstance(leaf, Base))
    # Only Zero lets a term depend on a set's being empty.
    widths = (bits, None) if Zero() in mentioned else (bits,)
    used, unsettled = left.free | right.free, False
    for tried, choice in enumerate(product(widths, repeat=len(bases))):
        if tried >= MOST_ELEMENTS:
            raise refute.Undecided
        model = Model(dict(zip(bases, choice, strict=True)))
        if not all(map(model.inhabited, context.values())):
            continue
        try:
            values = {name: model.unknown(context[name]) for name in sorted(used)}
            meanings = model.meaning(left, values), model.meaning(right, values)
            if model.circuit.satisfiable(model.differ(type_, *meanings)):
                return True
        except refute.Undecided:
            unsettled = True
    if unsettled:
        raise refute.Undecided
    return False


class Model:
    def __init__(self, widths: Mapping[str, int | None]) -> None:
        """`widths` has the bits in an element of each base type, or None if it is empty."""
        self.circuit = Circuit()
        self._widths = widths
        self._steps = 0
        self._elements: dict[Type, list[Element]] = {}

    def _step(self) -> None:
        self._steps += 1
        if self._steps > MOST_STEPS:
            raise refute.Undecided

    def inhabited(self, type_: Type) -> bool:
        match type_:
            case Base(name):
                return self._widths[name] is not None
            case Product(parts):
                return all(map(self.inhabited, parts))
            case Sum(parts):
                return any(map(self.inhabited, parts))
            case Arrow(domain, result):
                return self.inhabited(result) or not self.inhabited(domain)
        return isinstance(type_, Unit)

    def meaning(self, term: Term, values: Mapping[str, Element]) -> Element:
        self._step()
        match term:
            case Var(name):
                return values[name]
            case Trivial():
                return ()
            case Pair(first, second):
                return self.meaning(first, values), self.meaning(second, values)
            case Project(side, pair):
                return self.meaning(pair, values)[side]
            case Lambda(name, _, body):
                return lambda element: self.meaning(body, {**values, name: element})
            case Apply(function, argument):
                return self.meaning(function, values)(self.meaning(argument, values))
            case Inject(side, _, content):
                inner = self.meaning(content, values)
                return Either(FALSE, None, inner) if side else Either(TRUE, inner, None)
            case Case(guard, (on_left, on_right)):
                is_left, left, right = self.meaning(guard, values)
                yes = None if is_left == FALSE else self.meaning(on_left, values)(left)
                no = None if is_left == TRUE else self.meaning(on_right, values)(right)
                return self.choose(is_left, yes, no)
        raise AssertionError("`absurd` was reached, though every variable has a value")

    def choose(self, test: Bit, yes: Element, no: Element) -> Element:
        self._step()
        if test == TRUE or no is None:
            return yes
        if test == FALSE or yes is None:
            return no
        match yes:
            case list():
                return [self.circuit.choose(test, *bits) for bits in zip(yes, no, strict=True)]
            case Either(is_left, left, right):
                return Either(
                    self.circuit.choose(test, is_left, no.is_left),
                    self.choose(test, left, no.left),
                    self.choose(test, right, no.right),
                )
            case tuple():
                return tuple(self.choose(test, *parts) for parts in zip(yes, no, strict=True))
        return lambda element: self.choose(test, yes(element), no(element))

    def unknown(self, type_: Type) -> Element:
        """An element that ranges over the whole set as the inputs vary, or None if it is empty."""
        if not self.inhabited(type_):
            return None
        match type_:
            case Base(name):
                return [self.circuit.input() for _ in range(self._widths[name] or 0)]
            case Product(parts):
                return tuple(map(self.unknown, parts))
            case Sum(parts):
                left, right = map(self.unknown, parts)
                is_left = FALSE if left is None else TRUE if right is None else self.circuit.input()
                return Either(is_left, left, right)
            case Arrow(domain, result):
                calls: dict[tuple[Bit, ...], Element] = {}

                # A call gives a new unknown, unless its argument equals that of an earlier one.
                def call(argument: Element) -> Element:
                    key = tuple(self.spell(domain, argument))
                    if key not in calls:
                        calls[key] = self._look_up(calls, key, self.unknown(result))
                    return calls[key]

                return call
        return ()

    def _look_up(
        self, table: Mapping[tuple[Bit, ...], Element], key: tuple[Bit, ...], otherwise: Element
    ) -> Element:
        for row, element in table.items():
            otherwise = self.choose(self.circuit.differ([*row], [*key]), otherwise, element)
        return otherwise

    def spell(self, type_: Type, element: Element) -> list[Bit]:
        """Bits that are the same for two elements just when those are equal."""
        self._step()
        match type_:
            case Base(name):
                return element or [FALSE] * (self._widths[name] or 0)
            case Product((first, second)):
                left, right = element or (None, None)
                return self.spell(first, left) + self.spell(second, right)
            case Sum((first, second)):
                is_left, left, right = element or (FALSE, None, None)
                choose = self.circuit.choose
                return [
                    is_left,
                    *(choose(is_left, bit, FALSE) for bit in self.spell(first, left)),
                    *(choose(is_left, FALSE, bit) for bit in self.spell(second, right)),
                ]
            case Arrow(domain, result):
                answers = (element and element(each) for each in self.elements(domain))
                return [bit for answer in answers for bit in self.spell(result, answer)]
        return []

    def elements(self, type_: Type) -> list[Element]:
        if type_ not in self._elements:
            found: list[Element] = []
            for element in self._enumerate(type_):
                found.append(element)
                if len(found) > MOST_ELEMENTS:
                    raise refute.Undecided
            self._elements[type_] = found
        return self._elements[type_]

    def _enumerate(self, type_: Type) -> Iterator[Element]:
        match type_:
            case Base(name) if (width := self._widths[name]) is not None:
                yield from map(list, product((FALSE, TRUE), repeat=width))
            case Unit():
                yield ()
            case Product(parts):
                yield from product(*map(self.elements, parts))
            case Sum((left, right)):
                yield from (Either(TRUE, element, None) for element in self.elements(left))
                yield from (Either(FALSE, None, element) for element in self.elements(right))
            case Arrow(domain, result):
                rows = [tuple(self.spell(domain, element)) for element in self.elements(domain)]
                for answers in product(self.elements(result), repeat=len(rows)):
                    table = dict(zip(rows, answers, strict=True))
                    yield lambda x, t=table: self._look_up(t, tuple(self.spell(domain, x)), None)

    def differ(self, type_: Type, left: Element, right: Element) -> Bit:
        """Functions are compared at one unknown argument, which the search is free to pick."""
        if left is None or right is None:
            return FALSE
        choose = self.circuit.choose
        match type_:
            case Arrow(domain, result):
                argument = self.unknown(domain)
                if argument is None:
                    return FALSE
                return self.differ(result, left(argument), right(argument))
            case Product((first, second)):
                in_first = self.differ(first, left[0], right[0])
                return choose(in_first, TRUE, self.differ(second, left[1], right[1]))
            case Sum((first, second)):
                on_left = choose(right.is_left, self.differ(first, left.left, right.left), TRUE)
                on_right = choose(right.is_left, TRUE, self.differ(second, left.right, right.right))
                return choose(left.is_left, on_left, on_right)
        return self.circuit.differ(self.spell(type_, left), self.spell(type_, right))
