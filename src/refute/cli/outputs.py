"""The forms that a run is reported in, which `check` and `merge` share."""

import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from refute.cli.common import Exit, add_json, exit_status
from refute.cli.html import add_html, save_page
from refute.core.calculus import Calculus
from refute.core.files import require_writable, write_atomically
from refute.report.run import Run, Table, run_to_json
from refute.report.terminal import write, write_json


def add_outputs(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-v", "--verbose", action="store_true", help="explain expected counterexamples too")
    add_json(parser)
    add("--junit", type=Path, metavar="FILE", help="also write JUnit XML")
    add_html(parser)
    text = "write annotations for GitHub Actions (default: when run by it)"
    add("--github", action="store_true", default=None, help=text)
    add("--no-github", action="store_false", dest="github", default=None, help="write none")


def require_outputs(options: Namespace) -> None:
    if options.junit:
        require_writable(options.junit)


def write_files(run: Run, options: Namespace, calculi: Sequence[Calculus] = ()) -> None:
    if options.html:
        from refute.report.html import check_page

        save_page(options.html, check_page(run, calculi))
    if options.junit:
        from refute.report.junit import run_to_junit

        options.junit.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(options.junit, run_to_junit(run))


def finish(run: Run, table: Table, options: Namespace) -> None:
    if options.json:
        write_json(run_to_json(run))
    else:
        write(table.ending(run))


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
