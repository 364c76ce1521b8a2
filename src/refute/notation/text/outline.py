"""The outline of a file: blocks, and in them sections, each opened by a keyword at the margin."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path

from refute.core.errors import Place, RefuteError
from refute.notation.text.source import (
    after,
    content,
    decode,
    first_word,
    lines_of,
    listed,
    normalise,
)

_ONE_LINE = ("drop", "expect", "use", "import")
SECTIONS = ("syntax", "judgment", "function", "theorem", "example", *_ONE_LINE)
DECLARATIONS = (
    *("names", "integers", "naturals", "strings", "indices"),
    *("sort", "subset", "context", "frames"),
)
OTT_SUFFIX = ".ott"
MAX_FILE_BYTES = 8_000_000
_HEADER = re.compile(r"(calculus|theorems +of)(?: +(\S+)|$)")
_NAME = re.compile(r"\w[\w'′+*-]*")


@dataclass(frozen=True, slots=True)
class Section:
    keyword: str
    heading: Place
    """What follows the keyword on its line."""
    lines: tuple[Place, ...]


@dataclass(frozen=True, eq=False)
class Block:
    """A `calculus` or `theorems of` line, and the lines up to the next one."""

    name: str
    defines: bool
    header: Place
    lines: tuple[Place, ...]


@dataclass(frozen=True, eq=False)
class File:
    path: Path | None
    blocks: tuple[Block, ...]
    error: RefuteError | None = None
    """Raised only when the file is needed, so that it does not break its siblings."""


def is_ott(path: Path) -> bool:
    return path.suffix.lower() == OTT_SUFFIX


def scan_path(path: Path) -> File:
    if is_ott(path):
        return scan_text(f'calculus {name_after(path)}\nimport "{path.name}"', str(path), path)
    try:
        data = bytes_of(path)
    except OSError as error:
        return File(path, (), RefuteError(f"cannot read {path}: {error.strerror}"))
    except RefuteError as error:
        return File(path, (), error)
    return _scan_bytes(data, path)


def bytes_of(path: Path, place: Place | None = None) -> bytes:
    """A file within the limit on size. `place` is where it was named."""
    with path.open("rb") as stream:
        data = stream.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        message = f"{path} is larger than {MAX_FILE_BYTES:,} bytes"
        raise RefuteError(message, place, "split it into several files")
    return data


def name_after(path: Path) -> str:
    return re.sub(r"\W+", "_", normalise(path.stem))


@lru_cache(128)
def _scan_bytes(data: bytes, path: Path) -> File:
    """Remembered, as each library looks through all the bundled files for their names."""
    try:
        return scan_text(decode(data, str(path)), str(path), path)
    except RefuteError as error:
        return File(path, scan_text(data.decode("utf-8", "replace"), str(path)).blocks, error)


def scan_text(text: str, file: str, path: Path | None = None) -> File:
    lines = lines_of(text, file)
    # A file indented as a whole, as in a Python string, has its margin further in.
    margin = lines[0].column if lines else 1
    headers = [
        (index, found)
        for index, line in enumerate(lines)
        if line.column <= margin and (found := _HEADER.match(content(line)))
    ]
    starts = [*(index for index, _ in headers), len(lines)]
    blocks = tuple(
        Block(found[2] or "", found[1] == "calculus", lines[index], tuple(lines[index + 1 : end]))
        for (index, found), end in zip(headers, starts[1:], strict=True)
    )
    if lines and starts[0] == 0:
        return File(path, blocks)
    place = lines[0] if lines else Place(file, 1, 1, normalise(text).partition("\n")[0])
    message = "this line is outside any calculus" if lines else "this file defines nothing"
    hint = "a file starts with `calculus NAME` or `theorems of NAME`"
    return File(path, blocks, RefuteError(message, place, hint))


def parent_of(block: Block) -> Place | None:
    """Check a block's header, and find the name after `extends`."""
    words = listed(block.header)[1 if block.defines else 2 :]
    name_at(words[0] if words else after(block.header), "calculus")
    if len(words) == 1:
        return None
    if block.defines and len(words) == 3 and content(words[1]) == "extends":
        return words[2]
    shape = (
        "calculus NAME` or `calculus NAME extends OTHER" if block.defines else "theorems of NAME"
    )
    raise RefuteError("cannot read this heading", words[1], f"write `{shape}`")


def name_at(place: Place, what: str) -> str:
    name = content(place)
    if not _NAME.fullmatch(name):
        message = f"`{name}` cannot be the name of a {what}" if name else f"this {what} has no name"
        raise RefuteError(message, place, "a name is one word of letters, digits, `_` and `-`")
    return name


def sections_of(block: Block) -> list[Section]:
    groups: list[list[Place]] = []
    for line in block.lines:
        word = first_word(line)[0]
        at_margin = line.column <= block.header.column
        inside = content(first_word(groups[-1][0])[0]) if groups else None
        if at_margin and content(word) in SECTIONS:
            groups.append([line])
        elif inside is None or inside in _ONE_LINE:
            raise _stray(word, at_margin)
        elif at_margin and not (inside == "syntax" and content(word) in (*DECLARATIONS, "|")):
            if _resembles_keyword(content(word)) or inside == "syntax":
                raise _stray(word, at_margin)
            groups[-1].append(line)
        else:
            groups[-1].append(line)
    sections = []
    for first, *rest in groups:
        keyword, heading = first_word(first)
        sections.append(Section(content(keyword), heading, tuple(rest)))
    return sections


def _resembles_keyword(word: str) -> str | None:
    if word in ("lemma", "corollary", "conjecture", "property"):
        return "theorem"
    known = (*SECTIONS, *DECLARATIONS, "calculus")
    return next(iter(get_close_matches(word.lower(), known, n=1, cutoff=0.75)), None)


def _stray(word: Place, at_margin: bool) -> RefuteError:
    text, near = content(word), _resembles_keyword(content(word))
    if text in SECTIONS and not at_margin:
        return RefuteError(f"`{text}` is indented", word, "keywords start at the left margin")
    if text in DECLARATIONS:
        return RefuteError(f"`{text}` is outside `syntax`", word, "put it under a line `syntax`")
    hint = f"did you mean `{near}`?" if near else "a section starts with " + ", ".join(SECTIONS)
    return RefuteError(f"`{text}` does not start a section", word, hint)
