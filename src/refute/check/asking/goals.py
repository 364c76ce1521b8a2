"""Asking a goal."""

from collections.abc import Mapping, Sequence

from refute.check.evidence.certify import Certifier
from refute.check.evidence.explain import goal_evidence
from refute.check.evidence.flaws import describe_flaw
from refute.check.results import FiniteModel, QueryResult, Reason, Tree
from refute.compiled import INTERACTIVE, engine_of
from refute.core import logic
from refute.core.calculus import Calculus, Status
from refute.core.logic import Formula, Meta, free_metas
from refute.core.terms import Term
from refute.elaborate import read_goal
from refute.elaborate.deciders import without_algorithms
from refute.notation import show_values
from refute.reference import DEFAULT_FUEL, NO_VALUES

_SECOND_OPINION_FUEL = 40_000
"""A goal that outran the compiled rules most likely loops, and the reference is far slower."""
_LARGE_GOAL = 500
"""Past this many parts, explaining gets less fuel: the reference is slow on large terms."""


def ask(
    calculus: Calculus, formula: Formula, values: Mapping[Meta, Term] = NO_VALUES, limit: int = 20
) -> tuple[Status, list[dict[Meta, Term]], bool]:
    """How a goal ends, its first answers, and whether those are all that there are."""
    engine = engine_of(calculus)
    wanted = tuple(meta for meta in free_metas(formula) if meta not in values)
    checked = logic.And((*logic.memberships(values), formula))
    engine.restart()
    query = engine.query(checked, tuple(values), wanted)
    found, complete = query.answers(tuple(values.values()), INTERACTIVE)
    answers = [dict(zip(wanted, answer, strict=True)) for answer in found[:limit]]
    if answers:
        return Status.YES, answers, complete and len(found) <= limit
    if complete:
        return Status.NO, [], True
    outcome = Certifier(calculus).interpreter(_SECOND_OPINION_FUEL).solve(checked, values, limit)
    answers = [{meta: answer.values[meta] for meta in wanted} for answer in outcome.answers]
    return outcome.status, answers, outcome.complete


def query(
    calculus: Calculus,
    text: str,
    *,
    by_definition: bool = False,
    explain: bool = True,
    limit: int = 20,
) -> QueryResult:
    formula = read_goal(calculus, text)
    calculus = without_algorithms(calculus) if by_definition else calculus
    status, answers, complete = ask(calculus, formula, limit=limit)
    shown = tuple(show_values(calculus, answer) for answer in answers)
    evidence = evidence_for(calculus, formula, status, answers) if explain else ((), (), ())
    return QueryResult(text, status, shown, complete, *evidence)


def evidence_for(
    calculus: Calculus, formula: Formula, status: Status, answers: Sequence[Mapping[Meta, Term]]
) -> tuple[tuple[Tree, ...], tuple[Reason, ...], tuple[FiniteModel, ...]]:
    """For the goal that was asked last, whose flaw the engine still holds."""
    if status is Status.UNKNOWN:
        flaw = engine_of(calculus).machine.flaw
        return (), (Reason(describe_flaw(calculus, flaw)),) if flaw else (), ()
    is_large = sum(1 for _ in logic.walk(formula)) > _LARGE_GOAL
    fuel = _SECOND_OPINION_FUEL if is_large else DEFAULT_FUEL
    evidence = goal_evidence(calculus, formula, answers[0] if answers else {}, fuel=fuel)
    if answers and evidence[1]:
        # The answer holds a bound name that escaped, which the reference spells in its own way.
        evidence = goal_evidence(calculus, formula, fuel=fuel)[0], (), ()
    return evidence
