"""A recursive function of an `embed` section, as a helper for the sorts that it is called with."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from refute.core.logic import Apply, Call, Equal, Exists, Not, Pattern
from refute.ott.homs.terms import Unreadable
from refute.ott.provers.data import Data, Link, described
from refute.ott.provers.formulas import TRUE
from refute.ott.provers.helpers import Clause
from refute.ott.provers.paths import Impossible, Path
from refute.ott.provers.values import Each, Items, Option, Pair, Term, Truth, Value


@dataclass(frozen=True, slots=True)
class _Helper:
    name: str
    gives: Literal["term", "option", "truth"]
    sort: str = ""


class Recursions:
    def __init__(self, data: Data) -> None:
        self._data = data
        self._paths = data.paths
        self._known: dict[object, _Helper | None] = {}
        """None while its result is being worked out, from the cases that do not recur."""

    def call(
        self, name: str, body: Callable[[Sequence[Value]], Value], args: Sequence[Value]
    ) -> Value:
        terms = [self.stored(arg) for arg in args]
        key = (name, *(term.sort for term in terms))
        if key not in self._known:
            before = dict(self._known)
            try:
                self._define(key, body)
            except (Unreadable, Impossible):
                self._known = before
                raise
        if not (helper := self._known[key]):
            raise Impossible
        patterns = tuple(term.pattern for term in terms)
        if helper.gives == "truth":
            return Truth(Call(helper.name, patterns))
        if helper.gives == "term":
            return Term(Apply(helper.name, patterns), helper.sort)
        result = self._paths.new(helper.sort)
        is_found, gives = (
            self._paths.choose([True, False]),
            Equal(Apply(helper.name, patterns), result),
        )
        self._paths.assume(gives if is_found else Not(Exists((result,), gives)))
        return Option(Term(result, helper.sort) if is_found else None)

    def stored(self, value: Value) -> Term:
        if isinstance(value, Items):
            sort = next(self._sorts_for(value), None)
            if sort:
                return Term(self._data.pattern(value, sort), sort)
        if not isinstance(value, Term):
            raise Unreadable(f"a recursive function is given {described(value)}")
        return value

    def _sorts_for(self, items: Items) -> Iterator[str]:
        def fields(entry: object) -> list[str]:
            if isinstance(entry, Pair):
                return [*fields(entry.first), *fields(entry.second)]
            if not isinstance(entry, Term):
                raise Unreadable("a list of lists is given to a recursive function")
            return [entry.sort]

        for part in items.parts:
            if isinstance(part, Each) and not part.through:
                yield part.source.sort
        for part in items.parts:
            entries = [part]
            if isinstance(part, Each) and (through := part.through):
                link = self._data.links(part.source.sort)[0]
                paths = self._paths.explore(partial(self._mapped_entry, link, through))
                entries = [entry for path in paths for entry in path.result.parts]
            for entry in entries[:1]:
                yield self._data.helpers.list_of(fields(entry))

    def _mapped_entry(self, link: Link, through: Callable[[Value], Items]) -> Items:
        return through(link.entry(self._data.fresh_parts(link)))

    def _define(self, key: tuple[str, ...], body: Callable[[Sequence[Value]], Value]) -> None:
        title, *sorts = key
        params = [self._paths.new(sort, is_local=False) for sort in sorts]
        args = [Term(meta, meta.sort) for meta in params]
        before, self._known[key] = dict(self._known), None
        results = [path.result for path in self._paths.explore(lambda: body(args))]
        # What was made meanwhile lacks the cases that come back to this one.
        self._known = before | {key: (helper := self._heading(title, results))}

        def result() -> Value:
            value = body(args)
            if isinstance(value, Option):
                value = self._paths.choose([value.content] if value.content else [])
            return (
                value
                if helper.gives == "truth"
                else Term(self._data.pattern(value, helper.sort), helper.sort)
            )

        def clause(path: Path[Value]) -> Clause:
            made: list[Pattern] = [path.result.pattern] if isinstance(path.result, Term) else []
            last = path.result.formula if isinstance(path.result, Truth) else TRUE
            exclusions = () if helper.gives == "term" else path.exclusions
            return (*params, *made), (*path.conditions, *exclusions, last)

        clauses = [clause(path) for path in self._paths.explore(result)]
        if helper.gives == "truth":
            self._data.helpers.define(helper.name, "relation", sorts, clauses)
        else:
            self._data.helpers.define(helper.name, "function", (*sorts, helper.sort), clauses)

    def _heading(self, title: str, results: Sequence[Value]) -> _Helper:
        if not results:
            raise Impossible
        name = self._data.helpers.name(title)
        if isinstance(results[0], Truth):
            return _Helper(name, "truth")
        values = [each.content if isinstance(each, Option) else each for each in results]
        terms = [self.stored(value) for value in values if value and value != Items()]
        if not terms:
            raise Unreadable(f"the result of `{title}` has no known sort")
        return _Helper(name, "option" if isinstance(results[0], Option) else "term", terms[0].sort)
