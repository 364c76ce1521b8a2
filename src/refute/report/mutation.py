"""The fate of each mutant, rule by rule."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict

from refute.check.mutation.trial import Outcome, Trial
from refute.report import evidence
from refute.report.data import FORMAT, Json
from refute.report.impact import difference
from refute.report.lines import BLANK, Line, Span, counted, indent, line, section, table


def mutation_to_json(trials: Sequence[Trial], errors: Sequence[str], unfinished: int) -> Json:
    return {
        "format": FORMAT,
        "mutants": [_to_json(trial) for trial in trials],
        "errors": list(errors),
        "unfinished": unfinished,
    }


def _to_json(trial: Trial) -> Json:
    data = asdict(trial)
    explanation = data["counterexample"]
    return data | {
        "counterexample": explanation and explanation.pop("values"),
        "explanation": explanation,
    }


def trial_lines(trial: Trial, previous: Trial | None, in_full: bool) -> list[Line]:
    heading = []
    if previous is None or (previous.judgment, previous.rule) != (trial.judgment, trial.rule):
        place = Span(f"  {trial.file}:{trial.line}" if trial.file else "", "faint")
        heading = [*[BLANK] * bool(previous), line(Span(trial.rule, "strong"), place)]
    details: list[Line] = []
    if found := trial.counterexample:
        details = evidence.counterexample(found)[1:] if in_full else evidence.values(found.values)
    if trial.difference:
        details = difference(trial.difference, ("original", "mutant"))
    return [*heading, line("  ", trial.change, ": ", fate(trial)), *indent(details, 6)]


def fate(trial: Trial) -> Span:
    if trial.outcome is Outcome.KILLED:
        return Span(f"killed by {trial.killed_by}", "good")
    if trial.outcome is Outcome.SURVIVED:
        return Span(f"SURVIVED {counted(trial.cases, 'case')}", "bad")
    return Span("no difference found", "doubt")


def score(trials: Sequence[Trial]) -> str:
    counts = Counter(trial.outcome for trial in trials)
    killed, survived = counts[Outcome.KILLED], counts[Outcome.SURVIVED]
    share = (
        f" ({killed / (killed + survived):.0%} of those that differ)" if killed + survived else ""
    )
    return (
        f"{counted(len(trials), 'mutant')}: {killed} killed{share}, {survived} survived, "
        f"{counts[Outcome.NO_DIFFERENCE]} with no difference found"
    )


def ending(trials: Sequence[Trial], errors: Sequence[str], unfinished: int) -> list[Line]:
    kills = Counter(trial.killed_by for trial in trials if trial.killed_by)
    rows = [[line(name), line(f"{count:4}")] for name, count in kills.most_common()]
    rest = f"; {unfinished} not tried (interrupted)" if unfinished else ""
    return [
        *section("Mutants killed by each theorem", table(rows)),
        *section("Errors", [line(Span(error, "bad")) for error in errors]),
        BLANK,
        line(score(trials), Span(rest, "doubt")),
    ]
