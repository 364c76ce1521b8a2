"""From a calculus as it was written to one that says everything outright, a step at a time."""

from dataclasses import replace
from functools import partial

from refute.core.calculus import Calculus, Judgment, Rule, Theorem
from refute.core.errors import RefuteError
from refute.core.logic import Formula, free_metas
from refute.elaborate.convention import assuming_fresh_names, with_fresh_names
from refute.elaborate.covering import without_covered_frames
from refute.elaborate.deciders import with_own_definitions
from refute.elaborate.dots import expand
from refute.elaborate.frames import with_frames_bound
from refute.elaborate.membership import Guard, tests_of
from refute.elaborate.quantifiers import quantified
from refute.elaborate.rewriting import restated, rewritten
from refute.notation.grammar.expansions import terminals_of


def completed(calculus: Calculus) -> Calculus:
    calculus = with_frames_bound(without_covered_frames(calculus))
    calculus = rewritten(
        calculus, partial(_quantified_rule, calculus), partial(_quantified_theorem, calculus)
    )
    stated = calculus.theorems
    calculus = rewritten(calculus, lambda _, rule: rule, partial(assuming_fresh_names, calculus))
    calculus = _with_tests(expand.expanded(calculus))
    guard = Guard(calculus)

    def finished(theorem: Theorem) -> Theorem:
        theorem, written = guard.theorem(theorem), stated[theorem.name]
        return written if theorem == written else replace(theorem, written=written)

    calculus = rewritten(calculus, partial(_finished_rule, calculus, guard), finished)
    terminals = terminals_of(calculus.syntax, calculus.judgments.values())
    return with_own_definitions(
        replace(calculus, syntax=replace(calculus.syntax, terminals=terminals))
    )


def with_rule(calculus: Calculus, judgment: Judgment, old: Rule, new: Rule | None) -> Calculus:
    """A finished calculus with one rule taken out, or replaced by one as it would be written."""
    finished = {id(rule) for each in calculus.judgments.values() for rule in each.rules}
    new = new and _quantified_rule(calculus, judgment, replace(new, fresh=(), written=None))
    changed = expand.with_rule(calculus, judgment, old, new)
    if changed.syntax is not calculus.syntax:
        changed = _with_tests(changed)
    finish = partial(_finished_rule, changed, Guard(changed))
    return with_own_definitions(
        rewritten(changed, lambda j, rule: rule if id(rule) in finished else finish(j, rule))
    )


def completed_goal(calculus: Calculus, goal: Formula) -> Formula:
    """For one without dots."""
    return Guard(calculus).goal(quantified(calculus, [goal])[0])


def _quantified_rule(calculus: Calculus, _: Judgment, rule: Rule) -> Rule:
    declared = [meta for meta in rule.metas if meta.name in rule.arbitrary]
    premises = quantified(calculus, rule.premises, (*rule.conclusion, *declared))
    return rule if premises == rule.premises else replace(rule, premises=premises)


def _quantified_theorem(calculus: Calculus, theorem: Theorem) -> Theorem:
    theorem = restated(theorem, quantified(calculus, theorem.formulas))
    if theorem.is_example and (unknowns := free_metas(theorem.conclusion)):
        hint = f"an example is closed: write `exists {unknowns[0].name}. ...`"
        raise RefuteError(f"`?{unknowns[0].name}` has no value here", unknowns[0].place, hint)
    return theorem


def _with_tests(calculus: Calculus) -> Calculus:
    """Only now, as frames have got their binders, and dots may have added sorts."""
    tests = {test.name: test for test in tests_of(calculus)}
    return replace(calculus, judgments={**calculus.judgments, **tests})


def _finished_rule(calculus: Calculus, guard: Guard, judgment: Judgment, rule: Rule) -> Rule:
    return guard.rule(judgment, with_fresh_names(calculus, judgment, rule))
