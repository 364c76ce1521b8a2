"""Applying one change to every rule or pattern of a calculus, keeping what it leaves alone."""

from collections.abc import Callable
from dataclasses import replace

from refute.core.calculus import Calculus, Judgment, Rule, Theorem, is_imported
from refute.core.logic import Formula, Pattern, map_parts, map_pattern


def rewritten(
    calculus: Calculus,
    on_rule: Callable[[Judgment, Rule], Rule],
    on_theorem: Callable[[Theorem], Theorem] = lambda theorem: theorem,
) -> Calculus:
    """What came in with `use` is finished already."""
    judgments = dict(calculus.judgments)
    for name, judgment in calculus.judgments.items():
        if not is_imported(name):
            rules = tuple(on_rule(judgment, rule) for rule in judgment.rules)
            if any(new is not old for new, old in zip(rules, judgment.rules, strict=True)):
                judgments[name] = replace(judgment, rules=rules)
    theorems = {name: on_theorem(theorem) for name, theorem in calculus.theorems.items()}
    return replace(calculus, judgments=judgments, theorems=theorems)


def with_patterns(calculus: Calculus, change: Callable[[Pattern], Pattern]) -> Calculus:
    def pattern(whole: Pattern) -> Pattern:
        return map_pattern(whole, change)

    def formula(whole: Formula) -> Formula:
        return map_parts(whole, formula, pattern)

    def on_rule(_: Judgment, rule: Rule) -> Rule:
        head = tuple(map(pattern, rule.conclusion))
        new = replace(rule, premises=tuple(map(formula, rule.premises)), conclusion=head)
        return rule if new == rule else new

    def on_theorem(theorem: Theorem) -> Theorem:
        return restated(theorem, tuple(map(formula, theorem.formulas)))

    return rewritten(calculus, on_rule, on_theorem)


def restated(theorem: Theorem, formulas: tuple[Formula, ...]) -> Theorem:
    """With other hypotheses, and last another conclusion."""
    if formulas == theorem.formulas:
        return theorem
    return replace(theorem, hypotheses=formulas[:-1], conclusion=formulas[-1])
