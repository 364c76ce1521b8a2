"""One calculus, compiled piece by piece as goals need it."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

from refute.compiled.binding import Binding, binding
from refute.compiled.codegen import function_source
from refute.compiled.machine import Machine, Var
from refute.compiled.names import numbered, picks
from refute.compiled.oracles import Oracle
from refute.compiled.procedures import Procedure
from refute.compiled.runtime import CHECKING, Limits, OutOfFuel, Runtime
from refute.compiled.solver import Solver
from refute.compiled.source import Module
from refute.core.calculus import Calculus, Status
from refute.core.logic import And, Equal, Formula, Meta, memberships
from refute.core.terms import Term, deep_stack
from refute.declarative import cut_like
from refute.lower.clauses import Mode, Relation, child_sort
from refute.lower.new_names import NewNames
from refute.lower.program import program_of
from refute.lower.recursion import CallGraph
from refute.lower.schedule import Modes
from refute.python.calls import plugin_of


class Engine:
    def __init__(self, calculus: Calculus) -> None:
        self.calculus = calculus
        self.program = program_of(calculus)
        self.modes = Modes(self.program)
        self.new_names = NewNames(self.modes)
        self.calls = CallGraph(self.program)
        self.runtime = Runtime(calculus.syntax)
        self.module = Module({"rt": self.runtime, "doubts": self.runtime.doubts, "Var": Var})
        self.module.namespace |= {"picks": picks, "numbered": partial(numbered, calculus.syntax)}
        self.binding: Callable[[str], Binding] = lru_cache(None)(partial(binding, calculus.syntax))
        self.child_sorts = {
            tag: tuple(child_sort(c.binder_sorts, c.sort) for c in production.children)
            for tag, production in calculus.syntax.productions.items()
        }
        self.oracles = {j.name: Oracle(self, j) for j in cut_like(calculus)}
        """Deciders for open judgments without outputs, to ask in place of searching."""
        self.solver = Solver(self, self.oracles)
        self._names: dict[tuple[str, Mode], str] = {}
        self._unwritten: list[tuple[Relation, Mode]] = []
        self._procedures: dict[tuple[str, str], Procedure] = {}

    def query(
        self, formula: Formula, given: Sequence[Meta], wanted: Sequence[Meta] = ()
    ) -> "Query":
        """Compile a formula to run from values of `given`. Its other metavariables are hidden."""
        checked = And((*memberships(wanted), formula))
        relation = self.program.auxiliary((*given, *wanted), checked)
        return Query(self, self.function(relation, tuple(range(len(given)))), len(wanted))

    def function(self, relation: Relation, mode: Mode) -> Callable[..., Any]:
        name = self.name_of(relation, mode)
        while self._unwritten:
            callee, callee_mode = self._unwritten.pop()
            callee_name = self._names[callee.name, callee_mode]
            self.module.define(function_source(self, callee_name, callee, callee_mode))
        function: Callable[..., Any] = self.module.namespace[name]
        return function

    def name_of(self, relation: Relation, mode: Mode) -> str:
        key = (relation.name, mode)
        if key not in self._names:
            name = self._names[key] = self.module.new_name(relation.name)
            if relation.is_python:
                plugin, table = plugin_of(self.calculus, relation.name), self.runtime.new_table()
                self.module.namespace[name] = partial(self.runtime.call, plugin, table)
            elif self.modes.is_closed(relation, mode):
                self._unwritten.append((relation, mode))
            elif relation.outputs(mode):
                self.module.namespace[name] = partial(self.solver.answers, relation, mode)
            else:
                self.module.namespace[name] = partial(self.solver.holds, relation)
        return self._names[key]

    @property
    def judging_machine(self) -> Machine:
        return self.solver.machine

    def test(self, relation: Relation) -> Callable[..., bool]:
        """A function that says whether the relation holds of ground arguments."""
        if relation.kind == "closure":
            search = self.function(relation, tuple(range(len(relation.sorts))))
            return lambda *args: bool(search(*args))
        inputs, outputs = relation.inputs, relation.outputs(relation.inputs)
        if not outputs or not self.modes.is_closed(relation, inputs):
            return (
                self.function(relation, inputs)
                if not outputs
                else partial(self.solver.holds, relation)
            )
        run = self.function(relation, inputs)
        makes_names = self.new_names.in_answers(relation, inputs)

        def holds(depth: int, *args: Term) -> bool:
            answer = tuple(args[i] for i in outputs)
            given = [args[i] for i in inputs]
            answers = run(depth, *given)
            if makes_names:
                answers = self.runtime.instances(answers, len(outputs), given, *answer)
            return (answer[0] if len(answer) == 1 else answer) in answers

        return holds

    def path(self, closure: str, args: Sequence[Term], limits: Limits = CHECKING) -> list[Term]:
        """The states that show a closure to hold of ground arguments, or none if none are found."""
        search = self.function(self.program[closure], tuple(range(len(args))))
        self.runtime.begin(limits)
        try:
            return list(search(0, *args))
        except (OutOfFuel, RecursionError):
            self.solver.machine.undo(0)
            return []

    def procedure(self, relation: str, role: str = "") -> Procedure:
        if (relation, role) not in self._procedures:
            self._procedures[relation, role] = Procedure(self, self.program[relation], role)
        return self._procedures[relation, role]

    def equality(self, sort: str) -> Procedure:
        left, right = Meta("left", sort), Meta("right", sort)
        return self.procedure(self.program.auxiliary((left, right), Equal(left, right)).name)

    def grounding(self, sort: str) -> Procedure:
        """A goal that holds of any term, and waits until it is ground."""
        relation = self.program.auxiliary((Meta("term", sort),), And(()))
        return self.procedure(relation.name, "check")


class Query:
    """A compiled formula. Run it inside `deep_stack()`."""

    def __init__(self, engine: Engine, function: Callable[..., Any], outputs: int) -> None:
        self._runtime = engine.runtime
        self._machine = engine.solver.machine
        self._function = function
        self._outputs = outputs

    def answers(
        self, values: Sequence[Term], limits: Limits = CHECKING, depth: int = 0
    ) -> tuple[Sequence[tuple[Term, ...]], bool]:
        """The answers found, and whether they are all that there are."""
        runtime = self._runtime
        runtime.begin(limits)
        try:
            found = self._function(depth, *values)
        except (OutOfFuel, RecursionError):
            self._machine.undo(0)
            runtime.doubts.append(None)
            found = ()
        if runtime.crash:
            raise runtime.crash
        if not self._outputs:
            return ([()], True) if found else ((), not runtime.doubts)
        return [(term,) for term in found] if self._outputs == 1 else found, not runtime.doubts

    def holds(self, values: Sequence[Term], limits: Limits = CHECKING) -> Status:
        found, complete = self.answers(values, limits)
        return Status.YES if found else Status.NO if complete else Status.UNKNOWN


@lru_cache(maxsize=8)
def engine_of(calculus: Calculus) -> Engine:
    return Engine(calculus)


def source_of(calculus: Calculus) -> str:
    """The Python that the rules compile to."""
    engine = Engine(calculus)
    with deep_stack():
        for name in (n for n in calculus.judgments if n not in calculus.disabled):
            relation = engine.program[name]
            if engine.modes.is_closed(relation, relation.inputs):
                engine.function(relation, relation.inputs)
            else:
                _ = engine.procedure(name).alternatives
    return "\n\n\n".join(engine.module.sources) + "\n"
