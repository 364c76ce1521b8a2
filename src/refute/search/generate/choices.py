"""Where a generator's choices come from, and how a batch leans.

Every choice is one byte, and zero picks the simplest option. So the same generator can be fed
from a fast stream while hunting, from Hypothesis's shrinker, or from draws in a strategy.
"""

from bisect import bisect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, chain, repeat
from typing import Generic, TypeAlias, TypeVar
from zlib import crc32

Choices: TypeAlias = Callable[[], int]
T = TypeVar("T")

_SHUNNED = 0.004
_SCARCE = 0.06
_SWARM_FACTORS = (0.03, 0.3, 1, 1, 1, 1, 1, 1, 2, 3, 6)


def replay(data: bytes) -> Choices:
    return chain(data, repeat(0)).__next__


@dataclass(frozen=True, slots=True)
class Style:
    """What the cases of one batch have in common."""

    seed: int
    size: int
    swarm: bool = True
    favoured: frozenset[str] = frozenset()
    """Rules to lean toward: those that few cases have used yet, or those that a user names."""
    balance: Mapping[str, float] = field(default_factory=dict)
    """Weights that make up for how seldom a rule succeeds."""
    scarce: frozenset[str] = frozenset()
    """Rules and productions to use seldom. A production takes the rules about it along."""
    only: frozenset[str] | None = None
    """The productions to keep to, in place of a random choice of them."""
    _shunned: dict[str, bool] = field(default_factory=dict, init=False, compare=False)

    def roll(self, subject: str, sides: int) -> int:
        """A die that shows the same all batch long, in whatever order it is consulted."""
        return (crc32(subject.encode(), self.seed & 0xFFFFFFFF) * 2654435761 >> 16) % sides

    def factor(self, rule: str, productions: Iterable[str] = ()) -> float:
        """A shunned production takes every rule about it along, or another would bring it back."""
        if rule in self.favoured:
            return 4
        balance = self.balance.get(rule, 1)
        if self.scarce and not self.scarce.isdisjoint([rule, *productions]):
            balance *= _SCARCE
        if not self.swarm and self.only is None:
            return balance
        if any(map(self.shuns, productions)):
            return _SHUNNED
        return balance * _SWARM_FACTORS[self.roll(rule, len(_SWARM_FACTORS))]

    def shuns(self, production: str) -> bool:
        if self.only is not None:
            return production not in self.only
        if production not in self._shunned:
            share = 1 + self.roll("how many", 4)
            self._shunned[production] = self.roll(f"without {production}", 12) < share
        return self._shunned[production]


def phase_of(budget: int | None) -> int:
    """0 to finish off, 1 for a little more, 2 to grow, 3 for no preference."""
    return 3 if budget is None else 0 if budget <= 1 else 1 if budget <= 4 else 2


def phase_weight(phase: int, branches: int) -> float:
    if phase == 0:
        return float(0.03**branches)
    return 1 if branches else (0.7, 0.04, 1)[phase - 1]


class Menu(Generic[T]):
    """Weighted options, simplest first."""

    __slots__ = ("_bounds", "_without", "options", "weights")

    def __init__(self, options: Sequence[T], weights: Sequence[float]) -> None:
        self.options = options
        self.weights = weights
        scale = 255.5 / sum(weights) if weights else 0
        self._bounds = [max(0.5, total * scale) for total in accumulate(weights)]
        self._without: dict[int, Menu[T]] = {}

    def pick(self, byte: int) -> int:
        return bisect(self._bounds, byte)

    def without(self, index: int) -> "Menu[T]":
        if index not in self._without:
            self._without[index] = Menu(
                [*self.options[:index], *self.options[index + 1 :]],
                [*self.weights[:index], *self.weights[index + 1 :]],
            )
        return self._without[index]
