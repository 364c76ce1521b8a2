"""Search for a counterexample to each theorem, and compare the verdict with what is expected."""

import signal
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING

from refute.check.results import ENGINES, Result, Settings, Verdict
from refute.cli.common import Exit, add_json, add_seed, positive, seconds
from refute.report import verdicts
from refute.report.data import check_to_json
from refute.report.lines import BLANK, Line, Span, counted, line
from refute.report.terminal import ProgressDisplay, write, write_json

if TYPE_CHECKING:
    from refute.check.runner import Job

SUMMARY = "search for counterexamples to theorems"


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "targets",
        nargs="*",
        metavar="TARGET",
        help="the name of a calculus, a .rules file, FILE:NAME or a folder (default: this project)",
    )
    add("--theorem", action="append", metavar="NAME", help="only this theorem; may be repeated")
    add("--engine", action="append", choices=ENGINES, help="default: all that apply")
    add_seed(parser)
    effort = parser.add_mutually_exclusive_group()
    effort.add_argument("--cases", type=positive, metavar="N", help="random cases per theorem")
    effort.add_argument("--seconds", type=seconds, metavar="S", help="time per theorem")
    add("--height", type=positive, metavar="H", help="height of terms, for enumeration and SMT")
    add("-j", "--jobs", type=positive, metavar="N", help="worker processes (default: one per core)")
    add("-v", "--verbose", action="store_true", help="explain expected counterexamples too")
    add_json(parser)


def execute(options: Namespace) -> Exit:
    from refute.check.runner import Finished, available_cores, run_jobs, select_jobs
    from refute.check.theorem import check_theorem

    jobs = select_jobs(options.targets, options.theorem or ())
    engines = tuple(engine for engine in ENGINES if engine in (options.engine or ENGINES))
    settings = Settings(options.seed, options.cases, options.seconds, options.height, engines)
    report = _Report(jobs, settings, in_full=options.verbose or bool(options.theorem))
    display = ProgressDisplay()
    events = run_jobs(jobs, settings, check_theorem, options.jobs or available_cores())
    with suppress(KeyboardInterrupt), _terminate_as_interrupt(), closing(events):
        try:
            for event in events:
                if not isinstance(event, Finished):
                    display.show(report.progress(event.cases))
                    continue
                report.results[event.index] = event.result
                if not options.json and (rows := report.new_rows()):
                    display.clear()
                    write(rows)
        finally:
            display.clear()
    results = [report.results[index] for index in sorted(report.results)]
    unfinished = [job for index, job in enumerate(jobs) if index not in report.results]
    if options.json:
        write_json(check_to_json(results, [(j.calculus.name, j.theorem.name) for j in unfinished]))
    else:
        write(report.ending())
    return Exit.INTERRUPTED if unfinished else exit_status(results)


def exit_status(results: Sequence[Result]) -> Exit:
    surprises = {result.verdict for result in results if not result.as_expected}
    if surprises - {Verdict.INCONCLUSIVE}:
        return Exit.UNEXPECTED
    return Exit.INCONCLUSIVE if surprises else Exit.AS_EXPECTED


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """A run that `timeout` or a CI service ends also says what it knows and leaves no worker."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


class _Report:
    """Results come in any order. Their rows go out in the order of the jobs."""

    def __init__(self, jobs: Sequence["Job"], settings: Settings, in_full: bool) -> None:
        self.results: dict[int, Result] = {}
        self._jobs = jobs
        self._settings = settings
        self._in_full = in_full
        self._widths = verdicts.column_widths([job.theorem for job in jobs])
        self._started = time.monotonic()
        self._shown = -1

    def progress(self, running: Mapping[int, int]) -> list[Line]:
        elapsed = time.monotonic() - self._started
        done = f"{len(self.results)} of {counted(len(self._jobs), 'theorem')}, {elapsed:.0f}s"
        lines = [line(Span(done, "strong"))]
        for index, cases in sorted(running.items()):
            job = self._jobs[index]
            so_far = Span(f"  {counted(cases, 'case')}" if cases else "", "faint")
            lines.append(line(f"  {job.calculus.name}: {job.theorem.name}", so_far))
        return lines

    def new_rows(self) -> list[Line]:
        lines = []
        while self._shown + 1 in self.results:
            lines += self._row(self._shown + 1)
        return lines

    def ending(self) -> list[Line]:
        lines = []
        known = sorted(self.results.items())
        for index, _ in known:
            if index > self._shown:
                lines += self._row(index)
        for index, result in known:
            if self._deserves_account(result):
                target = self._jobs[index].target
                command = verdicts.reproduce_command(target, result.theorem, self._settings)
                lines += [BLANK, *verdicts.account(result, command)]
        totals = verdicts.totals(
            [result for _, result in known],
            len(self._jobs) - len(known),
            self._settings.seed,
            time.monotonic() - self._started,
        )
        return [*lines, BLANK, totals]

    def _row(self, index: int) -> list[Line]:
        calculus, result = self._jobs[index].calculus, self.results[index]
        heading = [line(Span(calculus.name, "strong"))]
        if self._shown >= 0:
            heading = [] if self._jobs[self._shown].calculus is calculus else [BLANK, *heading]
        self._shown = index
        with_values = not self._deserves_account(result)
        return heading + verdicts.table_row(result, self._widths, with_values)

    def _deserves_account(self, result: Result) -> bool:
        if result.suspects or not result.as_expected:
            return True
        return self._in_full and result.counterexample is not None
