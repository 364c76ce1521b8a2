"""Checking a derivation that another search claims to have found, one step at a time."""

from collections.abc import Sequence

from refute.core.calculus import Judgment, Rule
from refute.core.logic import And, Call, Const, Equal, Formula, conjuncts, memberships
from refute.core.terms import free_names
from refute.reference.claimed import Fact, Inference, Step
from refute.reference.interpreter import Interpreter
from refute.reference.proofs import Derivation


def checked(interpreter: Interpreter, inference: Inference) -> Derivation | None:
    """The derivation, if every step of it is an instance of its rule."""
    done: dict[Inference, Derivation | None] = {}

    def check(step: Inference) -> Derivation | None:
        if step not in done:
            done[step] = None  # A step that rests on itself derives nothing.
            below = [check(premise) for premise in step.premises]
            if None not in below:
                done[step] = _step(interpreter, step, [d for d in below if d])
        return done[step]

    return check(inference)


def _step(interpreter: Interpreter, step: Inference, below: list[Derivation]) -> Derivation | None:
    calculus, rule = interpreter.calculus, step.rule
    judgment = calculus.judgments[step.judgment]
    values = {meta: step.values[meta.name] for meta in rule.metas if meta.name in step.values}
    fresh = [values.get(meta) for meta in rule.fresh]
    premises = conjuncts(And(rule.premises))
    own = [p for p in premises if isinstance(p, Call) and calculus.callee(p) is judgment]
    if (
        rule not in judgment.rules
        or [premise.judgment for premise in step.premises] != [judgment.name] * len(own)
        or any(calculus.syntax.sort_of(term) != meta.sort for meta, term in values.items())
        or len(set(fresh) - {None, *free_names(*step.args)}) < len(fresh)
    ):
        return None
    pairs = list(zip(rule.conclusion, step.args, strict=True))
    for call, premise in zip(own, step.premises, strict=True):
        pairs += zip(call.args, premise.args, strict=True)
    matches = [Equal(Const(term), pattern) for pattern, term in pairs]
    sides = [premise for premise in premises if premise not in own]
    demands: tuple[Formula, ...] = (*sides, *matches, *memberships(rule.metas))
    answers = interpreter.solve(And(demands), values, limit=1).answers
    if not answers:
        return None
    derived, computed = iter(below), iter(answers[0].derivations)
    shown = tuple(next(derived if premise in own else computed) for premise in premises)
    call = Call(judgment.name, tuple(map(Const, step.args)))
    return Derivation(call, judgment.name, rule.name, shown)


def established(interpreter: Interpreter, steps: Sequence[Step]) -> dict[Fact, Derivation]:
    """The facts that follow. A premise that no step gives is left to the interpreter."""
    calculus, known = interpreter.calculus, dict[Fact, Derivation]()
    for step in steps:
        judgment = calculus.judgments.get(step.fact[0])
        if judgment and judgment.kind == "relation" and step.fact not in known:
            rule = next(rule for rule in judgment.rules if rule.name == step.rule)
            if derivation := _instance(interpreter.knowing(known), judgment, rule, step):
                known[step.fact] = derivation
    return known


def _instance(
    interpreter: Interpreter, judgment: Judgment, rule: Rule, step: Step
) -> Derivation | None:
    calculus, args, left = interpreter.calculus, step.fact[1], list(step.premises)
    premises, pairs = conjuncts(And(rule.premises)), list(zip(rule.conclusion, args, strict=True))
    for call in (premise for premise in premises if isinstance(premise, Call)):
        if fact := next((f for f in left if f[0] == calculus.callee(call).name), None):
            left.remove(fact)
            pairs += zip(call.args, fact[1], strict=True)
    matches = And(tuple(Equal(Const(term), pattern) for pattern, term in pairs))
    outcome = interpreter.solve(And((matches, *premises, *memberships(rule.metas))), limit=1)
    if not outcome.answers:
        return None
    answer, taken = outcome.answers[0], free_names(*(args[n] for n in judgment.inputs))
    if len({answer.values[meta] for meta in rule.fresh}.difference(taken)) < len(rule.fresh):
        return None
    shown = answer.derivations[len(pairs) : len(pairs) + len(premises)]
    return Derivation(Call(judgment.name, tuple(map(Const, args))), judgment.name, rule.name, shown)
