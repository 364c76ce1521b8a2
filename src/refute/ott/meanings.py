"""What each meta production and formula means: as its homs say, or else as it is spelt."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from refute.core.calculus import Gap, Guess, Judgment
from refute.core.errors import RefuteError
from refute.core.logic import Apply, Call, Formula, Meta, Node, Pattern, walk
from refute.ott.homs.terms import Expression, Unreadable, parse
from refute.ott.model import (
    FORMULA,
    JUDGEMENT,
    Alternative,
    Repeat,
    Symbol,
    prover_homs,
)
from refute.ott.notation import Notation
from refute.ott.provers.evaluation import Evaluator, Scope
from refute.ott.provers.helpers import Clause
from refute.ott.provers.paths import Path
from refute.ott.provers.values import (
    Items,
    Pair,
    Scoped,
    Term,
    Truth,
    Undeclared,
    Value,
    tupled,
)
from refute.ott.spelling import Spelt, by_spelling

_QUOTE = re.compile(r"\[\[(.*?)\]\]", re.DOTALL)
_WORD = re.compile(r"[\w']+")
_FAILURES = (Unreadable, RefuteError, RecursionError)


@dataclass(frozen=True, slots=True)
class Meaning:
    language: str
    term: Expression
    text: str
    is_plain: bool = False
    """It needs no cases and no definitions, so it can stand where it is used."""
    clauses: Sequence[Clause] | None = None
    """For its heading."""


class Meanings:
    def __init__(
        self, notation: Notation, evaluator: Evaluator, headings: Mapping[Alternative, Judgment]
    ) -> None:
        self._notation = notation
        self._evaluator = evaluator
        self._data = evaluator.data
        self._paths = evaluator.paths
        self._headings = headings
        self.found: dict[Alternative, Meaning | Gap] = {}
        self.guesses: dict[Alternative, Guess] = {}
        self.undefined: set[str] = set()
        self.met: set[Alternative] = set()
        """Those that some rule uses."""

    def settle(self, source: Alternative) -> Meaning | Gap:
        told, failure = list(_believable(source)), None
        read: list[Meaning] = []
        for language, text in told:
            try:
                read.append(self._tried(source, language, text))
            except _FAILURES as error:
                failure = failure or str(getattr(error, "message", error))
            if read and not read[0].is_plain:
                break
        spelt = by_spelling(self._notation, source)
        meaning: Meaning | Gap | None
        meaning = read[0] if read else self._guessed(source, spelt, bool(told))
        if others := [
            m for m in read[1:] if m.is_plain and m.clauses and not _are_alike(m, read[0])
        ]:
            self._guess(
                source,
                f"what {read[0].language} is told, though {others[0].language} is told otherwise",
            )
        if meaning is None:
            why = f": in its hom, {failure}" if failure else ""
            meaning = Gap(f"`{source.text}` has no meaning that is read{why}", source.place)
        self.found[source] = meaning
        if isinstance(meaning, Gap) and source in self._headings:
            self.undefined.add(self._headings[source].name)
        return meaning

    def _guessed(self, source: Alternative, spelt: Spelt | None, has_homs: bool) -> Meaning | None:
        if not spelt or (has_homs and not spelt.beside_homs):
            return None
        try:
            meaning = self._tried(source, "", spelt.hom)
        except _FAILURES:
            if not spelt.is_late:
                return None
            meaning = Meaning("", parse(spelt.hom, "coq"), spelt.hom, is_plain=True)
        if not spelt.is_sure:
            self._guess(source, spelt.title)
        return meaning

    def _guess(self, source: Alternative, meaning: str) -> None:
        keyword = "judgment" if source.category == FORMULA else "function"
        name = self._headings[source].name if source in self._headings else source.name
        override = f"{keyword} {name}, and its {'rules' if keyword == 'judgment' else 'clauses'}"
        self.guesses[source] = Guess(f"`{source.text}` is {meaning}", source.place, override)

    def _tried(self, source: Alternative, language: str, text: str) -> Meaning:
        meaning = Meaning(language, parse(text, language), text)
        head, values = [], []
        for field in source.fields:
            pattern, value = self._any(source, field)
            head.append(pattern)
            values.append(value)
        unfoldings = self._evaluator.unfoldings
        paths = self._paths.explore(partial(self._used, source, meaning, values))
        if not paths:
            raise Unreadable("no case applies")
        if isinstance(paths[0].result, Undeclared):
            raise Unreadable(f"`{paths[0].result.name}` is not defined in these files")
        is_plain = self._is_plain(paths) and unfoldings == self._evaluator.unfoldings
        try:
            clauses = (
                self._clauses(source, meaning, head, values) if source in self._headings else None
            )
        except _FAILURES:
            if not isinstance(paths[0].result, Items):
                raise
            clauses = None  # A set of free names, which is only ever asked about.
        return replace(meaning, is_plain=is_plain or clauses is None, clauses=clauses)

    def _any(self, source: Alternative, field: Symbol | Repeat) -> tuple[Pattern, Value]:
        """A field as the heading has it, and as the hom does."""
        if isinstance(field, Repeat):
            if not (bracket := self._notation.brackets.get(field)):
                raise Unreadable("its dots are not read")
            items = self._paths.new(bracket.fields[0].sort, is_local=False)
            return Node(bracket.tag, (items,)), Term(items, items.sort)
        if field.category in (FORMULA, JUDGEMENT):
            return Meta(field.word, FORMULA), Truth(Call(field.word, ()))
        if not (root := self._notation.root_of(field.category)):
            raise Unreadable(f"`{field.category}` has no terms that can be built")
        subset = root.subset if field.category in self._notation.sorts.naturals else None
        meta = Meta(self._notation.symbols.spelling(field), root.sort, subset, source.place)
        return meta, Term(meta, meta.sort)

    def _clauses(
        self,
        source: Alternative,
        meaning: Meaning,
        head: Sequence[Pattern],
        values: Sequence[Value],
    ) -> list[Clause]:
        heading = self._headings[source]

        def run() -> tuple[Sequence[Pattern], Sequence[Formula]]:
            result = self._evaluated(source, meaning, values)
            if source.category == FORMULA:
                return head, [self._evaluator.library.truth(result)]
            return (*head, self._data.pattern(result, heading.sorts[-1])), ()

        return [
            (p.result[0], (*p.conditions, *p.exclusions, *p.result[1]))
            for p in self._paths.explore(run)
        ]

    def _evaluated(self, source: Alternative, meaning: Meaning, values: Sequence[Value]) -> Value:
        if meaning.text == "only" and not meaning.language:
            shape = self._notation.sorts.lists.get(source.category)
            entry = shape and shape.adding(source)
            added = self._notation.productions.get(entry) if entry else None
            if not added or not self._data.is_list(added.sort):
                raise Unreadable("its entries are not read")
            link = next(
                each for each in self._data.links(added.sort) if each.production.tag == added.tag
            )
            sorts = [field.sort for field in added.fields if field.sort != added.sort]
            parts = [*map(self._data.pattern, values, sorts)]
            return Term(link.around(parts, self._data.empty(added.sort)), added.sort)
        quoted = {word for text in _QUOTE.findall(meaning.text) for word in _WORD.findall(text)}
        unnamed = (
            v
            for f, v in zip(source.fields, values, strict=True)
            if getattr(f, "word", "") not in quoted
        )
        opened = tuple(value for value in unnamed if isinstance(value, Term))
        scope = Scope(meaning.language, partial(self._quoted, source, values), opened=opened)
        return self._evaluator.value(meaning.term, scope)

    def _quoted(self, source: Alternative, values: Sequence[Value], text: str) -> Value:
        fields = dict(zip(source.fields, values, strict=True))
        named = {field.word: value for field, value in fields.items() if isinstance(field, Symbol)}
        words = text.split()
        if len(words) == 1 and _WORD.fullmatch(text):
            return named.get(text) or Undeclared(text)
        if len(words) == 2 and all(isinstance(named.get(word), Term) for word in words):
            return Scoped(named[words[0]], named[words[1]])  # type: ignore[arg-type]
        for run in (field for field in fields if isinstance(field, Repeat)):
            if places := self._places(run, text):
                count = sum(isinstance(element, Symbol) for element in run.item)
                if places == list(range(count)):
                    return fields[run]
                lists, items = self._evaluator.library.lists, self._data.items(fields[run])
                return lists.mapped(items, partial(_picked, places, count))
        raise Unreadable(f"`[[{text}]]` is none of its fields")

    def _places(self, run: Repeat, text: str) -> list[int]:
        """Which parts of an item a list in a hom has, in its order."""
        symbols, own = self._notation.symbols, [e for e in run.item if isinstance(e, Symbol)]
        stems = [symbols.at(symbol, run.index, "") for symbol in own]
        before, _, after = re.sub(r"\.{2,4}", "\0", text.partition("//")[0]).partition("\0")
        found = []
        for symbol in filter(None, map(symbols.symbol, _WORD.findall(after or before))):
            indices = symbols.indices_in(symbol)
            stem = symbols.at(symbol, indices[-1], "") if indices else symbol.word
            if stem not in stems:
                return []
            found.append(stems.index(stem))
        return found

    def _is_plain(self, paths: Sequence[Path[Value]]) -> bool:
        result = paths[0].result
        own = getattr(result, "pattern", None) or getattr(result, "formula", None)
        names = (
            getattr(p, "function", None) or getattr(p, "judgment", None)
            for p in walk(*filter(None, [own]), *paths[0].conditions)
        )
        helpers = filter(None, map(self._data.helpers.judgments.get, filter(None, names)))
        return len(paths) == 1 and all(helper.kind == "lookup" for helper in helpers)

    def used(self, source: Alternative, values: Sequence[Value], is_in_dots: bool) -> Value:
        meaning, heading = self.found.get(source), self._headings.get(source)
        self.met.add(source)
        if isinstance(meaning, Meaning):
            unfoldings = self._evaluator.unfoldings
            try:
                paths = self._paths.explore(partial(self._used, source, meaning, values))
            except Unreadable:
                if meaning.clauses is None:
                    raise
                paths = []
            is_plain = meaning.is_plain or (
                paths and self._is_plain(paths) and unfoldings == self._evaluator.unfoldings
            )
            if len(paths) == 1 and is_plain and not (is_in_dots and paths[0].conditions):
                return self._paths.adopt(paths[0])
        if heading is None or (isinstance(meaning, Meaning) and meaning.clauses is None):
            gap = meaning if isinstance(meaning, Gap) else self._notation.left_out.get(source)
            raise Unreadable(gap.reason if gap else f"`{source.text}` is not read here")
        args = tuple(map(self._argument, source.fields, values, heading.sorts))
        if heading.kind == "function":
            return Term(Apply(heading.name, args), heading.sorts[-1])
        return Truth(Call(heading.name, args))

    def _used(self, source: Alternative, meaning: Meaning, values: Sequence[Value]) -> Value:
        if source.category != FORMULA:
            return self._evaluated(source, meaning, values)
        library = self._evaluator.library
        return Truth(
            self._paths.holds(lambda: library.truth(self._evaluated(source, meaning, values)))
        )

    def _argument(self, field: Symbol | Repeat, value: Value, sort: str) -> Pattern:
        if isinstance(field, Symbol):
            return self._data.pattern(value, sort)
        bracket = self._notation.brackets[field]
        return Node(bracket.tag, (self._data.pattern(value, bracket.fields[0].sort),))


def _believable(source: Alternative) -> Iterator[tuple[str, str]]:
    """A hom that drops a subterm is a placeholder, except where a formula is simply true."""
    for number, (language, text) in enumerate(prover_homs(source.homs)):
        quoted = " ".join(_QUOTE.findall(text))
        own = [symbol for symbol in source.symbols if symbol.category == source.category]
        is_whole = all(symbol.root in quoted for symbol in own) and (quoted or not source.fields)
        if is_whole or (source.category == FORMULA and not number):
            yield language, text


def _are_alike(one: Meaning, other: Meaning) -> bool:
    def outline(meaning: Meaning) -> str:
        return re.sub(r"_0\d+", "", repr(meaning.clauses))

    return outline(one) == outline(other)


def _picked(places: Sequence[int], count: int, entry: Value) -> Items:
    parts: list[Value] = []
    for _ in range(count - 1):
        assert isinstance(entry, Pair)
        parts.insert(0, entry.second)
        entry = entry.first
    return Items((tupled([[entry, *parts][place] for place in places]),))
