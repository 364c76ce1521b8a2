"""Files as people save them, turned into lines. A stretch of a line is kept as its Place."""

import codecs
import re
import unicodedata
from dataclasses import dataclass

from refute.core.errors import Place, RefuteError, suggest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\u00ad]")
_LINE_END = re.compile("\r\n?|[\x85\u2028\u2029]")
_ODD_SPACE = re.compile(r"[^\S\n ]")
_QUOTED = r'"[^"]*"|`[^`]*`'
_COMMENT = re.compile(rf"{_QUOTED}|(//)")
_ATTRIBUTE = re.compile(rf"{_QUOTED}|((?<!\S)%[A-Za-z]\w*)")


def decode(data: bytes, file: str) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        before = normalise(data[: error.start].decode(encoding, "replace")).split("\n")
        line = normalise(data.decode(encoding, "replace")).split("\n")[len(before) - 1]
        raise RefuteError(
            f"this file is not {encoding.upper()} text (byte 0x{data[error.start]:02x})",
            Place(file, len(before), len(before[-1]) + 1, line),
            "save it as UTF-8",
        ) from None


def normalise(text: str) -> str:
    """One spelling for text that looks the same. A tab is wide enough to separate premises."""
    text = _LINE_END.sub("\n", _INVISIBLE.sub("", text)).replace("\t", "    ")
    return unicodedata.normalize("NFC", _ODD_SPACE.sub(" ", text))


def lines_of(text: str, file: str) -> list[Place]:
    """The lines that say something, without their comments and margins."""
    lines = []
    for number, line in enumerate(normalise(text).split("\n"), 1):
        end = next((m.start() for m in _COMMENT.finditer(line) if m[1]), len(line))
        place = part(Place(file, number, 1, line, end), 0)
        if place.width:
            lines.append(place)
    return lines


def content(place: Place) -> str:
    return place.text[place.column - 1 : place.column - 1 + place.width]


def part(place: Place, start: int, end: int | None = None) -> Place:
    """A slice of a stretch, without the spaces around it."""
    text = content(place)[start:end]
    column = place.column + start + len(text) - len(text.lstrip())
    return Place(place.file, place.line, column, place.text, len(text.strip()))


def after(place: Place) -> Place:
    return Place(place.file, place.line, place.column + place.width, place.text, 0)


def first_word(place: Place) -> tuple[Place, Place]:
    """The text up to the first space, and the rest."""
    end = len(content(place).partition(" ")[0])
    return part(place, 0, end), part(place, end)


def listed(place: Place) -> list[Place]:
    """The items of a list that commas or spaces separate."""
    return [part(place, *found.span()) for found in re.finditer(r"[^\s,]+", content(place))]


@dataclass(frozen=True, slots=True)
class Attribute:
    name: str
    value: Place
    place: Place


def split_attributes(place: Place, *allowed: str) -> tuple[Place, list[Attribute]]:
    """The text before the first `%attribute`, and the attributes."""
    marks = [found for found in _ATTRIBUTE.finditer(content(place)) if found[1]]
    starts = [*(mark.start() for mark in marks), place.width]
    attributes: list[Attribute] = []
    for mark, end in zip(marks, starts[1:], strict=True):
        name, at = mark[1][1:], part(place, *mark.span())
        if name not in allowed:
            hint = suggest(mark[1], [f"%{known}" for known in allowed], "attributes allowed here")
            raise RefuteError(f"unknown attribute `{mark[1]}`", at, hint)
        if name not in ("bind", "out", "any", "row") and any(name == a.name for a in attributes):
            raise RefuteError(f"`{mark[1]}` is given twice", at, "remove one")
        attributes.append(Attribute(name, part(place, mark.end(), end), at))
    return part(place, 0, starts[0]), attributes
