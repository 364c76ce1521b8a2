"""The grammar of a calculus: sorts, productions and the notation they are written in."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from functools import cached_property
from itertools import count
from typing import Literal

from refute.core.errors import Place
from refute.core.terms import (
    SCOPE,
    Term,
    close_scope,
    free_names,
    in_order,
    is_internal,
    make_name,
    name_sort,
    open_scope,
    rename,
    size,
)

INTEGER = "integer"
NATURAL = "natural"
"""The subset of the integers from 0 up."""
STRING = "string-literal"
"""A sort of names that are written in quotes."""
PREVIOUS = "-1"
"""After a family's last member, as in `sn-1`: at each step, the member before."""
_SUFFIX = re.compile(r"(?:[0-9₀-₉'′]|_[^\W_]+)*")


@dataclass(frozen=True, slots=True)
class Items:
    """How the items of a sequence stand together."""

    joint: str
    """What is printed between two of them."""
    key: int | None = None
    """In a row, the field by which they are sorted."""

    @property
    def separator(self) -> str | None:
        return self.joint.strip() or None


@dataclass(frozen=True, slots=True)
class Sort:
    """A sequence or a telescope has two productions: one ends it, and one adds an item."""

    name: str
    kind: Literal["tree", "context", "frame", "name", "integer", "sequence", "telescope"]
    roots: tuple[str, ...]
    of: str | None = None
    """For names, the sort they are variables of. For frames, the sort they surround."""
    items: Items | None = None
    also_of: tuple[str, ...] = ()
    """For names, other sorts that they are variables of."""

    @property
    def is_hidden(self) -> bool:
        return self.kind in ("sequence", "telescope")

    @property
    def is_atomic(self) -> bool:
        return self.kind in ("name", "integer")


@dataclass(frozen=True, slots=True)
class Terminal:
    text: str
    spaced: bool
    """Whether a space comes before it."""


@dataclass(frozen=True, slots=True)
class Field:
    label: str
    sort: str
    spaced: bool
    subset: str | None = None


Form = tuple[Terminal | Field, ...]


def fields(form: Form) -> tuple[Field, ...]:
    return tuple(piece for piece in form if isinstance(piece, Field))


@dataclass(frozen=True, slots=True)
class Child:
    """A subterm of a production: which field it is, and which fields bind in it."""

    field: int
    sort: str
    binders: tuple[int, ...]
    binder_sorts: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Telescope:
    """A list of binders and the fields in its scope, which are one subterm of this sort."""

    field: int
    scoped: tuple[int, ...]
    sort: str
    text: str
    """What follows `%bind`."""
    collects: Literal["in turn", "at once"] | None = None
    """Set if the field is a pattern, or a list of them, that holds the names.

    They are bound in its own later parts too, or in all of them.
    """


@dataclass(frozen=True)
class Production:
    tag: str
    sort: str
    form: Form
    associativity: Literal["left", "right", "nonassoc"] | None = None
    precedence: int | None = None
    binds: tuple[tuple[int, int], ...] = ()
    """Pairs of field numbers: a binder, and a subterm in its scope, or itself if there is none."""
    telescope: Telescope | None = None
    key: int | None = None
    """In an entry of a context, the field that `%key` names."""
    declares: tuple[int, ...] | None = None
    """In a pattern, the fields that `%declares` names."""
    is_bare: bool = dataclass_field(default=False, compare=False)
    """It is a sequence in brackets, which an Ott file writes without them."""
    place: Place | None = dataclass_field(default=None, compare=False)

    @cached_property
    def fields(self) -> tuple[Field, ...]:
        return fields(self.form)

    @cached_property
    def children(self) -> tuple[Child, ...]:
        binding = {binder for binder, _ in self.binds}
        children, telescope = [], self.telescope
        for index, field in enumerate(self.fields):
            if index not in binding and not (telescope and index in telescope.scoped):
                sort, inside = field.sort, [index]
                if telescope and index == telescope.field:
                    sort, inside = telescope.sort, [index, *telescope.scoped]
                binders = tuple(dict.fromkeys(b for b, scope in self.binds if scope in inside))
                sorts = tuple(self.fields[binder].sort for binder in binders)
                children.append(Child(index, sort, binders, sorts))
        return tuple(children)

    @property
    def is_injection(self) -> bool:
        return len(self.form) == 1 and isinstance(self.form[0], Field)


@dataclass(frozen=True, slots=True)
class Root:
    """What the metavariables with one root range over."""

    sort: str
    subset: str | None = None
    is_index: bool = False


@dataclass(frozen=True)
class Syntax:
    sorts: Mapping[str, Sort]
    productions: Mapping[str, Production]
    roots: Mapping[str, Root]
    terminals: frozenset[str] = frozenset()
    """Those of the productions and of the judgments. No name is spelt like one."""

    @cached_property
    def by_sort(self) -> Mapping[str, tuple[Production, ...]]:
        everything = self.productions.values()
        return {sort: tuple(p for p in everything if p.sort == sort) for sort in self.sorts}

    @cached_property
    def indices(self) -> tuple[str, ...]:
        return tuple(word for word, root in self.roots.items() if root.is_index)

    @cached_property
    def rows(self) -> frozenset[str]:
        return frozenset(s.name for s in self.sorts.values() if s.items and s.items.key is not None)

    @cached_property
    def labels(self) -> frozenset[str]:
        """The sorts of names that rows are sorted by. Their spelling matters."""
        keys = [(sort, items.key) for sort in self.rows if (items := self.sorts[sort].items)]
        return frozenset(self.by_sort[sort][1].fields[key or 0].sort for sort, key in keys)

    @cached_property
    def label_positions(self) -> Mapping[str, int]:
        """For each tag that adds an item to a row, where the label is in such a term."""
        return {
            more.tag: 1 + [child.field for child in more.children].index(items.key)
            for sort in self.rows
            if (items := self.sorts[sort].items) and items.key is not None
            for more in self.by_sort[sort][1:]
        }

    def in_order(self, term: Term) -> Term:
        """A term in which labels have changed, with its rows sorted again."""
        return in_order(term, self.label_positions) if self.rows else term

    def opened(self, scope: Term, name: str) -> Term:
        body = open_scope(scope, name)
        return self.in_order(body) if name_sort(name) in self.labels else body

    def closed(self, name: str, body: Term) -> Term:
        scope = close_scope(name, body)
        return self.in_order(scope) if name_sort(name) in self.labels else scope

    def renamed(self, term: Term, names: Mapping[str, str]) -> Term:
        is_same = all(old == new for old, new in names.items())
        return term if is_same else self.in_order(rename(term, names))

    @cached_property
    def reaches(self) -> Mapping[str, frozenset[str]]:
        """For each sort, the sorts that can occur in its terms, itself included."""
        result = {}
        for sort in self.sorts:
            seen, stack = {sort}, [sort]
            while stack:
                for production in self.by_sort[stack.pop()]:
                    new = {child.sort for child in production.children} - seen
                    seen |= new
                    stack += new
            result[sort] = frozenset(seen)
        return result

    @cached_property
    def finite(self) -> frozenset[str]:
        """The sorts that have only so many terms."""
        found: set[str] = set()
        for _ in self.sorts:
            found |= {
                name
                for name, sort in self.sorts.items()
                if not sort.is_atomic
                and all(child.sort in found for p in self.by_sort[name] for child in p.children)
            }
        return frozenset(found)

    @cached_property
    def smallest(self) -> Mapping[str, Term]:
        """A smallest term of each sort that has any, closed where the sort has a closed one."""
        best: dict[str, tuple[int, Term]] = {}
        for sort in self.sorts.values():
            if sort.is_atomic:
                best[sort.name] = (
                    (1000, next(self.names(sort.name))) if sort.kind == "name" else (0, 0)
                )
        changed = True
        while changed:
            changed = False
            for production in self.productions.values():
                if all(child.sort in best for child in production.children):
                    cost = 1 + sum(best[child.sort][0] for child in production.children)
                    if production.sort not in best or cost < best[production.sort][0]:
                        parts = [_under(c, best[c.sort][1]) for c in production.children]
                        best[production.sort] = (cost, (production.tag, *parts))
                        changed = True
        return {sort: term for sort, (_, term) in best.items()}

    @cached_property
    def least_size(self) -> Mapping[str, int]:
        """For each production, the size it has with the smallest subterms."""
        return {
            tag: 1 + sum(size(self.smallest[child.sort]) for child in production.children)
            for tag, production in self.productions.items()
        }

    def sort_of(self, term: Term) -> str:
        if type(term) is tuple:
            return self.productions[term[0]].sort
        return name_sort(term) if type(term) is str else INTEGER

    def injection(self, inner: str, outer: str) -> str | None:
        """The tag of the production of `outer` that is just an `inner`."""
        for production in self.by_sort.get(outer, ()):
            if production.is_injection and production.fields[0].sort == inner:
                return production.tag
        return None

    def variable_tags(self, names: str) -> dict[str, str]:
        """The sorts that these names are variables of, and the tag that makes one a term of each.

        There are several where one calculus uses another.
        """
        own = self.sorts[names]
        of = {sort.rpartition(".")[2] for sort in (own.of or "", *own.also_of)}
        alike = [sort for sort in self.sorts if sort.rpartition(".")[2] in of]
        return {sort: tag for sort in alike if (tag := self.injection(names, sort))}

    def root_of(self, word: str, indexed: bool = True) -> Root | None:
        """What a word ranges over if it is a root plus digits, primes, _suffix or an index."""
        for end in range(min(len(word), 64), 0, -1):
            if word[:end] in self.roots and _SUFFIX.fullmatch(word, end):
                return self.roots[word[:end]]
        member = self.member(word.removesuffix(PREVIOUS)) if indexed and self.indices else None
        return self.root_of(member[0], indexed=False) if member else None

    def member(self, word: str) -> tuple[str, str] | None:
        """The family and the index of `e1`, `en'` or `e_k`: here `e`, `e'` and `e`."""
        bare = word.rstrip("'′")
        for index in ("1", "₁", *self.indices):
            stem = bare.removesuffix(index)
            if stem != bare and not stem[-1:].isdigit() and word not in self.roots:
                family = stem.removesuffix("_") + word[len(bare) :]
                if self.root_of(family, indexed=False):
                    return family, index.replace("₁", "1")
        return None

    def names(self, sort: str) -> Iterator[str]:
        """All the names of a sort, in a fixed order: x, y, x1, y1, ..."""
        for number in count() if sort == STRING else ():
            yield from (make_name(sort, f'"{letter}{number or ""}"') for letter in "abc")
        for number in count():
            for root in self.sorts[sort].roots:
                text = f"{root}{number or ''}"
                owner = self.roots.get(text)
                if text not in self.terminals and (owner is None or owner.sort == sort):
                    yield make_name(sort, text)

    def fresh_name(self, sort: str, taken: Collection[str]) -> str:
        return next(name for name in self.names(sort) if name not in taken)

    def presentable(self, terms: tuple[Term, ...]) -> tuple[Term, ...]:
        """Give the names that an engine made up a spelling that a user could write."""
        found = free_names(*terms)
        taken = set(found)
        spelling = {}
        for name in filter(is_internal, found):
            spelling[name] = self.fresh_name(name_sort(name), taken)
            taken.add(spelling[name])
        for sort in self.labels:
            # Rules can see the order of a row, so these keep theirs.
            labels = sorted(name for name in spelling if name_sort(name) == sort)
            spelling |= zip(labels, sorted(spelling[name] for name in labels), strict=True)
        return tuple([self.renamed(term, spelling) for term in terms]) if spelling else terms


def _under(child: Child, term: Term) -> Term:
    for _ in child.binders:
        term = (SCOPE, term)
    return term
