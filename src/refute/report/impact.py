"""What a change does, for the terminal, for a pull request, and as JSON."""

from collections.abc import Sequence
from dataclasses import asdict

from refute.check.impact.assess import Impact, Rechecked
from refute.check.impact.changes import Change
from refute.check.impact.comparison import Difference
from refute.check.results import Result
from refute.report import evidence, markdown, verdicts
from refute.report.data import FORMAT, Json, result_to_json
from refute.report.lines import (
    BLANK,
    Line,
    Span,
    counted,
    indent,
    line,
    paragraph,
    plain,
    section,
    table,
)

HEADINGS = {
    "accepted": "Newly accepted",
    "rejected": "Newly rejected",
    "result": "With a different result",
}


def impact_to_json(impacts: Sequence[Impact], unfinished: int = 0) -> Json:
    rechecked = [each for impact in impacts for each in impact.rechecked]
    return {
        "format": FORMAT,
        "broken": [result_to_json(each.new) for each in rechecked if each.is_broken],
        "repaired": [
            result_to_json(each.new) | {"before": each.old and result_to_json(each.old)}
            for each in rechecked
            if each.is_repaired
        ],
        "unchanged": [result_to_json(each.new) for i in impacts for each in others(i)],
        "differences": [
            asdict(each) | {"kind": each.kind, "calculus": impact.new}
            for impact in impacts
            for each in impact.differences
        ],
        "changes": [
            asdict(change) | {"kind": change.kind, "calculus": impact.new}
            for impact in impacts
            for change in impact.changes
        ],
        "unaffected": sum(impact.unaffected for impact in impacts),
        "troubles": [trouble for impact in impacts for trouble in impact.troubles],
        "unfinished": unfinished,
    }


def others(impact: Impact) -> list[Rechecked]:
    return [each for each in impact.rechecked if not (each.is_broken or each.is_repaired)]


def title(impact: Impact) -> str:
    return impact.new if impact.old == impact.new else f"{impact.old} to {impact.new}"


def summary(impact: Impact) -> str:
    broken = sum(each.is_broken for each in impact.rechecked)
    repaired = sum(each.is_repaired for each in impact.rechecked)
    return (
        f"{counted(len(impact.changes), 'change')}; "
        f"{counted(len(impact.rechecked), 'theorem')} rechecked: {broken} broken, "
        f"{repaired} repaired ({impact.unaffected} more rest on nothing that changed); "
        f"{counted(len(impact.differences), 'difference')} in {counted(impact.goals, 'goal')}"
    )


def described(change: Change) -> str:
    owner = "" if change.owner == change.name else f" of {change.owner}"
    return f"{change.subject} {change.name}{owner}: {change.kind}"


def diff(change: Change) -> list[Line]:
    return [
        *(line(Span(f"- {text}", "bad")) for text in (change.old or "").splitlines()),
        *(line(Span(f"+ {text}", "good")) for text in (change.new or "").splitlines()),
    ]


def in_terminal(impact: Impact, commands: dict[str, str]) -> list[Line]:
    """`commands` gives, for each theorem, the command that reproduces its result."""
    changes = [x for c in impact.changes for x in (BLANK, line(described(c)), *indent(diff(c)))]
    broken = [
        each
        for result in (r.new for r in impact.rechecked if r.is_broken)
        for each in (BLANK, *verdicts.account(result, commands[result.theorem]))
    ]
    repaired = [
        each
        for r in impact.rechecked
        if r.is_repaired
        for each in (*_row(r.new), *indent(section("It used to fail on", _values(r.old))[1:], 4))
    ]
    lines = [
        *section("Changes", changes[1:]),
        *section("Broken", broken[1:]),
        *section("Repaired", repaired),
        *section("Neither broken nor repaired", [x for r in others(impact) for x in _row(r.new)]),
    ]
    for kind, heading in HEADINGS.items():
        found = [each for each in impact.differences if each.kind == kind]
        lines += section(heading, [x for each in found for x in difference(each)])
    lines += section("Goals were not compared", [x for t in impact.troubles for x in paragraph(t)])
    return [line(Span(title(impact), "strong")), *indent(lines), BLANK, line(summary(impact))]


def difference(found: Difference, sides: tuple[str, str] = ("old", "new")) -> list[Line]:
    answers = zip(sides, (found.old, found.new), strict=True)
    rows = [[line(Span(f"{side}:", "faint")), line(answer)] for side, answer in answers]
    return [line(found.goal), *indent(table(rows))]


def _row(result: Result) -> list[Line]:
    rows = verdicts.table_row(result, (40, 20, 6, 0), with_values=not result.as_expected)
    return [each[1:] for each in rows]


def _values(result: Result | None) -> list[Line]:
    return evidence.values(result.counterexample.values) if result and result.counterexample else []


def in_markdown(impact: Impact, commands: dict[str, str]) -> str:
    code, block = markdown.code, markdown.block
    parts = [f"## Impact on {code(title(impact))}", f"{summary(impact)}."]
    for result in (each.new for each in impact.rechecked if each.is_broken):
        cite = f" ({code(result.cite)})" if result.cite else ""
        parts.append(f"### Broken: {code(result.theorem)}{cite}")
        parts += [block(plain(shown))] if (shown := _values(result)) else []
        account = plain(verdicts.account(result, commands[result.theorem]))
        parts.append(markdown.folded("Why", block(account)))
    for each in (each for each in impact.rechecked if each.is_repaired):
        parts.append(f"### Repaired: {code(each.new.theorem)}")
        parts += ["It used to fail on", block(plain(shown))] if (shown := _values(each.old)) else []
    for kind, heading in HEADINGS.items():
        if found := [each for each in impact.differences if each.kind == kind]:
            parts += [f"### {heading}", block(plain(x for d in found for x in difference(d)))]
    if impact.troubles:
        troubles = plain(x for trouble in impact.troubles for x in paragraph(trouble))
        parts += ["### Goals were not compared", block(troubles)]
    parts.append("### Changes")
    for change in impact.changes:
        parts += [code(described(change)), block(plain(diff(change)), "diff")]
    if rest := others(impact):
        rows = block(plain(x for each in rest for x in _row(each.new)))
        is_quiet = all(each.new.as_expected for each in rest)
        heading = "Neither broken nor repaired"
        parts += [markdown.folded(heading, rows)] if is_quiet else [f"### {heading}", rows]
    return "\n\n".join(parts) + "\n"
