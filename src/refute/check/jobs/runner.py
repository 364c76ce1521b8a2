"""From targets to results: loads calculi, picks theorems, and runs them in worker processes."""

import os
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from refute.check.jobs.workers import (
    Finished,
    Lost,
    Progress,
    Running,
    guarded,
    run_tasks,
    uninterrupted,
)
from refute.check.results import Result, Settings, Verdict, blank_result
from refute.core.calculus import Calculus, Theorem
from refute.core.errors import RefuteError, suggest
from refute.lower.validation import validate
from refute.project import Library, find_project
from refute.python.calls import load_plugins
from refute.python.generators import generators_for

Checker = Callable[[Calculus, Theorem, Settings, Progress | None], Result]


@dataclass(frozen=True, slots=True)
class Job:
    calculus: Calculus
    theorem: Theorem
    target: str
    """How to name the calculus on a command line."""
    saving: Mapping[Path, Sequence[Path]] = field(default_factory=dict, compare=False)
    """If the run saves: the folders that it saves in, each with the files that it began with."""

    def keep(self, result: Result) -> Result:
        """Save a finding where it is made, so that nothing which befalls the parent loses it."""
        if self.saving:
            from refute.check.saved.regressions import save

            # The parent tries again when the run ends, and reports the failure.
            with suppress(OSError, RefuteError), uninterrupted():
                save(self.calculus, self.theorem, result)
        return result

    def broken(self, settings: Settings, reason: str) -> Result:
        blank = blank_result(self.calculus, self.theorem, settings)
        return replace(blank, verdict=Verdict.ERROR, reason=reason)


def current_library() -> Library:
    return Library(find_project(Path()))


def load_one(target: str) -> Calculus:
    """The first calculus of a target, ready to run."""
    if _in_folder(target):
        return load_all(target)[0]
    calculus = current_library().one(target)
    validate(calculus)
    load_plugins(calculus)
    return calculus


def load_all(target: str, library: Library | None = None, to_run: bool = True) -> list[Calculus]:
    """The calculi of a target. `FOLDER:NAME` picks one out of a folder.

    Their Python is imported only if they are `to_run`.
    """
    folder, name = _in_folder(target) or (target, None)
    calculi = (library or current_library()).resolve(folder)
    wanted = [calculus for calculus in calculi if name in (None, calculus.name)]
    if name is not None and not wanted:
        hint = suggest(name, [calculus.name for calculus in calculi], "calculi in it")
        raise RefuteError(f"{folder} has no calculus `{name}`", hint=hint)
    for calculus in wanted:
        (prepare if to_run else validate)(calculus)
    return wanted


def prepare(calculus: Calculus) -> None:
    """Raise what would stop a check. It imports the calculus's Python."""
    validate(calculus)
    load_plugins(calculus)
    generators_for(calculus)


def select_jobs(
    targets: Sequence[str], names: Sequence[str] = (), library: Library | None = None
) -> list[Job]:
    """The theorems of the targets, each once. Selecting nothing is a mistake, never a pass."""
    library = library or current_library()
    jobs: dict[tuple[Calculus, str], Job] = {}
    for target in targets or [project_target(library)]:
        calculi = load_all(target, library)
        if not any(calculus.theorems for calculus in calculi):
            hint = "state one with `theorem NAME`, beside the rules or under `theorems of NAME`"
            raise RefuteError(f"there is no theorem to check in `{target}`", hint=hint)
        for calculus in calculi:
            alone = _narrowed(library, target, calculus) if targets else calculus.name
            for theorem in calculus.theorems.values():
                jobs.setdefault((calculus, theorem.name), Job(calculus, theorem, alone))
    known = {name for _, name in jobs}
    for name in names:
        if name not in known:
            hint = suggest(name, known, "theorems")
            raise RefuteError(f"there is no theorem `{name}`", hint=hint)
    return [job for job in jobs.values() if not names or job.theorem.name in names]


def jobs_of(calculus: Calculus, target: str) -> list[Job]:
    alone = _narrowed(current_library(), target, calculus)
    return [Job(calculus, theorem, alone) for theorem in calculus.theorems.values()]


def project_target(library: Library) -> str:
    if library.project is None:
        file = next((f" ({path})" for path in sorted(Path().glob("*.rules"))), "")
        raise RefuteError(
            "this is not a Refute project: there is no spec/ here or above",
            hint=f"name a calculus, a folder or a file{file}, or start one with `refute init`",
        )
    return str(library.project)


def _in_folder(target: str) -> tuple[str, str] | None:
    folder, _, name = target.rpartition(":")
    return (folder, name) if os.path.isdir(folder) and not os.path.exists(target) else None


def _narrowed(library: Library, target: str, calculus: Calculus) -> str:
    """A target for this calculus alone."""
    is_folder = os.path.isdir(target) and target not in library.names()
    return f"{target}:{calculus.name}" if is_folder or os.path.isfile(target) else target


def run_job(
    job: Job, settings: Settings, check: Checker, progress: Progress | None = None
) -> Result:
    """Check one theorem in this process. An exception becomes its verdict."""
    result = guarded(partial(replay_then_check, job, settings, check, progress))
    return job.broken(settings, result.reason) if isinstance(result, Lost) else result


def replay_then_check(
    job: Job, settings: Settings, check: Checker, progress: Progress | None = None
) -> Result:
    if not settings.regressions:
        return check(job.calculus, job.theorem, settings, progress)
    from refute.check.saved.regressions import replay_saved

    first = replay_saved(job.calculus, job.theorem, settings, job.saving)
    if first.regression:
        return first
    result = check(job.calculus, job.theorem, settings, progress)
    seconds = first.seconds + result.seconds
    return replace(result, replayed=first.replayed, stale=first.stale, seconds=seconds)


def run_jobs(
    jobs: Sequence[Job], settings: Settings, check: Checker, processes: int = 1
) -> Generator[Finished[Result] | Running, None, None]:
    """Give each result as it comes. Closing the generator ends the workers."""
    is_long = settings.cases is None and "random" in settings.engines
    if is_long and sum(not job.theorem.is_example for job in jobs) > processes:
        # Hypothesis is slow to import: do it once here, not in every forked worker.
        import hypothesis.strategies  # noqa: F401
    work = partial(_run_numbered, jobs, settings, check)
    with closing(run_tasks(len(jobs), work, processes)) as events:
        for event in events:
            match event:
                case Finished(index, Lost(reason)):
                    yield Finished(index, jobs[index].broken(settings, reason))
                case Finished(index, Result() as result):
                    yield Finished(index, result)
                case Running():
                    yield event


def _run_numbered(
    jobs: Sequence[Job], settings: Settings, check: Checker, index: int, progress: Progress
) -> Result:
    return jobs[index].keep(run_job(jobs[index], settings, check, progress))
