"""Recognising the rules that guess a middle term, and transitivity among them."""

from dataclasses import dataclass

from refute.core.calculus import Calculus, Judgment, Rule
from refute.core.logic import And, Call, Formula, Meta, NotIn, Pattern, conjuncts, free_metas


@dataclass(frozen=True, slots=True)
class Transitivity:
    """A rule that chains two positions of a judgment, and passes the others on."""

    rule: Rule
    left: int
    right: int


def cut_like(calculus: Calculus) -> list[Judgment]:
    """The judgments without outputs that call themselves on a term that nothing determines."""
    return [
        judgment
        for judgment in calculus.judgments.values()
        if judgment.kind == "relation"
        and not judgment.outputs
        and any(middles(calculus, judgment, rule) for rule in judgment.rules)
    ]


def subsuming(calculus: Calculus) -> list[Judgment]:
    """The judgments with outputs that ask their own question again, for another result."""
    return [
        judgment
        for judgment in calculus.judgments.values()
        if judgment.kind == "relation"
        and judgment.outputs
        and any(
            all(call.args[i] == rule.conclusion[i] for i in judgment.inputs)
            for rule in judgment.rules
            for call in premises_of(calculus, judgment, rule)[0]
        )
    ]


def is_analytic(calculus: Calculus, judgment: Judgment) -> bool:
    """Whether each rule that guesses takes its goal apart, so that a guess can stay an unknown."""
    return all(
        not all(isinstance(pattern, Meta) for pattern in rule.conclusion)
        for rule in judgment.rules
        if middles(calculus, judgment, rule)
    )


def premises_of(
    calculus: Calculus, judgment: Judgment, rule: Rule
) -> tuple[list[Call], list[Formula]]:
    """The premises that call the rule's own judgment, and the side premises."""
    premises = conjuncts(And(rule.premises))
    own = [p for p in premises if isinstance(p, Call) and calculus.callee(p) is judgment]
    return own, [premise for premise in premises if premise not in own]


def new_names(calculus: Calculus, judgment: Judgment, rule: Rule) -> tuple[Meta, ...]:
    """Those that must be new, and those for which a new one is the best guess."""
    _, sides = premises_of(calculus, judgment, rule)
    known = {*free_metas(*rule.conclusion), *calculus.supplied_by(And(tuple(sides))), *rule.fresh}
    absent = [side.name for side in sides if isinstance(side, NotIn)]
    return (*rule.fresh, *(meta for meta in free_metas(*absent) if meta not in known))


def middles(calculus: Calculus, judgment: Judgment, rule: Rule) -> list[Meta]:
    own, sides = premises_of(calculus, judgment, rule)
    determined = {
        *free_metas(*rule.conclusion),
        *new_names(calculus, judgment, rule),
        *calculus.supplied_by(And(tuple(sides))),
    }
    return [meta for meta in free_metas(*own) if meta not in determined]


def transitivity(calculus: Calculus, judgment: Judgment) -> Transitivity | None:
    for rule in judgment.rules:
        own, _ = premises_of(calculus, judgment, rule)
        guessed, head = middles(calculus, judgment, rule), rule.conclusion
        is_general = len(set(head)) == len(head) and all(isinstance(p, Meta) for p in head)
        if is_general and len(own) == 2 and len(guessed) == 1:
            ends = [_replaced(head, call.args, guessed[0]) for call in own]
            if ends[0] is not None and ends[1] is not None and ends[0] != ends[1]:
                return Transitivity(rule, left=ends[1], right=ends[0])
    return None


def _replaced(head: tuple[Pattern, ...], args: tuple[Pattern, ...], middle: Meta) -> int | None:
    """The position of the middle term, if the arguments differ from the head in that alone."""
    changed = [i for i, arg in enumerate(args) if arg != head[i]]
    return changed[0] if len(changed) == 1 and args[changed[0]] == middle else None
