"""Reports are lines of styled text. The style is kept apart, so no text is ever read as markup."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

Style = Literal["plain", "strong", "faint", "good", "bad", "doubt", "rule", "redex"]

# Control characters, surrogates, line separators, and format characters such as those that
# reverse the direction of text.
_UNSAFE_CATEGORIES = frozenset({"Cc", "Cf", "Cs", "Zl", "Zp"})
_HANGING = 4


@dataclass(frozen=True, slots=True)
class Span:
    text: str
    style: Style = "plain"


Line = tuple[Span, ...]
BLANK: Line = ()


def neutralise(text: str) -> str:
    """Spell out the characters that a terminal would obey rather than show."""
    if text.isprintable():
        return text
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in _UNSAFE_CATEGORIES else c for c in text
    )


def line(*parts: str | Span) -> Line:
    spans = (Span(part) if isinstance(part, str) else part for part in parts)
    return tuple(Span(neutralise(span.text), span.style) for span in spans if span.text)


def paragraph(text: str) -> list[Line]:
    return [line(part) for part in text.rstrip("\n").split("\n")]


def indent(lines: Iterable[Line], by: int = 2) -> list[Line]:
    return [(Span(" " * by), *each) if each else BLANK for each in lines]


def section(title: str, body: Sequence[Line]) -> list[Line]:
    """A titled block, or nothing if it would be empty."""
    return [BLANK, line(Span(title, "strong")), *indent(body)] if body else []


def plain(lines: Iterable[Line]) -> str:
    return "".join("".join(span.text for span in each) + "\n" for each in lines)


def width(shown: Line) -> int:
    """The number of terminal columns that a line takes."""
    return sum(_columns(span.text) for span in shown)


def _columns(text: str) -> int:
    if text.isascii():
        return len(text)
    visible = [c for c in text if not unicodedata.combining(c)]
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)


def fitted(lines: Iterable[Line], columns: int, most: int | None = None) -> list[Line]:
    """Long lines go on in deeper ones. Of one that takes more than `most`, the middle is cut."""
    return [part for each in lines for part in _wrapped(each, columns, most)]


def _wrapped(shown: Line, columns: int, most: int | None) -> list[Line]:
    if width(shown) <= columns:
        return [shown]
    text = "".join(span.text for span in shown)
    depth = min(len(text) - len(text.lstrip()) + _HANGING, columns // 2)
    parts, start = list[tuple[int, int]](), 0
    while start < len(text):
        room = columns - depth * bool(parts)
        end = start + room
        while _columns(text[start:end]) > room:
            end -= 1
        if end < len(text) and (space := text.rfind(" ", start + room // 2, end + 1)) > 0:
            end = space
        parts.append((start, end))
        start = end + (text[end : end + 1] == " ")
    lines = [_slice(shown, *parts[0]), *indent((_slice(shown, *p) for p in parts[1:]), depth)]
    if most and len(parts) > most:
        hidden = parts[-1][0] - parts[most - 3][1]
        note = line(Span(f"... {hidden:,} characters; --whole shows them", "faint"))
        lines[most - 2 : -1] = indent([note], depth)
    return lines


def _slice(shown: Line, start: int, end: int) -> Line:
    spans, at = [], 0
    for span in shown:
        spans.append(Span(span.text[max(start - at, 0) : max(end - at, 0)], span.style))
        at += len(span.text)
    return tuple(span for span in spans if span.text)


def row(cells: Sequence[Line], widths: Sequence[int], gap: int = 2) -> Line:
    """Cells set in columns, with no space left at the end."""
    spans: list[Span] = []
    owed = 0
    for cell, column in zip(cells, widths, strict=True):
        if cell:
            spans += (Span(" " * owed), *cell)
            owed = 0
        owed += max(0, column - width(cell)) + gap
    return tuple(spans)


def table(rows: Sequence[Sequence[Line]]) -> list[Line]:
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    return [row(cells, widths) for cells in rows]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
