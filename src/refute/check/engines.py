"""Which engines run on a claim, and how much each may do."""

from collections.abc import Iterator

from refute.check.results import Settings
from refute.search.cases import Judge, Search

DEFAULT_CASES = 1_000
_ENUMERATION_WORK_PER_CASE = 20
_ALONE = 100
"""Enumeration may do this many times more when it is the only engine."""
_ENDLESS_HEIGHT = 64


def searches_for(judge: Judge, settings: Settings, seed: int) -> Iterator[Search]:
    """Enumeration goes first, so that a very small counterexample needs no shrinking."""
    cases = settings.cases or (None if settings.seconds else DEFAULT_CASES)
    is_alone = len(settings.engines) == 1
    if "enumerate" in settings.engines:
        from refute.search.enumerate import Enumeration

        work = cases and cases * _ENUMERATION_WORK_PER_CASE * (_ALONE if is_alone else 1)
        yield Enumeration(judge, settings.height, work)
    if "random" in settings.engines:
        from refute.search.hunt import RandomSearch

        yield RandomSearch(judge, seed, cases)
    if "smt" in settings.engines:
        from refute.search.smt import SmtSearch

        height = settings.height or (_ENDLESS_HEIGHT if settings.seconds and is_alone else None)
        yield SmtSearch(judge, height, "full" if is_alone or settings.height else "default")
