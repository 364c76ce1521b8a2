"""The clauses that a claim can reach, each in the order in which it runs."""

from collections.abc import Iterator
from dataclasses import dataclass

from refute.core.logic import Const, Pattern, constants_in, free_metas
from refute.core.terms import Term, subterms
from refute.lower.clauses import (
    Bind,
    Clause,
    Fresh,
    Goal,
    Mode,
    Pick,
    Relation,
    Step,
    Unify,
    metas_of,
    nodes_in,
)
from refute.lower.program import MADE_UP
from refute.lower.recursion import CallGraph
from refute.lower.schedule import Modes, declared_mode, schedule


class NotApplicableError(Exception):
    """The rules cannot be unrolled. The message says why."""


@dataclass(frozen=True, slots=True)
class Move:
    """A step, with the patterns that it reads and those that it matches its results against."""

    step: Step
    given: tuple[Pattern, ...]
    results: tuple[Pattern, ...]
    callee: "Procedure | None" = None


@dataclass(frozen=True, slots=True)
class Plan:
    inputs: tuple[Pattern, ...]
    moves: tuple[Move, ...]
    outputs: tuple[Pattern, ...]
    fresh: tuple[str, ...]
    """Where its new names are kept, among the values of its metavariables."""
    names: tuple[str, ...]
    """Those that it writes out."""

    @property
    def can_branch(self) -> bool:
        """Whether it may have several answers for one input."""
        single = ("function", "substitution", "primitive")
        return any(
            isinstance(move.step, Pick)
            or (move.results and move.callee and move.callee.relation.kind not in single)
            for move in self.moves
        )


def new_name_of(step: Fresh | Pick) -> str:
    return step.name.name if isinstance(step, Fresh) else f"new {step.name.name}"


@dataclass(frozen=True, slots=True, eq=False)
class Procedure:
    """A relation in one mode."""

    relation: Relation
    is_test: bool
    plans: list[Plan]


class Planner:
    def __init__(self, modes: Modes) -> None:
        self._modes = modes
        self._procedures: dict[tuple[str, Mode], Procedure] = {}

    def procedure(self, relation: Relation, mode: Mode) -> Procedure:
        """Raises NotApplicableError if it, or anything that it calls, has to guess a term."""
        if relation.is_opaque:
            is_python = self._modes.program.calculus.judgments[relation.name].python
            how = "written in Python" if is_python else "not defined"
            raise NotApplicableError(f"`{relation.name}` is {how}")
        if relation.kind == "substitution" and not relation.clauses:
            raise NotApplicableError("a substitution may have no result, or reorder a row")
        key = (relation.name, mode)
        if key not in self._procedures:
            procedure = self._procedures[key] = Procedure(relation, not relation.outputs(mode), [])
            if relation.kind != "substitution":
                procedure.plans.extend(self._plan(relation, c, mode) for c in relation.clauses)
        return self._procedures[key]

    def written(self) -> Iterator[Term]:
        """The constants in the clauses planned so far, and their parts."""
        for procedure in self._procedures.values():
            for plan in procedure.plans:
                moved = [p for move in plan.moves for p in (*move.given, *move.results)]
                for pattern in (*plan.inputs, *plan.outputs, *moved):
                    for part in nodes_in(pattern):
                        if isinstance(part, Const):
                            yield from subterms(part.term)

    def _plan(self, relation: Relation, clause: Clause, mode: Mode) -> Plan:
        ordered = self._modes.schedule(clause, mode)
        if ordered.stuck or not ordered.known.issuperset(free_metas(*clause.head)):
            raise NotApplicableError(self._blame(relation, clause, mode))
        inputs = tuple(clause.head[i] for i in mode)
        known, moves = set(free_metas(*inputs)), []
        for step, step_mode in ordered.order:
            match step:
                case Fresh(name) | Pick(name):
                    move = Move(step, (), (name,))
                case Unify(left, right) if known.issuperset(free_metas(left)):
                    move = Move(step, (left,), (right,))
                case Unify(left, right):
                    move = Move(step, (right,), (left,))
                case Bind(name, body, scope) if known.issuperset(free_metas(body)):
                    move = Move(step, (name, body), (scope,))
                case Bind(name, body, scope):
                    move = Move(step, (name, scope), (body,))
                case Goal(called, args):
                    callee = self._modes.program[called]
                    given = tuple(args[i] for i in step_mode)
                    results = tuple(args[i] for i in callee.outputs(step_mode))
                    move = Move(step, given, results, self.procedure(callee, step_mode))
            moves.append(move)
            known.update(metas_of(step))
        outputs = tuple(clause.head[i] for i in relation.outputs(mode))
        steps = (move.step for move in moves)
        fresh = tuple(new_name_of(step) for step in steps if isinstance(step, Fresh | Pick))
        names = tuple(name for name in constants_in(*clause.patterns) if type(name) is str)
        return Plan(inputs, tuple(moves), outputs, fresh, names)

    def _blame(self, relation: Relation, clause: Clause, mode: Mode) -> str:
        """Name the rule that guesses, rather than one that only waits for its answer."""
        program = self._modes.program

        def as_declared(goal: Goal, have: Mode) -> Mode | None:
            callee = program[goal.relation]
            return have if callee.kind == "auxiliary" else declared_mode(callee, have)

        suspects = [(relation, clause, mode)]
        for name in sorted(CallGraph(program).reachable(relation.name)):
            if (callee := program[name]).kind not in ("auxiliary", "substitution"):
                suspects += [(callee, own, callee.inputs) for own in callee.clauses]
        for owner, suspect, inputs in suspects:
            given = free_metas(*(suspect.head[i] for i in inputs))
            known = schedule(suspect.steps, given, as_declared).known
            metas = [*(m for s in suspect.steps for m in metas_of(s)), *free_metas(*suspect.head)]
            names = (meta.name.partition(MADE_UP)[0] for meta in metas if meta not in known)
            if guessed := next(filter(None, names), None):
                if owner.kind == "auxiliary":
                    return f"no rule computes `{guessed}`"
                return f"rule {suspect.label} has to guess `{guessed}`"
        return "a premise has to guess a term"
