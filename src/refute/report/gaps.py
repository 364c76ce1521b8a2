"""What a calculus lacks of its Ott files."""

from collections.abc import Iterable

from refute.core.calculus import Calculus
from refute.report.lines import Line, Span, line


def gap_lines(calculi: Iterable[Calculus]) -> list[Line]:
    notes: dict[str, None] = {}
    for calculus in calculi:
        notes |= {f"{gap}; it is left out": None for gap in calculus.left_out}
        for name, judgment in calculus.judgments.items():
            for gap in judgment.gaps:
                notes[f"{gap}; this disables {', '.join(calculus.users_of(name))}"] = None
    return [line(Span("not read  ", "doubt"), note) for note in notes]
