"""A second look at the smallest cases whose search for a witness or a derivation was cut short."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from refute.check.evidence.certify import Certifier
from refute.check.results import Suspect
from refute.compiled import CHECKING
from refute.core.calculus import Calculus, Status
from refute.core.logic import And, Call, Equal, Exists, Forall, Formula, walk
from refute.core.terms import size
from refute.notation import show_values
from refute.search.cases import Assignment, Judge, Outcome, Tally
from refute.search.shrink import shrink_undecided

_GLANCES = 24
_CASES = 4
_CLOSER_LOOK = replace(
    CHECKING, fuel=20 * CHECKING.fuel, steps=5 * CHECKING.steps, term_size=20 * CHECKING.term_size
)
_SHRINKING_WORK = (50_000, 1_000_000)
_REFERENCE_FUEL = 30_000


def reconsider(judge: Judge, tallies: list[Tally]) -> Iterator[Suspect | Assignment]:
    """Each case that turns out to fail, and the first that still has no witness."""
    if not (_quantifies(judge.calculus, judge.claim.conclusion) or _guesses(judge)):
        return
    undecided = {tuple(v.values()): v for tally in tallies for v in tally.undecided}
    smallest = sorted(undecided.values(), key=lambda values: sum(map(size, values.values())))
    tried = smallest[: _GLANCES if judge.trial.sufficient else _CASES]
    stubborn = (v for v in tried if judge.conclude(v, _CLOSER_LOOK) is not Status.YES)
    for case in islice(stubborn, _CASES):
        values, status = _settled(judge, case)
        if status is Status.NO:
            yield values
        elif status is Status.UNKNOWN:
            bound = f"no witness within {_CLOSER_LOOK.fuel:,} rule applications"
            yield Suspect(show_values(judge.calculus, values), bound)
            return


def _settled(judge: Judge, values: Assignment) -> tuple[Assignment, Status]:
    """A case that is merely large shrinks to the edge of the usual limits, and is then decided."""
    for work in _SHRINKING_WORK:
        values = shrink_undecided(judge, values, work)
        if (status := judge.conclude(values, _CLOSER_LOOK)) is not Status.UNKNOWN:
            return values, status
        if _has_witness_at_hand(judge, values):
            return values, Status.YES
    if judge.costly and judge.judge(judge.case_of(values))[0] is Outcome.UNSURE:
        # The search cannot even find the derivation that the case was made from.
        return values, Status.YES
    terms = judge.calculus.syntax.presentable(tuple(values.values()))
    reference = Certifier(judge.calculus).interpreter(_REFERENCE_FUEL)
    return values, reference.holds(judge.claim.conclusion, dict(zip(values, terms, strict=True)))


def _guesses(judge: Judge) -> bool:
    calls = (part for part in walk(judge.claim.conclusion) if isinstance(part, Call))
    names = (judge.calculus.callee(call).name for call in calls)
    return not all(judge.engine.procedure(name).is_closed for name in names)


def _has_witness_at_hand(judge: Judge, values: Assignment) -> bool:
    """A search that starts from one value may never come to another that would do."""
    claim = judge.claim.conclusion
    for meta in claim.bound if isinstance(claim, Exists) else ():
        for other in (other for other in values if other.sort == meta.sort):
            assert isinstance(claim, Exists)
            guess = Exists(claim.bound, And((Equal(meta, other), claim.body)))
            query = judge.engine.query(guess, tuple(values))
            if other not in claim.bound and query.holds(tuple(values.values())) is Status.YES:
                return True
    return False


def _quantifies(calculus: Calculus, formula: Formula) -> bool:
    """Whether the formula, or a definition that it calls, asks for a witness or a path."""
    parts = list(walk(formula))
    rules = [
        rule for part in parts if isinstance(part, Call) for rule in calculus.callee(part).rules
    ]
    parts += walk(*(premise for rule in rules for premise in rule.premises))
    return any(
        isinstance(part, Exists | Forall)
        or (isinstance(part, Call) and calculus.callee(part).closure_of)
        for part in parts
    )
