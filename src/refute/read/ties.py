"""Lark's Earley parser, for the lines that have several best readings.

Which two readings are compared and shown depends on the order of a forest. Lark's order decides.
"""

import re
from collections.abc import Iterable, Sequence
from types import SimpleNamespace
from typing import Any

from lark.common import LexerConf, ParserConf
from lark.exceptions import UnexpectedEOF, UnexpectedToken
from lark.grammar import NonTerminal, Rule, Terminal
from lark.parsers import earley
from lark.parsers.earley_forest import TokenNode

from refute.read.chart import Dot, Forest, Stuck
from refute.read.grammar import FORMULA, is_terminal


class LarkChart:
    """Answers as `Chart` does."""

    def __init__(self, rules: Iterable[tuple[str, Sequence[str]]]) -> None:
        self._dots: dict[Rule, list[Dot]] = {}
        for number, (origin, symbols) in enumerate(rules):
            expansion = [Terminal(s) if is_terminal(s) else NonTerminal(s) for s in symbols]
            awaited = enumerate((*symbols[1:], None))
            dots = [Dot(number, index, origin, symbol) for index, symbol in awaited]
            self._dots[Rule(NonTerminal(origin), expansion)] = dots
        self._lark: Any = earley.Parser(
            LexerConf([], re),
            ParserConf(list(self._dots), {}, [FORMULA]),
            lambda terminal, token: terminal.name in token[1],
            tree_class=None,
        )

    def parse(self, tokens: Sequence[frozenset[str]], start: str) -> "Forest | Stuck":
        try:
            root = self._lark.parse(SimpleNamespace(lex=lambda _: enumerate(tokens)), start)
        except UnexpectedToken as error:
            token: Any = error.token
            return Stuck(token[0], frozenset(error.expected))
        except UnexpectedEOF as error:
            return Stuck(len(tokens), frozenset(error.expected))
        return self._forest(root, {})

    def _forest(self, node: Any, known: dict[int, Forest]) -> Forest:
        if id(node) not in known:
            known[id(node)] = [
                (
                    self._dots[way.rule][node.s[1] - 1 if node.is_intermediate else -1],
                    self._forest(way.left, known) if way.left else None,
                    way.right.token[0]
                    if isinstance(way.right, TokenNode)
                    else self._forest(way.right, known),
                )
                for way in node.children
            ]
        return known[id(node)]
