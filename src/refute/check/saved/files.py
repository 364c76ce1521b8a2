"""The file of one saved counterexample: its text, its name, and the folder that it belongs in."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from refute.core.calculus import Calculus, Theorem
from refute.core.errors import Place, RefuteError
from refute.notation.text.source import decode, normalise
from refute.project import bundled_root, find_project
from refute.project.library import PACKAGE

FORMAT = 1
SUFFIX = ".case"
FOLDER = Path("properties", "regressions")

_HEADINGS = ("format", "calculus", "theorem")
_VALUE = re.compile(r"([^\s=]+)\s*=\s*(.+)")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
_LONGEST_NAME = 48


@dataclass(frozen=True, slots=True)
class Saved:
    calculus: str
    theorem: str
    values: Mapping[str, str]


def text_of(saved: Saved) -> str:
    lines = [
        "// A saved counterexample. Refute tries it before it searches.",
        f"format {FORMAT}",
        f"calculus {saved.calculus}",
        f"theorem {saved.theorem}",
        "",
        *(f"{name} = {value}" for name, value in saved.values.items()),
    ]
    return "\n".join(lines) + "\n"


def read_saved(path: Path) -> Saved:
    try:
        text = normalise(decode(path.read_bytes(), str(path)))
    except OSError as error:
        raise RefuteError(f"it cannot be read: {error.strerror}") from None
    headings: dict[str, str] = {}
    values: dict[str, str] = {}
    for number, written in enumerate(text.split("\n"), 1):
        line, place = written.strip(), Place(str(path), number, 1, written)
        if not line or line.startswith("//"):
            continue
        if len(headings) < len(_HEADINGS):
            wanted = _HEADINGS[len(headings)]
            word, _, rest = line.partition(" ")
            if word != wanted or not rest:
                raise RefuteError(f"expected `{wanted} ...`", place)
            headings[word] = rest.strip()
            if headings["format"] != str(FORMAT):
                message = f"it is in format {rest.strip()}, and this Refute reads format {FORMAT}"
                raise RefuteError(message, place)
        elif not (found := _entry(line)):
            raise RefuteError("expected `METAVARIABLE = TERM`", place)
        elif found[1] in values:
            raise RefuteError(f"`{found[1]}` is given twice", place)
        else:
            values[found[1]] = found[2]
    if not values:
        raise RefuteError("it gives no values")
    return Saved(headings["calculus"], headings["theorem"], values)


def _entry(line: str) -> re.Match[str] | None:
    """A list goes by its dot form, whose first and last item may each hold an `=` of their own."""
    first, dots, _ = line.partition(" ...")
    if not dots:
        return _VALUE.fullmatch(line)
    inner = 2 * first.count(" = ")
    return re.fullmatch(rf"((?:.+? = ){{{inner}}}.+?) = (.+)", line)


def path_name(name: str) -> str:
    """One part of a path, on any system. Names may collide, so a file says whose it is."""
    safe = re.sub(r"[^\w-]", "_", name)[:_LONGEST_NAME]
    return f"{safe}_" if not safe or _WINDOWS_DEVICE.fullmatch(safe) else safe


def files_in(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.glob("*")
        if path.suffix.lower() == SUFFIX and not path.name.startswith(".")
    )


def home_of(calculus: Calculus, theorem: Theorem) -> Path:
    """Where a counterexample is saved: with the user's own rules, or else where they work."""
    for place in (calculus.place, theorem.place):
        if place and not _is_bundled(place.file):
            return _folder_for(place.file)
    return ((find_project(Path()) or Path()) / FOLDER).resolve()


def folders_of(calculus: Calculus) -> list[Path]:
    """Where its counterexamples and its ancestors' may be: with any file that it is made from."""
    places = [calculus.place, *(judgment.place for judgment in calculus.judgments.values())]
    places += [theorem.place for theorem in calculus.theorems.values()]
    files = dict.fromkeys(place.file for place in places if place)
    folders = [_folder_for(file) for file in files]
    if any(map(_is_bundled, files)):
        folders.insert(0, ((find_project(Path()) or Path()) / FOLDER).resolve())
    return list(dict.fromkeys(folders))


def is_installed(folder: Path) -> bool:
    return folder.is_relative_to(PACKAGE)


def shown(path: Path) -> str:
    here = Path().resolve()
    return (path.relative_to(here) if path.is_relative_to(here) else path).as_posix()


def _folder_for(file: str) -> Path:
    beside = Path(os.path.abspath(file)).parent
    return ((find_project(beside) or beside) / FOLDER).resolve()


def _is_bundled(file: str) -> bool:
    path = Path(file).resolve()
    return any(path.is_relative_to(bundled_root() / name) for name in ("spec", "properties"))
