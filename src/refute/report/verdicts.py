"""The report of a check: a table of verdicts, then a full account of each surprise."""

import shlex
from collections import Counter
from collections.abc import Iterable, Sequence

from refute.check.results import ENGINES, Coverage, Result, Settings, Stale, Verdict
from refute.report import evidence
from refute.report.lines import (
    BLANK,
    Line,
    Span,
    Style,
    counted,
    indent,
    line,
    paragraph,
    row,
    section,
    table,
    width,
)

_VERDICT_COLUMNS = len("refuted, as expected")
_UNUSED_SHOWN = 4


def column_widths(theorems: Iterable[tuple[str, str | None]]) -> tuple[int, ...]:
    """Widths that are known before any result is, so that rows can be shown as they come."""
    names = max((width(line(_titled(name, cite))) for name, cite in theorems), default=0)
    return (min(names, 56), _VERDICT_COLUMNS, len("999.9s"), 0)


def table_row(result: Result, widths: Sequence[int], with_values: bool) -> list[Line]:
    cells = [
        line(result.theorem, Span(f" ({result.cite})" if result.cite else "", "faint")),
        line(verdict_of(result)),
        line(Span(f"{result.seconds:5.1f}s", "faint")),
        line(grounds_of(result)),
    ]
    found = result.counterexample
    below = evidence.values(found.values) if found and with_values else []
    return indent([row(cells, widths), *indent(below, 4)])


def account(result: Result, command: str) -> list[Line]:
    """Everything that is known about one result."""
    title = f"{result.calculus}: {_titled(result.theorem, result.cite)}: "
    body = [line(Span(f"{result.file}:{result.line}", "faint"))] if result.file else []
    if result.regression:
        body += [line(Span(f"replayed from {result.regression}", "faint"))]
    if result.counterexample:
        body += evidence.counterexample(result.counterexample)
    if result.verdict == Verdict.PASSED and not result.expected:
        body += [BLANK, line("It is expected to be false, but no counterexample was found.")]
    if result.reason:
        body += section("Reason", paragraph(result.reason))
    for suspect in result.suspects:
        body += section(f"Suspect ({suspect.bound})", evidence.values(suspect.values))
    searched = [[line(each.engine), line(covered(each, notes=True))] for each in result.coverage]
    body += section("Searched", table(searched))
    unused = [line(", ".join(result.unused))] if result.unused else []
    body += section("Rules that no random case used", unused)
    body += section("To reproduce", [line(command)])
    return [line(Span(title, "strong"), verdict_of(result)), *indent(body)]


def totals(results: Sequence[Result], unfinished: int, seed: int, seconds: float) -> Line:
    return (*tally(results, unfinished), Span(f"  (seed {seed}, {seconds:.1f}s)", "faint"))


def tally(results: Sequence[Result], unfinished: int = 0) -> Line:
    verdicts = Counter(map(verdict_of, results))
    parts = [Span(f"{n:,} {verdict.text}", verdict.style) for verdict, n in verdicts.items()]
    parts.sort(key=lambda part: ("good", "doubt", "bad").index(part.style))
    if unfinished:
        parts.append(Span(f"{unfinished:,} not checked (interrupted)", "doubt"))
    parts = parts or [Span("no theorem falls to this shard")]
    separated = [piece for part in parts for piece in (Span("; "), part)][1:]
    return line(*separated)


def reproduce_command(target: str, theorem: str, settings: Settings) -> str:
    target = f"./{target}" if target.startswith("-") else target
    words = ["refute", "check", target, "--theorem", theorem, "--seed", str(settings.seed)]
    limits = {"--cases": settings.cases, "--seconds": settings.seconds, "--height": settings.height}
    for flag, value in limits.items():
        if value is not None:
            words += [flag, str(value)]
    if settings.engines != ENGINES:
        words += [word for engine in settings.engines for word in ("--engine", engine)]
    words += [f"--aim={rule}" for rule in sorted(settings.aim)]
    words += [] if settings.regressions else ["--no-regressions"]
    return shlex.join(words)


def regression_notes(stale: Iterable[Stale], saved: Iterable[str] = ()) -> list[Line]:
    kept = [line(Span(stale_note(each), "doubt")) for each in stale]
    return [
        *section("Saved counterexamples that were not tried, and are kept", kept),
        *section("Saved", [line(file) for file in saved]),
    ]


def stale_note(stale: Stale) -> str:
    return f"{stale.file}{f':{stale.line}' if stale.line else ''}: {stale.reason}"


def summary(result: Result) -> str:
    """The verdict and what it rests on, as plain text."""
    grounds = grounds_of(result)
    return verdict_of(result).text + (f" ({grounds})" if grounds else "")


def _titled(name: str, cite: str | None) -> str:
    return f"{name} ({cite})" if cite else name


def verdict_of(result: Result) -> Span:
    style: Style = "good" if result.as_expected else "bad"
    match result.verdict:
        case Verdict.PASSED:
            return Span("passed" if result.expected else "NOT REFUTED", style)
        case Verdict.REFUTED:
            return Span("REFUTED" if result.expected else "refuted, as expected", style)
        case Verdict.INCONCLUSIVE:
            return Span("inconclusive", "doubt")
        case Verdict.ERROR:
            return Span("ERROR", style)


def grounds_of(result: Result) -> str:
    """What a verdict rests on, in one line."""
    if result.verdict == Verdict.REFUTED and result.regression:
        return "by a saved counterexample"
    if result.verdict == Verdict.REFUTED:
        return f"found by {result.engine}" if result.engine in ENGINES else ""
    if result.verdict != Verdict.PASSED:
        return (result.reason or "").partition("\n")[0]
    parts = [f"{each.engine}: {covered(each)}" for each in _contributing(result.coverage)]
    parts = parts or [counted(result.cases, "case")]
    if result.replayed:
        parts.append(counted(result.replayed, "saved case"))
    if result.suspects:
        parts.append(counted(len(result.suspects), "suspect"))
    if result.unused:
        more = len(result.unused) - _UNUSED_SHOWN
        names = ", ".join(result.unused[:_UNUSED_SHOWN])
        parts.append(f"unused: {names}{f' and {more} more' if more > 0 else ''}")
    notes = (note for each in result.coverage for note in (each.note or "").split("slow: ")[1:])
    return "; ".join([*parts, *(f"slow: {note}" for note in notes)])


def _contributing(coverage: Iterable[Coverage]) -> list[Coverage]:
    return [c for c in coverage if c.cases or c.height is not None or c.size is not None]


def covered(coverage: Coverage, notes: bool = False) -> str:
    parts = [counted(coverage.cases, "case")] if coverage.cases else []
    if coverage.height is not None:
        parts.append(f"all up to height {coverage.height}")
    if coverage.size is not None:
        parts.append(f"all up to size {coverage.size}")
    if coverage.limits:
        parts[-1] += f" with {coverage.limits}"
    if coverage.unknown:
        parts.append(f"{coverage.unknown:,} unknown")
    if notes and coverage.note:
        # A note starts with the limits, which have just been given.
        is_repeated = coverage.limits and coverage.note.startswith("with ")
        parts += coverage.note.split("; ", 1)[1:] if is_repeated else [coverage.note]
    return ", ".join(parts) or "no cases"
