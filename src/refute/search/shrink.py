"""Structural shrinking. Every candidate is judged afresh, so the hypotheses stay true."""

from collections.abc import Callable, Iterator
from itertools import product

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
)
from refute.search.cases import Assignment, Case, Crash, Judge, Outcome
from refute.search.stepping import stepper_for

_MAX_WORK = 400_000
_SMALL_PER_SORT = 12

Rebuild = Callable[[Term], Term]


def shrink(judge: Judge, values: Assignment, work: int = _MAX_WORK) -> list[Assignment]:
    """Ever smaller failing cases, from the given one to the smallest found."""
    loose = Judge(judge.calculus, judge.claim, loose=True)
    trail = [values]
    for stage in (loose, judge) if loose.roots != judge.roots else (judge,):
        trail += _Shrinker(stage).descend(stage.case_of(trail[-1]), stage.failure, work)
    return trail


def shrink_undecided(judge: Judge, values: Assignment) -> Assignment:
    """A smaller case whose conclusion is still unknown."""

    def undecided(case: Case) -> Assignment | None:
        outcome, found = judge.judge(case)
        return found if outcome is Outcome.UNDECIDED else None

    return [values, *_Shrinker(judge).descend(judge.case_of(values), undecided, _MAX_WORK // 8)][-1]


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

    list(_Shrinker(judge).descend(crash.case, crashes, _MAX_WORK))
    return found[-1]


def measure(case: Case) -> tuple[int, int, int]:
    integers = [t for term in case for t in subterms(term) if type(t) is int]
    magnitude = sum(2 * abs(n) + (n < 0) for n in integers)
    return sum(map(size, case)), len(free_names(*case)), magnitude


class _Shrinker:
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
        sites = [
            (index, part, scope, rebuild)
            for index, term in enumerate(case)
            for part, scope, rebuild in self._sites(term, (), lambda t: t)
        ]
        for index, part, scope, rebuild in sites:
            for simpler in self._simpler(part, scope):
                yield (*case[:index], rebuild(simpler), *case[index + 1 :])
        if self.stepper:
            yield from self.stepper.successors(case)
            yield from self._inner_steps(case, sites)
        # A type and its copies in annotations can only change together.
        repeated = [part for _, part, _, _ in sites]
        for part in dict.fromkeys(p for p in repeated if repeated.count(p) > 1):
            for simpler in self._simpler(part, ()):
                yield tuple(replace(term, part, simpler) for term in case)
        for old, new in product(free_names(*case), repeat=2):
            if name_sort(old) == name_sort(new):
                yield tuple(self.syntax.renamed(term, {old: new}) for term in case)

    def _inner_steps(
        self, case: Case, sites: list[tuple[int, Term, tuple[str, ...], Rebuild]]
    ) -> Iterator[Case]:
        assert self.stepper
        for index, part, _, rebuild in sites:
            if (
                index in self.stepper.positions
                and self.syntax.sort_of(part) == self.judge.roots[index].sort
            ):
                for after in self.stepper.successors((*case[:index], part, *case[index + 1 :])):
                    yield (*case[:index], rebuild(after[index]), *case[index + 1 :])

    def _sites(
        self, term: Term, scope: tuple[str, ...], rebuild: Rebuild
    ) -> Iterator[tuple[Term, tuple[str, ...], Rebuild]]:
        """Each subterm with its binders opened, and a way to put another in its place."""
        yield term, scope, rebuild
        if type(term) is not tuple:
            return
        for index, child in enumerate(self.syntax.productions[term[0]].children, 1):
            body, names = term[index], list[str]()
            for sort in child.binder_sorts:
                names.append(make_name(sort, f"#k{len(scope) + len(names)}"))
                body = self.syntax.opened(body, names[-1])

            def put(new: Term, index: int = index, names: list[str] = names) -> Term:
                for name in reversed(names):
                    new = self.syntax.closed(name, new)
                return rebuild((*term[:index], new, *term[index + 1 :]))

            yield from self._sites(body, (*scope, *names), put)

    def _simpler(self, term: Term, scope: tuple[str, ...]) -> Iterator[Term]:
        if type(term) is int:
            yield from (0, 1, 2, abs(term), term // 2, term - 1)
        if type(term) is not tuple:
            return
        sort = self.syntax.sort_of(term)
        inner = [
            (part, names[len(scope) :])
            for part, names, _ in self._sites(term, scope, lambda t: t)
            if part is not term and self.syntax.sort_of(part) == sort
        ]
        yield from self.small[sort][:3]
        for part, bound in sorted(inner, key=lambda entry: size(entry[0])):
            used = [name for name in free_names(part) if name in bound]
            if not used:
                yield part
            elif len(used) == 1:
                for of, variable in self.syntax.variable_tags(name_sort(used[0])).items():
                    yield from (
                        replace(part, (variable, used[0]), new) for new in self.small[of][:3]
                    )
        for name in scope:
            if tag := self.syntax.injection(name_sort(name), sort):
                yield (tag, name)
        yield from self.small[sort][3:]


def _small_terms(syntax: Syntax) -> dict[str, list[Term]]:
    """For each sort, its productions around the smallest subterms, without variables."""
    found = {}
    for sort, productions in syntax.by_sort.items():
        terms = []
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
