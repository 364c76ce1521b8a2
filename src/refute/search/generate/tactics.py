"""Ways to meet several hypotheses at once. Which works best depends on the theorem."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from refute import kernel
from refute.compiled import BUILDING
from refute.core.logic import Call, Formula, Meta, free_metas, memberships
from refute.reference.claimed import Fact, Step
from refute.search.bounds import counted_tags, notable_integers, relations_of
from refute.search.cases import Case, Judge
from refute.search.generate.fragments import fragments_of
from refute.search.generate.options import planner_of
from refute.search.stepping import Stepper, stepper_for

_LONGEST_CHAIN = 130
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
    def __init__(self, judge: Judge, tuning: kernel.Tuning | None = None) -> None:
        self.judge = judge
        self.tuning = tuning or kernel.Tuning()
        self.planner = planner_of(judge.engine)
        self.style = kernel.Style(self.tuning, self.planner.salts, self.planner.absorbing)
        self.generator = kernel.Generator(self.planner, self.style, kernel.Choices(lambda: b"\0"))
        encoding = judge.engine.encoding
        used = {relation.name for relation in relations_of(judge)}
        for sort, shapes in fragments_of(judge.engine, used).items():
            words = (encoding.pattern(shape, lambda _: kernel.FIRST) for shape in shapes)
            self.generator.fragments[encoding.sort(sort)] = kernel.Stack(words)
        self._heed(notable_integers(judge))
        self._plans: dict[Tactic, kernel.Plan] = {}

    def _heed(self, notable: Sequence[int]) -> None:
        """Also try these, as integers and as the lengths of what the rules count."""
        encoding, generator = self.judge.engine.encoding, self.generator
        rare = (n for n in notable if n not in kernel.COMMON_INTEGERS[:10])
        generator.notable.extend(map(encoding.constant, rare))
        generator.lengths.extend(
            n for n in notable if max(kernel.LIST_LENGTHS) < n <= _LONGEST_CHAIN
        )
        for tag in sorted(counted_tags(self.judge)) if generator.lengths.count else ():
            link = encoding.syntax.productions[tag]
            for spine in (n for n, child in enumerate(link.children) if child.sort == link.sort):
                links = generator.links.setdefault(encoding.sort(link.sort), kernel.Stack())
                links.extend((encoding.tags[tag], spine))

    @cached_property
    def stepper(self) -> Stepper | None:
        return stepper_for(self.judge.calculus, self.judge.claim, self.judge.roots)

    @cached_property
    def tactics(self) -> list[Tactic]:
        return list(dict.fromkeys(self._tactics()))

    def make(
        self, tactic: Tactic, source: Callable[[], bytes], edit: Sequence[object] = ()
    ) -> tuple[Case, bool] | None:
        """A case in the current style, and whether the costly hypotheses surely hold of it."""
        usual, self.generator.choices = self.generator.choices, kernel.Choices(source)
        try:
            machine, plan = self.judge.engine.machine, self.plan(tactic)
            return kernel.make_case(machine, self.generator, plan, BUILDING, *edit)
        finally:
            self.generator.choices = usual

    def keep_derivation(self, tactic: Tactic, choices: bytes, edit: Sequence[object] = ()) -> None:
        """Make a case again, and give the judge its steps. No search may ever find those."""
        steps: list[tuple[int, tuple[int, Case], list[tuple[int, Case]]]] = []
        self.generator.record, rest = steps, iter((choices,))
        try:
            made = self.make(tactic, lambda: next(rest, b"") or b"\0", edit)
        finally:
            self.generator.record = None
        engine = self.judge.engine

        def fact(goal: tuple[int, Case]) -> Fact:
            procedure = engine.procedures[goal[0]]
            return procedure.role + procedure.relation.name, goal[1]

        if made:
            self.judge.derivations[made[0]] = [
                Step(engine.encoding.rule_names[rule], fact(goal), tuple(map(fact, premises)))
                for rule, goal, premises in steps
            ]

    def plan(self, tactic: Tactic) -> kernel.Plan:
        if tactic not in self._plans:
            judge, engine = self.judge, self.judge.engine
            used = free_metas(*tactic.alongside, *tactic.in_turn)
            metas = list(dict.fromkeys((*judge.roots, *used)))
            goals = []
            waiting = (*memberships(metas), *tactic.alongside)
            for formulas, driven in ((waiting, False), (tactic.in_turn, True)):
                for formula in formulas:
                    params = free_metas(formula)
                    number = engine.procedure_number(engine.program.auxiliary(params, formula).name)
                    goals += [number, driven, len(params), *map(metas.index, params)]
            calls = (h for h in judge.claim.hypotheses if isinstance(h, Call))
            results = {meta for call in calls for meta in judge.calculus.supplied_by(call)}
            self._plans[tactic] = kernel.Plan(
                [engine.encoding.sort(meta.sort) for meta in metas],
                [root in results for root in judge.roots],
                goals,
                len(tactic.in_turn),
                bool(judge.costly),
            )
        return self._plans[tactic]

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
