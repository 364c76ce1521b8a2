"""What `--save` and `--no-regressions` do around a run."""

from argparse import Namespace
from collections.abc import Iterable, Sequence
from dataclasses import replace

from refute.check.jobs.runner import Job, current_library
from refute.check.results import Result, Stale
from refute.check.saved import regressions
from refute.check.saved.files import files_in, shown
from refute.cli.common import complain
from refute.core.errors import RefuteError


def saving(jobs: Sequence[Job], options: Namespace) -> list[Job]:
    """With `--save`, jobs that keep what they find. Refuses to start if that would fail."""
    if not options.save:
        return list(jobs)
    homes = {regressions.require_home(job.calculus, job.theorem) for job in jobs}
    listed = {home: files_in(home) for home in homes}
    return [replace(job, saving=listed) for job in jobs]


def strays(jobs: Sequence[Job], options: Namespace) -> list[Stale]:
    """The saved files that no theorem will try."""
    if options.no_regressions:
        return []
    orphans = [] if options.targets else regressions.orphans(current_library())
    return [*regressions.strays(job.calculus for job in jobs), *orphans]


def added(finished: Iterable[tuple[Job, Result]]) -> tuple[list[str], bool]:
    """The files that the run added, and whether every finding is in one."""
    files, is_whole = [], True
    for job, result in (each for each in finished if each[0].saving):
        try:
            # Its worker has saved it, unless that failed.
            regressions.save(job.calculus, job.theorem, result)
            path = regressions.file_for(job.calculus, job.theorem, result)
        except (OSError, RefuteError) as error:
            is_whole = False
            complain(error)
            continue
        if path and path not in job.saving.get(path.parent, ()):
            files.append(shown(path))
    return list(dict.fromkeys(files)), is_whole
