"""Ways to meet several hypotheses at once. Which works best depends on the theorem."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from refute.compiled.machine import Var
from refute.compiled.procedures import Procedure
from refute.core.logic import Call, Formula, Meta, free_metas, memberships
from refute.core.terms import Term
from refute.search.bounds import counted_tags, notable_integers, relations_of
from refute.search.cases import Case, Judge
from refute.search.generate.choices import Choices, Style
from refute.search.generate.fragments import fragments_of
from refute.search.generate.generator import Generator
from refute.search.stepping import Stepper, stepper_for

_MAX_LEADS = 4


@dataclass(frozen=True, slots=True)
class Tactic:
    """Hypotheses that it leaves out are left to the judge, which runs them on the roots."""

    alongside: tuple[Formula, ...]
    """These are unfolded bit by bit, as the others fix the terms that they are about."""
    in_turn: tuple[Formula, ...]
    steps: bool = field(default=False, compare=False)
    """Whether it starts from a step, and so favours the rarer redexes."""


class CaseMaker:
    def __init__(self, judge: Judge) -> None:
        self.judge = judge
        self.generator = Generator(judge.engine)
        used = {relation.name for relation in relations_of(judge)}
        self.generator.fragments = fragments_of(judge.engine, used)
        self.generator.inventor.heed(notable_integers(judge), counted_tags(judge))
        self._goals: dict[Tactic, tuple[list[str], list[tuple[Procedure, list[int], bool]]]] = {}
        self._last: tuple[Tactic, list[str], list[tuple[Procedure, list[int], bool]]] | None = None

    @cached_property
    def stepper(self) -> Stepper | None:
        return stepper_for(self.judge.calculus, self.judge.claim, self.judge.roots)

    @cached_property
    def tactics(self) -> list[Tactic]:
        return list(dict.fromkeys(self._tactics()))

    def make(
        self, tactic: Tactic, style: Style, choose: Choices, parent: Case | None = None
    ) -> tuple[Case, bool] | None:
        """A case, and whether its derivation leaves no doubt that the costly hypotheses hold."""
        if self._last is None or self._last[0] is not tactic:
            self._last = (tactic, *self._compiled(tactic))
        _, sorts, goals = self._last
        unknowns = [Var(sort) for sort in sorts]
        # Each driven goal adds to what the earlier ones built.
        budget = 1 + style.size // (1 + sum(driven for _, _, driven in goals) // 2)
        tasks = [
            ((procedure, tuple([unknowns[i] for i in args])), budget if driven else None)
            for procedure, args, driven in goals
        ]
        self.generator.restyle(style)
        roots = unknowns[: len(self.judge.roots)]
        old = self._inherited(roots, parent, choose) if parent else ()
        case = self.generator.build(tasks, roots, choose, old)
        if case is None:
            return None
        return case, bool(self.judge.costly) and self.generator.is_sure(case)

    def _inherited(
        self, roots: list[Var], parent: Case, choose: Choices
    ) -> list[tuple[Var, Term, int]]:
        """Which parts of a parent to keep. The outputs of hypotheses mostly follow anew."""
        kept = [
            (root, term)
            for meta, root, term in zip(self.judge.roots, roots, parent, strict=True)
            if type(term) is tuple and (meta not in self._outputs or choose() > 200)
        ]
        holes = [0] * len(kept)
        for _ in range((1, 1, 2, 3)[choose() % 4] if kept else 0):
            holes[choose() % len(kept)] += 1
        return [(root, term, n) for (root, term), n in zip(kept, holes, strict=True)]

    @cached_property
    def _outputs(self) -> set[Meta]:
        calculus, hypotheses = self.judge.calculus, self.judge.claim.hypotheses
        return {m for h in hypotheses if isinstance(h, Call) for m in calculus.supplied_by(h)}

    def _compiled(
        self, tactic: Tactic
    ) -> tuple[list[str], list[tuple[Procedure, list[int], bool]]]:
        if tactic not in self._goals:
            engine = self.judge.engine
            used = free_metas(*tactic.alongside, *tactic.in_turn)
            metas = list(dict.fromkeys((*self.judge.roots, *used)))
            goals = []
            waiting = (*memberships(metas), *tactic.alongside)
            for formulas, driven in ((waiting, False), (tactic.in_turn, True)):
                for formula in formulas:
                    params = free_metas(formula)
                    procedure = engine.procedure(engine.program.auxiliary(params, formula).name)
                    goals.append((procedure, [metas.index(meta) for meta in params], driven))
            self._goals[tactic] = ([meta.sort for meta in metas], goals)
        return self._goals[tactic]

    def _tactics(self) -> Iterator[Tactic]:
        hypotheses = self.judge.claim.hypotheses
        searches = [h for h in hypotheses if self._is_search(h)]
        conditions = tuple(h for h in hypotheses if h not in searches)
        if not searches:
            yield Tactic((), conditions)
        for lead in searches[:_MAX_LEADS]:
            order = [lead, *(h for h in searches if h != lead)]
            needed = self._needed(order)
            direct = tuple(h for h in conditions if set(free_metas(h)) <= set(self.judge.roots))
            steps = self._is_step(lead)
            yield Tactic(direct, needed, steps)
            yield Tactic(conditions, tuple(order), steps)
            yield Tactic((*conditions, *(h for h in order if h not in needed)), needed, steps)
            if len(needed) > 1:
                yield Tactic((*conditions, *order[1:]), (lead,), steps)
            if self.stepper and not any(map(self._is_step, hypotheses)):
                yield Tactic((*direct, self.stepper.call), needed, steps=True)

    def _needed(self, order: Sequence[Formula]) -> tuple[Formula, ...]:
        """The hypotheses that bring in a new root, or that only a derivation checks cheaply."""
        unmet: set[Meta] = set(self.judge.roots)
        needed: list[Formula] = []
        for index, hypothesis in enumerate(order):
            if unmet & set(free_metas(hypothesis)) or hypothesis in self.judge.costly:
                unmet -= set(free_metas(hypothesis))
                inputs = set(free_metas(hypothesis)) - set(self.judge.roots)
                # It may be about something that an earlier hypothesis computes.
                have = set(free_metas(*needed))
                needed += [
                    h
                    for h in order[:index]
                    if h not in needed and (inputs - have) & set(free_metas(h))
                ]
                needed.append(hypothesis)
        return tuple(needed)

    def _is_search(self, hypothesis: Formula) -> bool:
        calculus = self.judge.calculus
        return isinstance(hypothesis, Call) and calculus.callee(hypothesis).kind == "relation"

    def _is_step(self, hypothesis: Formula) -> bool:
        stepper = self.stepper
        return bool(
            stepper
            and isinstance(hypothesis, Call)
            and hypothesis.judgment == stepper.judgment.name
        )
