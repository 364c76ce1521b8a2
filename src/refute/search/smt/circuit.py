"""Boolean circuits with shared gates and folded constants, built without calling the solver."""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

Bit: TypeAlias = int
"""The number of an input or a gate, negative for its negation, as in DIMACS."""

TRUE: Bit = 1
FALSE: Bit = -1


class OutOfWorkError(Exception):
    """The allowance is spent. What was built so far is intact, and is reused on the next try."""


class Circuit:
    def __init__(self) -> None:
        self.work = 0
        self.allowance: float = float("inf")
        self.inputs: list[Bit] = []
        self.choice_of: dict[Bit, int] = {}
        """Two different bits of one choice never hold together."""
        self._parts: list[tuple[Bit, ...]] = [(), ()]
        self._gates: dict[tuple[Bit, ...], Bit] = {}

    def spend(self, work: int = 1) -> None:
        self.work += work
        if self.work > self.allowance:
            raise OutOfWorkError

    def choice(self, options: int) -> list[Bit]:
        """Bits of which exactly one holds, whatever the inputs are."""
        self.spend(options)
        bits, rest, number = [], TRUE, len(self._parts)
        for _ in range(options - 1):
            self.inputs.append(taken := len(self._parts))
            self._parts.append(())
            bits.append(self.all((rest, taken)))
            rest = self.all((rest, -taken))
        bits.append(rest)
        if options > 2:
            self.choice_of.update(dict.fromkeys(bits, number))
        return bits[:options]

    def all(self, bits: Iterable[Bit]) -> Bit:
        parts = set(bits)
        parts.discard(TRUE)
        if len(parts) < 2:
            return parts.pop() if parts else TRUE
        if FALSE in parts:
            return FALSE
        key = tuple(sorted(parts))
        gate = self._gates.get(key)
        if gate is None:
            self.work += 1 + len(key) // 4
            choices = [self.choice_of[bit] for bit in key if bit in self.choice_of]
            if len(set(choices)) < len(choices) or not parts.isdisjoint([-bit for bit in key]):
                gate = FALSE
            else:
                gate = len(self._parts)
                self._parts.append(key)
            self._gates[key] = gate
        return gate

    def any(self, bits: Iterable[Bit]) -> Bit:
        return -self.all([-bit for bit in bits])

    def either(self, condition: Bit, then: Bit, otherwise: Bit) -> Bit:
        if then == otherwise:
            return then
        return self.any((self.all((condition, then)), self.all((-condition, otherwise))))

    def value(self, bit: Bit, model: dict[Bit, bool]) -> bool:
        """Inputs that the model leaves out are false. Gates are added to it as they are met."""
        number = abs(bit)
        if number not in model:
            parts = self._parts[number]
            model[number] = all(self.value(p, model) for p in parts) if parts else number == TRUE
        return model[number] == (bit > 0)

    def clauses(self, goal: Bit) -> Iterator[str]:
        """DIMACS clauses whose models, on the inputs, are those of the goal.

        A gate only implies its meaning, in the polarities that the goal needs (Plaisted and
        Greenbaum). Z3 is several times slower on equivalences.
        """
        yield f"{TRUE} 0"
        yield f"{goal} 0"
        for bit in self._needed(goal):
            parts = self._parts[abs(bit)]
            if bit > 0:
                yield from [f"{-bit} {part} 0" for part in parts]
            elif parts:
                yield f"{-bit} {' '.join([str(-part) for part in parts])} 0"

    def inputs_of(self, goal: Bit) -> set[Bit]:
        return {abs(bit) for bit in self._needed(goal)}.intersection(self.inputs)

    def _needed(self, goal: Bit) -> Iterator[Bit]:
        seen, stack = {goal}, [goal]
        while stack:
            yield (bit := stack.pop())
            for part in self._parts[abs(bit)]:
                if (signed := part if bit > 0 else -part) not in seen:
                    seen.add(signed)
                    stack.append(signed)

    def __len__(self) -> int:
        return len(self._parts)
