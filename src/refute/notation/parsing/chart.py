"""Earley's algorithm, for grammars without empty rules. It finds every reading, as a shared forest.

Predictions are never stored as items: each position has a table, shared with all that await the
same symbols, of the rules that each symbol can begin. That is what makes this several times as fast
as a general parser on grammars with a nonterminal for each level of precedence.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from refute.notation.grammar.expansions import is_terminal

_LONG_LINE = 100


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


class TooAmbiguous(Exception):
    """A line's forest has outgrown the chart's limit."""


class Chart:
    def __init__(
        self, rules: Iterable[tuple[str, Sequence[str]]], limit: int | None = None
    ) -> None:
        """With a grammar that is not stratified, a line takes cubic time unless `limit` ends it."""
        self._limit = limit
        self._dots: list[Dot] = []
        self._openings: dict[str, list[tuple[str, int]]] = {}
        self._predictions: dict[frozenset[str], dict[str, list[int]]] = {}
        for number, (origin, symbols) in enumerate(rules):
            self._openings.setdefault(origin, []).append((symbols[0], len(self._dots)))
            awaited = enumerate((*symbols[1:], None))
            self._dots += [Dot(number, index, origin, symbol) for index, symbol in awaited]

    def parse(self, tokens: Sequence[frozenset[str]], start: str) -> "Forest | Stuck":
        """Each token is given as the terminals that it can be."""
        # Without a look at the next token, `A -> B -> ...` ends every open phrase at every step.
        # That is quadratic, but it alone finds all that was expected where a line is stuck.
        if len(tokens) > _LONG_LINE:
            forest = self._parse(tokens, start, looks_ahead=True)
            if not isinstance(forest, Stuck):
                return forest
        return self._parse(tokens, start, looks_ahead=False)

    def _parse(
        self, tokens: Sequence[frozenset[str]], start: str, looks_ahead: bool
    ) -> "Forest | Stuck":
        columns: list[tuple[_Waiting, dict[str, list[int]]]] = []
        waiting: _Waiting = {start: []}
        complete: dict[tuple[str, int], Forest] = {}
        phrases = 0
        for position, terminals in enumerate(tokens):
            predicted = self._predicted(frozenset(waiting))
            columns.append((waiting, predicted))
            matched = sorted(t for t in terminals if t in waiting or t in predicted)
            if not matched:
                return self._stuck(position, waiting)
            following = tokens[position + 1] if looks_ahead and position + 1 < len(tokens) else None
            waiting, complete = self._advance(columns, matched, following)
            if (
                self._limit
                and (phrases := phrases + sum(map(len, complete.values()))) > self._limit
            ):
                raise TooAmbiguous
        return complete.get((start, 0)) or self._stuck(len(tokens), waiting)

    def _advance(
        self,
        columns: Sequence[tuple[_Waiting, dict[str, list[int]]]],
        terminals: Sequence[str],
        following: frozenset[str] | None,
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
                    if following is not None and following.isdisjoint(self._followers[dot.origin]):
                        continue
                    if (forest := complete.get((dot.origin, first))) is None:
                        forest = complete[dot.origin, first] = []
                        found.append((dot.origin, first, forest))
                elif (forest := unfinished.get((number, first))) is None:
                    forest = unfinished[number, first] = []
                    waiting.setdefault(dot.awaits, []).append((number + 1, first, forest))
                forest.append((dot, left, right))
        return waiting, complete

    @cached_property
    def _followers(self) -> dict[str, set[str]]:
        """The terminals that can come after each nonterminal."""
        followers: dict[str, set[str]] = {origin: set() for origin in self._openings}
        endings = set()
        for origin, openings in self._openings.items():
            for symbol, number in openings:
                while (awaited := self._dots[number].awaits) is not None:
                    if symbol in followers:
                        firsts = (awaited, *self._predicted(frozenset([awaited])))
                        followers[symbol].update(filter(is_terminal, firsts))
                    symbol, number = awaited, number + 1
                if symbol in followers:
                    endings.add((origin, symbol))
        while behind := [(a, b) for a, b in endings if not followers[a] <= followers[b]]:
            for origin, last in behind:
                followers[last] |= followers[origin]
        return followers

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
