"""`refute check --watch`: after each save, the theorems that it may have affected."""

import os
import time
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from refute.check.impact.changes import Change, changes_between, is_affected, python_files
from refute.check.jobs.runner import Job, current_library, select_jobs
from refute.cli.common import Exit, complain
from refute.cli.progress import terminate_as_interrupt
from refute.core.calculus import Calculus
from refute.core.errors import RefuteError
from refute.project import Library
from refute.report.lines import BLANK, Span, counted, line
from refute.report.terminal import write

_POLL_SECONDS = 0.2
_SUFFIXES = (".rules", ".ott", ".py")

Stamps = Mapping[Path, tuple[int, int]]


def watch(options: Namespace, check: Callable[[Sequence[Job]], Exit]) -> Exit:
    """It ends only when interrupted. A file with a mistake is reported, and waited for."""
    if options.json:
        raise RefuteError("`--watch` never ends, so it writes no JSON", hint="choose one")
    checked: dict[str, Calculus] = {}
    folders = set(_folders(current_library(), options.targets))
    as_checked: Stamps = {}
    with suppress(KeyboardInterrupt), terminate_as_interrupt():
        while True:
            stamps, library = _stamps(folders), current_library()
            try:
                jobs = select_jobs(options.targets, options.theorem or (), library)
            except RefuteError as error:
                if not stamps:
                    raise
                complain(error)
            else:
                calculi = {job.target: job.calculus for job in jobs}
                for calculus in calculi.values():
                    files = (*library.sources(calculus), *python_files(calculus))
                    folders.update(file.resolve().parent for file in files)
                stamps = {**_stamps(folders), **stamps}
                saved = {path for path in stamps if stamps[path] != as_checked.get(path)}
                due = _affected(jobs, checked, saved)
                if checked:
                    write([line(f"Rechecking {len(due)} of {counted(len(jobs), 'theorem')}.")])
                if due and check(due) == Exit.INTERRUPTED:
                    break
                checked, as_checked = calculi, stamps
            write([BLANK, line(Span("Watching for changes. Ctrl-C ends it.", "faint"))])
            _wait_for_a_save(folders, stamps)
    return Exit.INTERRUPTED


def _affected(jobs: Sequence[Job], checked: Mapping[str, Calculus], saved: set[Path]) -> list[Job]:
    changes: dict[Calculus, list[Change]] = {}
    due = []
    for job in jobs:
        old, new, theorem = checked.get(job.target), job.calculus, job.theorem
        if old and new not in changes:
            changes[new] = changes_between(old, new) + [
                Change("judgment", name, name, "", "")
                for name in new.judgments
                if saved.intersection(file.resolve() for file in python_files(new, name))
            ]
        if old is None or is_affected(new, theorem, changes[new]):
            due.append(job)
    return due


def _folders(library: Library, targets: Sequence[str]) -> Iterator[Path]:
    trees = [library.project / name for name in ("spec", "properties")] if library.project else []
    for target in targets:
        path = Path(target if os.path.exists(target) else target.rpartition(":")[0] or target)
        if path.is_file():
            yield path.resolve().parent
        trees += [path] if path.is_dir() else []
    for tree in trees:
        yield from (file.parent.resolve() for file in tree.rglob("*.rules"))


def _stamps(folders: set[Path]) -> Stamps:
    """Polling a few folders is cheap, and also sees editors that save by renaming."""
    stamps = {}
    for path in (path for folder in folders for path in folder.glob("*")):
        if path.suffix.lower() in _SUFFIXES and not path.name.startswith("."):
            with suppress(OSError):
                status = path.stat()
                stamps[path] = (status.st_mtime_ns, status.st_size)
    return stamps


def _wait_for_a_save(folders: set[Path], before: Stamps) -> None:
    """Until the files differ from before, and have stopped changing."""
    last = before
    while (now := _stamps(folders)) == before or now != last:
        last = now
        time.sleep(_POLL_SECONDS)
