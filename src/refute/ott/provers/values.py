"""What a prover's term comes to, when its variables are patterns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import TypeAlias

from refute.core.logic import Formula, Meta, Pattern

Origin: TypeAlias = tuple[str, tuple[Pattern, ...]] | None
"""Of an entry that no prover is told about: its production, and that one's other fields."""


@dataclass(frozen=True, slots=True)
class Term:
    pattern: Pattern
    sort: str
    origin: Origin = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Pair:
    first: "Value"
    second: "Value"
    origin: Origin = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Option:
    content: "Value | None"


@dataclass(frozen=True, slots=True)
class Truth:
    """A proposition, or a Boolean."""

    formula: Formula


@dataclass(frozen=True, slots=True)
class Function:
    apply: Callable[["Value"], "Value"]


@dataclass(frozen=True, slots=True)
class Scoped:
    """`[[x e]]` in a locally nameless hom."""

    name: Term
    body: Term


@dataclass(slots=True, eq=False)
class Untyped:
    """A quantified variable, which takes the sort of its first use."""

    meta: Meta | None = None


@dataclass(frozen=True, slots=True)
class Undeclared:
    name: str


@dataclass(frozen=True, slots=True)
class Each:
    """What the entries of a stored list come to."""

    source: Term
    through: Callable[["Value"], "Items"] | None = None
    is_backward: bool = False


@dataclass(frozen=True, slots=True)
class Free:
    """The free names of these sorts."""

    term: Pattern
    sorts: tuple[str, ...]
    tests: tuple[Callable[["Value"], Formula], ...] = ()
    """Only those that pass them all."""


@dataclass(frozen=True, slots=True)
class Items:
    """A list, a set or a finite map, from the front. Nothing is computed until it is used."""

    parts: tuple["Value | Each | Free", ...] = ()


Value: TypeAlias = Term | Pair | Option | Truth | Function | Scoped | Untyped | Undeclared | Items


def tupled(parts: Sequence[Value]) -> Value:
    return reduce(Pair, parts) if parts else Items()


def curried(count: int, function: Callable[..., Value]) -> Value:
    def after(given: tuple[Value, ...]) -> Value:
        if len(given) == count:
            return function(*given)
        return Function(lambda value: after((*given, value)))

    return after(())
