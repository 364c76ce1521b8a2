"""Copies of the relations that use a rule like subsumption only so many times in a row.

Such a rule applies to every goal, and leads to another about the same subject. A copy derives only
what its original does, and its search follows the subject, so it soon finds most derivations. That
it finds none shows nothing.
"""

from dataclasses import dataclass, replace

from refute.core.logic import Meta
from refute.lower import substitution
from refute.lower.clauses import Clause, Goal, Relation, Step
from refute.lower.program import Program
from refute.lower.recursion import CallGraph

KNOWN = "known\n"
"""Starts the name of a relation that holds of terms which are ground when it is called."""
_COPIED = ("relation", "auxiliary", "sequence")


@dataclass(frozen=True, slots=True)
class Focus:
    in_a_row: int
    needs_result: bool
    """The rule waits for a goal whose result is given, as in a bidirectional algorithm."""
    may_guess_subject: bool = False


FOCUSES = (
    Focus(1, needs_result=True),
    Focus(1, needs_result=False),
    Focus(3, needs_result=False, may_guess_subject=True),
)


def focused(program: Program, calls: CallGraph, whole: Relation, focus: Focus) -> Relation | None:
    """None if the relation rests on no such rule."""
    most = focus.in_a_row
    reached = [program[name] for name in sorted(calls.reachable(whole.name))]
    loose = {
        r.name for r in reached for c in r.clauses if _restated(r, c) or _guesses_subject(r, c)
    }
    copied = {
        r.name: r
        for r in (*reached, whole)
        if r.kind in _COPIED and not loose.isdisjoint({r.name, *calls.reachable(r.name)})
    }

    def name_of(name: str, left: int) -> str:
        return f"{name}, {left if name in loose else most} of {focus}" if name in copied else name

    def copy(relation: Relation, clause: Clause, left: int) -> Clause:
        again = _restated(relation, clause)

        def step(old: Step) -> Step:
            if not isinstance(old, Goal) or old.negated:
                return old
            # Conversion also types its type, and there would be no end to that.
            allowed = most if not again else left - 1 if old is again else 0
            return replace(old, relation=name_of(old.relation, allowed))

        guard = [_known(program, relation, clause)] if again and focus.needs_result else []
        return replace(clause, steps=(*guard, *map(step, clause.steps)))

    for relation in copied.values():
        is_loose = relation.name in loose
        for left in range(most + 1) if is_loose else [most]:
            kept = [c for c in relation.clauses if left or not _restated(relation, c)]
            kept = [c for c in kept if focus.may_guess_subject or not _guesses_subject(relation, c)]
            kept.sort(key=lambda c: (_guesses_subject(relation, c), bool(_restated(relation, c))))
            clauses = tuple(copy(relation, clause, left) for clause in kept)
            name = name_of(relation.name, left)
            program.add(replace(relation, name=name, clauses=clauses, heeds_outputs=True))
    return program[name_of(whole.name, most)] if loose else None


def _known(program: Program, relation: Relation, clause: Clause) -> Goal:
    outputs = relation.outputs(relation.inputs)
    metas = tuple(Meta(f"#{n}", relation.sorts[n]) for n in outputs)
    sorts = tuple(meta.sort for meta in metas)
    test = program.added(KNOWN + relation.name, sorts, Clause("known", metas, ()))
    return Goal(test.name, tuple(clause.head[n] for n in outputs))


def _guesses_subject(relation: Relation, clause: Clause) -> bool:
    """Whether it concludes about the result of a substitution, as contraction does."""
    inputs = [clause.head[n] for n in relation.inputs]
    return (
        relation.kind == "relation"
        and any(
            goal.relation.startswith(substitution.PREFIX) and goal.args[-1] in inputs
            for goal in clause.goals
        )
        and any(goal.relation == relation.name for goal in clause.goals)
    )


def _restated(relation: Relation, clause: Clause) -> Goal | None:
    """The premise that asks the rule's own question again, for another result."""
    if relation.kind != "relation" or not relation.outputs(relation.inputs):
        return None
    own = (goal for goal in clause.goals if goal.relation == relation.name and not goal.negated)
    return next((g for g in own if all(g.args[i] == clause.head[i] for i in relation.inputs)), None)
