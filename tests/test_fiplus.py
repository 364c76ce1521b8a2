"""Generated fiplus programs reach every rule of typing and of reduction."""

import re

from support import attempts, calculus_named

from refute.core.logic import And
from refute.core.terms import deep_stack, size
from refute.notation import show_formula
from refute.reference import Interpreter
from refute.search.cases import Judge
from refute.search.claims import claims_of
from refute.search.stepping import stepper_for

JUDGMENTS = ("inference", "checking", "wrapping", "casting", "parallel_application", "step")
# Uses of a rule that deserve a witness of their own, told by the conclusion.
FEATURES = {
    "impredicative instantiation": ("PApp-tabs", r"<> @[^>]*All .* --> "),
    "a merge of functions applied": ("PApp-merge", r"<> (?!@|\{\w+\})"),
    "a merge of records projected": ("PApp-merge", r"<> \{\w+\}"),
    "a merge of type abstractions instantiated": ("PApp-merge", r"<> @"),
}
MAX_BATCHES = 600
MAX_STEPS = 6
MAX_SIZE = 200
FUEL = 60_000


def witnessed(calculus, formula, values):
    """The rules and features in the reference interpreter's derivation."""
    for answer in Interpreter(calculus, FUEL).solve(formula, values, limit=1).answers:
        for part in (part for derivation in answer.derivations for part in derivation.walk()):
            yield part.rule
            for feature, (rule, pattern) in FEATURES.items():
                if part.rule == rule and re.search(pattern, show_formula(calculus, part.formula)):
                    yield feature


def goals(judge, stepper):
    """The typing of each generated program, then its first steps, each just after it has run."""
    for case, _ in attempts(judge, MAX_BATCHES):
        for values in judge.instances(case)[:1]:
            yield And(judge.claim.hypotheses), values
            for _ in range(MAX_STEPS):
                if sum(map(size, case)) > MAX_SIZE or not (later := stepper.successors(case)):
                    break
                yield stepper.call, stepper.inputs(case)
                case = later[0]


def test_programs_use_every_typing_and_reduction_rule():
    calculus = calculus_named("fiplus")
    [claim] = claims_of(calculus, calculus.theorems["exact_preservation"])
    missing = {
        rule.name: rule.name for name in JUDGMENTS for rule in calculus.judgments[name].rules
    } | {feature: rule for feature, (rule, _) in FEATURES.items()}
    with deep_stack():
        judge = Judge(calculus, claim)
        judge.engine.restart()
        for formula, values in goals(judge, stepper_for(calculus, claim, judge.roots)):
            # The interpreter is slow, so it only confirms what the compiled rules have hinted at.
            if not judge.engine.take_fired().isdisjoint(missing.values()):
                for name in witnessed(calculus, formula, values):
                    missing.pop(name, None)
            if not missing:
                break
    assert list(missing) == []
