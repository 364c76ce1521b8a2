"""Parsing the lines of rules by Ott's grammar, meta productions and formulas included.

Ott has no lexer, so a terminal is matched one symbol at a time, with no spaces inside it.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple, TypeAlias

from refute.core.errors import Place
from refute.core.syntax import INTEGER, Syntax
from refute.notation.grammar.fixity import LOOSEST, TIGHTEST, Fixity, fixity
from refute.notation.parsing.chart import Chart, Dot, Forest, Stuck, TooAmbiguous
from refute.ott.model import (
    DOTS,
    FORMULA,
    JUDGEMENT,
    Alternative,
    Element,
    Repeat,
    Symbol,
    Unsupported,
    Word,
)
from refute.ott.notation import Notation
from refute.ott.scan import spanning

MAX_TOKENS = 400
ANYTHING = "(anything)"
_TOKEN = re.compile(r"[^\W_][\w']*|\S")
_UNDERSCORED = re.compile(r"_[\w']+")
_LABEL = re.compile(r":([\w']+):")
_PREMISE_NAME = re.compile(r"\[\[:[^\]]*\]\]")
_MAX_PHRASES = 100_000
_MAX_OPTIONAL = 6
_READINGS = 4
# What counts against a reading, least first.
_INJECTION, _SHORTER_ROOT, _MISGROUPED, _OUTSIDE_SUBRULE = 1, 1 << 6, 1 << 10, 1 << 20


class Token(NamedTuple):
    text: str
    place: Place
    matches: frozenset[str]
    category: str = ""
    """Once it is parsed as a metavariable, its grammar rule."""


@dataclass(frozen=True, slots=True)
class Phrase:
    """A production and its fields, or a part of a list: `item`, `dots`, `each`, `bound`, `list`."""

    head: Alternative | str
    parts: tuple["Tree", ...]


Tree: TypeAlias = Phrase | Token
_Readings: TypeAlias = list[tuple[int, tuple[Tree, ...]]]


class _Expansion(NamedTuple):
    origin: str
    symbols: tuple[str, ...]
    head: Alternative | str | None
    """None hands on the only subtree."""
    empty: tuple[tuple[int, Tree], ...] = ()
    """The fields that are written as nothing."""
    wanted: tuple[str | None, ...] = ()
    """For each symbol, the subrule that it should be in."""


class Phrases:
    def __init__(self, notation: Notation, syntax: Syntax) -> None:
        """`syntax` has the precedences that the importing file gives."""
        self._notation = notation
        self._syntax = syntax
        self._names = {alternative.name for alternative in notation.alternatives}
        usable = [a for a in notation.alternatives if a.elements or not a.words]
        usable = [a for a in usable if not a.is_added]
        usable = [a for a in usable if a.is_meta or notation.top(a.category) == a.category]
        self._defined = {each.form for each in notation.document.definitions.values()}
        self._nothing: dict[str, Tree] = {}
        for alternative in (a for a in usable if a.category != FORMULA):
            if all(isinstance(element, Repeat) for element in alternative.elements):
                lists = (Phrase("list", ()),) * len(alternative.elements)
                self._nothing.setdefault(alternative.category, Phrase(alternative, lists))
        found = [*self._built_in(), *(e for a in usable for e in self._expansions(a))]
        self._rules = [expansion for expansion in dict.fromkeys(found) if expansion.symbols]
        self._chart = Chart(((rule.origin, rule.symbols) for rule in self._rules), _MAX_PHRASES)

    def tokens(self, words: Sequence[Word]) -> list[Token]:
        tokens: list[Token] = []
        end = None
        for word in words:
            text, at = _PREMISE_NAME.sub(lambda found: " " * len(found[0]), word.text), 0
            while found := _TOKEN.search(text, at):
                label = _LABEL.match(text, found.start())
                found = label if label and label[1] in self._names else found
                root = _UNDERSCORED.match(text, found.start())
                found = root if root and self._notation.symbols.symbol(root[0]) else found
                column, at = word.place.column + found.start(), found.end()
                place = replace(word.place, column=column, width=len(found[0]))
                tokens.append(self.token(found[0], place, column == end))
                end = column + place.width
            if len(tokens) > MAX_TOKENS:
                raise Unsupported(f"this line has more than {MAX_TOKENS} tokens", word.place)
        if not tokens:
            raise Unsupported("this line says nothing", spanning(list(words)))
        return tokens

    def token(self, text: str, place: Place, is_joined: bool = False) -> Token:
        matches = {f"'{text}", *([f"'+{text} "] if is_joined else [])}
        matches |= {
            f"#{self._notation.top(s.category)}" for s in self._notation.symbols.readings(text)
        }
        matches |= {"$index"} if text in self._notation.symbols.indices else set()
        if re.fullmatch("[0-9]{1,100}", text):
            matches.add("$number")
        return Token(text, place, frozenset(matches))

    def parse(self, tokens: Sequence[Token], start: str) -> list[Tree]:
        """The readings that are equally good. `start` is a category, or `form NAME`."""
        try:
            forest = self._chart.parse([token.matches for token in tokens], start)
        except TooAmbiguous:
            reason = "this line can be grouped in too many ways, which parentheses would settle"
            raise Unsupported(reason, tokens[0].place) from None
        if isinstance(forest, Stuck):
            if forest.position == len(tokens):
                raise Unsupported("this line stops too soon for the grammar", tokens[-1].place)
            token = tokens[forest.position]
            raise Unsupported(f"the grammar has no place for this `{token.text}`", token.place)
        readings = self._readings(forest, tokens, {})
        if not readings:
            raise Unsupported("the `parsing` section rules out every reading", tokens[0].place)
        least = min(cost for cost, _ in readings)
        return [parts[0] for cost, parts in readings if cost == least]

    def _built_in(self) -> Iterator[_Expansion]:
        notation = self._notation
        for name in notation.document.categories:
            if name not in (FORMULA, "terminals") and notation.top(name) == name:
                yield _Expansion(name, (f"#{name}",), None)
                yield _Expansion(ANYTHING, (name,), None)
                if (root := notation.root_of(name)) and root.sort == INTEGER:
                    yield _Expansion(name, ("$number",), None)
        yield _Expansion(FORMULA, (JUDGEMENT,), None)
        yield _Expansion(ANYTHING, (FORMULA,), None)
        yield from (_Expansion("(dots)", _literal(dots), "dots") for dots in DOTS)
        for end in ("$index", "$number"):
            yield _Expansion("(end)", (end,), None)
        yield _Expansion("(bound)", ("$index",), "bound")
        yield _Expansion("(bound)", ("$index", "'IN", "(end)"), "bound")
        yield _Expansion("(bound)", ("$index", "'IN", "(end)", "(dots)", "(end)"), "bound")

    def _expansions(self, alternative: Alternative) -> Iterator[_Expansion]:
        origin, elements = self._notation.top(alternative.category), alternative.elements
        match elements:
            case [Symbol(category=category)] if category in (JUDGEMENT, origin):
                return
            case [Repeat([Symbol(category=category)], separator)] if category == origin == FORMULA:
                joint = _literal(separator or "")
                yield _Expansion(origin, (origin, *joint, "(dots)", *joint, origin), "list")
                yield _Expansion(origin, (origin, *joint, origin), "list")
                yield from _comprehensions(origin, (origin,), joint, "each")
                return
        for run in (element for element in elements if isinstance(element, Repeat)):
            name, joint = self._symbol(run)[0], _literal(run.separator or "")
            yield from self._variants(f"item {name}", run.item, "item")
            yield _Expansion(f"part {name}", (f"item {name}",), None)
            yield _Expansion(f"part {name}", ("(dots)",), None)
            yield from _comprehensions(f"part {name}", (f"item {name}",), joint, "each")
            yield _Expansion(name, (f"part {name}",), "list")
            yield _Expansion(name, (name, *joint, f"part {name}"), "list")
        for expansion in self._variants(origin, elements, alternative):
            yield expansion
            symbols, wanted = (f"':{alternative.name}:", *expansion.symbols), expansion.wanted
            labelled = expansion._replace(symbols=symbols, wanted=(None, *wanted))
            yield labelled
            if alternative in self._defined:
                yield expansion._replace(origin=f"form {alternative.name}")
                yield labelled._replace(origin=f"form {alternative.name}")

    def _symbol(self, element: Element) -> tuple[str, ...]:
        if isinstance(element, str):
            return _literal(element)
        if isinstance(element, Symbol):
            return (self._notation.top(element.category),)
        return (f"list {[s for e in element.item for s in self._symbol(e)]} {element.separator}",)

    def _variants(
        self, origin: str, elements: Sequence[Element], head: Alternative | str
    ) -> Iterator[_Expansion]:
        """The chart has no empty rules, so each field that may be empty is left out in turn."""
        top = self._notation.top
        numbers = [n for n, element in enumerate(elements) if not isinstance(element, str)]
        nothing = {
            n: Phrase("list", ()) if isinstance(e, Repeat) else self._nothing[top(e.category)]
            for n, e in enumerate(elements)
            if isinstance(e, Repeat) or (isinstance(e, Symbol) and top(e.category) in self._nothing)
        }
        optional = list(nothing)[:_MAX_OPTIONAL]
        for absent in (c for n in range(len(optional) + 1) for c in combinations(optional, n)):
            present = [e for n, e in enumerate(elements) if n not in absent]
            symbols = tuple(symbol for e in present for symbol in self._symbol(e))
            wanted = tuple(
                e.category if isinstance(e, Symbol) and top(e.category) != e.category else None
                for e in present
                for _ in self._symbol(e)
            )
            empty = tuple((numbers.index(n), nothing[n]) for n in absent)
            yield _Expansion(origin, symbols, head, empty, wanted)

    def _readings(
        self, node: Forest, tokens: Sequence[Token], known: dict[int, _Readings]
    ) -> _Readings:
        """The cheapest few for each production, as a parent may refuse some productions."""
        if id(node) in known:
            return known[id(node)]
        known[id(node)] = []  # A nonterminal never derives itself.
        groups: dict[object, _Readings] = {}
        for dot, before, last in node:
            rule = self._rules[dot.rule]
            lefts: _Readings = self._readings(before, tokens, known) if before else [(0, ())]
            rights: _Readings
            if isinstance(last, int):
                rights = [(0, () if rule.symbols[dot.at][0] == "'" else (tokens[last],))]
            else:
                rights = self._readings(last, tokens, known)
            for cost, child in rights:
                if (extra := self._cost(rule, dot, child[0]) if child else 0) is None:
                    continue
                for so_far, parts in lefts:
                    total, parts = so_far + cost + extra, parts + child
                    if dot.awaits is None:
                        parts = (_finished(rule, parts),)
                    key = rule.head if dot.awaits is None else None
                    groups.setdefault(key, []).append((total, parts))
        for group in groups.values():
            least = min(cost for cost, _ in group)
            known[id(node)] += [reading for reading in group if reading[0] == least][:_READINGS]
        return known[id(node)]

    def _cost(self, rule: _Expansion, dot: Dot, child: Tree) -> int | None:
        """What counts against a subtree in this position, or None if it is ruled out."""
        parent, notation = rule.head, self._notation
        if not isinstance(parent, Alternative):
            return 0
        if isinstance(child, Phrase) and child.head == "list" and child.parts:
            ends = (child.parts[0], child.parts[-1])
            if any(isinstance(end, Phrase) and end.head == "dots" for end in ends):
                return None
        is_first, is_last = dot.at == 0, dot.awaits is None
        cost = _INJECTION * (is_first and is_last)
        if isinstance(child, Token):
            readings, wanted = notation.symbols.readings(child.text), rule.wanted[dot.at]
            cost += _SHORTER_ROOT * bool(
                readings and notation.top(readings[0].category) != child.category
            )
            is_outside = readings and wanted and all(s.category != wanted for s in readings)
            return cost + _OUTSIDE_SUBRULE * bool(is_outside)
        cost += _INJECTION * bool(rule.wanted[dot.at])
        while isinstance(child, Phrase) and isinstance(inner := child.head, Alternative):
            if self._is_ruled_out(parent.name, inner.name, is_first, is_last):
                return None
            if notation.top(inner.category) == notation.top(parent.category):
                outer, how = self._fixity(parent), self._fixity(inner)
                if is_first and not is_last and outer.left is not None:
                    cost += _MISGROUPED * (how.reaches or how.level < outer.left)
                elif is_last and not is_first and outer.right is not None:
                    cost += _MISGROUPED * (how.level < outer.right)
            if len(inner.elements) != 1 or not child.parts:
                break
            child = child.parts[0]
        return cost

    def _is_ruled_out(self, parent: str, child: str, is_first: bool, is_last: bool) -> bool:
        for first, how, second in self._notation.document.priorities:
            if how == "<=" and (first.text, second.text) == (child, parent):
                return True
            is_wrong_side = (is_last and how != "right") or (is_first and how != "left")
            if how != "<=" and (first.text, second.text) == (parent, child) and is_wrong_side:
                return True
        return False

    def _fixity(self, alternative: Alternative) -> Fixity:
        if production := self._notation.productions.get(alternative):
            return fixity(self._syntax, self._syntax.productions.get(production.tag, production))
        top = self._notation.top
        first, last = (
            isinstance(e, Symbol) and top(e.category) == top(alternative.category)
            for e in (alternative.elements[:1] + alternative.elements[-1:] or ("", ""))
        )
        if first and last:
            return Fixity(LOOSEST, LOOSEST, LOOSEST + 1)
        if last and alternative.category == FORMULA:
            return Fixity(TIGHTEST, None, TIGHTEST)
        return Fixity(TIGHTEST, TIGHTEST if first else None, LOOSEST if last else None, last)


def _finished(rule: _Expansion, parts: tuple[Tree, ...]) -> Tree:
    if rule.head is None:
        is_leaf = isinstance(parts[0], Token) and rule.symbols[0][0] == "#"
        return parts[0]._replace(category=rule.origin) if is_leaf else parts[0]  # type: ignore[union-attr]
    for number, nothing in rule.empty:
        parts = (*parts[:number], nothing, *parts[number:])
    if rule.head == "list" and rule.origin == rule.symbols[0] != FORMULA:
        assert isinstance(parts[0], Phrase)
        parts = (*parts[0].parts, *parts[1:])
    return Phrase(rule.head, parts)


def _comprehensions(
    origin: str, item: tuple[str, ...], joint: tuple[str, ...], head: str
) -> Iterator[_Expansion]:
    start, cut, end = (_literal(text) for text in ("</", "//", "/>"))
    for middle in ((), (*joint, *cut)) if joint else ((),):
        yield _Expansion(origin, (*start, *item, *cut, *middle, "(bound)", *end), head)


def _literal(terminal: str) -> tuple[str, ...]:
    """The space at the end keeps the mark of a joined symbol apart from any terminal."""
    return tuple(f"'+{t} " if n else f"'{t}" for n, t in enumerate(_TOKEN.findall(terminal)))
