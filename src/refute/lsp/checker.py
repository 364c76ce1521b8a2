"""The process that checks theorems for the server: a request in, and findings out, as JSON."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

from refute.core.calculus import Calculus, Theorem
from refute.core.errors import RefuteError
from refute.core.terms import deep_stack
from refute.lsp.analysis import library_for
from refute.project.library import bundled_root
from refute.report.lines import fitted, plain

_COLUMNS = 100


@dataclass(frozen=True, slots=True)
class Request:
    path: str
    unsaved: dict[str, str]
    is_trusted: bool
    calculus: str | None = None
    theorem: str | None = None


@dataclass(frozen=True, slots=True)
class Finding:
    calculus: str
    theorem: str
    file: str
    line: int
    level: Literal["error", "warning", "note", "pass"]
    summary: str
    details: str = ""


def findings(request: Request) -> Iterator[Finding]:
    path = Path(request.path)
    unsaved = {Path(file): text for file, text in request.unsaved.items()}
    for calculus in library_for(path, unsaved).in_file(path):
        for theorem in calculus.theorems.values():
            if request.calculus in (None, calculus.name) and request.theorem in (
                None,
                theorem.name,
            ):
                yield _finding(calculus, theorem, request)


def _finding(calculus: Calculus, theorem: Theorem, request: Request) -> Finding:
    from refute.check.jobs.runner import Job, prepare, run_job
    from refute.check.results import Settings, Verdict
    from refute.check.theorem import check_theorem
    from refute.report import verdicts

    is_own = theorem.place and (
        theorem.place.file == request.path or not _is_ours(theorem.place.file)
    )
    place = theorem.place if is_own else calculus.place
    assert place
    where = (calculus.name, theorem.name, os.path.realpath(place.file), place.line)
    if not request.is_trusted and (code := _foreign_code(calculus)):
        return Finding(
            *where, "warning", f"not checked: it would run {code}, and the project is not trusted"
        )
    try:
        prepare(calculus)
    except RefuteError as error:
        return Finding(*where, "error", f"not checked: {error.message}", str(error))
    job, settings = Job(calculus, theorem, f"{request.path}:{calculus.name}"), Settings()
    result = run_job(job, settings, check_theorem)
    account = verdicts.account(
        result, verdicts.reproduce_command(job.target, theorem.name, settings)
    )
    details = plain(fitted(account[2:], _COLUMNS))
    if result.verdict == Verdict.INCONCLUSIVE or result.suspects:
        return Finding(*where, "warning", verdicts.summary(result), details)
    if not result.as_expected:
        return Finding(*where, "error", verdicts.summary(result), details)
    return Finding(
        *where, "note" if result.counterexample else "pass", verdicts.summary(result), details
    )


def _foreign_code(calculus: Calculus) -> str | None:
    from refute.python.generators import generator_files

    pythons = (judgment.python for judgment in calculus.judgments.values() if judgment.python)
    named = (str(python) for python in pythons if not _is_ours(python.place.file))
    files = (f"generators/{file.name}" for file in generator_files(calculus) if not _is_ours(file))
    return next(named, None) or next(files, None)


def _is_ours(file: str | Path) -> bool:
    folders = (bundled_root() / name for name in ("spec", "properties", "generators"))
    return any(map(Path(file).resolve().is_relative_to, folders))


def main() -> None:
    request, replies = Request(**json.load(sys.stdin)), sys.stdout
    with redirect_stdout(sys.stderr), deep_stack():
        for finding in findings(request):
            print(json.dumps(asdict(finding)), file=replies, flush=True)


if __name__ == "__main__":
    main()
