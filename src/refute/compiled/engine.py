"""One calculus in the kernel, compiled piece by piece as goals need it."""

from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import chain
from threading import get_ident

from refute import kernel
from refute.compiled.callouts import Oracle, PythonRelation, undefined
from refute.compiled.edits import edits_of
from refute.compiled.encoding import Encoding
from refute.compiled.flaws import Flaw
from refute.compiled.limits import (
    CHECKING,
    EVALUATING,
    EVALUATING_TICKS,
    INTERACTIVE,
    TICKS_PER_WORK,
)
from refute.compiled.moded import load_rules, tabling_of
from refute.compiled.procedures import Procedure, operator_number
from refute.core.calculus import Calculus, Status
from refute.core.logic import (
    ARITHMETIC,
    COMPARISONS,
    MAX_INTEGER_BITS,
    And,
    Apply,
    Call,
    Const,
    Equal,
    Formula,
    Meta,
    Or,
    Subst,
    memberships,
    walk,
)
from refute.core.renaming import most_general
from refute.core.terms import Term, as_tree, free_names, size
from refute.declarative import cut_like
from refute.lower.clauses import ABSENT, DIFFER, Clause, Goal, Mode, Relation
from refute.lower.focusing import FOCUSES, focused
from refute.lower.new_names import NewNames
from refute.lower.program import program_of
from refute.lower.recursion import CallGraph
from refute.lower.schedule import Modes
from refute.lower.substitution import can_mention, substitution_name


class Engine:
    def __init__(self, calculus: Calculus) -> None:
        self.calculus = calculus
        self.program = program_of(calculus)
        self.modes = Modes(self.program)
        self.new_names = NewNames(self.modes)
        self.calls = CallGraph(self.program)
        self.encoding = Encoding(calculus, _Host(self))
        self.machine = self.encoding.machine
        self.oracles = {j.name: Oracle(self, j) for j in cut_like(calculus)}
        """Deciders for open judgments without outputs, to ask in place of searching."""
        self.deadline: int | None = None
        """The tick at which to give up a goal that its fuel does not bound."""
        self.procedures: list[Procedure] = []
        self.sources: dict[int, tuple[Relation, Mode]] = {}
        """What each function of the kernel that has clauses stands for."""
        self._focused: dict[Relation, list[Relation | None]] = {}
        self._python: list[PythonRelation] = []
        self._functions: dict[object, kernel.Function] = {}
        self._procedures: dict[tuple[str, str], Procedure] = {}

    @property
    def work(self) -> int:
        return int(self.machine.ticks) // TICKS_PER_WORK

    @property
    def is_busy(self) -> bool:
        """Whether it is waiting for a user's Python."""
        return any(relation.is_busy for relation in self._python)

    def restart(self) -> None:
        """Make what follows independent of what ran before."""
        kernel.restart(self.machine)
        for relation in self._python:
            relation.forget()
        for oracle in self.oracles.values():
            oracle.forget()

    def take_fired(self) -> set[str]:
        """The rules that have succeeded since this was last called."""
        return {self.encoding.rule_names[rule] for rule in kernel.take_fired(self.machine)}

    def query(
        self, formula: Formula, given: Sequence[Meta], wanted: Sequence[Meta] = ()
    ) -> "Query":
        """Compile a formula to run from values of `given`. Its other metavariables are hidden."""
        checked = And((*memberships(wanted), formula))
        relation = self.program.auxiliary((*given, *wanted), checked)
        called = {part.judgment for part in walk(formula) if isinstance(part, Call)}
        function = self.function(relation, tuple(range(len(given))))
        if any(j.runs_programs and j.name in called for j in self.calculus.judgments.values()):
            return _Evaluation(self, function)
        return Query(self.machine, function)

    def sufficient(self, formula: Formula, given: Sequence[Meta]) -> list["Query"]:
        """Quicker ways to show that it holds, where its rules are not directed by their subject."""
        # A search for one alternative might leave no fuel for the next.
        parts = formula.parts if isinstance(formula, Or) else (formula,)
        wholes = [self.program.auxiliary(tuple(given), And((part,))) for part in parts]
        for whole in (whole for whole in wholes if whole not in self._focused):
            self._focused[whole] = [focused(self.program, self.calls, whole, f) for f in FOCUSES]
        copies = chain(*zip(*map(self._focused.__getitem__, wholes), strict=True))
        mode = tuple(range(len(given)))
        return [Query(self.machine, self.function(copy, mode)) for copy in copies if copy]

    def path(
        self, closure: str, ends: Sequence[Term], limits: kernel.Limits = CHECKING
    ) -> list[Term]:
        """The states from a start to a target, or none if no path is found."""
        found, _ = Query(self.machine, self._path(self.program[closure], 1)).answers(ends, limits)
        return list(as_tree(found[0][0])[1:]) if found else []

    def function(self, relation: Relation, mode: Mode) -> kernel.Function:
        if (relation.name, mode) not in self._functions:
            self._functions.setdefault((relation.name, mode), self._function(relation, mode))
        return self._functions[relation.name, mode]

    def primitive(self, operation: int, detail: int = 0) -> kernel.Function:
        if (operation, detail) not in self._functions:
            self._functions[operation, detail] = kernel.Primitive(self.machine, operation, detail)
        return self._functions[operation, detail]

    def test(self, relation: Relation, is_negated: bool = False) -> kernel.Function:
        """A function that says whether the relation holds of ground arguments, or surely fails."""
        key, everything = (
            (relation.name, "not" if is_negated else "test"),
            tuple(range(len(relation.sorts))),
        )
        if key not in self._functions:
            if is_negated:
                self._functions[key] = kernel.Negation(self.machine, self.test(relation))
            elif relation.inputs == everything:
                self._functions[key] = self.function(relation, everything)
            else:
                metas = tuple(Meta(f"#{n}", sort) for n, sort in enumerate(relation.sorts))
                clause = Clause("test", metas, (Goal(relation.name, metas),))
                test = self.program.added(f"test {relation.name}", relation.sorts, clause)
                self._functions[key] = self.function(test, everything)
        return self._functions[key]

    def procedure(self, relation: str, role: str = "") -> Procedure:
        if (relation, role) not in self._procedures:
            procedure = Procedure(self, self.program[relation], role)
            self._procedures[relation, role] = procedure
            self.procedures.append(procedure)
            procedure.link()
            if not procedure.is_closed:
                self._link_search(procedure)
        return self._procedures[relation, role]

    def load(self, piece: kernel.Rules | kernel.Procedure) -> None:
        """Write its code. The kernel asks for that when it first runs the piece."""
        if isinstance(piece, kernel.Procedure):
            self.procedures[piece.number].load()
            return
        relation, mode = self.sources[piece.number]
        load_rules(self, piece, relation, mode)
        piece.tabling = tabling_of(self, relation, mode)

    def procedure_number(self, relation: str, role: str = "") -> int:
        return int(self.procedure(relation, role).compiled.number)

    def _link_search(self, procedure: Procedure) -> None:
        relation, compiled = procedure.relation, procedure.compiled
        groundings = (
            self._groundings(relation, relation.inputs) if relation.kind == "function" else []
        )
        compiled.table = kernel.Conditional(self.machine, compiled, groundings)
        self.sources[compiled.table.number] = relation, relation.inputs
        if oracle := self.oracles.get(relation.name):
            compiled.oracle = kernel.Callout(self.machine, len(relation.sorts), 0, oracle)

    def _groundings(self, relation: Relation, mode: Mode) -> list[int]:
        metas = (Meta("term", relation.sorts[i]) for i in relation.outputs(mode))
        names = (self.program.auxiliary((meta,), And(())).name for meta in metas)
        return [self.procedure_number(name, "check") for name in names]

    def _function(self, relation: Relation, mode: Mode) -> kernel.Function:
        machine, outputs = self.machine, len(relation.outputs(mode))
        if relation.kind in ("primitive", "substitution"):
            return self._built_in(relation)
        if relation.kind == "closure":
            return self._closure(relation) if outputs else self._path(relation, 0)
        if relation.is_opaque and self.calculus.judgments[relation.name].undefined:
            return kernel.Callout(
                machine, len(mode), outputs, partial(undefined, self, relation.name)
            )
        if relation.is_opaque:
            self._python.append(PythonRelation(self, relation.name))
            return kernel.Callout(machine, len(mode), outputs, self._python[-1])
        if not self.modes.is_closed(relation, mode):
            compiled = self.procedure(relation.name).compiled
            return kernel.Solving(machine, compiled, mode, self._groundings(relation, mode))
        rules = kernel.Rules(machine, len(mode), outputs)
        self.sources[rules.number] = relation, mode
        return rules

    def _built_in(self, relation: Relation) -> kernel.Function:
        if relation.kind == "substitution":
            operation = kernel.REPLACES if relation.clauses else kernel.SUBSTITUTES
            return self.primitive(operation, self.encoding.variable_tag(*relation.sorts[1:3]))
        if (symbol := relation.operator or "") in COMPARISONS:
            return self.primitive(kernel.COMPARES, operator_number(symbol))
        if symbol:
            return kernel.Arithmetic(self.machine, symbol, ARITHMETIC[symbol], MAX_INTEGER_BITS)
        return self.primitive({DIFFER: kernel.DIFFERS, ABSENT: kernel.IS_ABSENT}[relation.name])

    def _closure(self, relation: Relation) -> kernel.Closure:
        step = self.calculus.step_of(self.calculus.judgments[relation.name])
        wrappers = [self.encoding.tags[t] if t else -1 for t in self.calculus.wrappers(step) or ()]
        makes_names = self.new_names.in_answers(self.program[step.name], step.inputs)
        function = self.function(self.program[step.name], step.inputs)
        return kernel.Closure(self.machine, function, wrappers, makes_names)

    def _path(self, relation: Relation, outputs: int) -> kernel.PathSearch:
        judgments = self.calculus.judgments
        step = self.calculus.step_of(judgments[relation.name])
        called = {step.name, *self.calls.reachable(step.name)} & judgments.keys()
        edits = edits_of(self.encoding, (judgments[name] for name in called))
        return kernel.PathSearch(self.machine, self._closure(relation), edits, outputs)


class _OverdueError(Exception):
    pass


class _Host:
    """Answers what the kernel asks."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._renamers: dict[tuple[int, int], tuple[int, int]] = {}

    def load(self, piece: kernel.Rules | kernel.Procedure) -> None:
        self._engine.load(piece)

    def breathe(self) -> None:
        if self._engine.deadline and self._engine.machine.ticks > self._engine.deadline:
            raise _OverdueError

    def spelling(self, sort: int, family: int, number: int) -> str:
        return self._engine.encoding.spelling(sort, family, number)

    def name_facts(self, name: str) -> Sequence[int]:
        return self._engine.encoding.name_facts(name)

    def sort_number(self, sort: str) -> int:
        return self._engine.encoding.sort(sort)

    def scope_number(self, binder: int, body: int) -> int:
        return self._engine.encoding.scope(binder, body)

    def renamer(self, sort: int, names: int) -> tuple[int, int]:
        """The procedures that rename and that test absence, or else equality and -1."""
        if (sort, names) not in self._renamers:
            engine = self._engine
            body, binder = (engine.encoding.sort_names[number] for number in (sort, names))
            if can_mention(engine.calculus.syntax, body, binder):
                first, second = (
                    substitution_name(body, binder, binder),
                    engine.procedure_number(ABSENT),
                )
            else:
                sides = Meta("left", body), Meta("right", body)
                first, second = engine.program.auxiliary(sides, Equal(*sides)).name, -1
            self._renamers[sort, names] = engine.procedure_number(first), second
        return self._renamers[sort, names]

    def one_result(
        self, function: int, args: Sequence[Term], results: Sequence[Term]
    ) -> Term | None:
        """The one that stands for them all. Otherwise None, and the call is flawed."""
        engine = self._engine
        general = most_general(engine.calculus.syntax, results, free_names(*args))
        if general is None and engine.machine.flaw is None:
            call = Apply(engine.sources[function][0].name, tuple(map(Const, args)))
            engine.machine.flaw = Flaw(call, tuple(results[:2]))
        return general

    def no_term(self, body: Term, name: str, value: Term) -> Flaw:
        return Flaw(Subst(Const(body), Const(name), Const(value)))


class Query:
    """A compiled formula. Run it inside `deep_stack()`."""

    def __init__(self, machine: kernel.Machine, function: kernel.Function) -> None:
        self._machine = machine
        self.function = function

    def answers(
        self, values: Sequence[Term], limits: kernel.Limits = CHECKING
    ) -> tuple[Sequence[tuple[Term, ...]], bool]:
        """The answers found, and whether they are all that there are."""
        found = kernel.ask(self._machine, self.function, values, limits)
        if self._machine.crash:
            raise self._machine.crash
        return found

    def holds(self, values: Sequence[Term], limits: kernel.Limits = CHECKING) -> Status:
        found, complete = self.answers(values, limits)
        return Status.YES if found else Status.NO if complete else Status.UNKNOWN


class _Evaluation(Query):
    """A goal that calls a `%run` evaluator. Its states may be of any size, but not its results."""

    def __init__(self, engine: Engine, function: kernel.Function) -> None:
        super().__init__(engine.machine, function)
        self._engine = engine

    def answers(
        self, values: Sequence[Term], limits: kernel.Limits = CHECKING
    ) -> tuple[Sequence[tuple[Term, ...]], bool]:
        found, complete = super().answers(values, limits)
        if found or complete or limits is not INTERACTIVE or self._machine.flaw:
            return found, complete
        self._engine.deadline = self._machine.ticks + EVALUATING_TICKS
        try:
            found, complete = super().answers(values, EVALUATING)
        except _OverdueError:
            return [], False
        finally:
            self._engine.deadline = None
        most = limits.term_size
        shown = [answer for answer in found if all(size(term, most) <= most for term in answer)]
        return shown, complete and len(shown) == len(found)


def engine_of(calculus: Calculus) -> Engine:
    """An engine runs one goal at a time, so each thread has its own, and so has a user's Python."""
    level = 0
    while (engine := _engine(calculus, get_ident(), level)).is_busy:
        level += 1
    return engine


@lru_cache(maxsize=8)
def _engine(calculus: Calculus, _thread: int, _level: int) -> Engine:
    return Engine(calculus)
