"""The hidden judgments that depend on a sort only: joining, sorting, binding and substituting."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from refute.core.calculus import Calculus, Judgment, Rule
from refute.core.logic import (
    Call,
    Compare,
    Formula,
    Meta,
    Node,
    Not,
    Pattern,
    Subst,
)
from refute.core.syntax import Field, Form, Items, Production, Syntax, Terminal
from refute.notation.grammar.dots import empty, label_of, node, prepended, spread
from refute.notation.grammar.list_sorts import list_sort, with_hidden

Clause = tuple[Sequence[Pattern], Sequence[Formula]]
"""A conclusion and its premises."""


class Helpers:
    """The syntax and judgments of a calculus, as hidden ones are added on demand."""

    def __init__(self, calculus: Calculus) -> None:
        self.syntax: Syntax = calculus.syntax
        self.judgments = dict(calculus.judgments)

    @property
    def calculus(self) -> Calculus:
        return Calculus("", self.syntax, self.judgments, {})

    def new_name(self, hint: str) -> str:
        number = sum(name.startswith(f"[{hint} ") for name in self.judgments)
        return f"[{hint} {number + 1}]"

    def define(
        self,
        name: str,
        notation: Sequence[str | int],
        sorts: Sequence[str],
        outputs: Iterable[int],
        clauses: Callable[[], Iterable[Clause]],
        backward: bool = False,
        fresh: Meta | None = None,
    ) -> str:
        """In the notation, a number stands for that position. `backward` makes it reversible."""
        if name not in self.judgments:
            form: Form = tuple(
                Field(str(p), sorts[p], True) if isinstance(p, int) else Terminal(p, p != ",")
                for p in notation
            )
            heading = Judgment(name, "sequence", form, tuple(sorts), tuple(outputs))
            self.judgments[name] = heading = replace(heading, is_reversible=backward)
            rules = (
                Rule(f"{name}-{number}", tuple(premises), tuple(head))
                for number, (head, premises) in enumerate(clauses(), 1)
            )
            scoped = (
                replace(r, fresh=(fresh,)) if fresh and fresh in r.metas else r for r in rules
            )
            self.judgments[name] = replace(heading, rules=tuple(scoped))
        return name

    def item(self, sort: str, mark: str = "") -> Node:
        """Any list of one item."""
        more = self.syntax.by_sort[sort][1]
        metas = [Meta(f"a{n}{mark}", field.sort) for n, field in enumerate(more.fields[:-1])]
        return node(more, (*metas, empty(self.syntax, sort)))

    def list_of(self, item: Form, joint: str = ", ") -> Production:
        """The production that adds an item to a plain list of them."""
        made = list_sort(item, Items(joint))
        self.syntax = with_hidden(self.syntax, made)
        return made[2]

    def _before(self, first: Node, second: Node) -> Compare:
        left, right = label_of(self.syntax, first), label_of(self.syntax, second)
        assert left
        assert right
        return Compare("<", left, right)

    def _joining(
        self, verb: str, sort: str, clauses: Callable[[str, Meta, Meta, Meta], Iterable[Clause]]
    ) -> str:
        name = f"[{verb} {sort}]"
        a, b, c = (Meta(letter, sort) for letter in "rst")
        notation = (0, "with", 1, "=", 2)
        return self.define(name, notation, [sort] * 3, [2], lambda: clauses(name, a, b, c), True)

    def append(self, sort: str) -> str:
        def clauses(name: str, a: Meta, b: Meta, c: Meta) -> Iterable[Clause]:
            x = self.item(sort)
            yield (empty(self.syntax, sort), b, b), ()
            yield (prepended(x, a), b, prepended(x, c)), [Call(name, (a, b, c))]

        return self._joining("append", sort, clauses)

    def insert(self, sort: str) -> str:
        """A row of one, a row without its label, and the row of both."""

        def clauses(name: str, _: Meta, b: Meta, c: Meta) -> Iterable[Clause]:
            x, y = self.item(sort), self.item(sort, "'")
            yield (x, empty(self.syntax, sort), x), ()
            yield (x, prepended(y, b), prepended(x, prepended(y, b))), [self._before(x, y)]
            yield (x, prepended(y, b), prepended(y, c)), [self._before(y, x), Call(name, (x, b, c))]

        return self._joining("insert", sort, clauses)

    def merge(self, sort: str) -> str:
        def clauses(name: str, a: Meta, b: Meta, c: Meta) -> Iterable[Clause]:
            x, y, none = self.item(sort), self.item(sort, "'"), empty(self.syntax, sort)
            xs, ys = prepended(x, a), prepended(y, b)
            yield (none, b, b), ()
            yield (xs, none, xs), ()
            yield (xs, ys, prepended(x, c)), [self._before(x, y), Call(name, (a, ys, c))]
            yield (xs, ys, prepended(y, c)), [self._before(y, x), Call(name, (xs, b, c))]

        return self._joining("merge", sort, clauses)

    def sort(self, sort: str) -> str:
        """Items in any order, and their row."""
        name, x, none = f"[sort {sort}]", self.item(sort), empty(self.syntax, sort)
        a, b, c = (Meta(letter, sort) for letter in "rst")
        steps = [Call(name, (a, b)), Call(self.insert(sort), (x, b, c))]
        clauses: list[Clause] = [((none, none), ()), ((prepended(x, a), c), steps)]
        return self.define(name, (0, "as a row", "=", 1), [sort] * 2, [1], lambda: clauses)

    def telescope(self, items: str, sort: str, is_opening: bool) -> str:
        """A list of binders, what is in their scope, and the telescope of both."""
        name = f"[{'open' if is_opening else 'close'} {items} {sort}]"
        x, rest, inner, tail = self.item(items), Meta("r", items), Meta("e", sort), Meta("t", sort)
        end, more = self.syntax.by_sort[sort]
        body, _ = spread(end, "'", restricted=False)
        whole = node(more, (*x.args[:-1], tail))
        clauses: list[Clause] = [
            ((empty(self.syntax, items), body, body), ()),
            ((prepended(x, rest), inner, whole), [Call(name, (rest, inner, tail))]),
        ]
        notation = (0, "bound in", 1, "=", 2)
        outputs = [1 if is_opening else 2]
        return self.define(name, notation, (items, sort, sort), outputs, lambda: clauses)

    def extend(self, entry: Production, items: str) -> str:
        """A context, a list of entries, and the context with them."""
        name, x, rest = f"[extend {entry.tag}]", self.item(items), Meta("r", items)
        old, new = Meta("g", entry.sort), Meta("h", entry.sort)
        longer = Node(entry.tag, (old, *x.args[:-1]))
        clauses: list[Clause] = [
            ((old, empty(self.syntax, items), old), ()),
            ((old, prepended(x, rest), new), [Call(name, (longer, rest, new))]),
        ]
        sorts = (entry.sort, items, entry.sort)
        return self.define(name, (0, ",", 1, "=", 2), sorts, [2], lambda: clauses)

    def substitute(self, sort: str, pairs: str) -> str:
        """All at once: a name waits as a new one until the later values are in.

        Of two pairs for one name the later counts, as the later of two binders does.
        """
        name, x, rest = f"[substitute {sort} {pairs}]", self.item(pairs), Meta("r", pairs)
        (old, value, _), term, done = x.args, Meta("e", sort), Meta("d", sort)
        new, again = Meta("z", self.calculus.sort_of(old)), Call(self._assigns(pairs), (old, rest))
        steps: list[Formula] = [Not(again), Call(name, (Subst(term, old, new), rest, done))]
        clauses: list[Clause] = [
            ((term, empty(self.syntax, pairs), term), ()),
            ((term, prepended(x, rest), Subst(done, new, value)), steps),
            ((term, prepended(x, rest), done), [again, Call(name, (term, rest, done))]),
        ]
        notation = (0, "[", 1, "]", "=", 2)
        return self.define(name, notation, (sort, pairs, sort), [2], lambda: clauses, fresh=new)

    def _assigns(self, pairs: str) -> str:
        name, x, rest = f"[assigns {pairs}]", self.item(pairs), Meta("r", pairs)
        other = Meta("y", self.calculus.sort_of(x.args[0]))
        clauses: list[Clause] = [
            ((x.args[0], prepended(x, rest)), ()),
            ((other, prepended(x, rest)), [Call(name, (other, rest))]),
        ]
        return self.define(name, (0, "is replaced in", 1), (other.sort, pairs), (), lambda: clauses)
