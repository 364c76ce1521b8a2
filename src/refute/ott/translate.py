"""From the phrases of one rule to patterns and formulas."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from refute.core.calculus import Guess
from refute.core.errors import Place, RefuteError
from refute.core.logic import Call, Const, Formula, Meta, Node, Pattern, Repeated, conjoin
from refute.core.syntax import INTEGER
from refute.notation.grammar import dots
from refute.ott.homs.terms import Unreadable, parse
from refute.ott.meanings import Meanings
from refute.ott.model import FORMULA, Alternative, Repeat, Symbol, Unsupported, Word
from refute.ott.notation import Notation
from refute.ott.phrases import ANYTHING, Phrase, Phrases, Token, Tree
from refute.ott.provers.evaluation import Evaluator, Scope
from refute.ott.provers.formulas import TRUE
from refute.ott.provers.paths import Path
from refute.ott.provers.values import Items, Term, Truth, Value, tupled

T = TypeVar("T")

Indices = Mapping[str, str]
"""Inside a comprehension, what stands for its index. Inside any dot form it has an entry."""
_IN_DOTS = {"": ""}


@dataclass(frozen=True)
class Vocabulary:
    """What each production of the Ott files stands for."""

    notation: Notation
    phrases: Phrases
    evaluator: Evaluator
    meanings: Meanings
    guesses: list[Guess] = field(default_factory=list)


class Translator:
    """For one rule, in which a word means one metavariable throughout."""

    def __init__(self, vocabulary: Vocabulary, place: Place, rule: str, owner: str = "") -> None:
        self._vocabulary = vocabulary
        self._notation = vocabulary.notation
        self._data = vocabulary.evaluator.data
        self._place = place
        self._rule = rule
        self._owner = owner
        self._words: dict[str, str] = {}
        self.conditions: list[Formula] = []
        """What the lines so far assume, such as that a name which is not written is new."""

    def formula(self, words: Sequence[Word], start: str) -> Formula:
        if words[0].hom:
            return self._embedded(words[0])
        return self._read(words, start, lambda tree: self._formula(tree, {}))

    def pattern(self, words: Sequence[Word], start: str, sort: str) -> Pattern:
        return self._read(
            words, start, lambda tree: self._data.pattern(self._value(tree, {}), sort)
        )

    def _embedded(self, premise: Word) -> Formula:
        def quoted(text: str) -> Value:
            tokens = self._vocabulary.phrases.tokens([Word(text, premise.place)])
            return self._value(self._vocabulary.phrases.parse(tokens, ANYTHING)[0], {})

        failure = None
        for language in ("coq", "isa", "hol"):
            try:
                return self._vocabulary.evaluator.holds(
                    parse(premise.text, language), Scope(language, quoted)
                )
            except Unreadable as error:
                failure = failure or error
        raise Unsupported(f"in this premise for a prover, {failure}", premise.place)

    def _read(self, words: Sequence[Word], start: str, how: Callable[[Tree], T]) -> T:
        phrases, self._place = self._vocabulary.phrases, words[0].place
        read: list[Path[T]] = []
        failures: list[Unsupported] = []
        for tree in phrases.parse(phrases.tokens(words), start):
            try:
                (path,) = self._data.paths.explore(lambda: how(tree))  # noqa: B023
                read.append(path)
            except Unsupported as error:
                failures.append(error)
            except (Unreadable, RefuteError) as error:
                failures.append(Unsupported(getattr(error, "message", str(error)), self._place))
            except ValueError:
                failures.append(Unsupported("this line has cases of its own", self._place))
        if not read:
            raise failures[0]
        read.sort(key=self._undefined_in)
        if isinstance(call := read[0].result, Call):
            # Of two judgments with one form, a rule means its own.
            own = replace(call, judgment=self._owner)
            read.sort(key=lambda path: path.result != own)
        rivals = (p for p in read[1:] if self._undefined_in(p) == self._undefined_in(read[0]))
        if any(_blurred(path.result) != _blurred(read[0].result) for path in rivals):
            meaning = (
                "this line has several readings, and `refute list --rules` shows the one taken"
            )
            self._vocabulary.guesses.append(
                Guess(meaning, self._place, f"the rule {self._rule} anew")
            )
        self.conditions += (*read[0].conditions, *read[0].exclusions)
        return read[0].result

    def _undefined_in(self, path: Path[T]) -> int:
        """A formula often repeats the form of a judgment, only to be typeset."""
        text = repr(path.result)
        return sum(repr(name) in text for name in self._vocabulary.meanings.undefined)

    def _formula(self, tree: Tree, indices: Indices) -> Formula:
        return self._vocabulary.evaluator.library.truth(self._value(tree, indices))

    def _value(self, tree: Tree, indices: Indices) -> Value:
        if isinstance(tree, Token):
            return self._leaf(tree, indices)
        head = tree.head
        if isinstance(head, str):
            return Truth(self._formulas(tree, indices))
        if head.is_meta or head.category == FORMULA:
            brackets = self._notation.brackets
            values = [
                self._list(
                    part, indices, brackets[each].fields[0].sort if each in brackets else None
                )
                if isinstance(each, Repeat)
                else self._value(part, indices)
                for each, part in zip(head.fields, tree.parts, strict=True)
            ]
            return self._vocabulary.meanings.used(head, values, bool(indices))
        if head.category in self._notation.sorts.names:
            return self._as_name(head, tree.parts, indices)
        syntax, declared = self._data.helpers.syntax, self._notation.productions.get(head)
        if (production := declared and syntax.productions.get(declared.tag)) is None:
            gap = self._notation.left_out.get(head)
            why = f" (on line {gap.place.line}, {gap.reason})" if gap else ""
            raise Unsupported(f"this uses `{head.text}`, which is left out{why}", self._place)
        args = [
            self._data.pattern(
                self._list(part, indices, each.sort)
                if syntax.sorts[each.sort].items
                else self._value(part, indices),
                each.sort,
            )
            for each, part in zip(production.fields, tree.parts, strict=True)
        ]
        return Term(dots.applied(syntax, production, args, self._place), production.sort)

    def _formulas(self, tree: Phrase, indices: Indices) -> Formula:
        if tree.head == "each":
            ends = [self._formula(tree.parts[0], end) for end in self._ends(tree, indices)]
            return TRUE if TRUE in ends else Repeated(tuple(ends))
        parts = [p for p in tree.parts if not (isinstance(p, Phrase) and p.head == "dots")]
        if len(parts) == len(tree.parts):
            return conjoin(self._formula(part, indices) for part in parts)
        ends = [self._formula(part, {**indices, **_IN_DOTS}) for part in parts]
        return TRUE if TRUE in ends else Repeated(tuple(ends))

    def _as_name(self, head: Alternative, parts: Sequence[Tree], indices: Indices) -> Term:
        """A bound nonterminal is a name, and so is its only part, as `ident` is in `' ident`."""
        inner = [self._value(part, indices) for part in parts]
        if len(inner) != 1 or not isinstance(meta := getattr(inner[0], "pattern", None), Meta):
            raise Unsupported(f"`{head.text}` is read as a name, which has no parts", self._place)
        sort = self._notation.root(head.category, self._place).sort
        return Term(
            replace(
                meta,
                name=f"{self._data.helpers.syntax.sorts[sort].roots[0]}_{meta.name}",
                sort=sort,
            ),
            sort,
        )

    def _leaf(self, token: Token, indices: Indices) -> Term:
        text, symbols = indices.get(token.text, token.text), self._notation.symbols
        if text.isdigit() and not symbols.symbol(text):
            return Term(Const(int(text)), INTEGER)
        readings = symbols.readings(text)
        symbol: Symbol = next(
            (s for s in readings if self._notation.top(s.category) == token.category), readings[0]
        )
        if symbol.category == FORMULA:
            raise Unsupported(f"`{text}` stands for any formula", token.place)
        index = next((i for i in symbols.indices_in(symbol) if i in indices), None)
        word = symbols.at(symbol, index, indices[index]) if index else symbol.word
        name = symbols.spelling(symbol, index, indices[index] if index else None)
        while self._words.setdefault(name, word) != word:
            name += "'"
        root = self._notation.root(symbol.category, token.place)
        return Term(Meta(name, root.sort, root.subset, token.place), root.sort)

    def _list(self, tree: Tree, indices: Indices, sort: str | None) -> Value:
        def item(part: Tree, inside: Indices) -> list[Value]:
            assert isinstance(part, Phrase)
            return [self._value(each, inside) for each in part.parts]

        assert isinstance(tree, Phrase)
        heads = [part.head for part in tree.parts if isinstance(part, Phrase)]
        if {"each", "dots"}.isdisjoint(heads):
            return Items(tuple(tupled(item(part, indices)) for part in tree.parts))
        if sort is None:
            raise Unsupported("these dots are not read", self._place)
        syntax, elements = self._data.helpers.syntax, list[Node]()
        more, end = syntax.by_sort[sort][1], dots.empty(syntax, sort)

        def element(part: Tree, inside: Indices) -> Node:
            parts = map(self._data.pattern, item(part, inside), (each.sort for each in more.fields))
            return dots.applied(syntax, more, (*parts, end), self._place)

        for part, head in zip(tree.parts, heads, strict=True):
            assert isinstance(part, Phrase)
            if head == "each":
                first, last = (element(part.parts[0], each) for each in self._ends(part, indices))
                elements += [first, Node(dots.ELLIPSIS, ()), last]
            else:
                elements.append(
                    Node(dots.ELLIPSIS, ())
                    if head == "dots"
                    else element(part, {**indices, **_IN_DOTS})
                )
        return Term(dots.sequence(syntax, sort, elements, self._place), sort)

    def _ends(self, comprehension: Phrase, indices: Indices) -> tuple[Indices, Indices]:
        """`// i />` runs to `i` itself, and both `i IN n` and `i IN 1 .. n` have `n` items."""
        bound = comprehension.parts[-1]
        assert isinstance(bound, Phrase)
        index, *ends = (part.text for part in bound.parts if isinstance(part, Token))
        last = ends[-1] if ends else index
        if ends[:-1] not in ([], ["1"], ["0"]) or last.isdigit():
            raise Unsupported("a comprehension must run from 1 to an index", self._place)
        return {**indices, index: "1"}, {**indices, index: last}


def _blurred(result: object) -> str:
    """Without the numbers of the metavariables that were made up."""
    return re.sub(r"_0\d+", "", repr(result))
