"""Markdown in which users' text is always code, so that nothing in it is markup or a mention."""

import re

from refute.report.lines import neutralise


def code(text: str) -> str:
    ticks = _ticks(text, 1)
    return f"{ticks} {neutralise(text)} {ticks}" if "`" in text else f"`{neutralise(text)}`"


def block(text: str, language: str = "text") -> str:
    fence = _ticks(text, 3)
    return f"{fence}{language}\n{text.rstrip()}\n{fence}"


def folded(summary: str, body: str) -> str:
    """The summary is our own text."""
    return f"<details><summary>{summary}</summary>\n\n{body}\n\n</details>"


def _ticks(text: str, least: int) -> str:
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", text))])
