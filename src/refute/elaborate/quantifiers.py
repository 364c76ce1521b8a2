"""Where each metavariable is bound. After this, what no quantifier binds is universal.

A family such as `e1, ..., en` is one variable here: a quantifier binds all its members or none.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from refute.core.calculus import Calculus, matched_metas
from refute.core.errors import RefuteError
from refute.core.logic import (
    And,
    Apply,
    Arith,
    Call,
    Equal,
    Exists,
    Forall,
    Formula,
    Implies,
    Meta,
    Not,
    Or,
    Pattern,
    Repeated,
    free_metas,
    instantiate,
    map_parts,
    occurrences,
    parts_of,
    walk,
)
from refute.notation.grammar.dots import has_dots, last_items

Item = Pattern | Formula


def quantified(
    calculus: Calculus, formulas: Sequence[Formula], around: Sequence[Pattern] = ()
) -> tuple[Formula, ...]:
    """The formulas of one rule, theorem or goal. What is in `around` belongs to all of it."""
    if not any(isinstance(part, Not | Exists | Forall | Implies) for part in walk(*formulas)):
        return tuple(formulas)
    scopes = _Scopes(calculus, (*formulas, *around))
    whole = [scopes.with_whole_families(formula) for formula in formulas]
    outermost = scopes.uses(*whole, *around)
    apart = [scopes.unshadowed(formula, set(outermost)) for formula in whole]
    return tuple(scopes.closed(formula, scopes.uses(*apart, *around)) for formula in apart)


class _Scopes:
    def __init__(self, calculus: Calculus, items: Sequence[Item]) -> None:
        self._judgments = calculus.judgments
        self._member = calculus.syntax.member
        metas = [part for part in walk(*items) if isinstance(part, Meta)]
        metas += [m for p in walk(*items) if isinstance(p, Exists | Forall) for m in p.bound]
        self._taken = {meta.name for meta in metas}
        members = filter(None, map(self._member, self._taken if has_dots(*items) else ()))
        self._families = {family for family, index in members if index != "1"}
        self._lengths = {self._index(meta) for meta in free_metas(*last_items(*items))}

    def _variable(self, meta: Meta) -> str:
        member = self._member(meta.name) if self._families else None
        return f"{member[0]}…" if member and member[0] in self._families else meta.name

    def _is_member(self, meta: Meta) -> bool:
        return self._variable(meta) != meta.name

    def _index(self, meta: Meta) -> str:
        member = self._member(meta.name) if self._is_member(meta) else None
        return member[1] if member else ""

    def uses(self, *items: Item) -> Counter[str]:
        """How often each variable is free. A member is a use of its index too."""
        found = Counter[str]()
        for item in items:
            if isinstance(item, Meta):
                found.update(filter(None, (self._variable(item), self._index(item))))
                continue
            inner = self.uses(*parts_of(item))
            for meta in item.bound if isinstance(item, Exists | Forall) else ():
                inner.pop(self._variable(meta), None)
            found += inner
        return found

    def with_whole_families(self, formula: Formula) -> Formula:
        """`exists a1, ..., an.` binds `ak` too. In a repeated premise a member stands alone."""
        if isinstance(formula, Repeated):
            return formula
        formula = map_parts(formula, self.with_whole_families)
        if isinstance(formula, Exists | Forall):
            return self._binding(formula, formula.bound)
        return formula

    def _binding(self, formula: Exists | Forall, metas: Iterable[Meta]) -> Exists | Forall:
        variables = set(map(self._variable, metas))
        members = [meta for meta in free_metas(formula.body) if self._variable(meta) in variables]
        return replace(formula, bound=tuple(dict.fromkeys((*formula.bound, *members))))

    def unshadowed(self, formula: Formula, outer: set[str]) -> Formula:
        """Each variable gets one quantifier, so that no later step can mistake one for another."""
        if isinstance(formula, Repeated):
            return formula
        if isinstance(formula, Exists | Forall):
            for variable in dict.fromkeys(map(self._variable, formula.bound)):
                if variable in outer and not self._is_index(formula, variable):
                    formula = self._renamed(formula, variable)
            outer = outer | set(map(self._variable, formula.bound))
        return map_parts(formula, lambda part: self.unshadowed(part, outer))

    def _is_index(self, formula: Exists | Forall, variable: str) -> bool:
        return variable in map(self._index, free_metas(formula.body))

    def _renamed(self, formula: Exists | Forall, variable: str) -> Exists | Forall:
        old, primes = [meta for meta in formula.bound if self._variable(meta) == variable], "'"
        while any(meta.name + primes in self._taken for meta in old):
            primes += "'"
        new = {meta: replace(meta, name=meta.name + primes) for meta in old}
        self._taken.update(meta.name for meta in new.values())
        if self._is_member(old[0]):
            self._families.add(variable.removesuffix("…") + primes)
        bound = tuple(new.get(meta, meta) for meta in formula.bound)
        return type(formula)(bound, instantiate(formula.body, new))

    def closed(self, formula: Formula, everywhere: Counter[str]) -> Formula:
        """Add the quantifiers that are left unsaid. `everywhere` counts the free variables."""
        if isinstance(formula, Repeated):
            return self._closed_in_each(formula, everywhere)
        if isinstance(formula, Exists | Forall):
            formula = self._with_indices(formula, everywhere)
            inner = everywhere.copy()
            for variable in map(self._variable, formula.bound):
                inner[variable] = -1
            return replace(formula, body=self.closed(formula.body, inner))
        private = self._private(formula, everywhere)
        formula = map_parts(formula, lambda part: self.closed(part, everywhere))
        private = [meta for meta in private if meta in free_metas(formula)]
        if isinstance(formula, Not) and (found := self._found(formula.body, private)):
            # `not e --> e'` says that e takes no step.
            return Not(self._quantifier(Exists((), formula.body), found, everywhere))
        if isinstance(formula, Implies):
            # `L = [a1, ..., an] implies ...` is about whichever items L has.
            members = [meta for meta in private if self._is_member(meta)]
            if found := self._found(formula.left, members):
                return self._quantifier(Forall((), formula), found, everywhere)
        return formula

    def _quantifier(
        self, empty: Exists | Forall, metas: Iterable[Meta], everywhere: Counter[str]
    ) -> Formula:
        return self._with_indices(self._binding(empty, metas), everywhere)

    def _closed_in_each(self, formula: Repeated, everywhere: Counter[str]) -> Formula:
        private = set(map(self._variable, self._private(formula, everywhere)))
        metas = occurrences(formula)
        alone = Counter(meta.name for meta in metas if self._variable(meta) in private)
        families, self._families = self._families, set()
        parts = tuple(self.closed(part, alone) for part in formula.parts)
        self._families = families
        return Repeated(parts)

    def _private(self, formula: Formula, everywhere: Counter[str]) -> list[Meta]:
        here = self.uses(formula)
        variables = {variable for variable, count in here.items() if count == everywhere[variable]}
        return [meta for meta in free_metas(formula) if self._variable(meta) in variables]

    def _with_indices(self, formula: Exists | Forall, everywhere: Counter[str]) -> Exists | Forall:
        """An index goes with the families that run to it, if nothing else speaks of it."""
        for index in [meta for meta in formula.bound if self._is_index(formula, meta.name)]:
            if index.name in self._lengths:
                private = self._private(formula, everywhere)
                formula = self._binding(
                    formula, (m for m in private if self._index(m) == index.name)
                )
            is_outer = index.name in map(self._index, free_metas(formula))
            if is_outer and (everywhere[index.name] or index.name in self._lengths):
                message = f"`{index.name}` is quantified here, but is an index outside too"
                raise RefuteError(message, index.place, "give this quantifier another index")
        own = set(map(self._index, formula.bound)) - set(map(self._index, free_metas(formula)))
        indices = [meta for meta in self._private(formula, everywhere) if meta.name in own]
        return replace(formula, bound=(*formula.bound, *indices))

    def _found(self, formula: Formula, private: Collection[Meta]) -> list[Meta]:
        """Those that the formula can give a value."""
        if isinstance(formula, Equal) and self._is_trivial(formula, private):
            return []
        unknown = set(map(self._variable, private))
        while matched := unknown & set(map(self._variable, self._matched(formula, unknown))):
            unknown -= matched
        return [meta for meta in private if self._variable(meta) not in unknown]

    def _is_trivial(self, equation: Equal, private: Collection[Meta]) -> bool:
        """Some `y` always equals `x`, so `x != y` cannot mean that none does."""
        sides = (equation.left, equation.right)
        return any(
            isinstance(side, Meta) and not side.subset and side in private for side in sides
        ) and not any(isinstance(part, Apply | Arith) for part in walk(equation))

    def _matched(self, formula: Formula, unknown: set[str]) -> list[Meta]:
        match formula:
            case Call(name, args):
                judgment = self._judgments[name]
                positions = range(len(args) - 1) if judgment.kind == "lookup" else judgment.outputs
                return [meta for n in positions for meta in matched_metas(args[n])]
            case Equal(left, right):
                return [
                    meta
                    for pattern, known in ((left, right), (right, left))
                    if unknown.isdisjoint(map(self._variable, free_metas(known)))
                    for meta in matched_metas(pattern)
                ]
            case And(parts) | Or(parts):
                return [meta for part in parts for meta in self._matched(part, unknown)]
            case Exists(_, body):
                return self._matched(body, unknown)
        return []
