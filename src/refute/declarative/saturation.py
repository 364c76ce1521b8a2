"""Finding derivations: saturation over a finite universe, driven by the goal.

Only the facts that the goal asks for are tried, in rounds, until a round adds none. Failing here
means nothing, since a middle term may lie outside the universe.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import count
from typing import TypeAlias

from refute.core.calculus import Calculus, Judgment
from refute.core.logic import Meta, free_metas
from refute.core.terms import SCOPE, Term, is_internal, make_name, size
from refute.declarative.plans import Plan, Side, Values, built, names_in, plan_of, tag_of
from refute.declarative.shapes import middles, transitivity
from refute.declarative.universe import Universe, parts
from refute.reference.claimed import Inference

Args: TypeAlias = tuple[Term, ...]
SideRunner: TypeAlias = Callable[[Side, Args], Sequence[Args]]
Guesses: TypeAlias = Callable[[str], Sequence[Term]]

_MAX_DEPTH = 400
_MAX_SIDE_ANSWERS = 20


class _Spent(Exception):
    pass


class Saturator:
    def __init__(self, calculus: Calculus, judgment: Judgment, run_side: SideRunner) -> None:
        self.plans = [plan_of(calculus, judgment, r, judgment.inputs) for r in judgment.rules]
        self.plans.sort(key=lambda plan: (bool(plan.guessed), len(plan.calls)))
        self.chain = transitivity(calculus, judgment)
        self._syntax = calculus.syntax
        self._judgment = judgment
        self._run_side = run_side
        self._axioms: dict[int, list[Plan]] = {}
        """For each end of the chain, the rules that compute the other end from it."""
        self._congruences: dict[int, list[Plan]] = {}
        self._other: dict[int, int] = {}
        if self.chain:
            self._cut = next(plan for plan in self.plans if plan.rule is self.chain.rule)
            self._other = {self.chain.right: self.chain.left, self.chain.left: self.chain.right}
            for end in self._other:
                self._sort_rules(calculus, end)
        self._fitting: dict[object, list[Plan]] = {}
        self._facts: dict[Args, Inference] = {}
        self._sides: dict[tuple[Side, Args], Sequence[Args]] = {}
        self._moves: dict[tuple[int, Args], list[Inference]] = {}
        self._tried: dict[Args, bool] = {}
        """The goals without a derivation in this round, and whether each is still being tried."""
        self._universe: Universe | None = None
        self._steps = self._largest = 0
        self.work = 0
        """The steps taken, in all."""
        self._looped = False

    def _sort_rules(self, calculus: Calculus, end: int) -> None:
        judgment, other = self._judgment, self._other[end]
        self._axioms[end], self._congruences[end] = [], []
        for rule in judgment.rules:
            if middles(calculus, judgment, rule):
                continue
            plan = plan_of(calculus, judgment, rule, [i for i in judgment.inputs if i != other])
            here, there = plan.head[end], plan.head[other]
            if isinstance(here, Meta):
                # `A <: Top` leads somewhere. A rule like `A <: A | B` would lead on for ever.
                if not free_metas(there):
                    self._axioms[end].append(plan)
            elif not set(plan.guessed) & set(free_metas(*(a for c in plan.calls for a in c))):
                if there not in plan.guessed:
                    self._axioms[end].append(plan)
            elif not isinstance(there, Meta) and self._is_congruence(plan):
                self._congruences[end].append(plan)

    def _is_congruence(self, plan: Plan) -> bool:
        """Whether each premise has one unknown end, which those before it do not need."""
        unknown = set(plan.guessed)
        for call in plan.calls:
            ends = [i for i, arg in enumerate(call) if unknown & set(free_metas(arg))]
            if len(ends) != 1 or ends[0] not in self._other or call[ends[0]] not in unknown:
                return False
            unknown.difference_update(free_metas(call[ends[0]]))
        return not unknown and len(plan.steps) == len(plan.guessed)

    def forget(self) -> None:
        for table in (self._facts, self._sides, self._moves):
            table.clear()

    def __len__(self) -> int:
        return len(self._facts) + len(self._sides) + len(self._moves)

    def derive(self, args: Args, steps: int, universe: Universe | None = None) -> Inference | None:
        """Without a universe, the only middle terms are those that a rule makes of an end."""
        self._steps, self._universe = steps, universe
        if universe:
            # A rule like modus ponens puts each guess into a larger goal, which guesses again.
            largest = max(size(terms[-1]) for terms in universe.values())
            self._largest = sum(map(size, args)) + 2 * largest + 2
        found = None
        with suppress(_Spent):
            while True:
                self._tried.clear()
                self._looped, known = False, len(self._facts)
                found = self._prove(args, 0)
                if found or not self._looped or len(self._facts) == known:
                    break
        self.work += steps - self._steps
        return found

    def _prove(self, args: Args, depth: int) -> Inference | None:
        self._steps -= 1
        if self._steps < 0:
            raise _Spent
        if found := self._facts.get(args):
            return found
        is_open = self._tried.get(args)
        if is_open is not None or depth > _MAX_DEPTH:
            self._looped |= is_open is not False
            return None
        self._tried[args] = True
        tags = tuple(map(tag_of, args))
        found = self._by_rules(args, tags, depth + 1, guessing=False)
        for end in self._other:
            found = found or self._by_moving(args, end, depth + 1)
        if not found and self._universe and sum(map(size, args)) <= self._largest:
            found = self._by_rules(args, tags, depth + 1, guessing=True)
        self._tried[args] = False
        if found:
            self._facts[args] = found
        return found

    def _by_rules(
        self, args: Args, tags: tuple[str | None, ...], depth: int, guessing: bool
    ) -> Inference | None:
        plans = self._fitting.get((tags, guessing))
        if plans is None:
            plans = self._fitting[tags, guessing] = [
                plan
                for plan in self.plans
                if bool(plan.guessed) == guessing and all(map(plan.fits, count(), tags))
            ]
        for plan in plans:
            if (start := self._matched(plan, args)) is None:
                continue
            choices = self._filled(plan.steps, start, self._pool(args)) if plan.steps else (start,)
            for values in choices:
                if found := self._applied(plan, values, depth, args):
                    return found
        return None

    def _pool(self, args: Args) -> Guesses:
        def is_opened(term: Term) -> bool:
            return any(map(is_internal, names_in(term)))

        def guesses(sort: str) -> Sequence[Term]:
            # Under a binder the goal has parts that the universe could not name.
            own = [t for arg in filter(is_opened, args) for t in parts(arg) if is_opened(t)]
            opened = [t for t in own if self._syntax.sort_of(t) == sort]
            return [*(self._universe or {}).get(sort, ()), *opened]

        return guesses

    def _by_moving(self, args: Args, end: int, depth: int) -> Inference | None:
        """Transitivity, through a term that is one step in from this end of the goal."""
        other = self._other[end]
        for move in self._moves_from(args, end, depth):
            rest = self._prove(_with(args, end, move.args[other]), depth)
            if rest and (found := self._joined(move, rest, end)):
                return found
        return None

    def _moves_from(self, args: Args, end: int, depth: int) -> list[Inference]:
        """Facts that share this end, and the parameters, with the goal."""
        key = (end, _with(args, self._other[end], ()))
        moves = self._moves.get(key)
        if moves is None:
            moves = self._by_axioms(args, end, depth, "specific")
            moves = moves or self._by_congruence(args, end, depth)
            moves = self._moves[key] = moves + self._by_axioms(args, end, depth, "general")
        borrowed = self._by_axioms(args, end, depth, "guessing")
        return moves + borrowed if borrowed else moves

    def _by_axioms(self, args: Args, end: int, depth: int, kind: str) -> list[Inference]:
        tag = tag_of(args[end])
        plans = self._fitting.get((end, tag, kind))
        if plans is None:
            plans = self._fitting[end, tag, kind] = [
                p for p in self._axioms[end] if p.fits(end, tag) and _kind(p, end) == kind
            ]
        if not plans:
            return []
        far = args[self._other[end]]

        def guesses(sort: str) -> Sequence[Term]:
            """What the rule leaves open, like the label in `Top <: {l:Top}`, is in the far end."""
            children = [t for t in far[1:] if tag_of(t) != SCOPE] if type(far) is tuple else []
            return [child for child in children if self._syntax.sort_of(child) == sort]

        moves = []
        for plan in plans:
            if (start := self._matched(plan, args)) is not None:
                for values in self._filled(plan.steps, start, guesses):
                    if move := self._applied(plan, values, depth):
                        moves.append(move)
        return moves

    def _by_congruence(self, args: Args, end: int, depth: int) -> list[Inference]:
        """Rewrite inside this end, if that lets an axiom apply to the whole of it."""
        other, tag = self._other[end], tag_of(args[end])
        if not any(_kind(p, end) == "specific" and p.fits(end, tag) for p in self._axioms[end]):
            return []
        for plan in self._congruences[end]:
            values = self._matched(plan, args) if plan.fits(end, tag) else None
            if values is None or not self._rewrite_parts(plan, values, end, depth):
                continue
            if inner := self._applied(plan, values, depth):
                rewritten = _with(args, end, inner.args[other])
                outer = self._by_axioms(rewritten, end, depth, "specific")
                return [move for step in outer if (move := self._joined(inner, step, end))]
        return []

    def _rewrite_parts(self, plan: Plan, values: Values, end: int, depth: int) -> bool:
        """Move each part that varies as the whole does, keep the others, and say if any moved."""
        other, has_moved = self._other[end], False
        for call, builders in zip(plan.calls, plan.premises, strict=True):
            at, meta = next(
                (i, m) for i, m in enumerate(call) if isinstance(m, Meta) and m.name not in values
            )
            values[meta.name] = builders[self._other[at]](values)
            if at == other:
                moves = self._moves_from(built(builders, values), end, depth + 1)
                general = [p.rule for p in self._axioms[end] if _kind(p, end) != "specific"]
                if move := next((m for m in moves if not any(m.rule is r for r in general)), None):
                    self._facts.setdefault(move.args, move)
                    values[meta.name], has_moved = move.args[other], True
        return has_moved

    def _joined(self, near: Inference, far: Inference, end: int) -> Inference | None:
        """Chain two facts, of which the first has this end of the result."""
        assert self.chain
        plan, other = self._cut, self._other[end]
        args = _with(near.args, other, far.args[other])
        if args in (near.args, far.args):
            return near if args == near.args else far
        start = self._matched(plan, args) or {}
        for values in self._filled(plan.steps, start, lambda _: (near.args[other],)):
            if self._passes(plan, values):
                pair = (near, far) if end == self.chain.left else (far, near)
                return Inference(self._judgment.name, args, plan.rule, values, pair)
        return None

    def _matched(self, plan: Plan, args: Args) -> Values | None:
        values: Values = {}
        if plan.fresh:
            taken = set[str]().union(*map(names_in, args))
            for meta in plan.fresh:
                names = (make_name(meta.sort, f"#d{number}") for number in count())
                values[meta.name] = name = next(n for n in names if n not in taken)
                taken.add(name)
        for position, matches in plan.matchers:
            if not matches(args[position], values):
                return None
        return values

    def _filled(
        self, steps: Sequence[Side | Meta], values: Values, guesses: Guesses
    ) -> Iterator[Values]:
        if not steps:
            yield values
        elif isinstance(step := steps[0], Meta):
            for term in guesses(step.sort):
                self._steps -= 1
                if self._steps < 0:
                    raise _Spent
                yield from self._filled(steps[1:], {**values, step.name: term}, guesses)
        else:
            for answer in self._answers(step, values):
                more = {meta.name: term for meta, term in zip(step.wanted, answer, strict=True)}
                yield from self._filled(steps[1:], values | more, guesses)

    def _applied(
        self, plan: Plan, values: Values, depth: int, args: Args | None = None
    ) -> Inference | None:
        premises = []
        for builders in plan.premises:
            if not (premise := self._prove(built(builders, values), depth)):
                return None
            premises.append(premise)
        if not self._passes(plan, values):
            return None
        args = args or built(plan.conclusion, values)
        return Inference(self._judgment.name, args, plan.rule, values, tuple(premises))

    def _passes(self, plan: Plan, values: Values) -> bool:
        return plan.test is None or bool(self._answers(plan.test, values))

    def _answers(self, side: Side, values: Values) -> Sequence[Args]:
        key = (side, tuple([values[meta.name] for meta in side.given]))
        answers = self._sides.get(key)
        if answers is None:
            answers = self._sides[key] = self._run_side(*key)[:_MAX_SIDE_ANSWERS]
        return answers


def _kind(plan: Plan, end: int) -> str:
    if plan.guessed:
        return "guessing"
    return "general" if isinstance(plan.head[end], Meta) else "specific"


def _with(args: Args, position: int, term: Term) -> Args:
    return (*args[:position], term, *args[position + 1 :])
