"""The options that name a file to write, and the files that they must leave alone."""

import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from pathlib import Path

from refute.cli.common import complain
from refute.core.files import names_of, require_writable, stream_behind, write_atomically

_OPTIONS = {"html": "report.html", "junit": "junit.xml"}
_SOURCES = {
    ".rules": "a rules file",
    ".ott": "an Ott file",
    ".case": "a saved counterexample",
    ".py": "a Python file",
}
_REPORTS = (".xml", ".html", ".htm", ".xhtml")
_REPORT_OPENINGS = (b"<?xml", b"<!doctype html", b"<testsuite")


def add_html(parser: ArgumentParser) -> None:
    text = "also write the report as one web page"
    parser.add_argument("--html", type=Path, metavar="FILE", help=text)


def add_junit(parser: ArgumentParser) -> None:
    parser.add_argument("--junit", type=Path, metavar="FILE", help="also write JUnit XML")


def objections(options: Namespace) -> Iterator[str]:
    """Why the reports must not go where the command line says."""
    taken = {os.path.realpath(path): "an input of this command" for path in _inputs(options)}
    for option, example in _OPTIONS.items():
        if (path := getattr(options, option, None)) is None:
            continue
        try:
            require_writable(path)
            what = _source_kind(path)
            if not what and stream_behind(path) is None:
                what = taken.get(os.path.realpath(path)) or _other_kind(path)
        except OSError as error:
            yield f"argument --{option}: cannot write {str(path)!r}: {error.strerror}"
            continue
        if what:
            advice = f"name another file, as in --{option} {example}"
            yield f"argument --{option}: will not overwrite {str(path)!r}, {what}; {advice}"
        taken[os.path.realpath(path)] = f"which --{option} writes"


def write_report(path: Path | None, text: Callable[[], str]) -> None:
    if path is not None:
        write_atomically(path, text())


def deliver(*steps: Callable[[], object]) -> None:
    """Take every step, so that a full disk or a closed pipe costs only the one report."""
    failures = []
    for step in steps:
        try:
            step()
            sys.stdout.flush()
        except OSError as error:
            failures.append(error)
    if failures:
        *others, gravest = sorted(failures, key=lambda each: not isinstance(each, BrokenPipeError))
        for other in others:
            if not isinstance(other, BrokenPipeError):
                complain(other)
        raise gravest


def _inputs(options: Namespace) -> Iterator[str]:
    given = vars(options)
    for word in map(str, (*given.get("targets", ()), *given.get("files", ()), given.get("target"))):
        yield from filter(os.path.isfile, (word, word.rpartition(":")[0]))


def _source_kind(path: Path) -> str | None:
    """Even if it does not exist yet: a report with such a name would be read as a source."""
    names = [name.name.casefold() for name in names_of(path)]
    return next((kind for end, kind in _SOURCES.items() for n in names if n.endswith(end)), None)


def _other_kind(path: Path) -> str | None:
    """`refute merge --junit shard-*.json` is an easy slip, and a source may have any name."""
    if not path.exists():
        return None
    is_linked = path.stat().st_nlink > 1
    if not is_linked and names_of(path)[-1].suffix.casefold() in _REPORTS:
        return None
    with path.open("rb") as file:
        opening = file.read(64).lower()
    if not opening or opening.startswith(_REPORT_OPENINGS):
        return None
    return "a hard link to a file that is not a report" if is_linked else "which is not a report"
