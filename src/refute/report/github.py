"""A run as annotations: the workflow commands that GitHub Actions shows on a line of a file."""

import os
from collections.abc import Iterator
from pathlib import Path

from refute.report import verdicts
from refute.report.lines import neutralise, plain
from refute.report.run import Run

_IN_MESSAGE = {ord("%"): "%25", ord("\r"): "%0D", ord("\n"): "%0A"}
_IN_PROPERTY = _IN_MESSAGE | {ord(":"): "%3A", ord(","): "%2C"}


def annotations(run: Run) -> Iterator[str]:
    for index, result in run.results.items():
        if not result.as_expected:
            title = f"{result.calculus}: {result.theorem}: {verdicts.summary(result)}"
            yield _command("error", result.file, result.line, title, plain(run.account(index)))
    for stale in run.stale:
        title = "A saved counterexample was not tried"
        yield _command("warning", stale.file, stale.line or 1, title, neutralise(stale.reason))


def _command(level: str, file: str | None, line: int | None, title: str, message: str) -> str:
    place = {"file": path, "line": str(line)} if file and (path := _in_repository(file)) else {}
    properties = ",".join(
        f"{name}={neutralise(value).translate(_IN_PROPERTY)}"
        for name, value in (place | {"title": title}).items()
    )
    return f"::{level} {properties}::{message.rstrip().translate(_IN_MESSAGE)}"


def _in_repository(file: str) -> str | None:
    root, path = Path(os.environ.get("GITHUB_WORKSPACE", "")).resolve(), Path(file).resolve()
    return path.relative_to(root).as_posix() if path.is_relative_to(root) else None
