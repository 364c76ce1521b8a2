"""Between a prover's data and our terms: equality, conversion, and the entries of a list."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from refute.core.calculus import PLUG
from refute.core.logic import Apply, Call, Const, Formula, Iff, Meta, Node, Pattern, free_metas
from refute.core.syntax import Production
from refute.core.terms import make_name
from refute.notation.grammar import dots
from refute.notation.grammar.expansions import is_entry
from refute.ott.homs.terms import Expression, Unreadable, parse
from refute.ott.lists import EMPTIES
from refute.ott.model import Alternative, Symbol, prover_homs
from refute.ott.notation import Notation
from refute.ott.provers.formulas import FALSE, TRUE, both, negated, same, solved
from refute.ott.provers.helpers import Clause, Helpers
from refute.ott.provers.paths import Paths
from refute.ott.provers.values import (
    Each,
    Free,
    Items,
    Option,
    Pair,
    Term,
    Truth,
    Undeclared,
    Untyped,
    Value,
    tupled,
)

Evaluate = Callable[[Expression, str, Mapping[str, Value]], Value]
"""A term, in a language, with a value for each field."""


@dataclass(frozen=True, slots=True)
class Link:
    """A production that adds an entry to a list."""

    production: Production
    rest: int
    entry: Callable[[Sequence[Pattern]], Value]
    """From its other fields."""

    def around(self, parts: Sequence[Pattern], rest: Pattern) -> Node:
        return dots.node(self.production, [*parts[: self.rest], rest, *parts[self.rest :]])


class Data:
    def __init__(
        self, notation: Notation, helpers: Helpers, paths: Paths, evaluate: Evaluate
    ) -> None:
        self.helpers = helpers
        self.paths = paths
        self._notation = notation
        self._evaluate = evaluate
        self._shapes = {
            root.sort: shape
            for name, shape in notation.sorts.lists.items()
            if (root := notation.root_of(name))
            and all(
                a in notation.productions for a in (shape.empty, shape.whole, *shape.entries) if a
            )
        }
        roots = map(notation.root_of, notation.sorts.name_sets)
        self._name_sets = {root.sort for root in roots if root}
        self._made: dict[object, str] = {}

    def is_list(self, sort: str) -> bool:
        known = self.helpers.syntax.sorts.get(sort)
        return sort in self._shapes or (known is not None and known.kind == "sequence")

    def _wrapper(self, sort: str) -> Production | None:
        whole = self._shapes[sort].whole if sort in self._shapes else None
        return self._notation.productions[whole] if whole else None

    def empty(self, sort: str) -> Node:
        if shape := self._shapes.get(sort):
            assert shape.empty
            return Node(self._notation.productions[shape.empty].tag, ())
        return dots.empty(self.helpers.syntax, sort)

    def links(self, sort: str) -> list[Link]:
        if sort in self._shapes:
            return [self._link(*entry) for entry in self._shapes[sort].entries.items()]
        more = self.helpers.syntax.by_sort[sort][1]
        sorts = [field.sort for field in more.fields]
        return [Link(more, len(sorts) - 1, lambda parts: tupled([*map(Term, parts, sorts)]))]

    def _link(self, source: Alternative, told: tuple[str, Expression | None]) -> Link:
        production = self._notation.productions[source]
        rest = next(n for n, field in enumerate(production.fields) if field.sort == production.sort)
        fields = [
            (w, f.sort)
            for n, (w, f) in enumerate(zip(_words(source), production.fields, strict=True))
            if n != rest
        ]

        def entry(parts: Sequence[Pattern]) -> Value:
            values = {
                word: Term(part, sort) for (word, sort), part in zip(fields, parts, strict=True)
            }
            if told[1] is None:
                first, *others = values.values()
                made = Pair(first, tupled(others)) if others else first
                return replace(made, origin=(production.tag, tuple(parts)))
            return self._evaluate(told[1], told[0], values)

        return Link(production, rest, entry)

    def fresh_parts(self, link: Link) -> list[Meta]:
        return [
            self.paths.new(f.sort) for n, f in enumerate(link.production.fields) if n != link.rest
        ]

    def items(self, value: Value) -> Items:
        """The entries that are written out, and then the rest."""
        if isinstance(value, Items):
            return value
        if isinstance(value, Term) and value.sort in self._name_sets:
            return self._members(value)
        if not isinstance(value, Term) or not self.is_list(value.sort):
            raise Unreadable(f"{described(value)} is used as a list")
        pattern, sort = value.pattern, value.sort
        if wrapper := self._wrapper(sort):
            inner = (
                pattern.args[0] if isinstance(pattern, Node) else self._unwrapped(wrapper, pattern)
            )
            return self.items(Term(inner, wrapper.fields[0].sort))
        if pattern == self.empty(sort):
            return Items()
        for link in self.links(sort):
            if isinstance(pattern, Node) and pattern.tag == link.production.tag:
                parts = dots.fields_of(link.production, pattern)
                rest = self.items(Term(parts.pop(link.rest), sort))
                return Items((link.entry(parts), *rest.parts))
        return Items((Each(value),))

    def _members(self, names: Term) -> Items:
        """Of a set that is written out, as `{}`, `x` or `{ x }`."""
        production = self.helpers.syntax.productions.get(getattr(names.pattern, "tag", ""))
        if production and isinstance(names.pattern, Node):
            sorts = (field.sort for field in production.fields)
            parts = tuple(map(Term, dots.fields_of(production, names.pattern), sorts))
            if all(map(self._is_name, parts)) and (parts or _is_empty(production)):
                return Items(parts)
        raise Unreadable(f"the members of this `{names.sort}` are not known")

    def _unwrapped(self, wrapper: Production, pattern: Pattern) -> Pattern:
        def define(name: str) -> None:
            inner = Meta("items", wrapper.fields[0].sort)
            clause: Clause = (Node(wrapper.tag, (inner,)), inner), ()
            self.helpers.define(name, "function", (wrapper.sort, inner.sort), [clause])

        return Apply(self.once(wrapper.tag, f"entries_of_{wrapper.sort}", define), (pattern,))

    def once(self, key: object, hint: str, define: Callable[[str], None]) -> str:
        if key not in self._made:
            self._made[key] = name = self.helpers.name(hint)
            try:
                define(name)
            except Exception:
                del self._made[key]
                raise
        return self._made[key]

    def pattern(self, value: Value, sort: str) -> Pattern:
        syntax = self.helpers.syntax
        if sort not in syntax.sorts:
            raise Unreadable(f"{described(value)} is used as a number")
        if isinstance(value, Untyped):
            value.meta = value.meta or self.paths.new(sort, is_local=False)
            value = Term(value.meta, value.meta.sort)
        if (
            isinstance(value, Undeclared)
            and syntax.sorts[sort].kind == "name"
            and value.name[0].isupper()
        ):
            return Const(make_name(sort, value.name))
        if isinstance(value, Term):
            if value.sort == sort:
                return value.pattern
            if tag := syntax.injection(value.sort, sort):
                return Node(tag, (value.pattern,))
        if self.is_list(sort):
            return self._list(self.items(value), sort)
        if isinstance(value, Truth | Option | Pair):
            return self._fitting(value, list(self._representations(sort)))
        raise Unreadable(f"{described(value)} is used as `{sort}`")

    def _representations(self, sort: str) -> Iterator[tuple[Value, list[Meta], Pattern]]:
        """What the prover has in place of each production, as `true` or `Some [[t]]`."""
        for source, production in self._notation.productions.items():
            for language, text in prover_homs(source.homs)[:1] if production.sort == sort else ():
                metas = [self.paths.new(field.sort) for field in production.fields]
                fields = {w: Term(m, m.sort) for w, m in zip(_words(source), metas, strict=True)}
                value = self._evaluate(parse(text, language), language, fields)
                yield value, metas, dots.node(production, metas)

    def _fitting(
        self, value: Value, options: Sequence[tuple[Value, list[Meta], Pattern]]
    ) -> Pattern:
        fits = [
            solved(metas, [self.equal(shape, value)], [made], with_calls=True)
            for shape, metas, made in options
        ]
        if not (fits := [fit for fit in fits if fit[0] != FALSE]):
            raise Unreadable(f"no production stands for {described(value)}")
        condition, (made,) = self.paths.choose([fit for fit in fits if fit[0] == TRUE][:1] or fits)
        self.paths.assume(condition)
        return made

    def _list(self, items: Items, sort: str) -> Pattern:
        if wrapper := self._wrapper(sort):
            return Node(wrapper.tag, (self._list(items, wrapper.fields[0].sort),))
        whole: Pattern = self.empty(sort)
        links, syntax = self.links(sort), self.helpers.syntax
        can_join = all(is_entry(syntax, link.production) for link in links)
        for part in reversed(items.parts):
            is_same = isinstance(part, Each) and part == Each(replace(part.source, sort=sort))
            if isinstance(part, Each) and is_same and (can_join or whole == self.empty(sort)):
                joined = Apply(PLUG + sort, (whole, part.source.pattern))
                whole = part.source.pattern if whole == self.empty(sort) else joined
            elif isinstance(part, Each) and _is_dot_form(part) and can_join:
                whole = self._added_with_dots(part, Term(whole, sort))
            else:
                whole = self.fold(Items((part,)), Term(whole, sort), self._added, "add").pattern
        return whole

    def _added_with_dots(self, part: Each, whole: Term) -> Pattern:
        """As `G, x1 : T1, ..., xn : Tn` is written in a rules file."""
        written = part.source.pattern
        assert isinstance(written, Node)
        (link,) = self.links(part.source.sort)
        for element in written.args:
            assert isinstance(element, Node)
            if dots.is_ellipsis(element):
                whole = Term(Node(dots.ELLIPSIS, (whole.pattern,)), whole.sort)
            else:
                entry = link.entry(dots.fields_of(link.production, element)[:-1])
                whole = self.fold(entries_of(part, entry), whole, self._added, "add")
        return whole.pattern

    def _added(self, entry: Value, rest: Term) -> Value:
        options, origin = [], getattr(entry, "origin", None)
        for link in self.links(rest.sort):
            if origin and origin[0] == link.production.tag:
                return Term(link.around(origin[1], rest.pattern), rest.sort)
            parts = self.fresh_parts(link)
            options.append((link.entry(parts), parts, link.around(parts, rest.pattern)))
        if self._is_name(entry) and all(self.equal(each[0], entry) == FALSE for each in options):
            return rest  # To a prover, names of every sort are atoms. Ours cannot be confused.
        return Term(self._fitting(entry, options), rest.sort)

    def fold(
        self, items: Items, last: Term, step: Callable[[Value, Term], Value], hint: str
    ) -> Term:
        """From the back, as `fold_right` goes."""
        for part in reversed(items.parts):
            if isinstance(part, Free):
                raise Unreadable("free names are listed")
            made = (
                self._folded(part, last, step, hint) if isinstance(part, Each) else step(part, last)
            )
            last = Term(self.pattern(made, last.sort), last.sort)
        return last

    def _folded(
        self, part: Each, last: Term, step: Callable[[Value, Term], Value], hint: str
    ) -> Term:
        source, sort, so_far = part.source, last.sort, self.paths.new(last.sort, is_local=False)

        def clause(
            again: Callable[..., Pattern], entries: Items, rest: Pattern
        ) -> Sequence[Pattern]:
            start = Term(so_far if part.is_backward else again(rest, so_far), sort)
            done = self.fold(entries, start, step, hint).pattern
            return so_far, again(rest, done) if part.is_backward else done

        title = f"{hint}_{source.sort}" if source.sort[0] != "[" else f"{hint}_each"
        name, outer = self.recursion(part, title, (sort, sort), [(so_far, so_far)], clause)
        return Term(Apply(name, (*outer, source.pattern, last.pattern)), sort)

    def recursion(
        self,
        part: Each,
        hint: str,
        sorts: Sequence[str],
        at_the_end: Sequence[Sequence[Pattern]],
        clause: Callable[..., Sequence[Pattern]],
        is_function: bool = True,
    ) -> tuple[str, tuple[Meta, ...]]:
        """A helper that goes down a list, and the outer metavariables that it takes before that."""
        name, sort, outer = self.helpers.name(hint), part.source.sort, tuple[Meta, ...]()

        def again(*args: Pattern) -> Pattern | Formula:
            return (Apply if is_function else Call)(name, (*outer, *args))

        def run(link: Link) -> Sequence[Pattern]:
            parts, rest = self.fresh_parts(link), self.paths.new(sort)
            entries = entries_of(part, link.entry(parts))
            return (*outer, link.around(parts, rest), *clause(again, entries, rest))

        own = set(free_metas(*(pattern for end in at_the_end for pattern in end)))
        # The first round only shows which outer metavariables there are.
        for _ in range(2):
            paths = [p for link in self.links(sort) for p in self.paths.explore(partial(run, link))]
            used = (
                m
                for p in paths
                for m in free_metas(*p.result, *p.conditions, *p.exclusions)
                if m not in p.made
            )
            outer = tuple(dict.fromkeys(meta for meta in used if meta not in own))
        clauses: list[Clause] = [((*outer, self.empty(sort), *end), ()) for end in at_the_end]
        clauses += [(path.result, (*path.conditions, *path.exclusions)) for path in paths]
        every = (*(meta.sort for meta in outer), sort, *sorts)
        self.helpers.define(name, "function" if is_function else "relation", every, clauses)
        return name, outer

    def _is_name(self, value: Value) -> bool:
        return isinstance(value, Term) and self.helpers.syntax.sorts[value.sort].kind == "name"

    def equal(self, left: Value, right: Value) -> Formula:
        kinds = {origin[0] for side in (left, right) if (origin := getattr(side, "origin", None))}
        if len({self.helpers.syntax.productions[tag].sort for tag in kinds}) < len(kinds):
            return FALSE
        match left, right:
            case Pair(), Pair():
                first = self.equal(left.first, right.first)
                return (
                    first
                    if first == FALSE
                    else both((first, self.equal(left.second, right.second)))
                )
            case Option(one), Option(other):
                return self.equal(one, other) if one and other else TRUE if one == other else FALSE
            case Truth(one), Truth(other):
                known, open_ = (one, other) if one in (TRUE, FALSE) else (other, one)
                return (
                    open_
                    if known == TRUE
                    else negated(open_)
                    if known == FALSE
                    else Iff(one, other)
                )
            case Term(), Term() if left.sort != right.sort:
                if self._is_name(left) and self._is_name(right):
                    return FALSE
                if self.helpers.syntax.injection(left.sort, right.sort):
                    return self.equal(right, left)
            case Items(), Items() if stored := [
                p for p in (*left.parts, *right.parts) if isinstance(p, Each)
            ]:
                sort = stored[0].source.sort
                return same(self.pattern(left, sort), self.pattern(right, sort))
            case Items(), Items() if len(left.parts) == len(right.parts) == 0:
                return TRUE
        if isinstance(left, Term):
            return same(left.pattern, self.pattern(right, left.sort))
        if isinstance(right, Term):
            return same(self.pattern(left, right.sort), right.pattern)
        raise Unreadable(f"{described(left)} is compared with {described(right)}")


def _is_empty(production: Production) -> bool:
    return "".join(getattr(piece, "text", "?") for piece in production.form) in EMPTIES


def _is_dot_form(part: Each) -> bool:
    """One whose last item is the newest entry."""
    return part.is_backward and getattr(part.source.pattern, "tag", None) == dots.ELEMENTS


def entries_of(part: Each, entry: Value) -> Items:
    entries = part.through(entry) if part.through else Items((entry,))
    return reversed_items(entries) if part.is_backward else entries


def reversed_items(items: Items) -> Items:
    turned = (
        replace(p, is_backward=not p.is_backward) if isinstance(p, Each) else p for p in items.parts
    )
    return Items(tuple(turned)[::-1])


def described(value: Value) -> str:
    if isinstance(value, Undeclared):
        raise Unreadable(f"`{value.name}` is not defined in these files")
    if isinstance(value, Items):
        return "a set of free names" if any(isinstance(p, Free) for p in value.parts) else "a list"
    return f"`{value.sort}`" if isinstance(value, Term) else f"a {type(value).__name__.lower()}"


def _words(source: Alternative) -> list[str]:
    return [field.word if isinstance(field, Symbol) else "" for field in source.fields]
