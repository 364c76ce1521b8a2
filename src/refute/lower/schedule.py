"""The order in which a clause's steps can run, and which relations have no such order."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from refute.core.logic import Meta, Pattern, free_metas, occurrences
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
)
from refute.lower.program import Program


@dataclass(frozen=True, slots=True)
class Schedule:
    order: tuple[tuple[Step, Mode], ...]
    """Each step that can run. For a goal, also the mode that it runs in."""
    stuck: tuple[Step, ...]
    known: frozenset[Meta]


def schedule(
    steps: Iterable[Step], given: Iterable[Meta], mode_for: Callable[[Goal, Mode], Mode | None]
) -> Schedule:
    """Run the steps in the order written where possible. Binders are opened as late as can be,
    and a name is picked only when nothing else can run.
    """
    known = set(given)
    waiting = sorted(steps, key=lambda step: (isinstance(step, Pick), isinstance(step, Bind)))
    order = []

    def ready(pattern: Pattern) -> bool:
        if type(pattern) is Meta:
            return pattern in known
        return known.issuperset(occurrences(pattern))

    def runnable(step: Step) -> Mode | None:
        match step:
            case Goal(_, args, negated):
                have = tuple(i for i, arg in enumerate(args) if ready(arg))
                return None if negated and len(have) < len(args) else mode_for(step, have)
            case Unify(left, right):
                return () if ready(left) or ready(right) else None
            case Bind(name, body, scope):
                return () if ready(name) and (ready(body) or ready(scope)) else None
            case Fresh():
                return ()
            case Pick(name):
                return None if name in known else ()

    while chosen := next(((s, m) for s in waiting if (m := runnable(s)) is not None), None):
        waiting = [step for step in waiting if step is not chosen[0]]
        order.append(chosen)
        known.update(metas_of(chosen[0]))
    stuck = tuple(step for step in waiting if not isinstance(step, Pick))
    return Schedule(tuple(order), stuck, frozenset(known))


def declared_mode(relation: Relation, have: Mode) -> Mode | None:
    return next((mode for mode in relation.modes if set(mode) <= set(have)), None)


class Modes:
    """Tells closed relations, which compute their outputs, from open ones, which must guess.

    A closed relation runs by matching ground terms. An open one needs unification, and so
    does every clause that needs an output of one.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self._closed: dict[tuple[str, Mode], bool] = {}
        self._assumed: list[tuple[str, Mode]] = []

    def is_closed(self, relation: Relation, mode: Mode) -> bool:
        key = (relation.name, mode)
        if key not in self._closed:
            start = len(self._assumed)
            self._closed[key] = True
            self._assumed.append(key)
            if not self._runs(relation, mode):
                # What was concluded meanwhile may rest on this relation being closed.
                for dependent in self._assumed[start:]:
                    if self._closed.get(dependent):
                        del self._closed[dependent]
                del self._assumed[start:]
                self._closed[key] = False
        return self._closed[key]

    def schedule(self, clause: Clause, mode: Mode) -> Schedule:
        given = free_metas(*(clause.head[i] for i in mode))
        return schedule(clause.steps, given, self._mode_for)

    def _runs(self, relation: Relation, mode: Mode) -> bool:
        if relation.kind in ("substitution", "closure"):
            return True
        if relation.kind == "function" and mode != relation.inputs:
            # Only its result says which clause comes first.
            return False
        return all(self._clause_runs(clause, mode) for clause in relation.clauses)

    def _clause_runs(self, clause: Clause, mode: Mode) -> bool:
        plan = self.schedule(clause, mode)
        return not plan.stuck and plan.known.issuperset(free_metas(*clause.head))

    def _mode_for(self, goal: Goal, have: Mode) -> Mode | None:
        relation = self.program[goal.relation]
        mode = have if relation.kind == "auxiliary" else declared_mode(relation, have)
        if mode is not None and self.is_closed(relation, mode):
            return mode
        return have if len(have) == len(goal.args) else None
