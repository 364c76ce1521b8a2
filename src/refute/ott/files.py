"""The `import` lines of a calculus, and the Ott files that they name."""

import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from refute.core.errors import Place, RefuteError, suggest
from refute.notation.text.outline import OTT_SUFFIX, Section, bytes_of, is_ott
from refute.notation.text.source import content, decode, part

NONE: Mapping[Path, str] = MappingProxyType({})
_LIST = re.compile(r'"[^"\0]+"(?:,? *"[^"\0]+")*')


class OttFile(NamedTuple):
    name: str
    text: str


def imported_by(sections: Iterable[Section], unsaved: Mapping[Path, str] = NONE) -> list[OttFile]:
    paths: dict[Path, tuple[Path, Place]] = {}
    for heading in (section.heading for section in sections if section.keyword == "import"):
        if not _LIST.fullmatch(content(heading)):
            hint = 'write `import "FILE.ott"`, with a path from the folder of this file'
            raise RefuteError("cannot read this `import`", heading, hint)
        for found in re.finditer(r'"([^"]+)"', content(heading)):
            path = _as_saved(Path(heading.file).parent, found[1])
            paths.setdefault(Path(os.path.realpath(path)), (path, part(heading, *found.span())))
    return [
        OttFile(str(path), unsaved[real]) if real in unsaved else read_ott(path, place)
        for real, (path, place) in paths.items()
    ]


def read_ott(path: Path, place: Place | None = None) -> OttFile:
    if not is_ott(path):
        hint = "for another calculus, write `extends` or `use`" if place else None
        raise RefuteError(f"{path} is not an {OTT_SUFFIX} file", place, hint)
    try:
        data = bytes_of(path, place)
    except OSError as error:
        hint = suggest(path.name, (p.name for p in _beside(path)), f"{OTT_SUFFIX} files beside it")
        raise RefuteError(f"cannot read {path}: {error.strerror}", place, hint) from None
    return OttFile(str(path), decode(data, str(path)))


def _beside(path: Path) -> list[Path]:
    return list(path.parent.glob(f"*{OTT_SUFFIX}")) if os.path.isdir(path.parent) else []


def _as_saved(folder: Path, name: str) -> Path:
    """Text is read with its accents composed, but a file's name may have them apart."""
    path, apart = folder / name, folder / unicodedata.normalize("NFD", name)
    path = apart if not os.path.exists(path) and os.path.exists(apart) else path
    short = Path(os.path.normpath(path))
    return short if os.path.realpath(short) == os.path.realpath(path) else path
