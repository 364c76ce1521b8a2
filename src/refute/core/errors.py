"""Mistakes in what a user wrote, each with its place."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True, slots=True)
class Place:
    """A stretch of one line. Lines and columns count from 1."""

    file: str
    line: int
    column: int
    text: str
    width: int = 1

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


class RefuteError(Exception):
    """Bad input. Its text gives the place, the line itself and a suggestion, where known."""

    def __init__(self, message: str, place: Place | None = None, hint: str | None = None) -> None:
        super().__init__(message, place, hint)
        self.message = message
        self.place = place
        self.hint = hint

    def __str__(self) -> str:
        if self.place is None:
            lines = [f"error: {self.message}"]
        else:
            lines = [f"{self.place}: error: {self.message}", *_underlined(self.place)]
        if self.hint:
            lines.append(f"  hint: {self.hint}")
        return "\n".join(lines)


class Undecided(Exception):
    """Raised by a `%python` function that cannot tell. Its goal ends unknown."""


def _underlined(place: Place) -> list[str]:
    start = max(0, place.column - 120)
    shown = "".join(c if c.isprintable() else " " for c in place.text[start : start + 240])
    marker = " " * (place.column - 1 - start) + "^" * max(1, min(place.width, 120))
    return [f"    {shown}", f"    {marker}"]


def suggest(word: str, known: Iterable[str], what: str) -> str:
    """A hint that names the nearest known word, or else lists them."""
    choices = sorted(set(known))
    if close := get_close_matches(word, choices, n=1):
        return f"did you mean `{close[0]}`?"
    if not choices:
        return f"there are no {what}"
    return f"the {what} are " + ", ".join(choices[:30]) + (", ..." if len(choices) > 30 else "")
