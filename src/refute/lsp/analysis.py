"""Reading a buffer: its calculi and all its mistakes. No code of the user's is run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from refute.core.calculus import Calculus
from refute.core.errors import Place, RefuteError
from refute.lower.validation import validate
from refute.lsp.buffer import Buffer
from refute.lsp.recovery import cut_around, mentions
from refute.project import Library, find_project

_MAX_MISTAKES = 100


@dataclass(frozen=True, slots=True)
class Remark:
    level: Literal["error", "warning", "note"]
    text: str
    place: Place


@dataclass(frozen=True, slots=True)
class Analysis:
    remarks: tuple[Remark, ...] = ()
    calculi: tuple[Calculus, ...] = ()
    """Without the lines that have mistakes."""
    sources: tuple[Path, ...] = ()

    def calculus_at(self, buffer: Buffer, line: int) -> Calculus | None:
        headers = (text.split() for text in reversed(buffer.lines[:line]))
        names = (
            words[1] if words[0] == "calculus" else words[2]
            for words in headers
            if (words[:1] == ["calculus"] and words[1:])
            or (words[:2] == ["theorems", "of"] and words[2:])
        )
        name = next(names, None)
        return next((c for c in self.calculi if c.name == name), next(iter(self.calculi), None))


def library_for(path: Path, unsaved: Mapping[Path, str]) -> Library:
    return Library(find_project(path.parent), unsaved)


def analyses(buffer: Buffer, unsaved: Mapping[Path, str]) -> Iterator[Analysis]:
    """One after each mistake that is found, so that the first can be shown at once.

    Reading stops at a mistake, so the lines that hold it are blanked and the text is read again.
    """
    lines, found = list(buffer.lines), Analysis()
    echoes, damaged = frozenset[str](), set[int]()
    for _ in range(_MAX_MISTAKES):
        library = library_for(buffer.path, {**unsaved, buffer.path: "\n".join(lines)})
        calculi: list[Calculus] = []
        try:
            calculi = library.in_file(buffer.path)
            sources = dict.fromkeys(path for each in calculi for path in library.sources(each))
            found = replace(found, calculi=tuple(calculi), sources=tuple(sources))
            for calculus in calculi:
                validate(calculus)
        except RefuteError as caught:
            error = caught
        except Exception as fault:  # Staying silent would leave the marks of an older text.
            error = RefuteError(f"Refute broke while reading this file: {fault!r}")
        else:
            yield replace(found, remarks=(*found.remarks, *_doubts(buffer, calculi)))
            return
        place = error.place if buffer.holds(error.place) else None
        at = min(place.line, len(lines)) - 1 if place else 0
        is_echo = mentions(lines[at], echoes) or (bool(calculi) and at in damaged)
        if not (place and is_echo):
            found = replace(found, remarks=(*found.remarks, _remark(buffer, error)))
        yield found
        if place is None or buffer.is_ott:
            return
        cut = cut_around(lines, at)
        if cut.is_final or not any(lines[n] for n in cut.lines):
            return
        lines[cut.lines.start : cut.lines.stop] = [""] * len(cut.lines)
        echoes, damaged = echoes | cut.words, damaged | {*cut.damaged}


def _remark(buffer: Buffer, error: RefuteError) -> Remark:
    text = error.message + (f"\n{error.hint}" if error.hint else "")
    if error.place and buffer.holds(error.place):
        return Remark("error", text, error.place)
    starts = ("calculus", "theorems", "import")
    number = next((n for n, line in enumerate(buffer.lines, 1) if line.startswith(starts)), 1)
    header = Place(str(buffer.path), number, 1, buffer.line(number), len(buffer.line(number)))
    return Remark("error", f"{error.place}: {text}" if error.place else text, header)


def _doubts(buffer: Buffer, calculi: list[Calculus]) -> list[Remark]:
    """What is not read of an Ott file, and what is guessed."""
    remarks = []
    for calculus in calculi:
        gaps = [*calculus.left_out, *(judgment.undefined for judgment, _ in calculus.awaited())]
        remarks += [Remark("warning", gap.reason, gap.place) for gap in gaps if gap]
        remarks += [
            Remark("note", f"a guess: {g.meaning}\nto override, write {g.override}", g.place)
            for g in calculus.guesses
        ]
    return [remark for remark in dict.fromkeys(remarks) if buffer.holds(remark.place)]
