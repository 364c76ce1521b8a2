"""An editor's text, and the way between its positions and our places."""

import re
from bisect import bisect_left
from functools import cached_property
from pathlib import Path

from lsprotocol.types import Position, Range
from pygls.workspace import PositionCodec

from refute.core.errors import Place
from refute.notation.text.outline import is_ott
from refute.notation.text.source import normalise

_LINE_END = re.compile(r"\r\n?|\n")
# Refute ends a line at these, and editors do not.
_OTHER_ENDS = re.compile("[\x85\u2028\u2029]")


class Buffer:
    """A place counts the characters of a normalised line, where a tab is four spaces."""

    def __init__(self, path: Path, text: str, codec: PositionCodec) -> None:
        self.path = path
        self.lines = _LINE_END.split(_OTHER_ENDS.sub(" ", text))
        self.codec = codec
        self.is_ott = is_ott(path)

    @cached_property
    def text(self) -> str:
        return "\n".join(self.lines)

    def line(self, number: int) -> str:
        return self.lines[number - 1] if 0 < number <= len(self.lines) else ""

    def holds(self, place: Place | None) -> bool:
        return place is not None and same_file(place.file, self.path)

    def range_of(self, place: Place) -> Range:
        start = self._position(place.line, place.column - 1)
        return Range(start, self._position(place.line, place.column - 1 + place.width))

    def lines_from(self, first: int, last: int) -> Range:
        return Range(Position(first - 1, 0), Position(last - 1, self.units(self.line(last))))

    def units(self, text: str) -> int:
        return int(self.codec.client_num_units(text))

    def _position(self, number: int, offset: int) -> Position:
        raw = self.line(number := max(1, min(number, len(self.lines))))
        if normalise(raw) != raw:
            offset = bisect_left(range(len(raw)), offset, key=lambda n: len(normalise(raw[:n])))
        return Position(number - 1, self.units(raw[:offset]))

    def place_at(self, position: Position) -> Place:
        raw = self.line(position.line + 1)
        offset = bisect_left(range(len(raw)), position.character, key=lambda n: self.units(raw[:n]))
        column = len(normalise(raw[:offset])) + 1
        return Place(str(self.path), position.line + 1, column, normalise(raw), 0)


def same_file(file: str, path: Path) -> bool:
    return file == str(path) or (Path(file).name == path.name and Path(file).resolve() == path)
