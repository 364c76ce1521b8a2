"""The clauses that a claim can reach, each in the order in which it runs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from refute.core.logic import Const, Pattern, free_metas
from refute.core.terms import Term, subterms
from refute.derive.clauses import (
    Bind,
    Clause,
    Fresh,
    Goal,
    Mode,
    Relation,
    Step,
    Unify,
    metas_of,
    nodes_in,
)
from refute.derive.lowering import MADE_UP
from refute.derive.schedule import Modes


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
    """The metavariables that stand for new names."""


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

    @property
    def procedures(self) -> Mapping[tuple[str, Mode], Procedure]:
        return self._procedures

    def procedure(self, relation: Relation, mode: Mode) -> Procedure:
        """Raises NotApplicableError if it, or anything that it calls, has to guess a term."""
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
        schedule = self._modes.schedule(clause, mode)
        if schedule.stuck or not schedule.known.issuperset(free_metas(*clause.head)):
            raise NotApplicableError(self._blame(relation, clause, mode))
        inputs = tuple(clause.head[i] for i in mode)
        known, moves = set(free_metas(*inputs)), []
        for step, step_mode in schedule.order:
            match step:
                case Fresh(name):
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
        fresh = tuple(step.name.name for step in clause.steps if isinstance(step, Fresh))
        return Plan(inputs, tuple(moves), outputs, fresh)

    def _blame(self, relation: Relation, clause: Clause, mode: Mode) -> str:
        schedule = self._modes.schedule(clause, mode)
        for step in schedule.stuck:
            # If a premise has its inputs and still cannot run, the fault lies in its rules.
            if isinstance(step, Goal) and not step.negated:
                callee = self._modes.program[step.relation]
                if schedule.known.issuperset(free_metas(*(step.args[i] for i in callee.inputs))):
                    self.procedure(callee, callee.inputs)
        wanted = [
            *(m for step in schedule.stuck for m in metas_of(step)),
            *free_metas(*clause.head),
        ]
        names = (m.name.partition(MADE_UP)[0] for m in wanted if m not in schedule.known)
        guessed = next((f"`{name}`" for name in names if name), "a term")
        if relation.kind == "auxiliary":
            return f"no rule computes {guessed}"
        return f"rule {clause.label} has to guess {guessed}"
