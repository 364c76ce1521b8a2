"""Numbered tasks in worker processes. A worker that dies costs only the task that it had."""

import multiprocessing
import os
import signal
import sys
import time
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar

from refute.core.errors import RefuteError
from refute.core.terms import deep_stack

R = TypeVar("R")
Progress: TypeAlias = Callable[[int], None]
Work: TypeAlias = Callable[[int, Progress], object]

STOP_SIGNALS = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP")]
_TICK_SECONDS = 0.1
_GRACE_SECONDS = 1


@dataclass(frozen=True, slots=True)
class Lost:
    """What a task gives if it raised an exception, or its worker died."""

    reason: str


@dataclass(frozen=True)
class Finished(Generic[R]):
    index: int
    result: R


@dataclass(frozen=True, slots=True)
class Running:
    cases: dict[int, int]
    """For the index of each task under way, its cases so far."""


def run_tasks(
    count: int, work: Callable[[int, Progress], R], processes: int
) -> Generator[Finished[R | Lost] | Running, None, None]:
    """Give each result as it comes, and news of the rest about ten times a second.

    Even a single process is a worker, so that a crash has the same outcome for any number of
    them. Closing the generator ends the workers.
    """
    waiting = deque(range(count))
    busy: dict[Connection, _Worker] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < processes:
                worker = _Worker.start(work, others=tuple(busy))
                busy[worker.connection] = worker
                worker.assign(waiting.popleft())
            ready = wait(list(busy), _TICK_SECONDS)
            for worker in [worker for worker in busy.values() if worker.connection in ready]:
                message = worker.receive()
                if isinstance(message, Running):
                    worker.cases = message.cases[worker.index]
                    continue
                index = worker.index
                if message is not None and waiting:
                    worker.assign(waiting.popleft())
                else:
                    worker.stop()
                    del busy[worker.connection]
                yield message or Finished(index, Lost(worker.fate()))
            yield Running({worker.index: worker.cases for worker in busy.values()})
    finally:
        for worker in busy.values():
            worker.stop()


def guarded(task: Callable[[], R]) -> R | Lost:
    try:
        with deep_stack():
            return task()
    except RefuteError as error:
        return Lost(str(error))
    except Exception as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        origin = f"{Path(where.filename).name}:{where.lineno}"
        return Lost(f"{type(error).__name__}: {error} (raised at {origin})")


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A request to stop waits until the end of the block."""
    if sys.platform == "win32":
        yield
        return
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass
class _Worker:
    """The parent's side of a worker. Each has its own pipe, so a death breaks only that one."""

    process: BaseProcess
    connection: Connection
    index: int = 0
    cases: int = 0

    @staticmethod
    def start(work: Work, others: tuple[Connection, ...]) -> "_Worker":
        ours, theirs = multiprocessing.Pipe()
        process: BaseProcess
        if "fork" in multiprocessing.get_all_start_methods():
            # A fork starts with the calculi already read and the engine already imported.
            arguments = (theirs, work, (ours, *others))
            process = multiprocessing.get_context("fork").Process(target=_serve, args=arguments)
        else:
            process = multiprocessing.Process(target=_serve, args=(theirs, work))
        process.daemon = True
        # Until it has its own handlers, it would take being stopped for the user's interrupt.
        with uninterrupted():
            process.start()
        theirs.close()
        return _Worker(process, ours)

    def assign(self, index: int) -> None:
        self.index, self.cases = index, 0
        with suppress(OSError):  # If it has died, `receive` will say so.
            self.connection.send(index)

    def receive(self) -> Finished[Any] | Running | None:
        """None if the worker has died."""
        try:
            message: Finished[Any] | Running = self.connection.recv()
        except (EOFError, OSError):
            self.process.join(1)
            return None
        return message

    def stop(self) -> None:
        self.process.terminate()
        self.process.join(_GRACE_SECONDS)
        self.process.kill()
        self.process.join()
        self.connection.close()

    def fate(self) -> str:
        code = self.process.exitcode or 0
        how = f"was ended by signal {-code}" if code < 0 else f"exited with status {code}"
        return f"the worker process {how}"


def _serve(connection: Connection, work: Work, inherited: Iterable[Connection] = ()) -> None:
    # Ctrl-C and a hang-up reach the whole process group, and it is the parent that answers them.
    for each in (signal.SIGINT, *STOP_SIGNALS):
        signal.signal(each, signal.SIG_DFL if each == signal.SIGTERM else signal.SIG_IGN)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    # With these closed, the pipe breaks when the parent is gone, and the worker ends.
    for other in inherited:
        other.close()
    # Standard output belongs to the report.
    sys.stdout = sys.stderr
    last_sent, index = 0.0, 0

    def progress(cases: int) -> None:
        nonlocal last_sent
        if time.monotonic() - last_sent >= _TICK_SECONDS:
            last_sent = time.monotonic()
            connection.send(Running({index: cases}))

    with suppress(EOFError, OSError), deep_stack():
        while True:
            index = connection.recv()
            connection.send(Finished(index, guarded(partial(work, index, progress))))
