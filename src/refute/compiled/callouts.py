"""Calls out of the kernel: to a user's Python, and to a decider for a judgment that guesses."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

from refute import kernel
from refute.compiled.flaws import Flaw
from refute.compiled.limits import CHECKING, INTERACTIVE
from refute.compiled.linker import Linker
from refute.core.calculus import Judgment
from refute.core.logic import And, Apply, Const, Formula, Meta, memberships
from refute.core.terms import Term, size
from refute.declarative import Decider, is_analytic
from refute.python.calls import PluginError, plugin_of
from refute.reference.claimed import Inference
from refute.reference.models import Model

Args = tuple[Term, ...]
Reply = tuple[Sequence[Args], bool, Iterable[int]]
"""The answers, whether those are all, and the rules that gave them."""

_STEPS_PER_FUEL = 20
_PYTHON_FUEL = 10
_MAX_PYTHON_ENTRIES = 20_000
# What Python's work would come to in the kernel's ticks.
_TICKS_PER_CALLOUT = 300
_TICKS_PER_PYTHON_FUEL = 300
_TICKS_PER_QUESTION = 1_200
_TICKS_PER_DECIDER_STEP = 150


class PythonRelation:
    def __init__(self, linker: Linker, name: str) -> None:
        self._machine = linker.machine
        self._plugin = plugin_of(linker.calculus, name)
        self._known: dict[Args, Reply] = {}
        self.is_busy = False

    def forget(self) -> None:
        self._known.clear()

    def __call__(self, inputs: Args) -> Reply:
        machine, most = self._machine, self._machine.limits.term_size
        sizes = [size(term, most) for term in inputs]
        machine.charge(_TICKS_PER_CALLOUT + 20 * sum(sizes))
        if max(sizes, default=0) > most:
            machine.fuel -= most // 64
            return (), False, ()
        if inputs not in self._known:
            machine.fuel -= (fuel := _PYTHON_FUEL + 2 * sum(sizes))
            machine.charge(fuel * _TICKS_PER_PYTHON_FUEL)
            self.is_busy = True
            try:
                answers, complete = self._plugin.answers(inputs)
            except PluginError as error:
                machine.crash = error
                machine.fuel -= 10 * _PYTHON_FUEL
                return (), False, ()
            finally:
                self.is_busy = False
            if len(self._known) >= _MAX_PYTHON_ENTRIES:
                self.forget()
            self._known[inputs] = answers, complete, ()
        return self._known[inputs]


def undefined(linker: Linker, name: str, inputs: Args) -> Reply:
    linker.machine.charge(_TICKS_PER_CALLOUT)
    linker.machine.flaw = linker.machine.flaw or Flaw(Apply(name, tuple(map(Const, inputs))))
    return (), False, ()


class Oracle:
    def __init__(self, linker: Linker, judgment: Judgment) -> None:
        self._linker = linker
        self._judgment = judgment
        self._is_analytic = is_analytic(linker.calculus, judgment)
        self._is_busy = self._is_used = False

    @cached_property
    def _decider(self) -> Decider:
        return Decider(self._linker.calculus, self._judgment, self._compile)

    def forget(self) -> None:
        if self._is_used:
            self._decider.forget()
        self._is_used = False

    def __call__(self, args: Args) -> Reply | None:
        """None leaves the goal to the ordinary search."""
        machine = self._linker.machine
        if self._is_busy or (self._is_analytic and machine.limits.fuel <= CHECKING.fuel):
            return None
        decider = self._decider
        fuel, work = machine.fuel, decider.work
        self._is_busy = self._is_used = True
        try:
            thorough = machine.limits.fuel >= INTERACTIVE.fuel
            evidence: Inference | Model | None
            evidence = decider.glance(args) if machine.limits.is_hasty else None
            if fuel >= 0 and not machine.limits.is_hasty:
                evidence = decider.decide(args, thorough)
        finally:
            self._is_busy = False
            machine.charge(_TICKS_PER_QUESTION + (decider.work - work) * _TICKS_PER_DECIDER_STEP)
        # Searching backward through transitivity never ends. Other guesses often do.
        if evidence is None and not decider.is_transitive:
            machine.fuel = fuel
            return None
        machine.fuel = fuel - 1 - (decider.work - work) // _STEPS_PER_FUEL
        if isinstance(evidence, Inference):
            return [()], True, self._rules_in(evidence)
        return (), evidence is not None, ()

    def _rules_in(self, derivation: Inference) -> set[int]:
        steps, seen, rules = [derivation], {derivation}, self._linker.encoding.rules
        for step in steps:
            steps += set(step.premises) - seen
            seen.update(step.premises)
        return {rules[step.rule.name] for step in steps if step.rule.name in rules}

    def _compile(
        self, formula: Formula, given: tuple[Meta, ...], wanted: tuple[Meta, ...]
    ) -> Callable[[Args], list[Args]]:
        linker = self._linker
        relation = linker.program.auxiliary((*given, *wanted), And((*memberships(wanted), formula)))
        function = linker.function(relation, tuple(range(len(given))))
        return lambda values: kernel.ask_within(linker.machine, function, values)
