"""Which parts of a failing case could be anything: with those made anew, it still fails."""

from collections.abc import Mapping
from itertools import count
from random import Random

from refute.core.logic import Meta
from refute.core.terms import SCOPE, Term, make_name, name_sort, size
from refute.search.cases import RATION, Assignment, Case, Crash, Judge, Outcome
from refute.search.shrink import Shrinker, Site

_LARGEST_CASE = 80
_TRIES_PER_PART = 80
_FAILURES_WANTED, _FAILURES_NEEDED = 16, 6
_MAX_WORK = 6_000
_INTEGERS = (0, 1, 2, 3, -1, -2, 5, 7, 10, 16, 99, 100, -100, 255, 1000, -1000, 2**31, 2**40)


def generalised(judge: Judge, values: Assignment) -> dict[Meta, Term]:
    """The roots that have such parts, with a name like `?e1` in place of each."""
    case = judge.case_of(values)
    if sum(map(size, case)) > _LARGEST_CASE:
        return {}
    general = _Generaliser(judge, case).pattern()
    return {
        root: new for root, old, new in zip(judge.roots, case, general, strict=True) if old != new
    }


class _Generaliser:
    def __init__(self, judge: Judge, case: Case) -> None:
        self._judge = judge
        self._syntax = judge.calculus.syntax
        self._case = case
        self._sites_of = Shrinker(judge).sites
        self._sites = self._sites_of(case)
        self._chance = Random(0)
        self._end = judge.work + _MAX_WORK

    def pattern(self) -> Case:
        """Larger parts are tried first, each while those that were found before vary too."""
        found: dict[int, list[Term]] = {}
        number = 0
        while number < len(self._sites):
            if others := self._stand_ins(number, found):
                found[number] = others
            number += self._sites[number].span if others else 1
        numbers = count(1)
        sorts = {n: self._syntax.sorts[self._syntax.sort_of(self._sites[n].term)] for n in found}
        return self._filled(
            {n: make_name(s.name, f"?{s.roots[0]}{next(numbers)}") for n, s in sorts.items()}
        )

    def _stand_ins(self, number: int, found: Mapping[int, list[Term]]) -> list[Term]:
        """Terms that keep the hypotheses true there, if with each the case still fails."""
        site, failing = self._sites[number], list[Term]()
        sort = self._syntax.sorts[self._syntax.sort_of(site.term)]
        if sort.kind not in ("tree", "context", "integer"):
            return []
        tried = {site.term}
        for attempt in range(_TRIES_PER_PART):
            new = self._syntax.in_order(self._any(sort.name, site, depth=1 + attempt % 3))
            if new in tried or len(failing) == _FAILURES_WANTED:
                continue
            tried.add(new)
            outcome = self._outcome(site.rebuild(new))
            if outcome is Outcome.FAILS and found:
                together = {n: self._chance.choice(each) for n, each in found.items()}
                if self._outcome(self._filled({**together, number: new})) is Outcome.HOLDS:
                    return []
            if outcome not in (Outcome.FAILS, Outcome.UNMET):
                return []
            failing += [new] * (outcome is Outcome.FAILS)
        shapes = {term[0] if type(term) is tuple else term for term in (site.term, *failing)}
        is_every_term = sort.name in self._syntax.finite and len(failing) + 1 == len(tried)
        return (
            failing
            if len(shapes) > 1 and (len(failing) >= _FAILURES_NEEDED or is_every_term)
            else []
        )

    def _outcome(self, case: Case) -> Outcome:
        try:
            is_spent = self._judge.work > self._end
            return Outcome.UNSURE if is_spent else self._judge.judge(case, ration=RATION)[0]
        except Crash:
            return Outcome.UNSURE

    def _filled(self, parts: Mapping[int, Term]) -> Case:
        """From the last, so that the earlier sites keep their numbers."""
        case = self._case
        for number in sorted(parts, reverse=True):
            case = self._sites_of(case)[number].rebuild(parts[number])
        return case

    def _any(self, sort: str, site: Site, depth: int) -> Term:
        syntax, choose = self._syntax, self._chance.choice
        kind = syntax.sorts[sort].kind
        if kind == "integer":
            return choose(_INTEGERS)
        if kind == "name":
            bound = [name for name in site.scope if name_sort(name) == sort]
            return choose(
                [*bound, *bound, *(name for name, _ in zip(syntax.names(sort), "ab", strict=False))]
            )
        if not depth or kind == "telescope":
            return syntax.smallest[sort]
        production, parts = choose(syntax.by_sort[sort]), []
        for child in production.children:
            is_atomic = syntax.sorts[child.sort].is_atomic
            parts.append(self._any(child.sort, site, depth - (not is_atomic)))
            for _ in child.binders:
                parts[-1] = (SCOPE, parts[-1])
        return (production.tag, *parts)
