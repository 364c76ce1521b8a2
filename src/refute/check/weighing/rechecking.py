"""The reference interpreter's look at a few cases that held, lest a fault be an empty pass."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from refute.check.evidence.certify import Certifier
from refute.core.calculus import Status
from refute.core.logic import And, Not, memberships
from refute.core.terms import size
from refute.python.calls import PluginError
from refute.search.cases import Assignment, Judge, Tally

_CASES_PER_ENGINE = 3
_LARGEST = 60
_FUEL = 2_000


def disputed(judge: Judge, tallies: Sequence[Tally]) -> Iterator[tuple[Assignment, bool]]:
    """Each that it disagrees about, and whether it fails. If not, it meets no hypotheses."""
    claim, calculus = judge.claim, judge.calculus
    assumed = And((*memberships(claim.metas), *claim.hypotheses))
    for tally in tallies:
        small = [case for case in tally.held if sum(map(size, case)) <= _LARGEST]
        for case in map(calculus.syntax.presentable, small[-_CASES_PER_ENGINE:]):
            given = dict(zip(judge.roots, case, strict=True))
            reference = Certifier(calculus, thorough=False).interpreter(_FUEL)
            with suppress(PluginError):
                met = reference.solve(assumed, given, 1)
                # A derivation that took shortcuts with names may vouch for a case wrongly.
                if met.status is Status.NO and (not judge.costly or judge.instances(case)):
                    yield given, False
                for answer in met.answers:
                    values = {meta: {**given, **answer.values}[meta] for meta in claim.metas}
                    if reference.holds(Not(claim.conclusion), values) is Status.YES:
                        yield values, True
