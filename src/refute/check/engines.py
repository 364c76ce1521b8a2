"""Which engines run on a claim, and how much each may do."""

from collections.abc import Iterator

from refute.check.results import Settings
from refute.core.calculus import Calculus
from refute.core.logic import Call, Formula, walk
from refute.search.cases import Judge, Search

DEFAULT_CASES = 1_000
_REDUCTION_CASES = (2_000, 6_000)
_CASES_PER_RULE = 50
_PERSISTENCE = 5
_ENUMERATION_WORK_PER_CASE = 20
_ALONE = 100
"""Enumeration may do this many times more when it is the only engine."""
_CASES_PER_SMT_BUDGET = 250
_MOST_SMT_CASES = 1_500
_ENDLESS_HEIGHT = 64
_DECLARATIVE_WORK = 700_000
SHARES = {"random": 6, "smt": 2, "enumerate": 1}
"""How the engines divide the turns, or the time if a run is given time in place of work."""


def searches_for(
    judge: Judge, settings: Settings, seed: int, expected: bool = True
) -> Iterator[Search]:
    """Enumeration goes first, so that a very small counterexample needs no shrinking."""
    cases = settings.cases or (None if settings.seconds else DEFAULT_CASES)
    is_alone = len(settings.engines) == 1
    if "enumerate" in settings.engines:
        from refute.search.enumerate import Enumeration

        work = cases and cases * _ENUMERATION_WORK_PER_CASE * (_ALONE if is_alone else 1)
        yield Enumeration(judge, settings.height, work)
    if "random" in settings.engines:
        from refute.search.hunt import RandomSearch

        is_default = cases is not None and settings.cases is None
        work = _DECLARATIVE_WORK if is_default and _needs_model(judge) else 0
        steps = reduces(judge.calculus, *judge.claim.hypotheses, judge.claim.conclusion)
        wanted = _reduction_cases(judge) if is_default and steps else cases
        if wanted and is_default and not expected:
            # Such a search ends at its counterexample, and giving up early would fail the run.
            wanted *= _PERSISTENCE
        yield RandomSearch(judge, seed, wanted, settings.aim, least_work=work)
    if "smt" in settings.engines:
        from refute.search.smt import SmtSearch

        if is_alone or settings.height:
            height = settings.height or (_ENDLESS_HEIGHT if settings.seconds else None)
            yield SmtSearch(judge, height, "full")
        else:
            # Its memory grows with its budget, so more time goes to the other engines.
            scale = (cases or _MOST_SMT_CASES) / _CASES_PER_SMT_BUDGET
            yield SmtSearch(judge, None, "default", scale)


def handicap(search: Search, settings: Settings) -> float:
    """Starting Z3 takes as long as the others need for most bugs, so they go first."""
    if search.name != "smt":
        return 0
    return min(settings.seconds / 20, 0.1) if settings.seconds else 15


def reduces(calculus: Calculus, *formulas: Formula) -> bool:
    """The cases of such a claim are spread over all the redexes, so it needs more of them."""
    steps = {judgment.name for judgment in calculus.reductions[:1]}
    calls = (p for p in walk(*formulas) if isinstance(p, Call))
    return any({c.judgment, calculus.callee(c).closure_of} & steps for c in calls)


def _reduction_cases(judge: Judge) -> int:
    """The more rules there are, the fewer of the cases reach any one of them."""
    calculus, claim = judge.calculus, judge.claim
    called = set(calculus.called(*claim.hypotheses, claim.conclusion))
    used = called.union(*map(judge.engine.calls.reachable, called))
    relations = (j for j in calculus.judgments.values() if j.name in used and j.kind == "relation")
    least, most = _REDUCTION_CASES
    return min(most, max(least, _CASES_PER_RULE * sum(len(j.rules) for j in relations)))


def _needs_model(judge: Judge) -> bool:
    """Such a conclusion is out of the SMT engine's reach, so random cases must do its part too."""
    calls = (part for part in walk(judge.claim.conclusion) if isinstance(part, Call))
    return any(judge.calculus.callee(call).name in judge.engine.oracles for call in calls)
