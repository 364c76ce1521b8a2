"""Files as people save them, turned into lines. A stretch of a line is kept as its Place."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

from refute.core.errors import Place, RefuteError, suggest
from refute.notation.text.lookalikes import describe, unified

MAX_LINE = 100_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = {"Windows-1252": "cp1252", "Mac Roman": "mac_roman", "Windows-1253": "cp1253"}
_INVISIBLE = re.compile(
    "[\u00ad\u034f\u061c\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufe00-\ufe0f\ufeff\x1a]"
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_LINE_END = re.compile("\r\n?|[\x85\u2028\u2029]")
_ODD_SPACE = re.compile(r"[^\S\n ]")
_QUOTED = r'"[^"]*"|`[^`]*`'
_COMMENT = re.compile(rf"{_QUOTED}|(//)")
_COMMENTS = {"rules": _COMMENT, "ott": re.compile(r"(?<!\S)(%)")}
_ATTRIBUTE = re.compile(rf"{_QUOTED}|((?<!\S)%[A-Za-z]\w*)")


def decode(data: bytes, file: str) -> str:
    """Bytes of a legacy encoding are refused, except in comments, where they do no harm."""
    encoding = _encoding_of(data)
    if encoding == "utf-8":
        text = data.decode(encoding, "surrogateescape")
        if not _STRAY_BYTE.search(text):
            return text
        starts = _COMMENTS.get(file.rpartition(".")[2].lower())
        for number, line in enumerate(_LINE_END.sub("\n", text).split("\n"), 1):
            end = _comment_start(line, starts) if starts else len(line)
            _refuse_stray_bytes(Place(file, number, 1, line, end))
        return _STRAY_BYTE.sub("\ufffd", text)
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


def streamed_lines(source: BinaryIO) -> Iterator[str]:
    """Each line as soon as it arrives. `lines_of` refuses one that is damaged or too long."""
    stream: Any = source
    if not hasattr(stream, "peek"):
        stream = io.BufferedReader(stream)
    encoding = _encoding_of(stream.peek(4))
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    text = io.TextIOWrapper(stream, encoding, errors)
    try:
        while line := text.readline(MAX_LINE + 2):
            yield line.removeprefix("\ufeff").removesuffix("\n")
            while line and not line.endswith("\n"):
                line = text.readline(MAX_LINE)
    finally:
        if not stream.closed:
            text.detach()


def _encoding_of(start: bytes) -> str:
    if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
        return marked
    # Without a mark, the zero half of a space or a Latin letter gives UTF-16 away.
    zero = start.find(b"\0", 0, 16)
    return "utf-8" if zero < 0 else "utf-16-le" if zero % 2 else "utf-16-be"


def _refuse_stray_bytes(place: Place) -> None:
    if found := _STRAY_BYTE.search(place.text, 0, place.width):
        byte = found[0].encode("utf-8", "surrogateescape")
        letters = {name: byte.decode(codec, "ignore") for name, codec in _LEGACY.items()}
        meanings = ", ".join(f"`{letter}` in {name}" for name, letter in letters.items() if letter)
        line = _STRAY_BYTE.sub("\ufffd", place.text)
        raise RefuteError(
            f"this file is not UTF-8 text (byte 0x{byte[0]:02x})",
            Place(place.file, place.line, found.start() + 1, line),
            f"save it as UTF-8; in a legacy encoding that byte is {meanings}, "
            "or half a character in GBK or Shift JIS",
        )


def normalise(text: str) -> str:
    """One spelling for text that looks the same. A tab is wide enough to separate premises."""
    text = _LINE_END.sub("\n", _INVISIBLE.sub("", text)).replace("\t", "    ")
    text = unified(unicodedata.normalize("NFC", _ODD_SPACE.sub(" ", text)))
    # An accent may now have a plain letter to join.
    return unicodedata.normalize("NFC", text)


def lines_of(text: str, file: str) -> list[Place]:
    """The lines that say something, without their comments and margins."""
    lines = []
    for number, line in enumerate(normalise(text).split("\n"), 1):
        if not line:
            continue
        place = part(Place(file, number, 1, line, _comment_start(line, _COMMENT)), 0)
        if place.width:
            lines.append(place)
    return lines


def require_readable(line: Place) -> None:
    """Refuse a line that is too long, or that was damaged on its way here."""
    if len(line.text) > MAX_LINE:
        at = Place(line.file, line.line, MAX_LINE + 1, line.text)
        raise RefuteError(f"this line is longer than {MAX_LINE:,} characters", at, "split it up")
    if line.text.isascii():
        return
    _refuse_stray_bytes(Place(line.file, line.line, 1, line.text, line.column - 1 + line.width))
    if found := re.search("\ufffd", content(line)):
        message = f"{describe(found[0])} stands for a character that was lost in copying"
        raise RefuteError(message, part(line, *found.span()), "type that character again")


def _comment_start(line: str, starts: re.Pattern[str]) -> int:
    return next((found.start() for found in starts.finditer(line) if found[1]), len(line))


def content(place: Place) -> str:
    return place.text[place.column - 1 : place.column - 1 + place.width]


def part(place: Place, start: int, end: int | None = None) -> Place:
    """A slice of a stretch, without the spaces around it."""
    first, last, _ = slice(start, end).indices(place.width)
    text = place.text[place.column - 1 + first : place.column - 1 + last]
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


def read_cite(attributes: list[Attribute]) -> str | None:
    for attribute in attributes:
        if attribute.name == "cite":
            if not (found := re.fullmatch(r'"([^"]*)"', content(attribute.value))):
                hint = 'write `%cite "Lemma 3"`'
                raise RefuteError("a citation stands in double quotes", attribute.place, hint)
            return found[1]
    return None
