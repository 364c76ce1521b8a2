"""Copies of the relations that use a rule like subsumption only so many times in a row.

Such a rule applies to every goal, and leads to another about the same subject. A copy derives only
what its original does, and its search follows the subject, so it soon finds most derivations. That
it finds none shows nothing.
"""

from dataclasses import replace

from refute.lower.clauses import Clause, Goal, Relation, Step
from refute.lower.program import Program
from refute.lower.recursion import CallGraph

_COPIED = ("relation", "auxiliary", "sequence")


def focused(program: Program, calls: CallGraph, whole: Relation, most: int) -> Relation | None:
    """None if the relation rests on no such rule."""
    reached = [program[name] for name in sorted(calls.reachable(whole.name))]
    loose = {r.name for r in reached if any(_restated(r, clause) for clause in r.clauses)}
    copied = {
        r.name: r
        for r in (*reached, whole)
        if r.kind in _COPIED and not loose.isdisjoint({r.name, *calls.reachable(r.name)})
    }

    def name_of(name: str, left: int) -> str:
        return f"{name}, {left if name in loose else most} of {most}" if name in copied else name

    def copy(relation: Relation, clause: Clause, left: int) -> Clause:
        again = _restated(relation, clause)

        def step(old: Step) -> Step:
            if not isinstance(old, Goal) or old.negated:
                return old
            # Conversion also types its type, and there would be no end to that.
            allowed = most if not again else left - 1 if old is again else 0
            return replace(old, relation=name_of(old.relation, allowed))

        return replace(clause, steps=tuple(map(step, clause.steps)))

    for relation in copied.values():
        is_loose = relation.name in loose
        for left in range(most + 1) if is_loose else [most]:
            kept = [c for c in relation.clauses if left or not _restated(relation, c)]
            kept.sort(key=lambda clause: bool(_restated(relation, clause)))
            clauses = tuple(copy(relation, clause, left) for clause in kept)
            name = name_of(relation.name, left)
            program.add(replace(relation, name=name, clauses=clauses, heeds_outputs=True))
    return program[name_of(whole.name, most)] if loose else None


def _restated(relation: Relation, clause: Clause) -> Goal | None:
    """The premise that asks the rule's own question again, for another result."""
    if relation.kind != "relation" or not relation.outputs(relation.inputs):
        return None
    own = (goal for goal in clause.goals if goal.relation == relation.name and not goal.negated)
    return next((g for g in own if all(g.args[i] == clause.head[i] for i in relation.inputs)), None)
