"""Tasks in workers, with progress on the terminal, until they end or the user interrupts."""

import signal
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import TypeVar

from refute.check.workers import Finished, Running
from refute.report.lines import Line, Span, counted, line
from refute.report.terminal import ProgressDisplay, write

R = TypeVar("R")


def collect(
    events: Generator[Finished[R] | Running, None, None],
    titles: Sequence[str],
    noun: str,
    show: Callable[[int, R], list[Line]] = lambda *_: [],
) -> dict[int, R]:
    """The results that came, by index. They come in any order, and are shown in order."""
    results: dict[int, R] = {}
    display, started, shown = ProgressDisplay(), time.monotonic(), 0
    with suppress(KeyboardInterrupt), terminate_as_interrupt(), closing(events):
        try:
            for event in events:
                if isinstance(event, Running):
                    elapsed = time.monotonic() - started
                    done = f"{len(results)} of {counted(len(titles), noun)}, {elapsed:.0f}s"
                    display.show([line(Span(done, "strong")), *_under_way(event, titles)])
                    continue
                results[event.index] = event.result
                while shown in results:
                    shown += 1
                    if lines := show(shown - 1, results[shown - 1]):
                        display.clear()
                        write(lines)
        finally:
            display.clear()
    for index in sorted(index for index in results if index >= shown):
        write(show(index, results[index]))
    return dict(sorted(results.items()))


def _under_way(event: Running, titles: Sequence[str]) -> Iterator[Line]:
    for index, cases in sorted(event.cases.items()):
        yield line(f"  {titles[index]}", Span(f"  {counted(cases, 'case')}" * bool(cases), "faint"))


@contextmanager
def terminate_as_interrupt() -> Iterator[None]:
    """A run that `timeout` or a CI service ends also says what it knows and leaves no worker."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
