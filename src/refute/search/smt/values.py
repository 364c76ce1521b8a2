"""Symbolic terms: at each node, a bit for every production, name or integer that it may be."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from refute.core.terms import SCOPE, Bound, Term
from refute.search.smt.circuit import FALSE, TRUE, Bit, Circuit

Leaf: TypeAlias = str | int | tuple[int]
"""A name, an integer, or a de Bruijn index. An index is wrapped, since `Bound(0) == 0`."""
Branch: TypeAlias = "tuple[Bit, tuple[Value, ...]]"


@dataclass(frozen=True, slots=True, eq=False)
class Value:
    """Exactly one of the bits holds. Values are interned, so they compare by identity."""

    branches: Mapping[str, Branch]
    leaves: Mapping[Leaf, Bit]
    names: frozenset[str]
    """The free names that may occur in it."""
    reach: int
    """How many enclosing scopes its indices may refer to."""


class Values:
    """Makes the symbolic terms of one circuit, and remembers every operation on them."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self._interned: dict[object, Value] = {}
        self._made: dict[object, Value] = {}
        self._bits: dict[object, Bit] = {}

    def make(self, branches: Mapping[str, Branch], leaves: Mapping[Leaf, Bit]) -> Value:
        key = (*branches.items(), *leaves.items())
        value = self._interned.get(key)
        if value is None:
            self.circuit.spend(2 + len(key))
            branches = {tag: branch for tag, branch in branches.items() if branch[0] != FALSE}
            leaves = {leaf: bit for leaf, bit in leaves.items() if bit != FALSE}
            below = [child for _, children in branches.values() for child in children]
            names = frozenset(leaf for leaf in leaves if isinstance(leaf, str))
            reaches = [child.reach - (SCOPE in branches) for child in below]
            reaches += [leaf[0] + 1 for leaf in leaves if isinstance(leaf, tuple)]
            names = names.union(*[child.names for child in below])
            value = self._interned[key] = Value(branches, leaves, names, max([0, *reaches]))
        return value

    def node(self, tag: str, children: tuple[Value, ...]) -> Value:
        return self.make({tag: (TRUE, children)}, {})

    def leaf(self, options: Iterable[tuple[Leaf, Bit]]) -> Value:
        ways: dict[Leaf, list[Bit]] = {}
        for leaf, bit in options:
            ways.setdefault(leaf, []).append(bit)
        return self.make({}, {leaf: self.circuit.any(bits) for leaf, bits in ways.items()})

    def constant(self, term: Term) -> Value:
        if type(term) is tuple:
            return self.node(term[0], tuple(map(self.constant, term[1:])))
        assert isinstance(term, str | int)
        return self.make({}, {(int(term),) if type(term) is Bound else term: TRUE})

    def decode(self, value: Value, model: dict[Bit, bool]) -> Term:
        for tag, (bit, children) in value.branches.items():
            if self.circuit.value(bit, model):
                return (tag, *[self.decode(child, model) for child in children])
        leaf = next(leaf for leaf, bit in value.leaves.items() if self.circuit.value(bit, model))
        return Bound(leaf[0]) if isinstance(leaf, tuple) else leaf

    def equal(self, left: Value, right: Value) -> Bit:
        if left is right:
            return TRUE
        found = self._bits.get((left, right))
        if found is None:
            circuit = self.circuit
            circuit.spend(2)
            ways = [
                circuit.all((bit, right.leaves[leaf]))
                for leaf, bit in left.leaves.items()
                if leaf in right.leaves
            ]
            for tag, (bit, children) in left.branches.items():
                if other := right.branches.get(tag):
                    ways.append(circuit.all((bit, other[0], *map(self.equal, children, other[1]))))
            found = self._bits[left, right] = self._bits[right, left] = circuit.any(ways)
        return found

    def mentions(self, value: Value, name: Value) -> Bit:
        if value.names.isdisjoint(name.names):
            return FALSE
        if value.leaves:
            return self.equal(value, name)
        key = ("mentions", value, name)
        if key not in self._bits:
            circuit = self.circuit
            circuit.spend(2)
            self._bits[key] = circuit.any(
                circuit.all((bit, circuit.any(self.mentions(child, name) for child in children)))
                for bit, children in value.branches.values()
            )
        return self._bits[key]

    def either(self, condition: Bit, then: Value, otherwise: Value) -> Value:
        """One term that is `then` where the condition holds."""
        if condition == TRUE or then is otherwise:
            return then
        if condition == FALSE:
            return otherwise
        key = ("either", condition, then, otherwise)
        if key not in self._made:
            pick = self.circuit.either
            branches = {}
            for tag in {**then.branches, **otherwise.branches}:
                bit, children = then.branches.get(tag, (FALSE, ()))
                other_bit, others = otherwise.branches.get(tag, (FALSE, ()))
                if children and others:
                    pairs = zip(children, others, strict=True)
                    children = tuple([self.either(condition, *pair) for pair in pairs])
                branches[tag] = (pick(condition, bit, other_bit), children or others)
            leaves = {
                leaf: pick(
                    condition, then.leaves.get(leaf, FALSE), otherwise.leaves.get(leaf, FALSE)
                )
                for leaf in {**then.leaves, **otherwise.leaves}
            }
            self._made[key] = self.make(branches, leaves)
        return self._made[key]

    def opened(self, scope: Value, name: Value) -> Value:
        def visit(value: Value, depth: int) -> Value:
            if value.reach <= depth:
                return value
            if not value.leaves:
                return self._rebuilt(("open", name, depth), value, visit, depth)
            hit = value.leaves.get((depth,), FALSE)
            kept = [(leaf, bit) for leaf, bit in value.leaves.items() if leaf != (depth,)]
            return self.leaf([*kept, *self._guarded(hit, name)])

        return visit(scope.branches[SCOPE][1][0], 0)

    def closed(self, body: Value, name: Value) -> Value:
        def visit(value: Value, depth: int) -> Value:
            if value.names.isdisjoint(name.names):
                return value
            if not value.leaves:
                return self._rebuilt(("close", name, depth), value, visit, depth)
            return self.leaf([*self._other_than(name, value), ((depth,), self.equal(value, name))])

        return self.node(SCOPE, (visit(body, 0),))

    def substituted(self, body: Value, name: Value, new: Value, variable: str | None) -> Value:
        """`variable` is the production that makes a term of the name. Without one, this renames."""

        def visit(value: Value, _: int) -> Value:
            if value.names.isdisjoint(name.names):
                return value
            if value.leaves:
                hit = self._guarded(self.equal(value, name), new)
                return value if variable else self.leaf([*self._other_than(name, value), *hit])
            rest = self._rebuilt(("substitute", name, new), value, visit, 0)
            if variable is None or variable not in value.branches:
                return rest
            bit, (occurrence,) = value.branches[variable]
            # The name is dropped from what remains, so that it is plainly no longer free.
            other = self.leaf(self._other_than(name, occurrence))
            if other.leaves:
                rest = self.make({**rest.branches, variable: (bit, (other,))}, {})
            else:
                rest = self.make({t: b for t, b in rest.branches.items() if t != variable}, {})
            return self.either(self.circuit.all((bit, self.equal(occurrence, name))), new, rest)

        return visit(body, 0)

    def _guarded(self, condition: Bit, value: Value) -> list[tuple[Leaf, Bit]]:
        return [(leaf, self.circuit.all((condition, bit))) for leaf, bit in value.leaves.items()]

    def _other_than(self, name: Value, value: Value) -> list[tuple[Leaf, Bit]]:
        return [
            (leaf, self.circuit.all((bit, -name.leaves.get(leaf, FALSE))))
            for leaf, bit in value.leaves.items()
        ]

    def _rebuilt(
        self, operation: object, value: Value, visit: Callable[[Value, int], Value], depth: int
    ) -> Value:
        key = (operation, value)
        if key not in self._made:
            self.circuit.spend(2)
            branches = {
                tag: (bit, tuple([visit(child, depth + (tag == SCOPE)) for child in children]))
                for tag, (bit, children) in value.branches.items()
            }
            self._made[key] = self.make(branches, {})
        return self._made[key]
