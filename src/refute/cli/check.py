"""Search for a counterexample to each theorem, and compare the verdict with what is expected."""

import time
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from refute.check.results import Result, Settings
from refute.cli.common import Exit, add_effort, add_jobs, add_json, exit_status, settings_of
from refute.core.errors import RefuteError, suggest
from refute.report import verdicts
from refute.report.data import check_to_json
from refute.report.lines import BLANK, Line, Span, line
from refute.report.terminal import write, write_json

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
    add_effort(parser)
    add("--aim", action="append", metavar="RULE", help="lean toward this rule; may be repeated")
    add_jobs(parser)
    add("--watch", action="store_true", help="stay, and recheck what each save affects")
    add("-v", "--verbose", action="store_true", help="explain expected counterexamples too")
    add_json(parser)


def execute(options: Namespace) -> Exit:
    from refute.check.runner import select_jobs

    if options.watch:
        from refute.cli.watch import watch

        return watch(options, lambda jobs: check(jobs, options))
    return check(select_jobs(options.targets, options.theorem or ()), options)


def check(jobs: Sequence["Job"], options: Namespace) -> Exit:
    from refute.check.runner import run_jobs
    from refute.check.theorem import check_theorem
    from refute.check.workers import available_cores
    from refute.cli.running import collect

    settings = replace(settings_of(options), aim=_aim(jobs, options.aim or ()))
    report = _Report(jobs, settings, in_full=options.verbose or bool(options.theorem))
    events = run_jobs(jobs, settings, check_theorem, options.jobs or available_cores())
    titles = [f"{job.calculus.name}: {job.theorem.name}" for job in jobs]
    known = collect(events, titles, "theorem", (lambda *_: []) if options.json else report.row)
    results = list(known.values())
    unfinished = [job for index, job in enumerate(jobs) if index not in known]
    if options.json:
        write_json(check_to_json(results, [(j.calculus.name, j.theorem.name) for j in unfinished]))
    else:
        write(report.ending(known))
    return Exit.INTERRUPTED if unfinished else exit_status(results)


def _aim(jobs: Sequence["Job"], names: Sequence[str]) -> frozenset[str]:
    calculi = {job.calculus for job in jobs}
    known = {rule.name for c in calculi for j in c.judgments.values() for rule in j.rules}
    for name in names:
        if name not in known:
            raise RefuteError(f"there is no rule `{name}`", hint=suggest(name, known, "rules"))
    return frozenset(names)


class _Report:
    def __init__(self, jobs: Sequence["Job"], settings: Settings, in_full: bool) -> None:
        self._jobs = jobs
        self._settings = settings
        self._in_full = in_full
        self._widths = verdicts.column_widths([job.theorem for job in jobs])
        self._started = time.monotonic()
        self._shown = -1

    def row(self, index: int, result: Result) -> list[Line]:
        calculus = self._jobs[index].calculus
        heading = [line(Span(calculus.name, "strong"))]
        if self._shown >= 0:
            heading = [] if self._jobs[self._shown].calculus is calculus else [BLANK, *heading]
        self._shown = index
        with_values = not self._deserves_account(result)
        return heading + verdicts.table_row(result, self._widths, with_values)

    def ending(self, known: Mapping[int, Result]) -> list[Line]:
        lines = []
        for index, result in known.items():
            if self._deserves_account(result):
                target = self._jobs[index].target
                command = verdicts.reproduce_command(target, result.theorem, self._settings)
                lines += [BLANK, *verdicts.account(result, command)]
        totals = verdicts.totals(
            list(known.values()),
            len(self._jobs) - len(known),
            self._settings.seed,
            time.monotonic() - self._started,
        )
        return [*lines, BLANK, totals]

    def _deserves_account(self, result: Result) -> bool:
        if result.suspects or not result.as_expected:
            return True
        return self._in_full and result.counterexample is not None
