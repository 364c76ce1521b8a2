"""Cases from the strategies that a project keeps in generators/."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from refute.compiled import Query
from refute.core.calculus import Calculus, Theorem
from refute.core.errors import RefuteError
from refute.core.logic import (
    And,
    Call,
    Const,
    Equal,
    Formula,
    Meta,
    Node,
    Pattern,
    conjuncts,
    free_metas,
    instantiate,
)
from refute.core.terms import Term
from refute.elaborate import read_goal
from refute.python.generators import Generator, generators_for
from refute.python.terms import Notation
from refute.search.batches import examples_of
from refute.search.cases import Case, Judge
from refute.search.claims import claims_of

LEFT_OPEN = ("",)
"""In a supplied case, a root that the search is to make."""


@dataclass(slots=True)
class Supplier:
    generator: Generator
    judge: Judge
    unknowns: Mapping[str, Meta]
    matches: Sequence[Sequence[tuple[Pattern, Pattern]]]
    """For each way to take the goal for hypotheses, the arguments that must then agree."""
    strategy: Any = None

    def cases(self, seed: int, count: int) -> list[Case]:
        """They need not meet the hypotheses. Raises PluginError if the user's code breaks."""
        calculus = self.judge.calculus
        with self.generator.running():
            if self.strategy is None:
                self.strategy = self.generator.strategy(calculus)
            drawn = [self._values(each) for each in examples_of(self.strategy, seed, count)]
        return [case for values in drawn for case in self._placed(values)]

    def _values(self, example: object) -> dict[Meta, Term]:
        names = ", ".join(f"`{name}`" for name in self.unknowns)
        if not isinstance(example, Mapping) or not example.keys() <= self.unknowns.keys():
            raise RefuteError(f"it gave {example!r:.200}, and not a mapping from some of {names}")
        unwrap = Notation(self.judge.calculus)._unwrap
        metas = (self.unknowns[name] for name in example)
        return {m: unwrap(value, m.sort) for m, value in zip(metas, example.values(), strict=True)}

    def _placed(self, values: Mapping[Meta, Term]) -> Iterator[Case]:
        for pairs in self.matches:
            known = [(own, other) for own, other in pairs if values.keys() >= {*free_metas(own)}]
            wanted = free_metas(*(other for _, other in known))
            agreement = And(tuple(Equal(other, own) for own, other in known))
            query: Query = self.judge.engine.query(agreement, tuple(values), wanted)
            for answer in query.answers(tuple(values.values()))[0][:1]:
                found = dict(zip(wanted, answer, strict=True))
                yield tuple(found.get(root, LEFT_OPEN) for root in self.judge.roots)


def suppliers_for(judge: Judge) -> list[Supplier]:
    found = []
    for generator in generators_for(judge.calculus):
        unknowns, matches = _fit(judge.calculus, generator, judge.claim.hypotheses)
        found += [Supplier(generator, judge, unknowns, matches)] if matches else []
    return found


def idle_among(theorems: Iterable[tuple[Calculus, Theorem]]) -> list[Generator]:
    """The generators that were meant for some of these, and serve none."""
    idle, busy, generators = dict[str, Generator](), set[str](), cache(generators_for)
    for calculus, theorem in theorems:
        for generator in (each for each in generators(calculus) if str(each) not in busy):
            claims = claims_of(calculus, theorem)
            if any(_fit(calculus, generator, claim.hypotheses)[1] for claim in claims):
                busy.add(str(generator))
            if generator.calculus in (None, calculus.name):
                idle[str(generator)] = generator
    return [generator for name, generator in idle.items() if name not in busy]


def _fit(
    calculus: Calculus, generator: Generator, hypotheses: Sequence[Formula]
) -> tuple[dict[str, Meta], list[list[tuple[Pattern, Pattern]]]]:
    """The unknowns of its goal, and each way in which that goal is among the hypotheses."""
    try:
        goal = read_goal(calculus, generator.goal)
    except RefuteError:
        return {}, []  # It is written for another calculus.
    apart = {meta: Meta(f"?{meta.name}", meta.sort) for meta in free_metas(goal)}
    calls = [part for part in conjuncts(instantiate(goal, apart)) if isinstance(part, Call)]
    matches: list[list[tuple[Pattern, Pattern]]] = [[]]
    for call in (call for call in calls if calculus.callee(call).kind == "relation"):
        alike = (h for h in hypotheses if isinstance(h, Call) and h.judgment == call.judgment)
        paired = [list(zip(call.args, h.args, strict=True)) for h in alike]
        fitting = [pairs for pairs in paired if all(_may_agree(*pair) for pair in pairs)]
        matches = [earlier + pairs for earlier in matches for pairs in fitting]
    return {meta.name: own for meta, own in apart.items()}, [pairs for pairs in matches if pairs]


def _may_agree(one: Pattern, other: Pattern) -> bool:
    if isinstance(one, Node) and isinstance(other, Node):
        return one.tag == other.tag and all(map(_may_agree, one.args, other.args))
    return one == other or not (isinstance(one, Const) and isinstance(other, Const))
