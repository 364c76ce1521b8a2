"""Lets the compiled rules ask a decider about the judgments that guess a middle term."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from refute.compiled.names import depth_past
from refute.compiled.procedures import Host
from refute.compiled.runtime import INTERACTIVE
from refute.core.calculus import Judgment
from refute.core.logic import And, Formula, Meta, memberships
from refute.core.terms import Term
from refute.declarative import Decider
from refute.reference.claimed import Inference

Args = tuple[Term, ...]

_STEPS_PER_FUEL = 20


class Oracle:
    def __init__(self, engine: Host, judgment: Judgment) -> None:
        self._engine = engine
        self._judgment = judgment
        self._is_busy = False
        # The runtime empties its tables to forget, and then the decider must forget too.
        self._memory = engine.runtime.new_table()

    @cached_property
    def _decider(self) -> Decider:
        return Decider(self._engine.calculus, self._judgment, self._compile)

    def forget(self) -> None:
        self._memory.clear()

    def holds(self, args: Args, by_rules: Callable[[], bool]) -> bool:
        """False comes with a doubt unless it is certain. `by_rules` is the ordinary search."""
        if self._is_busy:
            return by_rules()
        runtime, decider = self._engine.runtime, self._decider
        if not self._memory:
            decider.forget()
            self._memory["used"] = True
        mark = len(runtime.doubts)
        self._is_busy = True
        try:
            fuel, work = runtime.fuel, decider.work
            thorough = runtime.limits.fuel >= INTERACTIVE.fuel
            evidence = decider.decide(args, thorough) if fuel >= 0 else None
            # What the side premises left in doubt has only made the decider find less.
            del runtime.doubts[mark:]
            # Searching backward through transitivity never ends. Other guesses often do.
            if evidence is None and not decider.is_transitive:
                runtime.fuel = fuel
                return by_rules()
            runtime.fuel = fuel - 1 - (decider.work - work) // _STEPS_PER_FUEL
        finally:
            self._is_busy = False
        if evidence is None:
            runtime.doubts.append(None)
        if isinstance(evidence, Inference):
            runtime.fired |= self._rules_in(evidence)
        return isinstance(evidence, Inference)

    def _rules_in(self, derivation: Inference) -> int:
        steps, seen, bits = [derivation], {derivation}, 0
        for step in steps:
            bits |= self._engine.runtime.bit(step.rule.name)
            steps += set(step.premises) - seen
            seen.update(step.premises)
        return bits

    def _compile(
        self, formula: Formula, given: tuple[Meta, ...], wanted: tuple[Meta, ...]
    ) -> Callable[[Args], list[Args]]:
        engine, runtime = self._engine, self._engine.runtime
        relation = engine.program.auxiliary((*given, *wanted), And((*memberships(wanted), formula)))
        function = engine.function(relation, tuple(range(len(given))))

        def answers(values: Args) -> list[Args]:
            runtime.fuel = runtime.limits.fuel
            found = function(depth_past(values), *values)
            if not wanted:
                return [()] if found else []
            return [(term,) for term in found] if len(wanted) == 1 else list(found)

        return answers
