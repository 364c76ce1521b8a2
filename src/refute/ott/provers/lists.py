"""Questions about lists, sets and finite maps, as formulas."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from refute.core.calculus import Judgment
from refute.core.logic import Call, Equal, Formula, Meta, Not, NotIn, Pattern, free_metas
from refute.core.syntax import Terminal
from refute.elaborate.lookups import keys_of, lookups
from refute.ott.homs.terms import Unreadable
from refute.ott.provers.data import Data, Link, entries_of
from refute.ott.provers.formulas import FALSE, TRUE, both, either, negated
from refute.ott.provers.helpers import Clause
from refute.ott.provers.values import Each, Free, Items, Option, Pair, Term, Value

Test = Callable[[Value], Formula]


def _alone(entry: Value) -> Items:
    return Items((entry,))


class Lists:
    def __init__(self, data: Data) -> None:
        self._data = data
        self._paths = data.paths
        self._lookups = {
            getattr(lookup.rules[0].conclusion[-1], "tag", ""): lookup
            for lookup in lookups(data.helpers.syntax)
            if not lookup.unclear
        }

    def mapped(self, items: Items, function: Callable[[Value], Items]) -> Items:
        """Each entry gives way to any number."""

        def through(part: Each, entry: Value) -> Items:
            return self.mapped(part.through(entry), function) if part.through else function(entry)

        parts: list[Value | Each | Free] = []
        for part in items.parts:
            if isinstance(part, Free):
                raise Unreadable("free names are listed")
            if isinstance(part, Each):
                parts.append(replace(part, through=partial(through, part)))
            else:
                parts += function(part).parts
        return Items(tuple(parts))

    def any(self, items: Items, test: Test) -> Formula:
        def among(part: Each, link: Link) -> Formula:
            parts = self._data.fresh_parts(link)
            self._paths.assume(Call(self._member(link), (*parts, part.source.pattern)))
            return self.any(entries_of(part, link.entry(parts)), test)

        def free(part: Free, sort: str) -> Formula:
            name = self._paths.new(sort)
            passes = (each(Term(name, sort)) for each in (*part.tests, test))
            return both((Not(NotIn(name, part.term)), *passes))

        runs: list[Callable[[], Formula]] = []
        for part in items.parts:
            if isinstance(part, Each):
                runs += [partial(among, part, link) for link in self._data.links(part.source.sort)]
            elif isinstance(part, Free):
                runs += [partial(free, part, sort) for sort in part.sorts]
            else:
                runs.append(partial(test, part))
        return either(map(self._paths.holds, runs))

    def all(self, items: Items, test: Test) -> Formula:
        return negated(
            self.any(items, lambda entry: negated(self._paths.holds(lambda: test(entry))))
        )

    def has(self, items: Items, wanted: Value) -> Formula:
        return self.any(items, lambda entry: self._data.equal(entry, wanted))

    def _member(self, link: Link) -> str:
        """Some entry, even one that a newer one hides."""
        data, sort = self._data, link.production.sort

        def define(name: str) -> None:
            parts, rest = data.fresh_parts(link), self._paths.new(sort)
            clauses: list[Clause] = [((*parts, link.around(parts, rest)), ())]
            for other in data.links(sort):
                longer = other.around(data.fresh_parts(other), rest)
                clauses.append(((*parts, longer), [Call(name, (*parts, rest))]))
            sorts = [meta.sort for meta in (*parts, rest)]
            data.helpers.define(name, "relation", sorts, clauses, range(len(parts)))
            if like := self._lookups.get(link.production.tag):
                data.helpers.judgments[name] = _as_lookup(data.helpers.judgments[name], like)

        hint = f"among_{sort}" if sort[0] != "[" else "among_items"
        return data.once(
            link.production.tag + " among", hint, lambda name: self._apart(define, name)
        )

    def _apart(self, define: Callable[[str], None], name: str) -> None:
        """Its metavariables are no business of the path at hand."""
        self._paths.explore(partial(define, name))

    def distinct(self, items: Items, spread: Callable[[Value], Items] = _alone) -> Formula:
        """No two entries are alike. With `spread` they are sets, and no two overlap."""
        conditions = []
        for number, part in enumerate(items.parts):
            conditions.append(
                self._disjoint(Items((part,)), Items(items.parts[number + 1 :]), spread)
            )
            conditions += [self._distinct(part, spread)] if isinstance(part, Each) else []
        return both(conditions)

    def _disjoint(self, one: Items, other: Items, spread: Callable[[Value], Items]) -> Formula:
        if not other.parts:
            return TRUE
        return negated(
            self.any(self.mapped(one, spread), partial(self.has, self.mapped(other, spread)))
        )

    def _distinct(self, part: Each, spread: Callable[[Value], Items]) -> Formula:
        def clause(
            again: Callable[..., Formula], entries: Items, rest: Pattern
        ) -> Sequence[Pattern]:
            later = Items((replace(part, source=replace(part.source, pattern=rest)),))
            own = (self.distinct(entries, spread), self._disjoint(entries, later, spread))
            self._paths.assume(both((*own, again(rest))))
            return ()

        name, outer = self._data.recursion(part, "distinct", (), [()], clause, is_function=False)
        return Call(name, (*outer, part.source.pattern))

    def has_newest(self, items: Items, wanted: Value) -> Formula:
        """For a lookup that no prover is told about. It passes over entries of other kinds."""
        data = self._data

        def fits(entry: Value) -> Formula:
            try:
                return data.equal(entry, wanted)
            except Unreadable:
                return FALSE

        def stored(part: Each, link: Link) -> Formula:
            parts = data.fresh_parts(link)
            self._paths.assume(fits(link.entry(parts)))
            return self.newest(link, parts, 0, part.source)

        found = FALSE
        for part in reversed(items.parts):
            if isinstance(part, Each) and not (part.through or part.is_backward):
                links = data.links(part.source.sort)
                here = either(self._paths.holds(partial(stored, part, link)) for link in links)
            else:
                here = self.any(Items((part,)), fits)
            is_keyed = isinstance(wanted, Pair) and found != FALSE
            hides = self.any(Items((part,)), partial(self._is_for, wanted)) if is_keyed else FALSE
            found = either((here, both((negated(hides), found))))
        if found == FALSE and items.parts:
            raise Unreadable("no entry is of this kind")
        return found

    def _is_for(self, wanted: Value, entry: Value) -> Formula:
        keys = [key_of(each) for each in (wanted, entry) if isinstance(each, Pair)]
        is_alike = len({getattr(key, "sort", None) for key in keys}) == 1
        return self._data.equal(*keys) if keys[1:] and is_alike else FALSE

    def lookup(self, items: Items, key: Value) -> Option:
        """The value of the first entry for the key."""
        for part in items.parts:
            if isinstance(part, Free) or (isinstance(part, Each) and part.is_backward):
                raise Unreadable("the order of this list is not known")
            found = self._stored(part, key) if isinstance(part, Each) else self._written(part, key)
            if found.content:
                return found
        return Option(None)

    def _written(self, entry: Value, key: Value) -> Option:
        if not isinstance(entry, Pair):
            raise Unreadable("a list without keys is used as a map")
        is_same, is_found = self._data.equal(entry.first, key), self._paths.choose([True, False])
        self._paths.assume(is_same if is_found else negated(is_same))
        return Option(entry.second if is_found else None)

    def _stored(self, part: Each, key: Value) -> Option:
        data = self._data
        link = self._paths.choose([*data.links(part.source.sort), None])
        if link is None:
            keys = self.mapped(Items((part,)), lambda entry: Items((key_of(entry),)))
            self._paths.assume(negated(self.has(keys, key)))
            return Option(None)
        parts = data.fresh_parts(link)
        entry, *others = entries_of(part, link.entry(parts)).parts or [None]
        if others or not isinstance(entry, Pair):
            raise Unreadable("a list without keys is used as a map")
        self._paths.assume(data.equal(entry.first, key))
        if isinstance(entry.first, Pair) and not part.through:
            self._paths.assume(Call(self._first_for_tuple(link), (*parts, part.source.pattern)))
            return Option(entry.second)
        if not isinstance(entry.first, Term) or entry.first.pattern not in parts:
            raise Unreadable("the keys of this map are computed")
        self._paths.assume(self.newest(link, parts, parts.index(entry.first.pattern), part.source))
        return Option(entry.second)

    def _first_for_tuple(self, link: Link) -> str:
        """The newest entry, where a key has several parts."""
        data, sort = self._data, link.production.sort

        def define(name: str) -> None:
            sought, rest = data.fresh_parts(link), self._paths.new(sort)
            key = key_of(link.entry(sought))
            clauses: list[Clause] = [((*sought, link.around(sought, rest)), ())]
            for other in data.links(sort):
                newer = data.fresh_parts(other)
                differs = negated(data.equal(key_of(other.entry(newer)), key))
                head: list[Pattern] = [*sought, other.around(newer, rest)]
                clauses.append((head, (differs, Call(name, (*sought, rest)))))
            outputs = [n for n, meta in enumerate(sought) if meta not in _metas_in(key)]
            sorts = [meta.sort for meta in (*sought, rest)]
            data.helpers.define(name, "relation", sorts, clauses, outputs)

        return data.once(
            (link.production.tag, "tuple"), "first_entry", partial(self._apart, define)
        )

    def newest(self, link: Link, parts: Sequence[Pattern], key: int, source: Term) -> Formula:
        data, syntax = self._data, self._data.helpers.syntax
        own = self._lookups.get(link.production.tag)
        if own and keys_of(syntax, link.production)[0] == key + (key >= link.rest):
            return Call(own.name, (*parts, source.pattern))

        def define(name: str) -> None:
            sought, rest = data.fresh_parts(link), self._paths.new(source.sort)
            clauses: list[Clause] = [((*sought, link.around(sought, rest)), ())]
            for other in data.links(source.sort):
                newer = data.fresh_parts(other)
                rivals = [meta for meta in newer[key : key + 1] if meta.sort == sought[key].sort]
                premises: list[Formula] = [
                    *(Not(Equal(sought[key], r)) for r in rivals),
                    Call(name, (*sought, rest)),
                ]
                clauses.append(((*sought, other.around(newer, rest)), premises))
            outputs = [n for n in range(len(sought)) if n != key]
            data.helpers.define(
                name, "relation", [m.sort for m in (*sought, rest)], clauses, outputs
            )

        name = data.once(
            (link.production.tag, key), "first_entry", lambda name: self._apart(define, name)
        )
        return Call(name, (*parts, source.pattern))


def key_of(entry: Value) -> Value:
    if not isinstance(entry, Pair):
        raise Unreadable("a list without keys is used as a map")
    return entry.first


def _metas_in(value: Value) -> list[Meta]:
    if isinstance(value, Pair):
        return [*_metas_in(value.first), *_metas_in(value.second)]
    return [*free_metas(value.pattern)] if isinstance(value, Term) else []


def _as_lookup(member: Judgment, like: Judgment) -> Judgment:
    """The generator knows how to pick an entry for one of these."""
    form = (*like.form[:-2], Terminal("among", True), like.form[-1])
    return replace(member, kind="lookup", form=form, outputs=like.outputs)
