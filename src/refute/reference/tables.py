"""The answers to each call, remembered, with a naive fixpoint for calls that need themselves."""

import sys
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from refute.core.renaming import identifications
from refute.core.syntax import Syntax
from refute.core.terms import Term, Var, free_names, is_internal, name_sort
from refute.reference.goals import Goal, State
from refute.reference.proofs import Borrowed, Proof
from refute.reference.unify import Bindings, numbering, substitute_all, unify_all, variables

Key: TypeAlias = tuple[str, tuple[Term, ...]]
_INDEPENDENT = sys.maxsize


@dataclass(slots=True)
class Attempt:
    """How hard a search may try, and the reasons why it may have missed an answer."""

    budget: int
    cut: bool = False
    """It stopped at a limit."""
    leans_on: int = _INDEPENDENT
    """The depth of the outermost unfinished call whose answers it used."""
    repeats: int = _INDEPENDENT
    """The depth of the outermost narrowing step to whose goals it came back, and so gave up."""

    @property
    def is_exhaustive(self) -> bool:
        return not self.cut and self.leans_on == _INDEPENDENT

    def depend(self, depth: int) -> None:
        self.leans_on = min(self.leans_on, depth)

    def inherit(self, inner: "Attempt") -> None:
        self.depend(inner.leans_on)
        self.repeats = min(self.repeats, inner.repeats)


@dataclass(frozen=True, slots=True)
class Solution:
    """An instance of a call, which holds whenever its conditions do."""

    args: tuple[Term, ...]
    conditions: tuple[Goal, ...]
    proof: Proof
    bindings: Bindings
    unknowns: tuple[Var, ...] = ()
    new_names: tuple[str, ...] = ()

    @property
    def is_plain(self) -> bool:
        return not (self.unknowns or self.conditions or self.new_names)

    def spellings(self, in_play: frozenset[str]) -> Iterator[dict[str, str]]:
        """A new name may be any that the call lacks, so also one that only the caller has."""
        own = set(free_names(*self.args) if self.new_names else ()).difference(self.new_names)
        return identifications(self.new_names, sorted(in_play - own) if self.new_names else [])

    def give(self, syntax: Syntax, goal: Goal, state: State, spelling: dict[str, str]) -> bool:
        """Answer a call with a copy of this solution, whose conditions become goals."""
        slots = [condition.slot for condition in self.conditions if condition.slot]
        copies = {v: Var(v.sort, v.is_scope) for v in (*self.unknowns, *slots)}
        renaming = dict[Term, Term](copies.items())
        renaming |= {n: spelling.get(n) or state.new_name(name_sort(n)) for n in self.new_names}

        def copy(terms: tuple[Term, ...]) -> tuple[Term, ...]:
            terms = substitute_all(terms, renaming)
            return tuple(map(syntax.in_order, terms)) if self.new_names else terms

        state.goals += [
            Goal(c.kind, copy(c.args), c.detail, c.slot and copies[c.slot]) for c in self.conditions
        ]
        if goal.slot:
            state.bindings[goal.slot] = Borrowed(self.proof, self.bindings, renaming)
        return unify_all(copy(self.args), goal.args, state.bindings)


@dataclass(slots=True)
class Table:
    is_ground: bool
    solutions: dict[Hashable, Solution] = field(default_factory=dict)
    last: Attempt | None = None
    """The attempt that filled the table, unless it has to be filled again."""
    depth: int | None = None
    """Its place among the unfinished calls, while it is one."""
    is_recursive: bool = False
    offered: int = 0
    """How many solutions were added, repeats included."""

    @property
    def is_proved(self) -> bool:
        return self.is_ground and bool(self.solutions)


class Tables:
    """Calls that need each other are run again, by the outermost, until they find nothing new."""

    def __init__(self) -> None:
        self.depth = 0
        self._tables: dict[Key, Table] = {}
        self._provisional: list[Table] = []
        self._found = 0

    def solutions(
        self, key: Key, is_ground: bool, fill: Callable[[Table, Attempt], None], attempt: Attempt
    ) -> list[Solution]:
        table = self._tables.setdefault(key, Table(is_ground))
        if table.depth is not None:
            table.is_recursive = True
            attempt.depend(table.depth)
        else:
            last = table.last
            if last is None or (last.cut and last.budget < attempt.budget):
                last = table.last = self._fixpoint(table, fill, attempt.budget)
            attempt.cut |= last.cut
            attempt.depend(last.leans_on)
        return list(table.solutions.values())

    def add(
        self, table: Table, args: tuple[Term, ...], proof: Proof, state: State, old: frozenset[str]
    ) -> None:
        """Record resolved arguments under the state's goals. `old` are the names of the call."""
        conditions = tuple(state.goals)
        terms = (*args, *[arg for condition in conditions for arg in condition.args])
        unknowns = variables(*terms)
        names = [] if state.names == old else free_names(*terms)
        new_names = [name for name in names if name not in old and is_internal(name)]
        blind = numbering(unknowns) | {
            name: (None, name_sort(name), i) for i, name in enumerate(new_names)
        }
        key = (substitute_all(terms, blind), *[(c.kind, c.detail) for c in conditions])
        table.offered += 1
        if key not in table.solutions:
            self._found += 1
            table.solutions[key] = Solution(
                args, conditions, proof, state.bindings, tuple(unknowns), tuple(new_names)
            )

    def forget_incomplete(self) -> None:
        self.depth = 0
        self._provisional.clear()
        self._tables = {
            key: table
            for key, table in self._tables.items()
            if table.depth is None and table.last and table.last.is_exhaustive
        }

    def _fixpoint(
        self, table: Table, fill: Callable[[Table, Attempt], None], budget: int
    ) -> Attempt:
        depth = table.depth = self.depth
        self.depth += 1
        mark = len(self._provisional)
        rounds = 1 + budget * budget // 4
        while True:
            found, attempt = self._found, Attempt(budget)
            fill(table, attempt)
            rounds -= 1
            is_stable = found == self._found
            if table.is_proved or attempt.leans_on != depth or is_stable or not rounds:
                break
            self._retract(mark)
        self.depth -= 1
        table.depth = None
        if table.is_proved:
            self._retract(mark)
            return Attempt(budget)
        is_outermost = attempt.leans_on >= depth
        attempt.cut |= attempt.leans_on == depth and not is_stable
        if is_outermost:
            attempt.leans_on = _INDEPENDENT
        for member in self._provisional[mark:]:
            if member.last and not member.is_proved:
                member.last.cut |= attempt.cut
                member.last.leans_on = attempt.leans_on
        if is_outermost:
            del self._provisional[mark:]
        else:
            self._provisional.append(table)
        return attempt

    def _retract(self, mark: int) -> None:
        for member in self._provisional[mark:]:
            if not member.is_proved:
                member.last = None
        del self._provisional[mark:]
