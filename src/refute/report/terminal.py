"""Writes reports: with Rich on a terminal that wants colour, and as plain text anywhere else."""

import json
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextvars import ContextVar
from typing import TYPE_CHECKING, TextIO

from refute.report.lines import Line, Style, fitted, plain

if TYPE_CHECKING:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

_STYLES: Mapping[Style, str] = {
    "plain": "",
    "strong": "bold",
    "faint": "dim",
    "good": "green",
    "bad": "bold red",
    "doubt": "yellow",
    "rule": "cyan",
    "redex": "underline",
}


KEEP_WHOLE = ContextVar("keep_whole", default=False)
_COLUMNS, _LINES_PER_LINE = 160, 6


def readable(lines: Iterable[Line]) -> Iterable[Line]:
    return lines if KEEP_WHOLE.get() else fitted(lines, _COLUMNS, _LINES_PER_LINE)


def write(lines: Iterable[Line], stream: TextIO | None = None, verbatim: bool = False) -> None:
    """What is `verbatim`, like a rules file, is neither wrapped nor cut."""
    stream, lines = stream or sys.stdout, lines if verbatim else readable(lines)
    stream.write(_coloured(lines, stream) if _wants_colour(stream) else plain(lines))
    stream.flush()


def write_json(data: object) -> None:
    """One line of ASCII, which is safe on any terminal and in any encoding."""
    print(json.dumps(data), flush=True)


class ProgressDisplay:
    """A few lines on standard error that are redrawn in place, if that is a terminal.

    It is redrawn by its caller, not by a thread, because a process with threads cannot safely fork.
    """

    def __init__(self) -> None:
        self._live: Live | None = None

    def show(self, lines: Sequence[Line]) -> None:
        if not _wants_colour(sys.stderr):
            return
        from rich.console import Group
        from rich.live import Live

        if self._live is None:
            self._live = Live(
                console=_console(sys.stderr),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()
        self._live.update(Group(*map(_text, lines)), refresh=True)

    def clear(self) -> None:
        if self._live is not None:
            self._live.stop()
            self._live = None


def _wants_colour(stream: TextIO) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def _coloured(lines: Iterable[Line], stream: TextIO) -> str:
    console = _console(stream)
    with console.capture() as capture:
        for each in lines:
            console.print(_text(each), soft_wrap=True)
    return capture.get()


def _console(stream: TextIO) -> "Console":
    from rich.console import Console

    return Console(file=stream, markup=False, emoji=False, highlight=False)


def _text(shown: Line) -> "Text":
    from rich.text import Text

    spans = [(span.text, _STYLES[span.style]) for span in shown]
    return Text.assemble(*spans, no_wrap=True, overflow="crop")
