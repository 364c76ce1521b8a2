"""The hidden judgments that bind the names of a pattern. `core/declaring.py` has the terms."""

from collections.abc import Iterator

from refute.core.declaring import declaring, sorts_of
from refute.core.logic import (
    Abs,
    Call,
    Formula,
    Meta,
    Node,
    Not,
    NotIn,
    Pattern,
    Subst,
    instantiate_pattern,
)
from refute.core.syntax import Field, Production, Syntax, Telescope
from refute.elaborate.dots.helpers import Clause, Helpers
from refute.notation.grammar.dots import empty, spread


def collections_in(syntax: Syntax) -> dict[str, Telescope]:
    telescopes = (production.telescope for production in syntax.productions.values())
    return {each.sort: each for each in telescopes if each and each.collects}


def test_of(sort: str) -> str:
    """It holds of a telescope whose binders are just those of its pattern."""
    return f"[collects {sort}]"


class Collection:
    """A list of names here has the outermost binder first, which is the last one declared."""

    def __init__(self, helpers: Helpers, sort: str) -> None:
        self._helpers = helpers
        self._sort = sort
        telescope = collections_in(helpers.syntax)[sort]
        self._pattern, names = sorts_of(helpers.syntax, telescope)
        self._places = declaring(helpers.syntax, self._pattern)
        self._link = helpers.list_of((Field("x", names, False),))
        self.list_sort = self._link.sort
        self._none = empty(helpers.syntax, self.list_sort)
        self._x, self._w = Meta("x", names), Meta("w", names)
        self._has_outer_uses = telescope.collects == "in turn" and any(
            place not in places and names in helpers.syntax.reaches[child.sort]
            for tag, places in self._places.items()
            for place, child in enumerate(helpers.syntax.productions[tag].children)
        )

    def names_of(self, pattern: Pattern, names: Pattern) -> Call:
        return Call(self._declared(self._pattern), (pattern, self._none, names))

    def after_opening(self, pattern: Pattern, names: Pattern) -> list[Formula]:
        """What a generator has to be told: no bound name stands outside its scope."""
        if not self._has_outer_uses:
            return []
        name, p, rest = f"[in scope {self._sort}]", Meta("p", self._pattern), self._list("r")
        same = Call(self._guarded(self._pattern), (p, self._x, self._w, p))
        clauses: list[Clause] = [
            ((self._none, p), ()),
            ((self._with(rest), p), [same, Call(name, (rest, p))]),
        ]
        sorts = (self.list_sort, self._pattern)
        self._helpers.define(
            name, (0, "are in scope", 1), sorts, (), lambda: clauses, fresh=self._w
        )
        return [Call(name, (names, pattern))]

    def closing(self) -> str:
        """The names, the pattern with what is in their scope, and the telescope."""
        if not self._has_outer_uses:
            return self._helpers.telescope(self.list_sort, self._sort, is_opening=False)
        name, rest, inner = f"[close {self._sort}]", self._list("r"), Meta("t", self._sort)
        end, more = self._helpers.syntax.by_sort[self._sort]
        body, (p, *_) = spread(end, restricted=False)
        safe = Meta("q", p.sort)
        steps = [
            Call(self._guarded(p.sort), (p, self._x, self._w, safe)),
            Call(name, (rest, instantiate_pattern(body, {p: safe}), inner)),
        ]
        whole = Subst(Node(more.tag, (Abs(self._x, inner),)), self._w, self._x)
        clauses: list[Clause] = [
            ((self._none, body, body), ()),
            ((self._with(rest), body, whole), steps),
        ]
        sorts, notation = (self.list_sort, self._sort, self._sort), (0, "bound in", 1, "=", 2)
        return self._helpers.define(name, notation, sorts, [2], lambda: clauses, fresh=self._w)

    def define_test(self) -> None:
        helpers, name = self._helpers, f"[collects after {self._sort}]"
        end, more = helpers.syntax.by_sort[self._sort]
        body, (p, *_) = spread(end, restricted=False)
        outer, longer, inner = self._list("r"), self._list("s"), Meta("t", self._sort)
        onward = [
            Call(helpers.append(self.list_sort), (outer, self._with(self._none), longer)),
            Call(name, (inner, longer)),
        ]
        clauses: list[Clause] = [
            ((body, outer), [self.names_of(p, outer), *self.after_opening(p, outer)]),
            ((Node(more.tag, (Abs(self._x, inner),)), outer), onward),
        ]
        helpers.define(name, (0, "under", 1), (self._sort, self.list_sort), (), lambda: clauses)
        whole: list[Clause] = [((inner,), [Call(name, (inner, self._none))])]
        helpers.define(test_of(self._sort), (0, "binds its names"), [self._sort], (), lambda: whole)

    def _list(self, name: str) -> Meta:
        return Meta(name, self.list_sort)

    def _with(self, rest: Pattern) -> Node:
        return Node(self._link.tag, (self._x, rest))

    def _parts(self, production: Production) -> tuple[Node, list[Meta], list[Meta]]:
        """It around metavariables, all of those, and the ones that declare names."""
        pattern, metas = spread(production, restricted=False)
        reaches = self._helpers.syntax.reaches
        declare = (metas[place] for place in self._places[production.tag])
        return pattern, metas, [meta for meta in declare if self._x.sort in reaches[meta.sort]]

    def _declared(self, sort: str) -> str:
        """A part, the names before it, and those with its own."""
        x, before = self._x, self._list("r")

        def clauses() -> Iterator[Clause]:
            if sort == x.sort:
                yield (x, before, self._with(before)), [NotIn(x, before)]
                yield (x, before, before), [Not(NotIn(x, before))]
            for production in self._helpers.syntax.by_sort[sort]:
                pattern, _, parts = self._parts(production)
                lists = [before, *(self._list(f"r{n}") for n in range(len(parts)))]
                steps = zip(parts, lists, lists[1:], strict=False)
                yield (
                    (pattern, before, lists[-1]),
                    [Call(self._declared(step[0].sort), step) for step in steps],
                )

        name, sorts = f"[declared {sort} {self._sort}]", (sort, self.list_sort, self.list_sort)
        return self._helpers.define(name, (0, "after", 1, "declares", 2), sorts, [2], clauses)

    def _guarded(self, sort: str) -> str:
        """A part, a name, a stand-in, and the part with that for the name until it is declared."""
        x, w = self._x, self._w

        def clauses() -> Iterator[Clause]:
            if sort == x.sort:
                yield (Meta("y", sort), x, w, Meta("y", sort)), ()
            for production in self._helpers.syntax.by_sort[sort]:
                pattern, metas, parts = self._parts(production)
                reaches = self._helpers.syntax.reaches
                new: dict[Meta, Pattern] = {
                    m: Subst(m, x, w) for m in metas if m not in parts and x.sort in reaches[m.sort]
                }
                premises: list[Formula] = []
                stand_in = w
                for part in parts:
                    new[part] = Meta(f"{part.name}'", part.sort)
                    premises.append(Call(self._guarded(part.sort), (part, x, stand_in, new[part])))
                    if part != parts[-1]:
                        # Once it is declared, it stands in for itself.
                        names, later = self._list(f"r{part.name}"), Meta(f"w{part.name}", x.sort)
                        premises.append(Call(self._declared(part.sort), (part, self._none, names)))
                        premises.append(Call(self._unless_in(), (x, names, stand_in, later)))
                        stand_in = later
                yield (pattern, x, w, instantiate_pattern(pattern, new)), premises

        name, sorts = f"[guarded {sort} {self._sort}]", (sort, x.sort, x.sort, sort)
        return self._helpers.define(name, (0, "with", 1, "as", 2, "=", 3), sorts, [3], clauses)

    def _unless_in(self) -> str:
        x, w, names = self._x, self._w, self._list("r")
        clauses: list[Clause] = [
            ((x, names, w, w), [NotIn(x, names)]),
            ((x, names, w, x), [Not(NotIn(x, names))]),
        ]
        name, sorts = f"[unless in {self.list_sort}]", (x.sort, names.sort, x.sort, x.sort)
        return self._helpers.define(
            name, (0, "in", 1, "or", 2, "=", 3), sorts, [3], lambda: clauses
        )
