"""What `--save` and `--no-regressions` do around a run."""

from argparse import Namespace
from collections.abc import Iterable, Sequence

from refute.check import regressions
from refute.check.results import Result, Stale
from refute.check.runner import Job, current_library


def prepare(jobs: Sequence[Job], options: Namespace) -> list[Stale]:
    """Refuse to start if `--save` would fail. Gives the saved files that no theorem will try."""
    if options.save:
        for job in jobs:
            regressions.require_home(job.calculus, job.theorem)
    if options.no_regressions:
        return []
    orphans = [] if options.targets else regressions.orphans(current_library())
    return [*regressions.strays(job.calculus for job in jobs), *orphans]


def save(finished: Iterable[tuple[Job, Result]], options: Namespace) -> list[str]:
    """The files that were added. Workers write none, so that killing one leaves no draft."""
    if not options.save:
        return []
    files = [regressions.save(job.calculus, job.theorem, result) for job, result in finished]
    return [file for file in files if file]
