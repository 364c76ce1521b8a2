"""Tasks in workers, with progress on the terminal, until they end or the user interrupts."""

import signal
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import TypeVar

from refute.check.jobs.workers import STOP_SIGNALS, Finished, Running
from refute.report.lines import Line, Span, counted, line
from refute.report.terminal import ProgressDisplay, write

R = TypeVar("R")


def collect(
    events: Generator[Finished[R] | Running, None, None],
    titles: Sequence[str],
    noun: str,
    show: Callable[[int, R], list[Line]] = lambda *_: [],
) -> dict[int, R]:
    """The results that came, by index. They come in any order, and are shown in order.

    Losing standard output ends the run as an interrupt does, so that the files are still written.
    The caller meets the same error when it writes its ending.
    """
    results: dict[int, R] = {}
    display, started, shown = ProgressDisplay(), time.monotonic(), 0
    with suppress(KeyboardInterrupt), terminate_as_interrupt(), closing(events):
        try:
            for event in events:
                if isinstance(event, Running):
                    elapsed = time.monotonic() - started
                    done = f"{len(results)} of {counted(len(titles), noun)}, {elapsed:.0f}s"
                    with suppress(OSError):  # The terminal may have hung up.
                        display.show([line(Span(done, "strong")), *_under_way(event, titles)])
                    continue
                results[event.index] = event.result
                while shown in results:
                    shown += 1
                    if lines := show(shown - 1, results[shown - 1]):
                        display.clear()
                        if not _is_written(lines):
                            raise KeyboardInterrupt
        finally:
            with suppress(OSError):
                display.clear()
    for index in sorted(index for index in results if index >= shown):
        _is_written(show(index, results[index]))
    return dict(sorted(results.items()))


def _is_written(lines: list[Line]) -> bool:
    try:
        write(lines)
    except OSError:
        return False
    return True


def _under_way(event: Running, titles: Sequence[str]) -> Iterator[Line]:
    for index, cases in sorted(event.cases.items()):
        yield line(f"  {titles[index]}", Span(f"  {counted(cases, 'case')}" * bool(cases), "faint"))


@contextmanager
def terminate_as_interrupt() -> Iterator[None]:
    """A run ended by `timeout`, CI or a hang-up says what it knows and leaves no worker."""
    # `nohup` asks that a hang-up be ignored.
    heeded = [each for each in STOP_SIGNALS if signal.getsignal(each) is not signal.SIG_IGN]
    previous = {each: signal.signal(each, signal.default_int_handler) for each in heeded}
    try:
        yield
    finally:
        for each, handler in previous.items():
            signal.signal(each, handler)
