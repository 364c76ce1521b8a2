"""The forms that a run is reported in, which `check` and `merge` share."""

import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from refute.cli.common import Exit, add_json, exit_status
from refute.cli.destinations import add_html, add_junit, deliver, write_report
from refute.core.calculus import Calculus
from refute.report.brief import BriefTable
from refute.report.lines import Line
from refute.report.run import Entry, Run, Table, run_to_json
from refute.report.terminal import write, write_json


def add_outputs(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-v", "--verbose", action="store_true", help="explain expected counterexamples too")
    add("--brief", action="store_true", help="a line for each calculus, and each surprise")
    add_json(parser)
    add_junit(parser)
    add_html(parser)
    text = "write annotations for GitHub Actions (default: when run by it)"
    add("--github", action="store_true", default=None, help=text)
    add("--no-github", action="store_false", dest="github", default=None, help="write none")


def table_for(entries: Sequence[Entry], options: Namespace, in_full: bool = False) -> Table:
    return BriefTable(entries) if options.brief else Table(entries, in_full or options.verbose)


def report(
    run: Run,
    table: Table,
    options: Namespace,
    calculi: Sequence[Calculus] = (),
    rows: Iterable[Line] = (),
) -> None:
    """The files come first, as standard output may have a slow reader."""

    def page() -> str:
        from refute.report.html import check_page

        return check_page(run, calculi)

    def junit() -> str:
        from refute.report.junit import run_to_junit

        return run_to_junit(run)

    deliver(
        lambda: write_report(options.html, page),
        lambda: write_report(options.junit, junit),
        lambda: (
            write_json(run_to_json(run)) if options.json else write([*rows, *table.ending(run)])
        ),
    )


def annotate(run: Run, options: Namespace) -> None:
    if _is_for_github(options):
        from refute.report.github import annotations

        for command in annotations(run):
            print(command, file=sys.stderr if options.json else sys.stdout, flush=True)


def status_of(run: Run) -> Exit:
    return Exit.INTERRUPTED if run.unfinished else exit_status(list(run.results.values()))


@contextmanager
def as_text(options: Namespace) -> Iterator[None]:
    """GitHub obeys commands that it finds in a log, and a user's notation might spell one."""
    if options.json or not _is_for_github(options):
        yield
        return
    token = os.urandom(16).hex()
    print(f"::stop-commands::{token}", flush=True)
    try:
        yield
    finally:
        print(f"::{token}::", flush=True)


def _is_for_github(options: Namespace) -> bool:
    if options.github is None:
        return os.environ.get("GITHUB_ACTIONS") == "true"
    return bool(options.github)
