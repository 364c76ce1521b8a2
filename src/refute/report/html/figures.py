"""Rules and theorems as inference figures, and how much the search used each rule."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from refute.check.impact.changes import Change
from refute.check.results import Result, Tree
from refute.core.calculus import Calculus, Judgment, Rule, Theorem
from refute.core.logic import Call, Formula
from refute.notation import show_form, show_formula, show_rule


@dataclass(frozen=True, slots=True)
class RuleUse:
    name: str
    figure: Tree | None
    by_theorem: tuple[tuple[str, int], ...]

    @property
    def cases(self) -> int:
        return sum(cases for _, cases in self.by_theorem)


@dataclass(frozen=True, slots=True)
class JudgmentUse:
    name: str
    form: str
    rules: tuple[RuleUse, ...]
    answered_by: str | None = None
    """The Python function or the other judgment that its calls go to."""


def rule_figure(calculus: Calculus, judgment: Judgment, rule: Rule) -> Tree:
    rule = rule.written or rule
    return _figure(calculus, rule.premises, Call(judgment.name, rule.conclusion), rule.name)


def theorem_figure(calculus: Calculus, theorem: Theorem) -> Tree:
    theorem = theorem.written or theorem
    return _figure(calculus, theorem.hypotheses, theorem.conclusion, None)


def _figure(
    calculus: Calculus, above: Sequence[Formula], below: Formula, label: str | None
) -> Tree:
    premises = tuple(Tree(show_formula(calculus, premise)) for premise in above)
    return Tree(show_formula(calculus, below), label, premises)


def changed_figure(calculus: Calculus | None, change: Change, text: str | None) -> Tree | None:
    """The rule that reads as `text`, one side of a change, unless a figure would hide something."""
    judgment = calculus.judgments.get(change.owner) if calculus else None
    if not calculus or not judgment or change.subject != "rule" or judgment.kind != "relation":
        return None
    rule = next((r for r in judgment.rules if show_rule(calculus, judgment, r) == text), None)
    return rule_figure(calculus, judgment, rule) if rule and not rule.arbitrary else None


def rule_uses(calculus: Calculus | None, results: Sequence[Result]) -> list[JudgmentUse]:
    """Without the calculus, only the names of the rules that were used are known."""

    def use(name: str, figure: Tree | None) -> RuleUse:
        counts = Counter({r.theorem: r.rules[name] for r in results if name in r.rules})
        return RuleUse(name, figure, tuple(counts.most_common()))

    if calculus is None:
        names = dict.fromkeys(name for result in results for name in result.rules)
        return [JudgmentUse("", "", tuple(use(name, None) for name in names))] if names else []
    return [
        JudgmentUse(
            judgment.name,
            show_form(judgment.form),
            tuple(use(rule.name, rule_figure(calculus, judgment, rule)) for rule in judgment.rules),
            str(judgment.python) if judgment.python else calculus.deciders.get(judgment.name),
        )
        for judgment in calculus.judgments.values()
        if judgment.kind in ("relation", "function") and judgment.is_declared
    ]
