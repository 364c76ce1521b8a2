"""Terms as a user's Python sees them: in the notation of their calculus, with named binders."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from typing import TypeAlias

from refute.core import calculus as core
from refute.core import terms
from refute.core.errors import RefuteError, suggest
from refute.core.syntax import INTEGER, Production
from refute.elaborate.goals import read_term, room
from refute.notation.printing.printer import show_form, show_term
from refute.python.lists import close_telescope, linked, open_telescope

MAX_DEPTH = 3_000


class Term:
    """A term, a name or an integer of a calculus. Terms that differ only in bound names are equal.

    Take one apart with `match term: case Term("e1 e2", (function, argument)): ...`.
    """

    __slots__ = ("_calculus", "_depth", "_in_scope", "_term")
    __match_args__ = ("form", "children")

    def __init__(
        self, calculus: core.Calculus, term: terms.Term, in_scope: frozenset[str] = frozenset()
    ) -> None:
        """Not for users: terms come from the methods of `Calculus`."""
        self._calculus = calculus
        self._term = term
        self._in_scope = in_scope
        self._depth: int | None = None

    @property
    def sort(self) -> str:
        return self._calculus.syntax.sort_of(self._term)

    @property
    def form(self) -> str:
        """The production as the syntax writes it, or else `<sequence>`, `<name>` or `<integer>`."""
        if type(self._term) is tuple:
            production = self._calculus.syntax.productions[self._term[0]]
            is_sequence = self._calculus.syntax.sorts[production.sort].is_hidden
            return "<sequence>" if is_sequence else show_form(production.form)
        return "<name>" if type(self._term) is str else "<integer>"

    @property
    def children(self) -> tuple[Term, ...]:
        """One for each metavariable of the form, from left to right.

        A binder gets a name that is neither free in this term nor in scope where it was taken
        from, so that code which walks a term with an environment never meets shadowing.
        """
        if type(self._term) is not tuple:
            return ()
        if self.form == "<sequence>":
            return self._items()
        return self._fields()

    def _items(self) -> tuple[Term, ...]:
        syntax, rest = self._calculus.syntax, terms.as_tree(self._term)
        end = (syntax.by_sort[self.sort][0].tag,)
        in_scope = self._in_scope.union(terms.free_names(rest))
        items = []
        while rest != end:
            item = _Item(self._calculus, (*rest[:-1], end), in_scope)
            is_single = len(syntax.productions[rest[0]].fields) == 2
            items.append(item.children[0] if is_single else item)
            rest = rest[-1]
        return tuple(items)

    def _fields(self) -> tuple[Term, ...]:
        syntax, (tag, *parts) = self._calculus.syntax, terms.as_tree(self._term)
        production = syntax.productions[tag]
        taken = {*self._in_scope, *terms.free_names(self._term)}
        fields: dict[int, terms.Term] = {}
        for binder in sorted({binder for binder, _ in production.binds}):
            fields[binder] = name = syntax.fresh_name(production.fields[binder].sort, taken)
            taken.add(name)
        with room():
            for child, part in zip(production.children, parts, strict=True):
                for binder in child.binders:
                    part = syntax.opened(part, terms.as_name(fields[binder]))
                fields[child.field] = part
            if telescope := production.telescope:
                items, scoped = open_telescope(
                    syntax, production, terms.as_tree(fields[telescope.field]), taken
                )
                fields |= zip((telescope.field, *telescope.scoped), (items, *scoped), strict=True)
        in_scope = frozenset(taken)
        return tuple(Term(self._calculus, fields[index], in_scope) for index in sorted(fields))

    def __int__(self) -> int:
        """The value of an integer, or of a production that is just an integer."""
        term = self._term
        while type(term) is tuple and self._calculus.syntax.productions[term[0]].is_injection:
            term = term[1]
        if type(term) is not int:
            raise TypeError(f"`{self}` is not an integer")
        return term

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Term):
            return NotImplemented
        try:
            return bool(self._term == other._term)
        except RecursionError:
            with room():
                return bool(self._term == other._term)

    def __hash__(self) -> int:
        return hash(self._term)

    def __str__(self) -> str:
        if type(self._term) is str and not terms.is_internal(self._term):
            return terms.name_text(self._term)
        with room():
            return show_term(self._calculus, self._term)

    def __repr__(self) -> str:
        return f"<{self.sort} {self}>"


class _Item(Term):
    """An item of a sequence that has several metavariables."""

    __slots__ = ()

    @property
    def form(self) -> str:
        return "<item>"

    @property
    def children(self) -> tuple[Term, ...]:
        return self._fields()[:-1]


Value: TypeAlias = "Term | str | int | Sequence[Value]"
"""A sequence is given as a list of its items, and an item of several parts as a tuple."""


class Notation:
    """The part of `refute.Calculus` that makes terms. A `%python` function is given this part."""

    def __init__(self, calculus: core.Calculus) -> None:
        self._calculus = calculus
        # Reading a text takes far longer than anything that is then done with the term.
        self._read_term = lru_cache(maxsize=1024)(partial(read_term, calculus))
        self._forms: dict[str, list[Production]] = {}
        for production in calculus.syntax.productions.values():
            if not calculus.syntax.sorts[production.sort].is_hidden:
                self._forms.setdefault(show_form(production.form), []).append(production)

    @property
    def name(self) -> str:
        return self._calculus.name

    def term(self, text: str, sort: str | None = None) -> Term:
        """Read a term. `sort` settles text that could be of several sorts."""
        return Term(self._calculus, self._read_term(text, sort))

    def build(self, form: str, *children: Value) -> Term:
        """The term with this form and these children: the inverse of taking one apart."""
        if form not in self._forms:
            hint = suggest(form, self._forms, "forms")
            raise RefuteError(f"there is no form `{form}`", hint=hint)
        failures, in_scope = [], _in_scope(children)
        for production in self._forms[form]:
            try:
                with room():
                    built = Term(self._calculus, self._assemble(production, children), in_scope)
                built._depth = _checked_depth(built._term, children)
                return built
            except RefuteError as error:
                failures.append(error)
        raise failures[0]

    def fresh(self, sort: str, *avoid: Term) -> Term:
        """A name that is not free in these terms. `sort` is a sort of names, or a root of one."""
        syntax = self._calculus.syntax
        kinds = [each for each in syntax.sorts.values() if each.kind == "name"]
        known = {word: each.name for each in kinds for word in (*each.roots, each.name)}
        if sort not in known:
            hint = suggest(sort, known, "roots of names")
            raise RefuteError(f"`{sort}` is not a sort of names", hint=hint)
        taken = _in_scope(avoid).union(terms.free_names(*[term._term for term in avoid]))
        name = syntax.fresh_name(known[sort], taken)
        return Term(self._calculus, name, taken | {name})

    def __repr__(self) -> str:
        return f"<calculus {self.name}>"

    def _unwrap(self, value: Value, sort: str) -> terms.Term:
        if sort != INTEGER and self._calculus.syntax.sorts[sort].items:
            return self._sequence(value, sort)
        if type(value) is int and sort == INTEGER:
            return value
        if isinstance(value, str | int):
            return self._read_term(str(value), sort)
        if not isinstance(value, Term):
            raise TypeError(f"expected a Term, a str or an int, not {type(value).__name__}")
        if value._calculus.syntax is not self._calculus.syntax:
            # Tags belong to one syntax, and the notation is what two calculi can have in common.
            return self._read_term(str(value), sort)
        if value.sort == sort:
            return value._term
        if tag := self._calculus.syntax.injection(value.sort, sort):
            return (tag, value._term)
        raise RefuteError(f"`{value}` has sort {value.sort}, where sort {sort} is needed")

    def _sequence(self, value: Value, sort: str) -> terms.Term:
        syntax = self._calculus.syntax
        if isinstance(value, Term) and value.form == "<sequence>":
            if value.sort == sort and value._calculus.syntax is syntax:
                return value._term
            value = value.children
        if not isinstance(value, list | tuple):
            raise RefuteError(f"`{value}` is not a list, where a sequence is needed")
        more, items = syntax.by_sort[sort][1], []
        for item in value:
            parts = item.children if isinstance(item, _Item) else item
            parts = parts if isinstance(parts, list | tuple) and len(more.fields) > 2 else [parts]
            if len(parts) != len(more.fields) - 1:
                wanted = f"an item `{show_form(more.form[:-1])}` has {len(more.fields) - 1} parts"
                raise RefuteError(f"{wanted}, not {len(parts)}")
            items.append(self._assemble(more, (*parts, [])))
        return linked(syntax, sort, [*map(terms.as_tree, items)])

    def _assemble(self, production: Production, children: tuple[Value, ...]) -> terms.Term:
        if len(children) != len(production.fields):
            wanted = f"`{show_form(production.form)}` has {len(production.fields)} children"
            raise RefuteError(f"{wanted}, not {len(children)}")
        fields = [self._unwrap(c, f.sort) for c, f in zip(children, production.fields, strict=True)]
        if telescope := production.telescope:
            fields[telescope.field] = close_telescope(self._calculus.syntax, production, fields)
        parts = []
        for child in production.children:
            part = fields[child.field]
            for binder in reversed(child.binders):
                part = self._calculus.syntax.closed(terms.as_name(fields[binder]), part)
            parts.append(part)
        return (production.tag, *parts)


def _checked_depth(term: terms.Term, children: Iterable[object]) -> int:
    """Python hashes a tuple on the C stack, so a term of any depth could crash the process."""
    known = {id(c._term): c._depth for c in children if isinstance(c, Term) and c._depth}
    level, depth, deepest = [terms.as_tree(term)], 0, 0
    while level:
        deepest = max(deepest, depth + max(known.get(id(part), 1) for part in level))
        if deepest > MAX_DEPTH:
            message = f"this term is nested more than {MAX_DEPTH:,} deep"
            raise RefuteError(message, hint="each binder and each item of a sequence counts too")
        inner = (child for part in level if id(part) not in known for child in part[1:])
        level = list({id(child): child for child in inner if type(child) is tuple}.values())
        depth += 1
    return deepest


def _in_scope(values: Iterable[object]) -> frozenset[str]:
    inner = [_in_scope(v) for v in values if isinstance(v, list | tuple)]
    return frozenset[str]().union(*[v._in_scope for v in values if isinstance(v, Term)], *inner)
