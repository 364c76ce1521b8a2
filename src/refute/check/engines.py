"""Which engines run on a claim, and how much each may do."""

from collections.abc import Iterator

from refute.check.results import Settings
from refute.core.calculus import Calculus
from refute.core.logic import Call, Formula, walk
from refute.search.cases import Judge, Search

DEFAULT_WORK = 2_000_000
"""Of the random engine, for all the claims of one theorem."""
_PERSISTENCE = 5
_MOST_STRETCH = 10
_STRETCH_PER_CALCULUS = 20
_ENUMERATION_SHARE = 6
_ENUMERATION_WORK_PER_CASE = 40
_ALONE = 100
"""Enumeration may do this many times more when it is the only engine."""
_CASES_PER_SMT_BUDGET = 250
_MOST_SMT_CASES = 1_500
_ENDLESS_HEIGHT = 64
_DEFAULT_SMT_CASES = 1_000
SHARES = {"random": 6, "smt": 2, "enumerate": 1}
"""How the engines divide the turns, or the time if a run is given time in place of work."""


def searches_for(
    judge: Judge, settings: Settings, seed: int, expected: bool = True, claims: int = 1
) -> Iterator[Search]:
    """Enumeration goes first, so that a very small counterexample needs no shrinking."""
    cases = settings.cases
    work = None if cases or settings.seconds else DEFAULT_WORK // min(claims, 3)
    is_alone = len(settings.engines) == 1
    if "enumerate" in settings.engines:
        from refute.search.enumerate import Enumeration

        if cases:
            limit: int | None = cases * _ENUMERATION_WORK_PER_CASE * (_ALONE if is_alone else 1)
        else:
            limit = work and (work if is_alone else work // _ENUMERATION_SHARE)
        yield Enumeration(judge, settings.height, limit)
    if "random" in settings.engines:
        from refute.search.hunt import RandomSearch

        # A search that should fail ends at its counterexample, and giving up would fail the run.
        persistence = 1 if expected else _PERSISTENCE
        if not judge.engine.oracles.keys().isdisjoint(
            judge.calculus.called(judge.claim.conclusion)
        ):
            persistence = _PERSISTENCE  # Deciding each case by saturation takes that much longer.
        stretch = max(_stretch(judge.calculus) / persistence, 1)
        most = DEFAULT_WORK if cases else work and work * persistence
        yield RandomSearch(judge, seed, cases, settings.aim, most, stretch=stretch)
    if "smt" in settings.engines:
        from refute.search.smt import SmtSearch

        if is_alone or settings.height:
            height = settings.height or (_ENDLESS_HEIGHT if settings.seconds else None)
            yield SmtSearch(judge, height, "full")
        else:
            # Its memory grows with its budget, so more time goes to the other engines.
            scale = (
                cases or (_DEFAULT_SMT_CASES if work else _MOST_SMT_CASES)
            ) / _CASES_PER_SMT_BUDGET
            yield SmtSearch(judge, None, "default", scale)


def _stretch(calculus: Calculus) -> float:
    """A broken rule breaks several of many lemmas. Of a few theorems, one alone must show it."""
    theorems = sum(not theorem.is_example for theorem in calculus.theorems.values())
    return min(_STRETCH_PER_CALCULUS / max(theorems, 1), _MOST_STRETCH)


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
