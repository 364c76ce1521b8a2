"""The derived generator as a Hypothesis strategy.

Hypothesis draws a size and a seed, and then is asked of each part of the case whether to keep it.
It nearly always does, until it shrinks. So it shrinks the terms, and not the choices behind them.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import chain, islice
from random import Random
from typing import TypeVar

from hypothesis import reject
from hypothesis import strategies as st

from refute.core.calculus import Calculus
from refute.core.logic import And, Formula, Meta, conjuncts
from refute.core.syntax import INTEGER
from refute.core.terms import Term, deep_stack, replace
from refute.search.cases import Assignment, Case, Judge, Outcome
from refute.search.claims import Claim
from refute.search.generate.tactics import CaseMaker
from refute.search.shrink import Shrinker, Site, measure

T = TypeVar("T")
Wrap = Callable[[dict[Meta, Term]], T]

_SEEDS = st.binary(min_size=4, max_size=4)
_TRIES = 300
_SIZES = (2, 4, 6, 8, 12)
_KEEPING = 0.995
_MOST_CANDIDATES = 24


def instances(
    calculus: Calculus, formula: Formula, budget: int | None, wrap: Wrap[T]
) -> st.SearchStrategy[T]:
    """Values for the unknowns of a goal that make it hold. Hypothesis shows what `wrap` gives."""
    with deep_stack():
        source = _Source(calculus, formula)

    @st.composite
    def instance(draw: st.DrawFn) -> T:
        drawn = draw(_budgets(budget)), draw(_SEEDS)
        # No public strategy gives a Boolean that is nearly always true.
        keeps = partial(draw(st.data()).conjecture_data.draw_boolean, _KEEPING)
        with deep_stack():
            values = source.instance(*drawn) or reject()
            return wrap(_presented(calculus, source.pruned(values, keeps)))

    return instance() if source.judge.claim.metas else st.just(wrap({})).filter(source.is_true)


def near_misses(
    calculus: Calculus, formula: Formula, budget: int | None, wrap: Wrap[T]
) -> st.SearchStrategy[T]:
    """Values for the inputs of a goal that fails, though it would hold but for one premise."""
    with deep_stack():
        source = _Source(calculus, formula)

    @st.composite
    def near_miss(draw: st.DrawFn) -> T:
        drawn = draw(_budgets(budget)), draw(_SEEDS)
        with deep_stack():
            return wrap(_presented(calculus, source.near_miss(*drawn) or reject()))

    return near_miss()


def _budgets(most: int | None) -> st.SearchStrategy[int]:
    return st.sampled_from([n for n in _SIZES if n < (most or 16)] + [most or 16])


def _presented(calculus: Calculus, values: Assignment) -> dict[Meta, Term]:
    return dict(zip(values, calculus.syntax.presentable(tuple(values.values())), strict=True))


class _Source:
    def __init__(self, calculus: Calculus, formula: Formula) -> None:
        claim = Claim(conjuncts(formula), And(()))
        self.judge = Judge(calculus, claim)
        self._maker = CaseMaker(self.judge)
        # It leaves out the results, which may then change with the rest.
        self._loose = Judge(calculus, claim, loose=True)
        self._shrinker = Shrinker(self._loose)
        self.instance = lru_cache(maxsize=64)(self._instance)
        self._simplified = lru_cache(maxsize=4_096)(self._simplify)

    def is_true(self, _: object) -> bool:
        with deep_stack():
            return bool(self.judge.instances(()))

    def _made(self, budget: int, seed: bytes, slips: bool) -> Iterator[tuple[Case, bool]]:
        maker, random = self._maker, Random(seed + bytes([budget % 256]))
        self.judge.engine.restart()
        for _ in range(_TRIES):
            maker.style.change(
                random.getrandbits(30), budget, random.random() < 0.5, False, (), None
            )
            maker.generator.slip = random.randint(1, budget) if slips else 0
            if made := maker.make(random.choice(maker.tactics), partial(random.randbytes, 256)):
                yield made

    def _instance(self, budget: int, seed: bytes) -> Assignment | None:
        for made in self._made(budget, seed, False):
            if found := self.judge.instances(*made):
                return Random(seed).choice(found)
        return None

    def near_miss(self, budget: int, seed: bytes) -> Assignment | None:
        for case, _ in self._made(budget, seed, True):
            values = dict(zip(self.judge.roots, case, strict=True))
            inputs = self._loose.case_of(values)
            if self._loose.judge(inputs)[0] is Outcome.UNMET and self._loose.are_members(inputs):
                return dict(zip(self._loose.roots, inputs, strict=True))
        return None

    def pruned(self, values: Assignment, keeps: Callable[[], bool]) -> Assignment:
        case, number = self._loose.case_of(values), 0
        sites, syntax = self._shrinker.sites(case), self.judge.calculus.syntax
        smallest = {**syntax.smallest, INTEGER: 0}
        while number < len(sites):
            part = sites[number].term
            # Hypothesis takes fewer draws for simpler, so what is least already must need none.
            is_least = type(part) is str or part == smallest[syntax.sort_of(part)]
            for way in range(0 if is_least else 1 + len(self._branches(sites, number))):
                if not keeps() and (smaller := self._simplified(case, number, way)):
                    values, case = smaller, self._loose.case_of(smaller)
                    sites = self._shrinker.sites(case)
                    break
            else:
                number += 1
        return values

    def _branches(self, sites: list[Site], number: int) -> list[Site]:
        """The outermost parts of a site that have its sort."""
        sort_of, found, end = self.judge.calculus.syntax.sort_of, [], number + 1
        for inner, site in enumerate(sites[end : number + sites[number].span], end):
            if inner >= end and sort_of(site.term) == sort_of(sites[number].term):
                found.append(site)
                end = inner + site.span
        return found

    def _simplify(self, case: Case, number: int, way: int) -> Assignment | None:
        """The first way puts a small term there, and each other keeps to one branch."""
        sites = self._shrinker.sites(case)
        site = sites[number]
        if way:
            branch = self._branches(sites, number)[way - 1]
            inside = sites[sites.index(branch, number) :][: branch.span]
            terms = self._shrinker.lifted(site, inside)
        else:
            terms = self._shrinker.smallest(site)
        changes = (
            (site.rebuild(term), tuple(replace(root, site.term, term) for root in case))
            for term in islice(terms, _MOST_CANDIDATES)
        )
        for candidate in dict.fromkeys(chain.from_iterable(changes)):
            if measure(candidate) < measure(case) and (found := self._loose.instances(candidate)):
                return found[0]
        return None
