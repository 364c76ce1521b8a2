"""Earley's algorithm, for grammars without empty rules. It finds every reading, as a shared forest.

Predictions are never stored as items: each position has a table, shared with all that await the
same symbols, of the rules that each symbol can begin. That is what makes this several times as fast
as a general parser on grammars with a nonterminal for each level of precedence.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from refute.read.grammar import is_terminal


class Dot(NamedTuple):
    """The place in a rule just after its symbol number `at`."""

    rule: int
    at: int
    origin: str
    awaits: str | None


Forest: TypeAlias = "list[tuple[Dot, Forest | None, Forest | int]]"
"""Each way to read a stretch: what precedes its last symbol, and that symbol's forest or token."""


@dataclass(frozen=True, slots=True)
class Stuck:
    """No reading goes on with the token at this position, which may be the end."""

    position: int
    expected: frozenset[str]


_Waiting: TypeAlias = "dict[str, list[tuple[int, int, Forest | None]]]"
"""By the symbol awaited: the dot after it, where the rule began, and the forest so far."""


class Chart:
    def __init__(self, rules: Iterable[tuple[str, Sequence[str]]]) -> None:
        self._dots: list[Dot] = []
        self._openings: dict[str, list[tuple[str, int]]] = {}
        self._predictions: dict[frozenset[str], dict[str, list[int]]] = {}
        for number, (origin, symbols) in enumerate(rules):
            self._openings.setdefault(origin, []).append((symbols[0], len(self._dots)))
            awaited = enumerate((*symbols[1:], None))
            self._dots += [Dot(number, index, origin, symbol) for index, symbol in awaited]

    def parse(self, tokens: Sequence[frozenset[str]], start: str) -> "Forest | Stuck":
        """Each token is given as the terminals that it can be."""
        columns: list[tuple[_Waiting, dict[str, list[int]]]] = []
        waiting: _Waiting = {start: []}
        complete: dict[tuple[str, int], Forest] = {}
        for position, terminals in enumerate(tokens):
            predicted = self._predicted(frozenset(waiting))
            columns.append((waiting, predicted))
            matched = sorted(t for t in terminals if t in waiting or t in predicted)
            if not matched:
                return self._stuck(position, waiting)
            waiting, complete = self._advance(columns, matched)
        return complete.get((start, 0)) or self._stuck(len(tokens), waiting)

    def _advance(
        self, columns: Sequence[tuple[_Waiting, dict[str, list[int]]]], terminals: Sequence[str]
    ) -> tuple[_Waiting, dict[tuple[str, int], Forest]]:
        """Read one token, and all the phrases that it ends."""
        dots, position = self._dots, len(columns) - 1
        waiting: _Waiting = {}
        complete: dict[tuple[str, int], Forest] = {}
        unfinished: dict[tuple[int, int], Forest] = {}
        found: list[tuple[str, int, Forest | int]] = [(t, position, position) for t in terminals]
        for symbol, begin, right in found:
            awaiting, predicted = columns[begin]
            items = [(number, begin, None) for number in predicted.get(symbol, ())]
            for number, first, left in (*awaiting.get(symbol, ()), *items):
                dot = dots[number]
                if dot.awaits is None:
                    if (forest := complete.get((dot.origin, first))) is None:
                        forest = complete[dot.origin, first] = []
                        found.append((dot.origin, first, forest))
                elif (forest := unfinished.get((number, first))) is None:
                    forest = unfinished[number, first] = []
                    waiting.setdefault(dot.awaits, []).append((number + 1, first, forest))
                forest.append((dot, left, right))
        return waiting, complete

    def _predicted(self, awaited: frozenset[str]) -> dict[str, list[int]]:
        """By their first symbol, the first dots of the rules that can begin one of these."""
        if awaited not in self._predictions:
            table: dict[str, list[int]] = {}
            origins = sorted(awaited)
            for origin in origins:
                for symbol, number in self._openings.get(origin, ()):
                    if symbol not in table and symbol not in awaited:
                        origins.append(symbol)
                    table.setdefault(symbol, []).append(number)
            self._predictions[awaited] = table
        return self._predictions[awaited]

    def _stuck(self, position: int, waiting: _Waiting) -> Stuck:
        symbols = (*waiting, *self._predicted(frozenset(waiting)))
        return Stuck(position, frozenset(filter(is_terminal, symbols)))
