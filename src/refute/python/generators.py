"""Finding the functions in a project's generators/ that `@refute.generator` marks."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from refute.core.calculus import Calculus
from refute.core.errors import RefuteError
from refute.project.library import find_project
from refute.python.calls import PluginError
from refute.python.importing import described, imported, located

FOLDER = "generators"
MARK = "__refute_generators__"


@dataclass(frozen=True, slots=True)
class Generator:
    goal: str
    calculus: str | None
    """If given, it is only for that calculus and those that extend it."""
    function: Callable[..., object]
    strategy: Callable[[Calculus], Any]

    def __str__(self) -> str:
        return f"{FOLDER}/{Path(self.function.__code__.co_filename).name}:{self.function.__name__}"

    @contextmanager
    def running(self) -> Iterator[None]:
        try:
            # Standard output may be carrying JSON.
            with redirect_stdout(sys.stderr):
                yield
        except PluginError:
            raise
        except (Exception, SystemExit) as error:
            lines = [f"{self} raised {described(error)}", *filter(None, [located(error)])]
            raise PluginError("\n  ".join(lines)) from error


def generators_for(calculus: Calculus) -> list[Generator]:
    """It imports their files."""
    names = (None, calculus.name, *calculus.ancestors)
    return [each for each in _within(generator_files(calculus)) if each.calculus in names]


def generator_files(calculus: Calculus) -> list[Path]:
    """Those of the projects that its rules and theorems are written in."""
    places = [calculus.place, *(theorem.place for theorem in calculus.theorems.values())]
    files = dict.fromkeys(Path(place.file) for place in places if place)
    roots = (find_project(file.parent) or file.parent for file in files if file.is_file())
    folders = dict.fromkeys((root / FOLDER).resolve() for root in roots)
    paths = (path for folder in folders for path in sorted(folder.glob("[!._]*.py")))
    # A folder of this name may be another tool's, whose code is not ours to run.
    return [path for path in paths if b"refute" in path.read_bytes()]


def _within(paths: list[Path]) -> Iterator[Generator]:
    for path in paths:
        try:
            with redirect_stdout(sys.stderr):
                module = imported(path.parent, path)
        except (Exception, SystemExit) as error:
            message = f"importing {FOLDER}/{path.name} raised {described(error)}"
            raise RefuteError(message, None, located(error)) from error
        for value in vars(module).values():
            if getattr(value, "__module__", None) == module.__name__:
                yield from getattr(value, MARK, ())
