"""From the phrases of one rule to patterns and formulas."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from refute.core.calculus import Judgment
from refute.core.errors import Place, RefuteError
from refute.core.logic import Apply, Call, Const, Formula, Meta, Node, Pattern, Repeated, conjoin
from refute.core.syntax import INTEGER, Syntax
from refute.notation.grammar import dots
from refute.ott.idioms import Idiom, Items
from refute.ott.model import Alternative, Repeat, Unsupported
from refute.ott.notation import Notation
from refute.ott.phrases import Phrase, Phrases, Token, Tree

T = TypeVar("T")

Indices = Mapping[str, str]
"""Inside a comprehension, what stands for its index."""


@dataclass(frozen=True)
class Vocabulary:
    """What each production of the Ott files stands for."""

    notation: Notation
    syntax: Syntax
    phrases: Phrases
    idioms: Mapping[Alternative, Idiom]
    headings: Mapping[Alternative, Judgment]


class Translator:
    """For one rule, in which a word means one metavariable throughout."""

    def __init__(self, vocabulary: Vocabulary, place: Place) -> None:
        self._vocabulary = vocabulary
        self._notation = vocabulary.notation
        self._syntax = vocabulary.syntax
        self._place = place
        self._words: dict[str, str] = {}

    def formula(self, tokens: Sequence[Token], start: str) -> Formula:
        return self._read(tokens, start, self._formula)

    def pattern(self, tokens: Sequence[Token], category: str) -> Pattern:
        return self._read(tokens, category, self._pattern)

    def _read(self, tokens: Sequence[Token], start: str, how: Callable[[Tree, Indices], T]) -> T:
        self._place = tokens[0].place
        try:
            first, *others = (how(t, {}) for t in self._vocabulary.phrases.parse(tokens, start))
        except RefuteError as error:
            raise Unsupported(error.message, self._place) from None
        if any(other != first for other in others):
            reason = "this line has two readings, which parentheses or a precedence would settle"
            raise Unsupported(reason, self._place)
        return first

    def _formula(self, tree: Tree, indices: Indices) -> Formula:
        if isinstance(tree, Token):
            raise Unsupported(f"`{tree.text}` stands for any formula", tree.place)
        if tree.head == "each":
            first, last = self._ends(tree, indices)
            return Repeated(tuple(self._formula(tree.parts[0], end) for end in (first, last)))
        if isinstance(tree.head, str):
            parts = [p for p in tree.parts if not (isinstance(p, Phrase) and p.head == "dots")]
            formulas = tuple(self._formula(part, indices) for part in parts)
            return Repeated(formulas) if len(parts) < len(tree.parts) else conjoin(formulas)
        made: Formula = self._meta(tree.head, tree.parts, indices, Call)
        return made

    def _pattern(self, tree: Tree, indices: Indices) -> Pattern:
        if isinstance(tree, Token):
            return self._leaf(tree, indices)
        head = tree.head
        assert isinstance(head, Alternative)
        if head.is_meta:
            made: Pattern = self._meta(head, tree.parts, indices, Apply)
            return made
        if head.category in self._notation.wrappers:
            inner = self._pattern(tree.parts[0], indices)
            if not isinstance(inner, Meta):
                raise Unsupported(f"`{head.text}` needs a metavariable here", self._place)
            return replace(inner, sort=self._syntax.roots[head.category].sort)
        declared = self._notation.productions.get(head)
        if (production := declared and self._syntax.productions.get(declared.tag)) is None:
            raise self._left_out(head)
        args = [
            self._sequence(field.sort, self._items(part, indices))
            if self._syntax.sorts[field.sort].items
            else self._pattern(part, indices)
            for field, part in zip(production.fields, tree.parts, strict=True)
        ]
        return dots.applied(self._syntax, production, args, self._place)

    def _meta(
        self,
        head: Alternative,
        parts: Sequence[Tree],
        indices: Indices,
        call: Callable[[str, tuple[Pattern, ...]], Any],
    ) -> Any:
        if idiom := self._vocabulary.idioms.get(head):
            args: list[Any] = []
            for field, part in zip(head.fields, parts, strict=True):
                if isinstance(field, Repeat):
                    args.append(self._items(part, indices))
                elif field.root in self._syntax.roots:
                    args.append(self._pattern(part, indices))
                else:
                    args.append(self._formula(part, indices))
            return idiom.make(*args)
        if heading := self._vocabulary.headings.get(head):
            return call(heading.name, tuple(self._pattern(part, indices) for part in parts))
        raise self._left_out(head)

    def _left_out(self, head: Alternative) -> Unsupported:
        gap = self._notation.left_out.get(head)
        why = f" (on line {gap.place.line}, {gap.reason})" if gap else ""
        return Unsupported(f"this uses `{head.text}`, which is left out{why}", self._place)

    def _leaf(self, token: Token, indices: Indices) -> Pattern:
        text, symbols = indices.get(token.text, token.text), self._notation.symbols
        if (symbol := symbols.symbol(text)) is None:
            return Const(int(text))
        index = next((i for i in symbols.indices_in(symbol) if i in indices), None)
        word = symbols.at(symbol, index, indices[index]) if index else symbol.word
        name = symbols.spelling(symbol, index, indices[index] if index else None)
        if self._words.setdefault(name, word) != word:
            raise Unsupported(f"`{word}` is too much like `{self._words[name]}`", token.place)
        root = self._notation.root(symbol, token.place)
        return Meta(name, root.sort, root.subset if root.sort != INTEGER else None, token.place)

    def _items(self, tree: Tree, indices: Indices) -> Items:
        def item(part: Tree, inside: Indices) -> tuple[Pattern, ...]:
            assert isinstance(part, Phrase)
            return tuple(self._pattern(field, inside) for field in part.parts)

        assert isinstance(tree, Phrase)
        items: Items = []
        for part in tree.parts:
            assert isinstance(part, Phrase)
            if part.head == "each":
                first, last = self._ends(part, indices)
                items += [item(part.parts[0], first), None, item(part.parts[0], last)]
            else:
                items.append(None if part.head == "dots" else item(part, indices))
        return items

    def _ends(self, comprehension: Phrase, indices: Indices) -> tuple[Indices, Indices]:
        """`// i />` runs to `i` itself, and both `i IN n` and `i IN 1 .. n` have `n` items."""
        bound = comprehension.parts[-1]
        assert isinstance(bound, Phrase)
        index, *ends = (part.text for part in bound.parts if isinstance(part, Token))
        last = ends[-1] if ends else index
        if ends[:-1] not in ([], ["1"]) or last.isdigit():
            raise Unsupported("a comprehension must run from 1 to an index", self._place)
        return {**indices, index: "1"}, {**indices, index: last}

    def _sequence(self, sort: str, items: Items) -> Pattern:
        more, end = self._syntax.by_sort[sort][1], dots.empty(self._syntax, sort)
        elements = [
            Node(dots.ELLIPSIS, ())
            if item is None
            else dots.applied(self._syntax, more, (*item, end), self._place)
            for item in items
        ]
        return dots.sequence(self._syntax, sort, elements, self._place)
