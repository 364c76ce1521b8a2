"""Saved counterexamples: writing them, trying them again, and noticing those that no longer fit."""

import os
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from refute.check.results import REGRESSION, Result, Settings, Stale, Verdict, blank_result
from refute.check.saved import files
from refute.check.saved.files import Saved, files_in, folders_of, path_name, read_saved, shown
from refute.check.saved.replay import replay, roots_in
from refute.check.theorem import crashed
from refute.compiled import engine_of
from refute.core.calculus import Calculus, Theorem
from refute.core.errors import RefuteError
from refute.core.files import require_writable, write_atomically
from refute.core.terms import deep_stack, free_names, make_name, name_sort, rename
from refute.project import Library
from refute.python.calls import PluginError
from refute.search.cases import Crash

Listing = Mapping[Path, Sequence[Path]]


def replay_saved(
    calculus: Calculus, theorem: Theorem, settings: Settings, listed: Listing | None = None
) -> Result:
    """Refuted or an error, if a saved case decides it. Inconclusive leaves it to the search.

    Of a folder that is `listed`, only those files are tried. A variation would otherwise meet what
    its ancestor has just saved, or not, as the workers happen to run.
    """
    start, result = time.perf_counter(), blank_result(calculus, theorem, settings)
    for path, saved in _saved_for(calculus, theorem, listed or {}):
        engine_of(calculus).restart()
        tried = replace(result, replayed=result.replayed + 1)
        decided = replace(tried, engine=REGRESSION, regression=shown(path), cases=1)
        try:
            found = replay(calculus, theorem, saved.values)
        except Crash as crash:
            result = crashed(decided, crash)
        except PluginError as error:
            result = replace(decided, verdict=Verdict.ERROR, reason=error.message)
        except (RefuteError, RecursionError) as error:
            # A variation need not be able to write down what its ancestors can.
            if saved.calculus == calculus.name:
                why = error.message if isinstance(error, RefuteError) else "it is nested too deeply"
                result = replace(result, stale=(*result.stale, Stale(shown(path), why)))
        else:
            refuted = replace(decided, verdict=Verdict.REFUTED, counterexample=found)
            result = refuted if found else tried
        if result.engine:
            break
    return replace(result, seconds=time.perf_counter() - start)


def _saved_for(
    calculus: Calculus, theorem: Theorem, listed: Listing
) -> Iterator[tuple[Path, Saved]]:
    folders = folders_of(calculus)
    for name in dict.fromkeys((calculus.name, *calculus.ancestors)):
        homes = [folder / path_name(name) for folder in folders]
        for path in (path for home in homes for path in listed.get(home, files_in(home))):
            try:
                saved = read_saved(path)
            except RefuteError:
                continue  # It is no theorem's, so `strays` reports it.
            if (saved.calculus, saved.theorem) == (name, theorem.name):
                yield path, saved


def strays(calculi: Iterable[Calculus]) -> list[Stale]:
    """The files of these calculi that no theorem will try."""
    found = []
    for calculus in dict.fromkeys(calculi):
        for folder in folders_of(calculus):
            for path in files_in(folder / path_name(calculus.name)):
                if why := _why_stray(calculus, path):
                    found.append(Stale(shown(path), why[0], why[1]))
    return list(dict.fromkeys(found))


def _why_stray(calculus: Calculus, path: Path) -> tuple[str, int | None] | None:
    try:
        saved = read_saved(path)
    except RefuteError as error:
        return error.message, error.place.line if error.place else None
    if path_name(saved.calculus).casefold() != path_name(calculus.name).casefold():
        return f"it is for `{saved.calculus}`, but in the folder of `{calculus.name}`", None
    if saved.calculus == calculus.name and saved.theorem not in calculus.theorems:
        return f"`{calculus.name}` has no theorem `{saved.theorem}`", None
    return None


def orphans(library: Library) -> list[Stale]:
    """The project's files whose calculus is not in it."""
    if library.project is None:
        return []
    known = {path_name(name) for name in library.names()}
    root = (library.project / files.FOLDER).resolve()
    return [
        Stale(shown(path), "its folder is not named for a calculus of this project")
        for folder in (root, *sorted(root.glob("*")))
        if folder is root or folder.name not in known
        for path in files_in(folder)
    ]


def require_home(calculus: Calculus, theorem: Theorem) -> Path:
    """The folder to save in. It need not exist yet."""
    folder = files.home_of(calculus, theorem) / path_name(calculus.name)
    if files.is_installed(folder):
        hint = "run it from a project of your own"
        raise RefuteError(f"{folder} is inside the installed package", hint=hint)
    require_writable(folder / f"any{files.SUFFIX}")
    return folder


def save(calculus: Calculus, theorem: Theorem, result: Result) -> str | None:
    """The file, if one was added."""
    path = file_for(calculus, theorem, result)
    if path is None or path.exists() or result.counterexample is None:
        return None
    saved = Saved(calculus.name, theorem.name, result.counterexample.values)
    write_atomically(path, files.text_of(saved))
    return shown(path)


def file_for(calculus: Calculus, theorem: Theorem, result: Result) -> Path | None:
    """The file that holds a finding, or would. An example has no values, and is its own test."""
    found = result.counterexample
    if result.verdict != Verdict.REFUTED or result.regression or not (found and found.values):
        return None
    with deep_stack():
        digest = _digest(calculus, theorem, found.values)
    path = require_home(calculus, theorem) / f"{path_name(theorem.name)}-{digest}{files.SUFFIX}"
    while os.path.lexists(path) and not _holds(path, calculus, theorem, digest):
        # It was edited, or is in an older notation. It is kept all the same.
        path = path.with_stem(f"{path.stem}_")
    return path


def _holds(path: Path, calculus: Calculus, theorem: Theorem, digest: str) -> bool:
    try:
        with deep_stack():
            return _digest(calculus, theorem, read_saved(path).values) == digest
    except RefuteError:
        return False


def _digest(calculus: Calculus, theorem: Theorem, values: Mapping[str, str]) -> str:
    """The same for cases that differ only in their names, or in what the hypotheses compute."""
    given = {m.name: term for _, case in roots_in(calculus, theorem, values) for m, term in case}
    terms = [given[name] for name in sorted(given)]
    numbered = {n: make_name(name_sort(n), str(i)) for i, n in enumerate(free_names(*terms))}
    case = (calculus.name, theorem.name, sorted(given), [rename(t, numbered) for t in terms])
    return sha256(ascii(case).encode()).hexdigest()[:12]
