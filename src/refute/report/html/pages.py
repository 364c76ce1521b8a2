"""What goes on the page of each command, and in what order."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from refute.check.impact.assess import Impact
from refute.check.mutation.trial import Outcome, Trial
from refute.check.results import Graph, Result, Tree, Verdict
from refute.core.calculus import Calculus
from refute.report import graphs
from refute.report import impact as impact_words
from refute.report import mutation as mutation_words
from refute.report.goals import ENDINGS
from refute.report.html import figures
from refute.report.html.rendering import render
from refute.report.run import Run
from refute.report.verdicts import verdict_of

_GRAVEST_FIRST = (Verdict.REFUTED, Verdict.ERROR, Verdict.PASSED, Verdict.INCONCLUSIVE)


@dataclass(frozen=True, slots=True)
class Checked:
    """A result that was read from JSON comes without its calculus."""

    result: Result
    calculus: Calculus | None = None
    command: str | None = None

    @property
    def statement(self) -> Tree | None:
        theorem = self.calculus.theorems.get(self.result.theorem) if self.calculus else None
        return figures.theorem_figure(self.calculus, theorem) if self.calculus and theorem else None


@dataclass(frozen=True, slots=True)
class Edit:
    impact: Impact
    commands: Mapping[str, str]
    old: Calculus | None
    new: Calculus

    def checked(self, result: Result) -> Checked:
        return Checked(result, self.new, self.commands.get(result.theorem))


def check_page(run: Run, sources: Sequence[Calculus] = ()) -> str:
    """`sources` has the calculus of each of the run's entries, if they are at hand."""
    checked = [
        Checked(result, sources[index] if sources else None, run.command(index))
        for index, result in run.results.items()
    ]
    groups: dict[tuple[str, Calculus | None], list[Checked]] = {}
    for each in checked:
        groups.setdefault((each.result.calculus, each.calculus), []).append(each)
    calculi = [
        {
            "name": name,
            "has_rules": calculus is not None,
            "checked": group,
            "judgments": figures.rule_uses(calculus, [each.result for each in group]),
            "cases": sum(
                c.cases for each in group for c in each.result.coverage if c.engine == "random"
            ),
        }
        for (name, calculus), group in groups.items()
    ]
    surprises = [each for each in checked if not each.result.as_expected]
    surprises.sort(key=lambda each: _GRAVEST_FIRST.index(each.result.verdict))
    expected = [each for each in checked if each.result.as_expected]
    return render(
        "check.html",
        calculi=calculi,
        surprises=surprises,
        totals=Counter(verdict_of(each.result) for each in (*surprises, *expected)),
        run=run,
    )


def impact_page(edits: Sequence[Edit], unfinished: int = 0) -> str:
    return render(
        "impact.html", edits=edits, unfinished=unfinished, words=impact_words, figures=figures
    )


def mutation_page(
    calculus: Calculus, trials: Sequence[Trial], errors: Sequence[str] = (), unfinished: int = 0
) -> str:
    rules = []
    for (owner, name), group in groupby(trials, lambda trial: (trial.judgment, trial.rule)):
        judgment, tried = calculus.judgments[owner], list(group)
        rule = next(rule for rule in judgment.rules if rule.name == name)
        rules.append(
            {
                "name": name,
                "figure": figures.rule_figure(calculus, judgment, rule),
                "trials": tried,
                "survivors": sum(trial.outcome is Outcome.SURVIVED for trial in tried),
            }
        )
    return render(
        "mutate.html",
        calculus=calculus.name,
        rules=rules,
        trials=trials,
        kills=Counter(trial.killed_by for trial in trials if trial.killed_by).most_common(),
        errors=errors,
        unfinished=unfinished,
        words=mutation_words,
        quoted=_quoted,
    )


def _quoted(change: str) -> list[str]:
    """Words and notation in turn. The notation may have backticks of its own, for arithmetic."""
    found = re.fullmatch("(.*?)`(.*)`( becomes )`(.*)`(.*)|(.*?)`(.*)`(.*)", change)
    return [piece for piece in found.groups() if piece is not None] if found else [change]


def graph_page(calculus: str, graph: Graph) -> str:
    parts = {"drawing": graphs.drawing(graph), "totals": graphs.totals(graph), "endings": ENDINGS}
    return render("graph.html", calculus=calculus, graph=graph, **parts)
