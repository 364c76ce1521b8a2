"""Terms for the places that no rule constrains."""

from collections.abc import Callable, Collection, Sequence
from itertools import islice

from refute.compiled import Engine
from refute.compiled.machine import Machine, Partial, Var, walk
from refute.core.syntax import INTEGER, Production
from refute.core.terms import SCOPE, Term, name_sort
from refute.lower.clauses import child_sort, split_sort
from refute.search.generate.choices import Choices, Menu, Style, phase_of, phase_weight

_INTEGERS = (0, 1, 2, 3, 1, 2, 0, 4, 5, -1, 7, 10, -2, 100)
_LABELS = 3
_ROW_LABELS = 8
_LENGTHS = (0, 1, 2, 1, 2, 3, 2, 3, 1, 4)
_LONGEST_CHAIN = 130


class Inventor:
    def __init__(self, engine: Engine, machine: Machine) -> None:
        self.engine = engine
        self.syntax = engine.calculus.syntax
        self.machine = machine
        self.choose: Choices = lambda: 0
        self._style = Style(0, 1)
        self._menus: dict[tuple[str, int, bool], Menu[Production]] = {}
        self._earlier: dict[str, list[Term]] = {}
        self._notable: Sequence[int] = ()
        self.lengths: Sequence[int] = ()
        self._links: dict[str, list[Production]] = {}
        self._has_chain = self._keeps_apart = False
        productions = self.syntax.productions.values()
        self._bindable = {s for p in productions for c in p.children for s in c.binder_sorts}
        self._labels = {
            sort: sorted(islice(self.syntax.names(sort), _ROW_LABELS))
            for sort in self.syntax.labels
        }

    def heed(self, notable: Sequence[int], counted: Collection[str]) -> None:
        """Also try these, as integers and as the lengths of what the rules count."""
        self._notable = [n for n in notable if n not in _INTEGERS[:10]]
        self.lengths = [n for n in notable if max(_LENGTHS) < n <= _LONGEST_CHAIN]
        for link in (self.syntax.productions[tag] for tag in sorted(counted) if self.lengths):
            if any(child.sort == link.sort for child in link.children):
                self._links.setdefault(link.sort, []).append(link)

    def chain(self, sort: str, fill: Callable[[str], Partial]) -> Partial | None:
        """Now and then, and once in a case, a production nested to a notable depth.

        `fill` gives its other parts.
        """
        if self._has_chain or not (links := self._links.get(sort)) or self.choose() < 200:
            return None
        self._has_chain = True
        link = links[self.choose() % len(links)]
        length = self.lengths[self.choose() % len(self.lengths)]
        spine = [n for n, child in enumerate(link.children, 1) if child.sort == sort]
        at, key = spine[self.choose() % len(spine)], self.syntax.label_positions.get(link.tag)
        sorts = self.engine.child_sorts[link.tag]
        labels = sorted(islice(self.syntax.names(sorts[key - 1]), length)) if key else []
        made: Partial = self.syntax.smallest[sort]
        for _ in range(length):
            for binder in reversed(link.children[at - 1].binder_sorts):
                made = [SCOPE, self.machine.new_name(binder), made]
            made = [link.tag, *(made if n == at else fill(s) for n, s in enumerate(sorts, 1))]
            if key:
                made[key] = labels.pop()
        return made

    def restyle(self, style: Style) -> None:
        self._style = style
        # Chance would seldom make many names all differ.
        self._keeps_apart = not style.roll("distinct names", 8)
        self._menus.clear()

    def begin(self, choose: Choices) -> None:
        self.choose = choose
        self._earlier.clear()
        self._has_chain = False

    def term(self, sort: str, budget: int, scope: tuple[str, ...] = ()) -> Term:
        """A term of about this size that may use the names in scope."""
        if "\t" in sort:
            (binder, *inner), body = split_sort(sort)
            name = self.machine.new_name(binder)
            inside = self.term(child_sort(tuple(inner), body), budget, (*scope, name))
            return (SCOPE, self.engine.binding(binder).closed(inside, 0, name))
        if sort == INTEGER:
            return self._integer()
        if self.syntax.sorts[sort].kind == "name":
            return self._name(sort, scope)
        if budget < -2:
            return self.syntax.smallest[sort]
        if self._links and (chain := self.chain(sort, lambda inner: self.term(inner, -1, scope))):
            return self.machine.ground(chain)
        if self.syntax.sorts[sort].items:
            return self._sequence(sort, budget, scope)
        earlier = self._earlier.setdefault(sort, [])
        # Side conditions often turn on two parts being equal, which chance alone seldom brings.
        if earlier and self.choose() > 225:
            return earlier[self.choose() % len(earlier)]
        menu = self._menu(sort, phase_of(budget), bool(scope))
        production = menu.options[menu.pick(self.choose())]
        sorts = self.engine.child_sorts[production.tag]
        shares = split(budget - 1, len(sorts), self.choose)
        made = (
            production.tag,
            *[self.term(s, n, scope) for s, n in zip(sorts, shares, strict=True)],
        )
        if not scope:
            earlier.append(made)
        return made

    def _sequence(self, sort: str, budget: int, scope: tuple[str, ...]) -> Term:
        """A row gets its labels in order."""
        end, more = self.syntax.by_sort[sort]
        length = min(_LENGTHS[self.choose() % len(_LENGTHS)], max(budget + 2, 0))
        *sorts, _ = self.engine.child_sorts[more.tag]
        items = [
            [self.term(inner, share, scope) for inner in sorts]
            for share in split(budget - 1, length, self.choose)
        ]
        if (about := self.syntax.sorts[sort].items) and about.key is not None:
            at, rank = [child.field for child in more.children].index(about.key), -1
            for item in items:
                rank += 1 + self._gap()
                item[at] = self._labels[sorts[at]][rank]
        made: Term = (end.tag,)
        for item in reversed(items):
            made = (more.tag, *item, made)
        return made

    def label(self, unknown: Var, orders: Sequence[tuple[Partial, ...]]) -> str:
        """A label that leaves room for those that must come before it in some row."""
        pool = self._labels[unknown.sort]

        def least(label: Partial, room: int) -> int:
            if type(label) is not Var:
                return sum(other <= label for other in pool) - 1
            before = (walk(left) for left, right in orders if room and walk(right) is label)
            return max((least(left, room - 1) + 1 for left in dict.fromkeys(before)), default=0)

        return pool[min(least(unknown, len(pool)) + self._gap(), len(pool) - 1)]

    def _gap(self) -> int:
        """Mostly none, so that rows share labels. But one label must come at several positions."""
        return int(self.choose() >= 170)

    def _integer(self) -> int:
        byte = self.choose()
        earlier = self._earlier.setdefault(INTEGER, [])
        if self._notable and 110 <= byte < 180:
            value = self._notable[(self.choose() << 8 | self.choose()) % len(self._notable)]
        elif byte >= 200 and earlier:
            value = earlier[self.choose() % len(earlier)] + (0, 1, -1, 2)[byte % 4]
        elif byte >= 180:
            value = self.choose() - 32
        else:
            value = _INTEGERS[byte % len(_INTEGERS)]
        earlier.append(value)
        return int(value)

    def _name(self, sort: str, scope: tuple[str, ...]) -> str:
        byte = self.choose()
        visible = [name for name in reversed(scope) if name_sort(name) == sort]
        if visible and byte < 240:
            return visible[byte % len(visible)]
        if sort in self._labels:
            return self._labels[sort][byte % _LABELS]
        earlier = self._earlier.setdefault(sort, [])
        reuse_above = (
            215 if sort in self._bindable else 255 - 220 * min(len(earlier), _LABELS) // _LABELS
        )
        if earlier and byte > reuse_above and not self._keeps_apart:
            return str(earlier[byte % len(earlier)])
        earlier.append(self.syntax.fresh_name(sort, earlier))
        return str(earlier[-1])

    def _menu(self, sort: str, phase: int, scoped: bool) -> Menu[Production]:
        if (sort, phase, scoped) not in self._menus:
            options = sorted(self.syntax.by_sort[sort], key=self._complexity)
            weights = [self._weight(production, phase, scoped) for production in options]
            self._menus[sort, phase, scoped] = Menu(options, weights)
        return self._menus[sort, phase, scoped]

    def _complexity(self, production: Production) -> tuple[int, bool]:
        return self.syntax.least_size[production.tag], self._is_variable(production)

    def _is_variable(self, production: Production) -> bool:
        return production.is_injection and production.fields[0].sort in self._bindable

    def _weight(self, production: Production, phase: int, scoped: bool) -> float:
        reaches = self.syntax.reaches
        branches = sum(production.sort in reaches[child.sort] for child in production.children)
        weight = phase_weight(phase, branches) * self._style.factor(
            production.tag, [production.tag]
        )
        return weight * (3 if scoped else 0.2) if self._is_variable(production) else weight


def split(budget: int, parts: int, choose: Choices) -> list[int]:
    """Share out a budget at random."""
    if parts < 2 or budget < 2:
        return [budget] * parts
    shares = []
    for left in range(parts, 1, -1):
        shares.append(budget * choose() // (128 * left))
        budget -= shares[-1]
    return [*shares, budget]
