"""A derivation as a search claims it, before the reference interpreter has checked it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from refute.core.calculus import Rule
from refute.core.terms import Term

Fact: TypeAlias = tuple[str, tuple[Term, ...]]


class Step(NamedTuple):
    """A claim that a rule gives a fact, from these among its premises, in their order."""

    rule: str
    fact: Fact
    premises: tuple[Fact, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Inference:
    """A claim that a rule concludes these arguments, with these values for its metavariables."""

    judgment: str
    args: tuple[Term, ...]
    rule: Rule
    values: Mapping[str, Term]
    premises: tuple[Inference, ...]
    """One for each premise that calls the same judgment. Side premises are run again."""
