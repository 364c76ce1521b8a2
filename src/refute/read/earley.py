"""Lark's Earley parser over a calculus's grammar, and the choice among the readings it finds."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from threading import Lock
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

from lark.common import LexerConf, ParserConf
from lark.exceptions import UnexpectedEOF, UnexpectedToken
from lark.grammar import NonTerminal, Rule, Symbol, Terminal
from lark.parsers import earley
from lark.parsers.earley_forest import TokenNode

from refute.core.calculus import is_imported
from refute.core.syntax import Syntax
from refute.read.grammar import FORMULA, PASS, Action, Expansion, is_terminal
from refute.read.sequences.sorts import is_tuple

# What counts against a reading, least first.
_INJECTION = 1
_OVERRUN = 1 << 16
_OUT_OF_LEVEL = 1 << 32
_AGAINST_ROOT = 1 << 48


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


@dataclass(frozen=True, slots=True)
class Stuck:
    """No reading goes on with the token at this position, which may be the end."""

    position: int
    expected: frozenset[str]


class Earley:
    def __init__(self, syntax: Syntax, expansions: Iterable[Expansion]) -> None:
        self._syntax = syntax
        self._meanings: dict[Rule, list[Expansion]] = {}
        for expansion in dict.fromkeys(expansions):
            symbols = [Terminal(s) if is_terminal(s) else NonTerminal(s) for s in expansion.symbols]
            rule = Rule(NonTerminal(expansion.origin), symbols)
            self._meanings.setdefault(rule, []).append(expansion)
        self._lark: Any = earley.Parser(
            LexerConf([], re),
            ParserConf(list(self._meanings), {}, [FORMULA]),
            lambda terminal, token: terminal.name in token.matches,
            tree_class=None,
        )
        self._predictions = self._lark.predictions
        self._terminals = frozenset(terminal.name for terminal in self._lark.TERMINALS)
        self._foreseen: dict[frozenset[str], _Foreseen] = {}
        self._in_use = Lock()

    def parse(self, inputs: Sequence[Input], start: str) -> tuple[Tree, ...] | Stuck:
        """The best reading, or two of them if there is a tie."""
        with self._in_use:
            forest = self._forest(inputs, start, look_ahead=True)
            if isinstance(forest, Stuck):
                # Looking ahead hides what else could have come next.
                stuck: Stuck = self._forest(inputs, start, look_ahead=False)
                return stuck
        best = _Chooser(self._syntax, self._meanings, inputs).best(forest)
        return tuple(parts[0] for parts in best.readings)

    def _forest(self, inputs: Sequence[Input], start: str, look_ahead: bool) -> Any:
        self._lark.predictions = self._predictions
        tokens = self._looking_ahead(inputs) if look_ahead else iter(inputs)
        try:
            return self._lark.parse(SimpleNamespace(lex=lambda _expected: tokens), start)
        except UnexpectedToken as error:
            token: Any = error.token
            return Stuck(token.position, frozenset(error.expected))
        except UnexpectedEOF as error:
            return Stuck(len(inputs), frozenset(error.expected))

    def _looking_ahead(self, inputs: Sequence[Input]) -> Iterator[Input]:
        """Feed the tokens, letting Lark predict only the rules that can start with the next."""
        for token in inputs:
            self._foresee(token.matches & self._terminals)
            yield token
        self._foresee(frozenset())

    def _foresee(self, terminals: frozenset[str]) -> None:
        if terminals not in self._foreseen:
            starts = {
                symbol
                for symbol, first in self._lark.FIRST.items()
                if any(terminal.name in terminals for terminal in first)
            }
            self._foreseen[terminals] = _Foreseen(self._predictions, starts)
        self._lark.predictions = self._foreseen[terminals]


class _Foreseen(dict[NonTerminal, list[Rule]]):
    """For each nonterminal, those of its predictions whose first symbol is among `starts`."""

    def __init__(self, predictions: Mapping[NonTerminal, list[Rule]], starts: set[Symbol]) -> None:
        self._predictions = predictions
        self._starts = starts

    def __missing__(self, origin: NonTerminal) -> list[Rule]:
        self[origin] = [r for r in self._predictions[origin] if r.expansion[0] in self._starts]
        return self[origin]


class _Best(NamedTuple):
    cost: int
    start: int
    end: int
    readings: tuple[tuple[Tree, ...], ...]
    """Each is the subtrees so far of an unfinished rule, or the one tree of a finished rule."""


class _Chooser:
    """Walks the shared forest once, keeping the cheapest readings of each node."""

    def __init__(
        self, syntax: Syntax, meanings: dict[Rule, list[Expansion]], inputs: Sequence[Input]
    ) -> None:
        self._syntax = syntax
        self._meanings = meanings
        self._inputs = inputs
        self._known: dict[int, _Best] = {}

    def best(self, node: Any) -> _Best:
        if id(node) not in self._known:
            options = []
            for packed in node.children:
                options += self._options(node, packed)
            least = min(options, key=lambda option: option.cost)
            readings: list[tuple[Tree, ...]] = []
            for option in options:
                for reading in option.readings:
                    if option.cost == least.cost and len(readings) < 2 and reading not in readings:
                        readings.append(reading)
            self._known[id(node)] = _Best(least.cost, least.start, least.end, tuple(readings))
        return self._known[id(node)]

    def _options(self, node: Any, packed: Any) -> list[_Best]:
        meanings = self._meanings[packed.rule]
        symbols, stops = meanings[0].symbols, meanings[0].stops
        index = (node.s[1] if node.is_intermediate else len(symbols)) - 1
        if isinstance(packed.right, TokenNode):
            right = self._leaf(packed.right.token, symbols[index])
        else:
            right = self.best(packed.right)
        left = self.best(packed.left) if packed.left else _Best(0, right.start, right.start, ((),))
        cost = left.cost + right.cost
        if stops and stops[index]:
            inside = self._inputs[right.start : right.end]
            overruns = [t for t in inside if t.text == stops[index] and t.depth == inside[0].depth]
            cost += _OVERRUN * len(overruns)
        readings = tuple(before + last for before in left.readings for last in right.readings)
        if node.is_intermediate:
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
        return _Best(_AGAINST_ROOT * against, token.position, token.position + 1, (parts,))

    def _cost(self, action: Action, parts: tuple[Tree, ...]) -> int:
        if action.kind == "node" and is_imported(action.name):
            return 2 * _INJECTION
        # `(e)` is a term in parentheses, and `(e,)` a tuple.
        if action.kind == "node" and is_tuple(
            self._syntax, self._syntax.productions[action.name].form
        ):
            return 4 * _INJECTION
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
