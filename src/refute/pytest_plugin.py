"""Collects the theorems of .rules files as tests.

Every pytest run loads this module, so the engine is imported only once a file of ours turns up.
"""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from refute.check.jobs.runner import Job
    from refute.check.results import Stale
    from refute.core.calculus import Calculus, Theorem
    from refute.project import Library

_LIBRARIES = pytest.StashKey["dict[Path | None, Library]"]()
_OPENING_BYTES = 200_000
# Whole lines, since other kinds of .rules file have `function`, `import` and `drop` too.
_OUR_LINE = re.compile(
    r"""
      calculus \s+ \S+ (\s+ extends \s+ \S+)?
    | theorems \s+ of \s+ \S+
    | syntax
    | (sort|subset|context|frames) \s+ \S .* ::= .*
    | (judge?ment|function|theorem|example) \s+ \S .* \s %(out|closure|python|cite|expect) \b .*
    | judge?ment \s+ \S+ \s\s+ \S .*
    | theorem \s+ \S+
    """,
    re.VERBOSE,
)


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("refute", "theorems in .rules files").addoption
    add("--refute-seed", type=int, default=0, metavar="N", help="seed of the search (default: 0)")
    add("--refute-cases", type=int, metavar="N", help="random cases per theorem")
    add("--refute-seconds", type=float, metavar="S", help="time per theorem")
    add("--refute-save", action="store_true", help="keep counterexamples as regressions")
    add("--refute-no-regressions", action="store_true", help="do not try saved counterexamples")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "refute: a theorem or an example from a .rules file")
    if config.getoption("--refute-seed") < 0:
        raise pytest.UsageError("--refute-seed must not be negative")
    for option in ("--refute-cases", "--refute-seconds"):
        value = config.getoption(option)
        if value is not None and not 0 < value < float("inf"):
            raise pytest.UsageError(f"{option} must be a positive number")


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> RulesFile | None:
    if file_path.suffix == ".rules" and (
        parent.session.isinitpath(file_path) or _looks_ours(file_path) or _is_in_project(file_path)
    ):
        return RulesFile.from_parent(parent, path=file_path)
    return None


def _looks_ours(path: Path) -> bool:
    """udev, polkit and Snort use the suffix too. One line will do, so that a mistake hides none."""
    try:
        with path.open("rb") as file:
            opening = file.read(_OPENING_BYTES)
    except OSError:
        return False
    # Keywords are ASCII, so this reads them in any encoding.
    text = opening.replace(b"\0", b"").replace(b"\xc2\xa0", b" ").decode("utf-8", "ignore")
    lines = [line.partition("//")[0].strip("\ufeff \t") for line in text.splitlines()]
    lines = list(filter(None, lines))
    first = lines[0].lower().split() if lines else []
    has_heading = len(first) <= 5 and any(
        get_close_matches(word, ("calculus", "theorems"), cutoff=0.8) for word in first[:1]
    )
    return has_heading or any(map(_OUR_LINE.fullmatch, lines))


def _is_in_project(path: Path) -> bool:
    """`refute check` reads all of spec/ and properties/. But other projects have a spec/ too."""
    return any(
        file.is_file() and _looks_ours(file)
        for folder in path.parents
        if folder.name in ("spec", "properties")
        for file in (folder.parent / "spec").rglob("*.rules")
    )


class RulesFile(pytest.File):
    def collect(self) -> Iterator[CalculusTheorems]:
        from refute.check.jobs.runner import Job, load_all
        from refute.check.saved.regressions import strays
        from refute.core.errors import RefuteError
        from refute.core.terms import deep_stack
        from refute.report.lines import paragraph, plain

        file = os.path.relpath(self.path)
        groups = {}
        try:
            with deep_stack():
                library = self._library()
                for calculus in load_all(file, library):
                    groups[calculus.name] = [
                        Job(calculus, theorem, f"{file}:{calculus.name}")
                        for theorem in calculus.theorems.values()
                        if _same_file(_home(library, calculus, theorem) or file, file)
                    ]
        except RefuteError as error:
            raise self.CollectError(plain(paragraph(str(error)))) from None
        if not self.config.getoption("--refute-no-regressions"):
            _warn(strays(job.calculus for jobs in groups.values() for job in jobs))
        for name, jobs in groups.items():
            yield CalculusTheorems.from_parent(self, name=name, jobs=jobs)

    def _library(self) -> Library:
        from refute.project import Library, find_project

        libraries = self.config.stash.setdefault(_LIBRARIES, {})
        project = find_project(Path(os.path.relpath(self.path.parent)))
        if project not in libraries:
            libraries[project] = Library(project)
        return libraries[project]


def _home(library: Library, calculus: Calculus, theorem: Theorem) -> str | None:
    """The one file that a theorem is collected from, whichever files pytest was given.

    That is the file that states it, unless that file does not mention this calculus, which then
    inherits the theorem.
    """
    if theorem.place and calculus.name in (c.name for c in library.resolve(theorem.place.file)):
        return theorem.place.file
    return calculus.place.file if calculus.place else None


def _warn(stale: Iterable[Stale]) -> None:
    from refute.report.lines import neutralise

    for each in stale:
        message = neutralise(f"this saved counterexample was not tried, and is kept: {each.reason}")
        # Even under `-W error`, a stale file must not fail the run.
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            warnings.warn_explicit(message, UserWarning, each.file, each.line or 1)


def _same_file(first: str | Path, second: str | Path) -> bool:
    return os.path.realpath(first) == os.path.realpath(second)


class CalculusTheorems(pytest.Collector):
    def __init__(self, *, jobs: list[Job], **keywords: Any) -> None:
        super().__init__(**keywords)
        self._jobs = jobs

    def collect(self) -> Iterator[TheoremTest]:
        for job in self._jobs:
            yield TheoremTest.from_parent(self, name=job.theorem.name, job=job)


class TheoremTest(pytest.Item):
    def __init__(self, *, job: Job, **keywords: Any) -> None:
        super().__init__(**keywords)
        self._job = job
        # Some plugins, as pytest-lsp does, break on a test that lacks this.
        self.funcargs: dict[str, object] = {}
        self.add_marker("refute")

    def runtest(self) -> None:
        from refute.check.jobs.runner import run_job
        from refute.check.results import Settings
        from refute.check.saved.regressions import require_home, save
        from refute.check.theorem import check_theorem
        from refute.core.errors import RefuteError
        from refute.report.lines import plain
        from refute.report.terminal import readable
        from refute.report.verdicts import account, regression_notes, reproduce_command

        option = self.config.getoption
        settings = Settings(
            option("--refute-seed"),
            option("--refute-cases"),
            option("--refute-seconds"),
            regressions=not option("--refute-no-regressions"),
        )
        calculus, theorem = self._job.calculus, self._job.theorem
        if option("--refute-save"):
            try:
                require_home(calculus, theorem)
            except (RefuteError, OSError) as error:
                raise pytest.fail.Exception(f"cannot save: {error}", pytrace=False) from None
        result = run_job(self._job, settings, check_theorem)
        _warn(result.stale)
        saved = save(calculus, theorem, result) if option("--refute-save") else None
        self.user_properties += [("verdict", result.verdict.value), ("cases", result.cases)]
        if not result.as_expected:
            command = reproduce_command(self._job.target, result.theorem, settings)
            notes = regression_notes((), [saved] if saved else [])
            pytest.fail(plain(readable([*account(result, command), *notes])), pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        calculus, theorem = self._job.calculus, self._job.theorem
        here = [p for p in (theorem.place, calculus.place) if p and _same_file(p.file, self.path)]
        return self.path, here[0].line - 1 if here else 0, f"{calculus.name}: {theorem.name}"
