"""What narrowing and closures need of the search that calls them."""

from collections.abc import Callable, Hashable
from typing import Protocol, TypeAlias

from refute.core.calculus import Calculus, Judgment
from refute.core.terms import Term
from refute.reference.goals import State, Translator
from refute.reference.tables import Attempt, Solution

Receiver: TypeAlias = Callable[[State], bool]
"""Takes a branch, and says whether the search may stop."""


class Searcher(Protocol):
    calculus: Calculus
    translator: Translator
    unsatisfiable: set[Hashable]
    max_states: int

    def burn(self, *terms: Term) -> int: ...
    def run(self, start: State, attempt: Attempt, receive: Receiver) -> bool: ...
    def call(
        self, judgment: Judgment, args: tuple[Term, ...], attempt: Attempt
    ) -> list[Solution]: ...
