"""From targets to results: loads calculi, picks theorems, and runs them in worker processes."""

import multiprocessing
import os
import signal
import sys
import time
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path

from refute.check.results import Result, Settings, Verdict
from refute.core.calculus import Calculus, Theorem
from refute.core.errors import RefuteError, suggest
from refute.core.terms import deep_stack
from refute.derive.modes import validate
from refute.derive.plugins import load_plugins
from refute.read import Library, find_project

Progress = Callable[[int], None]
Checker = Callable[[Calculus, Theorem, Settings, Progress | None], Result]

_TICK_SECONDS = 0.1


@dataclass(frozen=True, slots=True)
class Job:
    calculus: Calculus
    theorem: Theorem
    target: str
    """How to name the calculus on a command line."""


@dataclass(frozen=True, slots=True)
class Finished:
    index: int
    result: Result


@dataclass(frozen=True, slots=True)
class Running:
    cases: dict[int, int]
    """For the index of each job under way, its cases so far."""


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
        validate(calculus)
        if to_run:
            load_plugins(calculus)
    return wanted


def select_jobs(targets: Sequence[str], names: Sequence[str] = ()) -> list[Job]:
    """The theorems of the targets, each once. Selecting nothing is a mistake, never a pass."""
    library = current_library()
    if not targets and library.project is None:
        raise RefuteError(
            "this is not a Refute project: there is no spec/ here or above",
            hint="name a calculus, a file or a folder, or start a project with `refute init`",
        )
    jobs: dict[tuple[Calculus, str], Job] = {}
    for target in targets or [str(library.project)]:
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
    try:
        with deep_stack():
            return check(job.calculus, job.theorem, settings, progress)
    except RefuteError as error:
        return _broken(job, settings, str(error))
    except Exception as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        origin = f"{Path(where.filename).name}:{where.lineno}"
        return _broken(job, settings, f"{type(error).__name__}: {error} (raised at {origin})")


def run_jobs(
    jobs: Sequence[Job], settings: Settings, check: Checker, processes: int = 1
) -> Generator[Finished | Running, None, None]:
    """Give each result as it comes, and news of the rest about ten times a second.

    Even a single process is a worker, so that a crash has the same outcome for any number of
    them. Closing the generator ends the workers.
    """
    if "random" in settings.engines and not all(job.theorem.is_example for job in jobs):
        # Hypothesis is slow to import: do it once here, not in every forked worker.
        import refute.search.hunt  # noqa: F401
    waiting = deque(range(len(jobs)))
    busy: dict[Connection, _Worker] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < processes:
                worker = _Worker.start(jobs, settings, check, others=tuple(busy))
                busy[worker.connection] = worker
                worker.assign(waiting.popleft())
            ready = wait(list(busy), _TICK_SECONDS)
            for worker in [worker for worker in busy.values() if worker.connection in ready]:
                message = worker.receive()
                if isinstance(message, int):
                    worker.cases = message
                    continue
                index = worker.index
                if message is not None and waiting:
                    worker.assign(waiting.popleft())
                else:
                    worker.stop()
                    del busy[worker.connection]
                yield Finished(index, message or _broken(jobs[index], settings, worker.fate()))
            yield Running({worker.index: worker.cases for worker in busy.values()})
    finally:
        for worker in busy.values():
            worker.stop()


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _broken(job: Job, settings: Settings, reason: str) -> Result:
    theorem, place = job.theorem, job.theorem.place
    return Result(
        job.calculus.name,
        theorem.name,
        theorem.cite,
        theorem.expected,
        Verdict.ERROR,
        seed=settings.seed,
        reason=reason,
        file=place.file if place else None,
        line=place.line if place else None,
    )


@dataclass
class _Worker:
    """The parent's side of a worker. Each has its own pipe, so a death breaks only that one."""

    process: BaseProcess
    connection: Connection
    index: int = 0
    cases: int = 0

    @staticmethod
    def start(
        jobs: Sequence[Job], settings: Settings, check: Checker, others: tuple[Connection, ...]
    ) -> "_Worker":
        ours, theirs = multiprocessing.Pipe()
        process: BaseProcess
        if "fork" in multiprocessing.get_all_start_methods():
            # A fork starts with the calculi already read and the engine already imported.
            arguments = (theirs, jobs, settings, check, (ours, *others))
            process = multiprocessing.get_context("fork").Process(target=_serve, args=arguments)
        else:
            process = multiprocessing.Process(target=_serve, args=(theirs, jobs, settings, check))
        process.daemon = True
        process.start()
        theirs.close()
        return _Worker(process, ours)

    def assign(self, index: int) -> None:
        self.index, self.cases = index, 0
        with suppress(OSError):  # If it has died, `receive` will say so.
            self.connection.send(index)

    def receive(self) -> Result | int | None:
        """A result, a count of cases, or None if the worker has died."""
        try:
            message: Result | int = self.connection.recv()
        except (EOFError, OSError):
            self.process.join(1)
            return None
        return message

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()

    def fate(self) -> str:
        code = self.process.exitcode or 0
        how = f"was ended by signal {-code}" if code < 0 else f"exited with status {code}"
        return f"the worker process {how}"


def _serve(
    connection: Connection,
    jobs: Sequence[Job],
    settings: Settings,
    check: Checker,
    inherited: Iterable[Connection] = (),
) -> None:
    # Ctrl-C reaches the whole process group, and it is the parent that answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # With these closed, the pipe breaks when the parent is gone, and the worker ends.
    for other in inherited:
        other.close()
    # Standard output belongs to the report.
    sys.stdout = sys.stderr
    last_sent = 0.0

    def progress(cases: int) -> None:
        nonlocal last_sent
        if time.monotonic() - last_sent >= _TICK_SECONDS:
            last_sent = time.monotonic()
            connection.send(cases)

    with suppress(EOFError, OSError), deep_stack():
        while True:
            connection.send(run_job(jobs[connection.recv()], settings, check, progress))
