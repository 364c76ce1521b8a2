"""Parsing by a calculus's grammar, and the choice among the readings that it allows."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

from refute.core.calculus import PLUG, is_imported
from refute.core.syntax import Syntax
from refute.notation.grammar.expansions import PASS, Action, Expansion
from refute.notation.grammar.list_sorts import is_tuple
from refute.notation.parsing.chart import Chart, Dot, Forest, Stuck

# What counts against a reading, least first.
_INJECTION = 1
_OVERRUN = 1 << 16
_OUT_OF_LEVEL = 1 << 32
_AGAINST_ROOT = 1 << 48
_MAX_TIES = 8
"""Trees that tie may yet mean the same, so more than two are kept."""


class Input(NamedTuple):
    """A token as the parser sees it."""

    position: int
    text: str
    matches: frozenset[str]
    depth: int
    root_sort: str | None = None
    """The sort that its spelling suggests, where it could be of several."""


class Leaf(NamedTuple):
    position: int
    terminal: str


class Branch(NamedTuple):
    action: Action
    parts: tuple["Tree", ...]


Tree: TypeAlias = Leaf | Branch


class Reader:
    def __init__(self, syntax: Syntax, expansions: Iterable[Expansion]) -> None:
        self._syntax = syntax
        rules: dict[tuple[str, tuple[str, ...]], list[Expansion]] = {}
        for expansion in dict.fromkeys(expansions):
            rules.setdefault((expansion.origin, expansion.symbols), []).append(expansion)
        self._meanings = list(rules.values())
        self._chart = Chart(rules)

    def parse(self, inputs: Sequence[Input], start: str) -> tuple[Tree, ...] | Stuck:
        """The best reading, or several if there is a tie."""
        forest = self._chart.parse([token.matches for token in inputs], start)
        if isinstance(forest, Stuck):
            return forest
        best = _Chooser(self._syntax, self._meanings, inputs).best(forest)
        return tuple(parts[0] for parts in best.readings)


class _Best(NamedTuple):
    cost: int
    start: int
    end: int
    readings: tuple[tuple[Tree, ...], ...]
    """Each is the subtrees so far of an unfinished rule, or the one tree of a finished rule."""


class _Chooser:
    """Walks the shared forest once, keeping the cheapest readings of each node."""

    def __init__(
        self, syntax: Syntax, meanings: Sequence[list[Expansion]], inputs: Sequence[Input]
    ) -> None:
        self._syntax = syntax
        self._meanings = meanings
        self._inputs = inputs
        self._known: dict[int, _Best] = {}

    def best(self, node: Forest) -> _Best:
        if id(node) not in self._known:
            options = []
            for dot, before, last in node:
                options += self._options(dot, before, last)
            if len(options) == 1 and len(options[0].readings) == 1:
                self._known[id(node)] = options[0]
                return options[0]
            least = min(options, key=lambda option: option.cost)
            readings: list[tuple[Tree, ...]] = []
            for option in options:
                for reading in option.readings:
                    is_wanted = option.cost == least.cost and len(readings) < _MAX_TIES
                    if is_wanted and reading not in readings:
                        readings.append(reading)
            self._known[id(node)] = _Best(least.cost, least.start, least.end, tuple(readings))
        return self._known[id(node)]

    def _options(self, dot: Dot, before: "Forest | None", last: "Forest | int") -> list[_Best]:
        meanings = self._meanings[dot.rule]
        symbols, stops, index = meanings[0].symbols, meanings[0].stops, dot.at
        if isinstance(last, int):
            right = self._leaf(self._inputs[last], symbols[index])
        else:
            right = self.best(last)
        left = self.best(before) if before else _Best(0, right.start, right.start, ((),))
        cost = left.cost + right.cost
        if stops and stops[index]:
            inside = self._inputs[right.start : right.end]
            overruns = [t for t in inside if t.text == stops[index] and t.depth == inside[0].depth]
            cost += _OVERRUN * len(overruns)
        readings = tuple(first + rest for first in left.readings for rest in right.readings)
        if dot.awaits is not None:
            return [_Best(cost, left.start, right.end, readings)]
        return [
            _Best(
                cost + self._cost(meaning.action, parts) + _OUT_OF_LEVEL * meaning.is_lenient,
                left.start,
                right.end,
                (parts if meaning.action == PASS else (Branch(meaning.action, parts),),),
            )
            for meaning in meanings
            for parts in readings
        ]

    def _leaf(self, token: Input, terminal: str) -> _Best:
        parts = () if terminal[0] == "'" else (Leaf(token.position, terminal),)
        against = terminal[0] == "#" and token.root_sort not in (None, terminal[1:])
        # `"+"` is the terminal + only where it cannot be a string.
        against |= terminal[0] == "'" and token.text == f'"{terminal[1:]}"'
        return _Best(_AGAINST_ROOT * against, token.position, token.position + 1, (parts,))

    def _cost(self, action: Action, parts: tuple[Tree, ...]) -> int:
        if action.kind == "node" and is_imported(action.name):
            return 2 * _INJECTION
        # `(e)` is a term in parentheses, and `(e,)` a tuple.
        if action.kind == "node" and is_tuple(
            self._syntax, self._syntax.productions[action.name].form
        ):
            return 4 * _INJECTION
        if action.kind == "first entry":
            return _INJECTION
        # In `fv(G, D)` the comma is that of the list.
        if action.kind == "apply" and action.name.startswith(PLUG):
            return _INJECTION * (
                self._syntax.sorts[action.name.removeprefix(PLUG)].kind == "context"
            )
        if self._injected(action):
            return _INJECTION
        # An operator that could apply inside an injection, as a substitution can, belongs there.
        if action.kind == "substitute" and isinstance(parts[0], Branch):
            inner = self._injected(parts[0].action)
            return _INJECTION if inner and not self._syntax.sorts[inner].is_atomic else 0
        return 0

    def _injected(self, action: Action) -> str | None:
        if action.kind == "node" and self._syntax.productions[action.name].is_injection:
            return self._syntax.productions[action.name].fields[0].sort
        return None
