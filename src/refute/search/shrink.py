"""Structural shrinking. Every candidate is judged afresh, so the hypotheses stay true."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice, product

from refute.core.syntax import Syntax
from refute.core.terms import (
    SCOPE,
    Term,
    free_names,
    make_name,
    name_sort,
    replace,
    size,
    subterms,
    unscoped,
)
from refute.search.cases import Assignment, Case, Crash, Judge
from refute.search.stepping import stepper_for

_MAX_WORK = 400_000
_SMALL_PER_SORT = 12
_TRIED_FIRST = 3
_ALL_INTEGERS_BELOW = 33


@dataclass(slots=True, eq=False)
class Site:
    """A subterm of a case with its binders opened, and a way to put another in its place."""

    root: int
    term: Term
    scope: tuple[str, ...]
    rebuild: Callable[[Term], Case]
    span: int = 1
    """How many sites it holds, itself included."""


def shrink(judge: Judge, values: Assignment, work: int = _MAX_WORK) -> list[Assignment]:
    """Ever smaller failing cases, from the given one to the smallest found."""
    loose = Judge(judge.calculus, judge.claim, loose=True)
    trail = [values]
    for stage in (loose, judge) if loose.roots != judge.roots else (judge,):
        trail += Shrinker(stage).descend(stage.case_of(trail[-1]), stage.failure, work)
    return trail


def shrink_undecided(judge: Judge, values: Assignment, work: int) -> Assignment:
    """A smaller case whose conclusion is still unknown, or is false."""
    undecided = partial(judge.failure, or_undecided=True)
    return [values, *Shrinker(judge).descend(judge.case_of(values), undecided, work)][-1]


def shrink_crash(crash: Crash) -> Crash:
    """A smaller case on which the same line of a user's Python raises the same exception."""
    judge, found = crash.judge, [crash]

    def crashes(case: Case) -> Assignment | None:
        try:
            judge.judge(case)
        except Crash as other:
            if other.fault == crash.fault:
                found.append(other)
                return {}
        return None

    list(Shrinker(judge).descend(crash.case, crashes, _MAX_WORK))
    return found[-1]


def measure(case: Case) -> tuple[int, int, int]:
    integers = [t for term in case for t in subterms(term) if type(t) is int]
    magnitude = sum(2 * abs(n) + (n < 0) for n in integers)
    return sum(map(size, case)), len(free_names(*case)), magnitude


class Shrinker:
    def __init__(self, judge: Judge) -> None:
        self.judge = judge
        self.syntax = judge.calculus.syntax
        self.stepper = stepper_for(judge.calculus, judge.claim, judge.roots)
        self.small = _small_terms(self.syntax)

    def descend(
        self, case: Case, keeps: Callable[[Case], Assignment | None], work: int
    ) -> Iterator[Assignment]:
        tried, end = {case}, self.judge.work + work
        improved = True
        while improved:
            improved, limit = False, measure(case)
            for candidate in self._candidates(case):
                if candidate in tried or measure(candidate) >= limit:
                    continue
                tried.add(candidate)
                values = keeps(candidate)
                if values is not None:
                    case, improved = candidate, True
                    yield values
                if improved or self.judge.work + 20 * len(tried) > end:
                    break

    def _candidates(self, case: Case) -> Iterator[Case]:
        sites = self.sites(case)
        for number, site in enumerate(sites):
            yield from map(
                site.rebuild, self._simpler(site, sites[number + 1 : number + site.span])
            )
        if self.stepper:
            yield from self.stepper.successors(case)
            yield from self._inner_steps(case, sites)
        # A type and its copies in annotations can only change together.
        repeats = Counter(site.term for site in sites)
        for number, site in enumerate(sites):
            if repeats.pop(site.term, 0) > 1:
                inside = sites[number + 1 : number + site.span]
                for simpler in self._simpler(site, inside, is_anywhere=True):
                    yield tuple(replace(term, site.term, simpler) for term in case)
        # So can the two sides of a relation, as when both lose the same wrapper.
        for tag in dict.fromkeys(site.term[0] for site in sites if type(site.term) is tuple):
            production = self.syntax.productions[tag]
            for index, child in enumerate(production.children, 1):
                if child.sort == production.sort:
                    yield tuple(_without(term, tag, index) for term in case)
        for old, new in product(free_names(*case), repeat=2):
            if name_sort(old) == name_sort(new):
                yield tuple(self.syntax.renamed(term, {old: new}) for term in case)

    def _inner_steps(self, case: Case, sites: list[Site]) -> Iterator[Case]:
        assert self.stepper
        for site in sites:
            index, sort = site.root, self.judge.roots[site.root].sort
            if index in self.stepper.positions and self.syntax.sort_of(site.term) == sort:
                alone = (*case[:index], site.term, *case[index + 1 :])
                yield from (site.rebuild(after[index]) for after in self.stepper.successors(alone))

    def sites(self, case: Case) -> list[Site]:
        """In the order of the text."""
        found: list[Site] = []
        for index, term in enumerate(case):
            rebuild = partial(lambda at, new: (*case[:at], new, *case[at + 1 :]), index)
            self._add_sites(Site(index, term, (), rebuild), found)
        return found

    def _add_sites(self, site: Site, found: list[Site]) -> None:
        term, start = site.term if type(site.term) is tuple else (), len(found)
        found.append(site)
        children = self.syntax.productions[term[0]].children if term else ()
        for index, child in enumerate(children, 1):
            body, names = term[index], list[str]()
            for sort in child.binder_sorts:
                names.append(make_name(sort, f"#k{len(site.scope) + len(names)}"))
                body = self.syntax.opened(body, names[-1])

            def put(new: Term, index: int = index, names: list[str] = names) -> Case:
                for name in reversed(names):
                    new = self.syntax.closed(name, new)
                return site.rebuild((*term[:index], new, *term[index + 1 :]))

            self._add_sites(Site(site.root, body, (*site.scope, *names), put), found)
        site.span = len(found) - start

    def _simpler(self, site: Site, inside: list[Site], is_anywhere: bool = False) -> Iterator[Term]:
        smallest = self.smallest(Site(0, site.term, (), site.rebuild) if is_anywhere else site)
        yield from islice(smallest, _TRIED_FIRST)
        yield from self.lifted(site, sorted(inside, key=lambda inner: size(inner.term)))
        yield from smallest

    def smallest(self, site: Site) -> Iterator[Term]:
        if type(site.term) is int:
            yield from _nearer_zero(site.term)
        elif type(site.term) is tuple:
            sort = self.syntax.sort_of(site.term)
            yield from self.small[sort][:_TRIED_FIRST]
            tags = ((self.syntax.injection(name_sort(name), sort), name) for name in site.scope)
            yield from (variable for variable in tags if variable[0])
            yield from self.small[sort][_TRIED_FIRST:]

    def lifted(self, site: Site, inside: Iterable[Site]) -> Iterator[Term]:
        """Those that can stand in its place. One variable that would go unbound is replaced."""
        sort = self.syntax.sort_of(site.term)
        for inner in (inner for inner in inside if self.syntax.sort_of(inner.term) == sort):
            bound = inner.scope[len(site.scope) :]
            used = [name for name in free_names(inner.term) if name in bound]
            if not used:
                yield inner.term
            elif len(used) == 1:
                for of, tag in self.syntax.variable_tags(name_sort(used[0])).items():
                    for new in self.small[of][:_TRIED_FIRST]:
                        yield replace(inner.term, (tag, used[0]), new)


def _without(term: Term, tag: str, index: int) -> Term:
    """With one child in place of each use of a production, unless that child needs its binders."""
    if type(term) is not tuple:
        return term
    term = (term[0], *[_without(child, tag, index) for child in term[1:]])
    body = term[index] if term[0] == tag else None
    while type(body) is tuple and body[0] == SCOPE:
        body = unscoped(body)
    return term if body is None else body


def _nearer_zero(number: int) -> Iterator[int]:
    """All the small ones, then bisection, then the neighbours: only every tenth may be allowed."""
    sign, magnitude = (-1 if number < 0 else 1), abs(number)
    for small in range(min(magnitude + 1, _ALL_INTEGERS_BELOW)):
        yield from (small, -small) if number < 0 else (small,)
    gaps = [magnitude >> shift for shift in range(magnitude.bit_length())]
    gaps += range(min(magnitude, _ALL_INTEGERS_BELOW))
    yield from (magnitude, *(sign * (magnitude - gap) for gap in sorted(gaps, reverse=True)))


def _small_terms(syntax: Syntax) -> dict[str, list[Term]]:
    """For each sort, its productions around the smallest subterms, without variables."""
    found: dict[str, list[Term]] = {}
    for sort, productions in syntax.by_sort.items():
        terms: list[Term] = []
        for production in productions:
            if production.is_injection and syntax.variable_tags(production.fields[0].sort):
                continue
            parts = []
            for child in production.children:
                parts.append(syntax.smallest[child.sort])
                for _ in child.binders:
                    parts[-1] = (SCOPE, parts[-1])
            terms.append((production.tag, *parts))
        found[sort] = sorted(terms, key=size)[:_SMALL_PER_SORT]
    return found
