"""Terms for the places that no rule constrains."""

from refute.core.syntax import INTEGER, Production
from refute.core.terms import SCOPE, Term, name_sort
from refute.derive.clauses import child_sort, split_sort
from refute.derive.compiled import Engine
from refute.derive.compiled.machine import Machine
from refute.search.generate.choices import Choices, Menu, Style, phase_of, phase_weight

_INTEGERS = (0, 1, 2, 3, 1, 2, 0, 4, 5, -1, 7, 10, -2, 100)
_LABELS = 3


class Inventor:
    def __init__(self, engine: Engine, machine: Machine) -> None:
        self.engine = engine
        self.syntax = engine.calculus.syntax
        self.machine = machine
        self.choose: Choices = lambda: 0
        self._style = Style(0, 1)
        self._menus: dict[tuple[str, int, bool], Menu[Production]] = {}
        self._earlier: dict[str, list[Term]] = {}
        productions = self.syntax.productions.values()
        self._bindable = {s for p in productions for c in p.children for s in c.binder_sorts}

    def restyle(self, style: Style) -> None:
        self._style = style
        self._menus.clear()

    def begin(self, choose: Choices) -> None:
        self.choose = choose
        self._earlier.clear()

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

    def _integer(self) -> int:
        byte = self.choose()
        earlier = self._earlier.setdefault(INTEGER, [])
        if byte >= 200 and earlier:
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
        earlier = self._earlier.setdefault(sort, [])
        reuse_above = (
            215 if sort in self._bindable else 255 - 220 * min(len(earlier), _LABELS) // _LABELS
        )
        if earlier and byte > reuse_above:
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
