"""Lay out a project with a small working calculus. No existing file is changed."""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from refute.cli.common import Exit
from refute.report.lines import BLANK, Span, line
from refute.report.terminal import write

SUMMARY = "start a project"

_TEMPLATE = Path(__file__).parent / "template"
_FILES = ("spec/arith.rules", "properties/arith.rules", "generators/README.md", "pytest.ini")
# A new pytest.ini would silently take precedence over these.
_PYTEST_SECTIONS = {
    ".pytest.ini": b"",
    "pyproject.toml": b"[tool.pytest",
    "setup.cfg": b"[tool:pytest]",
    "tox.ini": b"[pytest]",
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", default=".", metavar="FOLDER", help="default: here")


def execute(options: Namespace) -> Exit:
    folder = Path(options.folder)
    for name in _FILES:
        path = folder / name
        if name == "pytest.ini" and (existing := _pytest_configuration(folder)):
            note = f"{existing} (add spec and properties to its testpaths)"
            write([line(Span("kept     ", "doubt"), note)])
        elif _create(path, (_TEMPLATE / name).read_bytes()):
            write([line(Span("created  ", "good"), str(path))])
        else:
            write([line(Span("kept     ", "doubt"), str(path))])
    enter = "" if folder == Path() else f"cd {shlex.quote(str(folder))} && "
    write([BLANK, line(f"Next: {enter}refute check")])
    return Exit.AS_EXPECTED


def _create(path: Path, content: bytes) -> bool:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        return False
    return True


def _pytest_configuration(folder: Path) -> Path | None:
    for name, heading in _PYTEST_SECTIONS.items():
        if (folder / name).is_file() and heading in (folder / name).read_bytes():
            return folder / name
    return None
