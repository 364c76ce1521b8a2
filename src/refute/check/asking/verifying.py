"""Checking a derivation that a user wrote: a line for each step, with its premises indented."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from refute.check.asking.goals import ask
from refute.core.calculus import Calculus, Rule, Status
from refute.core.errors import Place, RefuteError, suggest
from refute.core.logic import (
    And,
    Call,
    Equal,
    Exists,
    Formula,
    Not,
    NotIn,
    Or,
    Pattern,
    conjuncts,
    free_metas,
    is_implied,
    memberships,
)
from refute.elaborate import read_goal
from refute.notation import show_formula
from refute.notation.text.source import content, lines_of, part

_RULE = re.compile(r" {2,}\[([^\[\] ]+|as before)\]$")


@dataclass(frozen=True, slots=True)
class Fault:
    place: Place
    reason: str
    is_certain: bool = True
    """Otherwise the step could not be decided."""


@dataclass(slots=True)
class _Step:
    place: Place
    formula: Formula
    rule: str | None
    premises: list["_Step"] = field(default_factory=list)


def verify(calculus: Calculus, text: str, file: str) -> tuple[int, Fault | None]:
    """How many steps there are, and the first that is wrong, or else the first undecided one."""
    steps = _read(calculus, lines_of(text, file))
    if not steps:
        raise RefuteError(f"{file} holds no derivation", hint="write `CONCLUSION   [Rule]`")
    faults = [fault for step in steps if (fault := _fault(calculus, step))]
    return len(steps), min(faults, key=lambda fault: not fault.is_certain, default=None)


def _read(calculus: Calculus, lines: Sequence[Place]) -> list[_Step]:
    steps: list[_Step] = []
    for line in lines:
        named = _RULE.search(content(line))
        written = part(line, 0, named.start()) if named else line
        try:
            formula = read_goal(calculus, content(written))
        except RefuteError as error:
            at = error.place and replace(line, column=line.column + error.place.column - 1, width=1)
            raise RefuteError(error.message, at or line, error.hint) from None
        if unknowns := free_metas(formula):
            raise RefuteError(f"`?{unknowns[0].name}` has no value", written, "write the term out")
        step = _Step(line, formula, named[1] if named and " " not in named[1] else None)
        if above := next((s for s in reversed(steps) if s.place.column < line.column), None):
            above.premises.append(step)
        steps.append(step)
    return steps


def _fault(calculus: Calculus, step: _Step) -> Fault | None:
    met: list[Formula] = []
    for demand, complaint in _demands(calculus, step):
        met.append(demand)
        metas = free_metas(*met)
        status, _, _ = ask(calculus, Exists(metas, And((*memberships(metas), *met))))
        if status is Status.NO:
            return Fault(step.place, complaint)
    if status is Status.UNKNOWN:
        return Fault(step.place, "this step could not be decided", is_certain=False)
    return None


def _demands(calculus: Calculus, step: _Step) -> Iterator[tuple[Formula, str]]:
    """What must hold together for the step to be right, each with what it means if it does not."""
    if step.rule is None:
        yield step.formula, "this does not hold"
        return
    call, rule = _rule_of(calculus, step)
    yield _same(rule.conclusion, call), f"this is not a conclusion of {rule.name}"
    given = [p.formula for p in step.premises if isinstance(p.formula, Call)]
    premises = conjuncts(And(rule.premises))
    listed = [p for p in premises if isinstance(p, Call) and _needs_a_line(calculus, p)]
    for due in listed:
        options = tuple(_same(due.args, c) for c in given if c.judgment == due.judgment)
        shown = show_formula(calculus, due)
        yield Or(options), f"no line under it is the premise `{shown}` of {rule.name}"
    for premise in (premise for premise in premises if premise not in listed):
        what = (
            "a part in its sort" if is_implied(premise) else f"`{show_formula(calculus, premise)}`"
        )
        yield premise, f"{rule.name} needs {what}"
    inputs = [call.args[n] for n in calculus.judgments[call.judgment].inputs]
    for number, name in enumerate(rule.fresh):
        others = (other for other in rule.fresh[:number] if other.sort == name.sort)
        is_new: tuple[Formula, ...] = (
            *(NotIn(name, term) for term in inputs),
            *(Not(Equal(name, o)) for o in others),
        )
        yield And(is_new), f"{rule.name} needs a new name for `{name.name}`"


def _rule_of(calculus: Calculus, step: _Step) -> tuple[Call, Rule]:
    if not isinstance(step.formula, Call):
        raise RefuteError("only a judgment follows by a rule", step.place, "remove the rule's name")
    judgment = calculus.judgments[step.formula.judgment]
    rules = {rule.name: rule for rule in judgment.rules}
    if step.rule not in rules:
        hint = suggest(str(step.rule), rules, "rules of that judgment")
        raise RefuteError(f"`{judgment.name}` has no rule `{step.rule}`", step.place, hint)
    return step.formula, rules[step.rule]


def _needs_a_line(calculus: Calculus, premise: Call) -> bool:
    judgment = calculus.judgments[premise.judgment]
    return judgment.kind == "relation" and not judgment.is_opaque


def _same(patterns: Sequence[Pattern], call: Call) -> Formula:
    return And(tuple(map(Equal, patterns, call.args)))
