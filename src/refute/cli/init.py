"""Lay out a project with a small working calculus. No existing file is changed."""

import json
import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from refute.cli.common import Exit
from refute.core.errors import RefuteError
from refute.report.gaps import gap_summary
from refute.report.lines import BLANK, Span, line
from refute.report.terminal import write

SUMMARY = "start a project"

_TEMPLATE = Path(__file__).parent / "template"
_REQUIREMENTS = "ci/requirements.txt"
_FILES = (
    "spec/arith.rules",
    "properties/arith.rules",
    "generators/README.md",
    "pytest.ini",
    "ci/setup.sh",
    "ci/shard.sh",
    "ci/merge.sh",
    _REQUIREMENTS,
    ".github/workflows/metatheory.yml",
)
# A new pytest.ini would silently take precedence over these.
_PYTEST_SECTIONS = {
    ".pytest.ini": b"",
    "pyproject.toml": b"[tool.pytest",
    "setup.cfg": b"[tool:pytest]",
    "tox.ini": b"[pytest]",
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", default=".", metavar="FOLDER", help="default: here")
    text = "write only the rules file that imports these Ott files"
    parser.add_argument("--from", dest="ott", action="extend", nargs="+", metavar="FILE", help=text)


def execute(options: Namespace) -> Exit:
    if options.ott:
        return _from_ott(options.ott, options.folder)
    folder = Path(options.folder)
    for name in _FILES:
        path = folder / name
        if name == "pytest.ini" and (existing := _pytest_configuration(folder)):
            note = f"{existing} (add spec and properties to its testpaths)"
            write([line(Span("kept     ", "doubt"), note)])
        elif _create(path, _content(name)):
            write([line(Span("created  ", "good"), str(path))])
        else:
            write([line(Span("kept     ", "doubt"), str(path))])
    if not _requirement():
        write([BLANK, line(f"For CI, say in {folder / _REQUIREMENTS} where to get Refute.")])
    enter = "" if folder == Path() else f"cd {shlex.quote(str(folder))} && "
    write([BLANK, line(f"Next: {enter}refute check")])
    return Exit.AS_EXPECTED


def _from_ott(sources: list[str], folder: str) -> Exit:
    from refute.cli.from_ott import drafted

    if sources[1:] and folder == "." and not Path(sources[-1]).suffix:
        *sources, folder = sources
    path, text, calculus = drafted(sources, Path(folder))
    if not _create(path, text.encode()):
        raise RefuteError(f"{path} exists already", hint="move it away, or name another FOLDER")
    write([line(Span("created   ", "good"), str(path)), *gap_summary([calculus])])
    write(
        [BLANK, line(f"Next: read it, add theorems, and run refute check {shlex.quote(str(path))}")]
    )
    return Exit.AS_EXPECTED


def _content(name: str) -> bytes:
    content = (_TEMPLATE / name.removeprefix(".github/")).read_bytes()
    return content + _requirement().encode() if name == _REQUIREMENTS else content


def _requirement() -> str:
    """The line that installs this very commit, if it came from a repository that CI can reach."""
    from importlib.metadata import distribution

    origin = json.loads(distribution("refute").read_text("direct_url.json") or "{}")
    if "vcs_info" not in origin or origin["url"].startswith("file:"):
        return ""
    source = origin["vcs_info"]
    return f"refute @ {source['vcs']}+{origin['url']}@{source['commit_id']}\n"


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
