"""New cases from old ones that exercised rare rules.

A part of the old case is cut out, and the generator fills the hole as it would any unknown. So the
hypotheses still hold by construction, and what made the case rare is likely to survive.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from random import Random

from refute.compiled.machine import Machine, Partial, Var
from refute.core.terms import SCOPE, Term, size
from refute.search.cases import Case
from refute.search.generate.choices import Choices

_KEPT = 6
_MAX_SIZE = 70


@dataclass(slots=True)
class _Niche:
    """Cases that have the same two rarest rules."""

    cases: list[Case] = field(default_factory=list)
    visits: int = 0


class Corpus:
    def __init__(self, random: Random, favoured: frozenset[str]) -> None:
        self._random = random
        self._favoured = favoured
        self._uses: Counter[str] = Counter()
        self._niches: dict[tuple[str, ...], _Niche] = {}

    def __bool__(self) -> bool:
        return bool(self._niches)

    def offer(self, case: Case, rules: Collection[str]) -> None:
        uses, favoured = self._uses, self._favoured
        uses.update(rules)
        rarest = sorted([(rule not in favoured, uses[rule], rule) for rule in rules])[:2]
        nodes = sum([size(term, _MAX_SIZE) for term in case])
        if rarest and nodes <= _MAX_SIZE:
            niche = self._niches.setdefault(tuple([rule for _, _, rule in rarest]), _Niche())
            niche.visits += 1
            niche.cases.append(case)
            if len(niche.cases) > _KEPT:
                # Cases would otherwise only grow.
                first, second = self._random.sample(niche.cases, 2)
                niche.cases.remove(max(first, second, key=lambda kept: sum(map(size, kept))))

    def pick(self, count: int) -> list[Case]:
        weights = [
            (20 if rules[0] in self._favoured else 1)
            / (3 + self._uses[rules[0]])
            / (5 + niche.visits)
            for rules, niche in self._niches.items()
        ]
        chosen = self._random.choices(list(self._niches.values()), weights, k=count)
        for niche in chosen:
            niche.visits += 1
        return [self._random.choice(niche.cases) for niche in chosen]


def with_holes(machine: Machine, term: Term, choose: Choices, holes: int) -> Partial:
    """The term with unknowns for a few of its subterms, small ones as likely as large."""
    nodes = size(term)
    return _cut(machine, term, {(choose() * 256 + choose()) % max(nodes, 1) for _ in range(holes)})


def _cut(machine: Machine, term: Term, places: set[int]) -> Partial:
    if 0 in places:
        return Var(machine.syntax.sort_of(term))
    parts: list[Partial] = [term[0]]
    start = 1
    for child, part in zip(machine.syntax.productions[term[0]].children, term[1:], strict=True):
        nodes = size(part)
        if inside := {place - start for place in places if start <= place < start + nodes}:
            names = [machine.new_name(sort) for sort in child.binder_sorts]
            for name, sort in zip(names, child.binder_sorts, strict=True):
                part = machine.binding(sort).opened(part[1], 0, name)
            part = _cut(machine, part, inside)
            for name in reversed(names):
                part = [SCOPE, name, part]
        parts.append(part)
        start += nodes
    return parts
