"""What a calculus lacks of its Ott files, and what was guessed."""

from collections.abc import Iterable

from refute.core.calculus import Calculus
from refute.report.lines import Line, Span, counted, line


def gap_lines(calculi: Iterable[Calculus]) -> list[Line]:
    """Everything, with what most rules wait for first."""
    notes: list[tuple[str, str]] = []
    for calculus in calculi:
        notes += [("not read", f"{gap}; it is left out") for gap in calculus.left_out]
        for judgment, count in calculus.awaited():
            gap = judgment.undefined
            waiting = f"{counted(count, 'rule')} cannot run without `{judgment.name}`"
            result = f"so {gap.rule} cannot run" if gap and gap.rule else waiting
            notes.append(("not read", f"{gap}; {result}"))
        for guess in calculus.guesses:
            override = f"to override, write {guess.override}"
            notes.append(("guessed", f"{guess.place}: {guess.meaning}; {override}"))
    return [line(Span(f"{kind:<10}", "doubt"), note) for kind, note in dict.fromkeys(notes)]


def gap_summary(calculi: Iterable[Calculus]) -> list[Line]:
    lines = []
    for calculus in calculi:
        running, written = calculus.running_rules()
        counts = {
            f"{written - running} of {counted(written, 'rule')} cannot run": written - running,
            f"{counted(len(calculus.left_out), 'production')} left out": len(calculus.left_out),
            f"{counted(len(calculus.guesses), 'meaning')} guessed": len(calculus.guesses),
        }
        if parts := ", ".join(text for text, count in counts.items() if count):
            title = Span(f"{calculus.name}: ", "doubt")
            lines.append(line(title, f"{parts}; `refute list` shows which"))
    return lines
