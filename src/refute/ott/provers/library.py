"""What the functions of the provers' libraries do, and those that Ott and LNgen generate."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from inspect import signature

from refute.core.calculus import PLUG
from refute.core.logic import (
    Apply,
    Arith,
    Call,
    Compare,
    Const,
    Formula,
    Meta,
    Node,
    Pattern,
    Subst,
    free_metas,
)
from refute.core.syntax import INTEGER
from refute.notation.grammar import dots
from refute.ott.homs.names import plain
from refute.ott.homs.terms import Unreadable
from refute.ott.notation import Notation
from refute.ott.provers.data import Data, described, reversed_items
from refute.ott.provers.formulas import FALSE, TRUE, negated, some
from refute.ott.provers.helpers import Clause
from refute.ott.provers.lists import Lists, key_of
from refute.ott.provers.values import (
    Each,
    Free,
    Items,
    Option,
    Pair,
    Scoped,
    Term,
    Truth,
    Undeclared,
    Untyped,
    Value,
    curried,
)

_COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_OPERATORS = {
    "plus": "+",
    "minus": "-",
    "times": "*",
    "div": "/",
    "mod": "%",
    "min": "min",
    "max": "max",
}
_CONSTANTS: dict[str, Value] = {
    "nil": Items(),
    "true": Truth(TRUE),
    "false": Truth(FALSE),
    "None": Option(None),
}


class Library:
    def __init__(
        self, notation: Notation, data: Data, apply: Callable[[Value, Value], Value]
    ) -> None:
        self._notation = notation
        self._data = data
        self._paths = data.paths
        self.lists = lists = Lists(data)
        self._apply = apply
        items, document = data.items, notation.document
        self.has_atoms = any(
            "repr-locally-nameless" in c.homs for c in document.categories.values()
        )
        self._functions: dict[str, Callable[..., Value]] = {
            "itself": lambda value: value,
            "Some": lambda value: Option(value),
            # A sum is a tag and its content.
            "inl": lambda value: Pair(Truth(TRUE), value),
            "inr": lambda value: Pair(Truth(FALSE), value),
            "S": lambda n: self._arithmetic("+", n, Term(Const(1), INTEGER)),
            "pred": lambda n: self._arithmetic("-", n, Term(Const(1), INTEGER)),
            "not": lambda p: Truth(negated(self.truth(p))),
            "eq": lambda a, b: Truth(self._equal(a, b)),
            "neq": lambda a, b: Truth(negated(self._equal(a, b))),
            "forall": lambda f: Truth(negated(self._exists(f, negated))),
            "exists": lambda f: Truth(self._exists(f, lambda formula: formula)),
            "fst": lambda pair: key_of(pair),
            "snd": lambda pair: pair.second if key_of(pair) else pair,
            "cons": lambda first, rest: Items((first, *items(rest).parts)),
            "updated": lambda rest, first: Items((first, *items(rest).parts)),
            "singleton": lambda only: Items((only,)),
            "entry": lambda key, value: Items((Pair(key, value),)),
            "app": lambda a, b: Items((*items(a).parts, *items(b).parts)),
            "concat_onto": lambda b, a: Items((*items(a).parts, *items(b).parts)),
            "rev": lambda a: reversed_items(items(a)),
            "map": lambda f, a: lists.mapped(items(a), lambda e: Items((apply(f, e),))),
            "map_values": lambda f, a: lists.mapped(items(a), partial(self._on_value, f)),
            "flat_map": lambda f, a: lists.mapped(items(a), lambda e: items(apply(f, e))),
            "flatten": lambda a: lists.mapped(items(a), items),
            "filter": lambda f, a: self._filtered(items(a), lambda e: self.truth(apply(f, e))),
            "inter": lambda a, b: self._filtered(items(a), partial(lists.has, items(b))),
            "diff": lambda a, b: self._filtered(
                items(a), lambda e: negated(lists.has(items(b), e))
            ),
            "last": lambda a, default: self._first(reversed_items(items(a)), default),
            "hd": lambda default, a: self._first(items(a), default),
            "dom": lambda a: self._keys(a),
            "fold_right": lambda f, a, b: self._fold(f, a, b),
            "length": lambda a: self._count(items(a), lambda _: TRUE),
            "In": lambda e, a: Truth(self._has(e, a)),
            "notin": lambda e, a: Truth(negated(self._has(e, a))),
            "unbound": lambda e, a: Truth(negated(lists.has(self._keys(a), e))),
            "binds": lambda key, value, a: Truth(lists.has(items(a), Pair(key, value))),
            "NoDup": lambda a: Truth(lists.distinct(items(a))),
            "disjoint_all": lambda a: Truth(lists.distinct(items(a), items)),
            "uniq": lambda a: Truth(lists.distinct(self._keys(a))),
            "incl": lambda a, b: Truth(lists.all(items(a), partial(lists.has, items(b)))),
            "disjoint": lambda a, b: Truth(
                negated(lists.any(items(a), partial(lists.has, items(b))))
            ),
            "Permutation": lambda a, b: Truth(self._permutes(items(a), items(b))),
            "Forall": lambda f, a: Truth(lists.all(items(a), lambda e: self.truth(apply(f, e)))),
            "Exists": lambda f, a: Truth(lists.any(items(a), lambda e: self.truth(apply(f, e)))),
            "lookup": lambda key, a: lists.lookup(items(a), key),
            "lookup_in": lambda a, key: lists.lookup(items(a), key),
            "assoc": lambda key, a: self._present(lists.lookup(items(a), key)),
            "MapsTo": lambda key, value, a: Truth(
                data.equal(lists.lookup(items(a), key), Option(value))
            ),
            "newest": lambda entry, a: Truth(lists.has_newest(items(a), entry)),
            "fill": lambda frame, term: self._filled(frame, term),
            "free_names": lambda term: self._free(None, term),
            "substitute": lambda value, name, body: self._substituted(value, name, body),
            "substitute_all": lambda pairs, body: self._all_substituted(pairs, body),
            **{name: partial(self._compared, sign) for name, sign in _COMPARISONS.items()},
            **{name: partial(self._arithmetic, sign) for name, sign in _OPERATORS.items()},
        }

    def find(self, name: str, language: str) -> Value | None:
        own = (
            "map_values"
            if (name, language, self.has_atoms) == ("map", "coq", True)
            else plain(name)
        )
        function = self._functions.get(own) or self._generated(name)
        return (
            curried(len(signature(function).parameters), function)
            if function
            else _CONSTANTS.get(own)
        )

    def call(self, name: str, *args: Value) -> Value:
        return self._functions[name](*args)

    def _generated(self, name: str) -> Callable[..., Value] | None:
        document, category = self._notation.document, self._notation.symbols.category
        if name.startswith("lc_") or name in ("lc", "term", "type"):
            return lambda _: Truth(TRUE)  # Every term of ours is locally closed.
        if (found := re.fullmatch(r"is_(\w+)_of_\w+", name)) and (
            symbol := self._notation.symbols.symbol(found[1])
        ):
            root = self._notation.root_of(symbol.category)
            if root and (subset := root.subset):
                return lambda term: Truth(Call(subset, (self._data.pattern(term, root.sort),)))
        if re.match(r"open(_\w+)?$", name):
            return self._opened
        declared = [
            (len(f.text), category(x)) for _, x, f in document.freevars if name.startswith(f.text)
        ]
        if declared or re.match(r"f\w?vs?(_\w+)?$", name, re.IGNORECASE):
            return partial(self._free, max(declared)[1] if declared else None)
        declared = [
            (len(f.text), f.text) for _, _, f in document.substitutions if name.startswith(f.text)
        ]
        if declared and max(declared)[1] in document.multiple:
            return self._functions["substitute_all"]
        if declared or re.match(r"subst_?\w*$", name):
            return self._functions["substitute"]
        return self._size if name.startswith("size_") else None

    def truth(self, value: Value) -> Formula:
        return value.formula if isinstance(value, Truth) else self._data.equal(value, Truth(TRUE))

    def _equal(self, left: Value, right: Value) -> Formula:
        for one, other in ((left, right), (right, left)):
            if one == Items() and isinstance(other, Items):
                return negated(self.lists.any(other, lambda _: TRUE))
        return self._data.equal(left, right)

    def _exists(self, function: Value, change: Callable[[Formula], Formula]) -> Formula:
        variable = Untyped()
        body = self._paths.holds(lambda: change(self.truth(self._apply(function, variable))))
        return some([variable.meta] if variable.meta else [], [body])

    def _has(self, entry: Value, collection: Value) -> Formula:
        items = self._data.items(collection)
        # A map has its keys.
        return self.lists.any(items, lambda each: self._data.equal(
            each.first if isinstance(each, Pair) and not isinstance(entry, Pair) else each, entry
        ))  # fmt: skip

    def _keys(self, collection: Value) -> Items:
        def key(entry: Value) -> Items:
            """An entry that is a nonterminal of its own is for the name that it starts with."""
            if (
                isinstance(entry, Term)
                and self._data.helpers.syntax.sorts[entry.sort].kind == "tree"
            ):
                options = self._data.helpers.syntax.by_sort[entry.sort]
                production = self._paths.choose(options)
                metas = [self._paths.new(field.sort) for field in production.fields]
                self._paths.assume(
                    self._data.equal(entry, Term(dots.node(production, metas), entry.sort))
                )
                return Items(
                    tuple(Term(meta, meta.sort) for meta in metas[:1] if self._is_name(meta.sort))
                )
            first = entry.first if isinstance(entry, Pair) else entry
            return Items((first,) if isinstance(first, Term | Pair) else ())

        return self.lists.mapped(self._data.items(collection), key)

    def _is_name(self, sort: str) -> bool:
        return self._data.helpers.syntax.sorts[sort].kind == "name"

    def _first(self, items: Items, default: Value) -> Value:
        if not isinstance(default, Term):
            raise Unreadable(f"an empty list gives {described(default)}")
        return self._data.fold(items, default, lambda entry, _: entry, "pick")

    def _present(self, found: Option) -> Value:
        return self._paths.choose([found.content] if found.content else [])

    def _on_value(self, function: Value, entry: Value) -> Items:
        """Metalib's `map` leaves the keys alone."""
        key = entry.first if isinstance(entry, Pair) else None
        is_atom = isinstance(key, Undeclared) or (isinstance(key, Term) and self._is_name(key.sort))
        if isinstance(entry, Pair) and is_atom:
            return Items((Pair(entry.first, self._apply(function, entry.second)),))
        return Items((self._apply(function, entry),))

    def _filtered(self, items: Items, test: Callable[[Value], Formula]) -> Items:
        def kept(entry: Value) -> Items:
            passes, is_kept = (
                self._paths.holds(lambda: test(entry)),
                self._paths.choose([True, False]),
            )
            self._paths.assume(passes if is_kept else negated(passes))
            return Items((entry,) * is_kept)

        parts = (
            (replace(part, tests=(*part.tests, test)),)
            if isinstance(part, Free)
            else self.lists.mapped(Items((part,)), kept).parts
            for part in items.parts
        )
        return Items(tuple(part for each in parts for part in each))

    def _fold(self, function: Value, first: Value, second: Value) -> Value:
        """OCaml has the list before the start, and the others after it."""
        is_list = [
            isinstance(v, Items) or (isinstance(v, Term) and self._data.is_list(v.sort))
            for v in (first, second)
        ]
        items, last = (first, second) if is_list == [True, False] else (second, first)
        if isinstance(last, Items):
            return self._fold_into_list(function, self._data.items(items), last)
        if not isinstance(last, Term):
            raise Unreadable(f"a fold starts from {described(last)}")

        def step(entry: Value, rest: Term) -> Value:
            return self._apply(self._apply(function, entry), rest)

        # The start may be of a smaller sort than the result, as a constant is among expressions.
        entries = self._data.items(items)
        sorts = [last.sort]

        def note_sort(entry: Value) -> Formula:
            sorts.append(getattr(step(entry, last), "sort", last.sort))
            return TRUE

        self.lists.any(entries, note_sort)
        return self._data.fold(
            entries, Term(self._data.pattern(last, sorts[-1]), sorts[-1]), step, "fold"
        )

    def _fold_into_list(self, function: Value, items: Items, last: Items) -> Items:
        """Read where each step only puts entries before the rest."""
        mark = Truth(TRUE)

        def added(entry: Value) -> Items:
            parts = self._data.items(
                self._apply(self._apply(function, entry), Items((mark,)))
            ).parts
            before = parts[:-1]
            if not parts or parts[-1] is not mark or any(part is mark for part in before):
                raise Unreadable("a fold does more than add entries")
            return Items(before)

        return Items((*self.lists.mapped(items, added).parts, *last.parts))

    def _count(self, items: Items, test: Callable[[Value], Formula]) -> Term:
        def step(_: Value, rest: Term) -> Value:
            return self._arithmetic("+", rest, Term(Const(1), INTEGER))

        return self._data.fold(self._filtered(items, test), Term(Const(0), INTEGER), step, "count")

    def _permutes(self, one: Items, other: Items) -> Formula:
        def is_even(entry: Value) -> Formula:
            counts = (self._count(each, partial(self._data.equal, entry)) for each in (one, other))
            return self._data.equal(*counts)

        return self.lists.all(Items((*one.parts, *other.parts)), is_even)

    def _compared(self, sign: str, left: Value, right: Value) -> Value:
        return Truth(Compare(sign, *(self._data.pattern(side, INTEGER) for side in (left, right))))

    def _arithmetic(self, sign: str, left: Value, right: Value) -> Value:
        sides = tuple(self._data.pattern(side, INTEGER) for side in (left, right))
        result: Pattern = Arith(sign, sides)
        if (
            sign == "-"
            and self._notation.sorts.naturals
            and all(m.subset for m in free_metas(*sides))
        ):
            result = Arith("max", (result, Const(0))) if free_metas(*sides) else result
        return Term(result, INTEGER)

    def _free(self, category: str | None, value: Value) -> Value:
        syntax = self._data.helpers.syntax
        if isinstance(value, Items):
            return self.lists.mapped(
                value, lambda entry: self._data.items(self._free(category, entry))
            )
        if not isinstance(value, Term):
            raise Unreadable(f"{described(value)} has no free names")
        root = self._notation.root_of(category) if category else None
        names = (sort for sort in sorted(syntax.reaches[value.sort]) if syntax.sorts[sort].of)
        return Items(
            (Free(value.pattern, (root.sort,) if root else tuple(filter(self._is_name, names))),)
        )

    def _filled(self, frame: Value, term: Value) -> Value:
        sort = self._data.helpers.syntax.sorts[frame.sort] if isinstance(frame, Term) else None
        if not (sort and sort.of and isinstance(frame, Term) and isinstance(term, Term)):
            raise Unreadable("`fill` is not defined in these files")
        return Term(Apply(PLUG + sort.name, (frame.pattern, term.pattern)), sort.of)

    def _opened(self, first: Value, second: Value) -> Value:
        scope, value = (first, second) if isinstance(first, Scoped) else (second, first)
        if not isinstance(scope, Scoped):
            raise Unreadable("a term is opened, but its bound name is not given")
        return self._substituted(value, scope.name, scope.body)

    def _substituted(self, value: Value, name: Value, body: Value) -> Value:
        """Ott and LNgen put the value first. Others put the name first, which its sort shows."""
        if self._name_in(value) and not self._name_in(name):
            value, name = name, value
        if isinstance(body, Items) and (stored := [p for p in body.parts if isinstance(p, Each)]):
            body = Term(self._data.pattern(body, stored[0].source.sort), stored[0].source.sort)
        if not isinstance(body, Term):
            raise Unreadable(f"there is a substitution in {described(body)}")
        return Term(Subst(body.pattern, *self._replacement(name, value)), body.sort)

    def _name_in(self, value: Value) -> Term | None:
        """A variable may be written as the term that it is."""
        if not isinstance(value, Term) or self._is_name(value.sort):
            return value if isinstance(value, Term) else None
        production = self._data.helpers.syntax.productions.get(getattr(value.pattern, "tag", ""))
        if production and production.is_injection and isinstance(value.pattern, Node):
            return self._name_in(Term(value.pattern.args[0], production.fields[0].sort))
        return None

    def _replacement(self, name: Value, value: Value) -> tuple[Pattern, Pattern]:
        if not (old := self._name_in(name)) or not isinstance(value, Term):
            raise Unreadable(f"{described(name)} is no name to substitute for")
        if value.sort not in (old.sort, *self._data.helpers.syntax.variable_tags(old.sort)):
            raise Unreadable(f"`{old.sort}` is no variable of `{value.sort}`")
        return old.pattern, value.pattern

    def _all_substituted(self, pairs: Value, body: Value) -> Value:
        """All at once. Of two pairs for one name the first counts, and ours takes the last."""
        items = reversed_items(self._data.items(pairs))
        if not isinstance(body, Term):
            raise Unreadable(f"there is a substitution in {described(body)}")
        written: list[Pattern] = []
        for part in items.parts:
            written += (
                self._pairs(part, body.sort) if isinstance(part, Each) else [self._pair(part)]
            )
        if len(written) == 1:
            return Term(Subst(body.pattern, *written[0].args), body.sort)  # type: ignore[union-attr]
        return (
            Term(Node(dots.SIMULTANEOUS, (body.pattern, *written)), body.sort) if written else body
        )

    def _pair(self, entry: Value | Free) -> Node:
        if not isinstance(entry, Pair):
            raise Unreadable("a substitution has no pairs")
        return Node(dots.PAIR, self._replacement(entry.first, entry.second))

    def _pairs(self, part: Each, sort: str) -> list[Pattern]:
        """As a dot form. Where the list is not written as one, a premise matches it with one."""
        (link,), source = self._data.links(part.source.sort), part.source.pattern
        if not (isinstance(source, Node) and source.tag == dots.ELEMENTS):
            index, stems = self._data.helpers.syntax.indices[-1], self._data.fresh_parts(link)
            ends = [[Meta(f"{m.name}x_{at}", m.sort) for m in stems] for at in ("1", index)]
            first, last = (link.around(end, self._data.empty(part.source.sort)) for end in ends)
            source = Node(dots.ELEMENTS, (first, Node(dots.ELLIPSIS, ()), last))
            self._paths.assume(self._data.equal(part.source, Term(source, part.source.sort)))
        through = part.through or (lambda entry: Items((entry,)))
        return [
            item
            if dots.is_ellipsis(item)
            else self._pair(through(link.entry(item.args[:-1])).parts[0])  # type: ignore
            for item in source.args
        ]

    def _size(self, value: Value) -> Value:
        """The number of productions, as LNgen counts."""
        if not isinstance(value, Term):
            raise Unreadable(f"{described(value)} has no size")
        syntax, sort = self._data.helpers.syntax, value.sort

        def define(name: str) -> None:
            clauses: list[Clause] = []
            for production in syntax.by_sort[sort]:
                pattern, metas = dots.spread(production, restricted=False)
                total: Value = Term(Const(1), INTEGER)
                for meta in (meta for meta in metas if not syntax.sorts[meta.sort].is_atomic):
                    total = self._arithmetic("+", total, self._size(Term(meta, meta.sort)))
                clauses.append(((pattern, self._data.pattern(total, INTEGER)), ()))
            self._data.helpers.define(name, "function", (sort, INTEGER), clauses)

        return Term(
            Apply(self._data.once(("size", sort), f"size_{sort}", define), (value.pattern,)),
            INTEGER,
        )
