"""Why a formula does not hold: the rules that came closest, and where each stopped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from refute.core.calculus import Judgment, Rule, Status
from refute.core.logic import (
    And,
    Apply,
    Call,
    Const,
    Equal,
    Exists,
    Forall,
    Formula,
    Iff,
    Implies,
    Meta,
    Not,
    Or,
    Pattern,
    conjuncts,
    free_metas,
    instantiate,
    instantiate_pattern,
    memberships,
    negation,
    primed,
    walk,
)
from refute.core.terms import Term, deep_stack, free_names
from refute.reference.goals import State
from refute.reference.interpreter import NO_VALUES, Interpreter

_LEVELS = 4
_SHOWN = 3
_FUEL_SHARE = 8


class Cause(Enum):
    FAILS = auto()
    UNDECIDED = auto()
    HOLDS = auto()
    """The formula holds, and that is the trouble: it is negated, or a hypothesis."""
    INSTEAD = auto()
    """The formula holds, with other outputs than those asked for."""
    NO_RULE = auto()
    """No rule has a conclusion like the formula."""
    NO_DERIVATION = auto()
    """The oracle ruled the formula out, where following the rules would not end."""
    DIFFERENT = auto()
    """The formula is an equation between the two values that its sides have."""


@dataclass(frozen=True, slots=True)
class Failure:
    """A formula, with constants for all that is known, and its part in a failure."""

    cause: Cause
    formula: Formula
    because: tuple["Failure", ...] = ()
    rule: str | None = None
    """The rule that has this formula as the premise at which it stopped."""


def why_not(
    interpreter: Interpreter, formula: Formula, values: Mapping[Meta, Term] = NO_VALUES
) -> Failure:
    """Explain a formula that does not hold."""
    # An explanation asks many small questions, and can do without the answer to a hard one.
    fuel = interpreter.fuel // _FUEL_SHARE
    modest = Interpreter(interpreter.calculus, fuel, interpreter.oracle, interpreter.guessing)
    with deep_stack():
        return _explain(modest, _filled(formula, values), _LEVELS)


def _explain(interpreter: Interpreter, formula: Formula, levels: int) -> Failure:
    return Failure(Cause.FAILS, formula, _reasons(interpreter, formula, levels) if levels else ())


def _reasons(interpreter: Interpreter, formula: Formula, levels: int) -> tuple[Failure, ...]:
    match formula:
        case Call():
            return _undefined(interpreter, formula, levels) or _call(interpreter, formula, levels)
        case Equal():
            return _undefined(interpreter, formula, levels) or _sides(interpreter, formula)
        case Not(body):
            return _witness(interpreter, body)
        case And(parts):
            stop = _first_stop(interpreter, parts)
            return (_stopped(interpreter, stop, levels),) if stop else ()
        case Or(parts):
            return tuple(_explain(interpreter, part, levels) for part in parts)
        case Exists(_, body):
            return _reasons(interpreter, body, levels)
        case Implies(left, right):
            return (Failure(Cause.HOLDS, left), _explain(interpreter, right, levels))
        case Iff(left, right):
            if interpreter.holds(left) is not Status.YES:
                left, right = right, left
            return (Failure(Cause.HOLDS, left), _explain(interpreter, right, levels))
        case Forall(_, body):
            answers = interpreter.solve(negation(body), limit=1).answers
            return tuple(_explain(interpreter, _filled(body, a.values), levels) for a in answers)
        case _:
            return _undefined(interpreter, formula, levels)


def _witness(interpreter: Interpreter, formula: Formula) -> tuple[Failure, ...]:
    while isinstance(formula, Exists):
        formula = formula.body
    answers = interpreter.solve(formula, limit=1).answers
    return tuple(Failure(Cause.HOLDS, _filled(formula, answer.values)) for answer in answers)


def _undefined(interpreter: Interpreter, atom: Formula, levels: int) -> tuple[Failure, ...]:
    """The innermost function in an atom that has no result."""
    for part in reversed(list(walk(atom))):
        if isinstance(part, Apply) and not free_metas(part):
            result = Meta("_", interpreter.calculus.sort_of(part))
            call = Call(part.function, (*part.args, result))
            if interpreter.holds(call) is Status.NO:
                return (Failure(Cause.FAILS, call, _call(interpreter, call, levels)),)
    return ()


def _sides(interpreter: Interpreter, equation: Equal) -> tuple[Failure, ...]:
    sides = Equal(_value(interpreter, equation.left), _value(interpreter, equation.right))
    return (Failure(Cause.DIFFERENT, sides),)


def _value(interpreter: Interpreter, pattern: Pattern) -> Pattern:
    if isinstance(pattern, Const) or free_metas(pattern):
        return pattern
    result = Meta("_", interpreter.calculus.sort_of(pattern))
    answers = interpreter.solve(Equal(result, pattern), limit=1).answers
    return Const(answers[0].values[result]) if answers else pattern


def _call(interpreter: Interpreter, call: Call, levels: int) -> tuple[Failure, ...]:
    judgment = interpreter.calculus.callee(call)
    if judgment.kind == "sequence":
        stop = _inside_dots(interpreter, call)
        return (_stopped(interpreter, stop, levels),) if stop else ()
    args = tuple(_value(interpreter, arg) for arg in call.args)
    known = {i: arg for i, arg in enumerate(args) if isinstance(arg, Const)}
    if not known.keys() >= set(judgment.inputs):
        return ()
    if interpreter.ask_first(judgment.name, tuple(arg.term for arg in known.values())) is Status.NO:
        return (Failure(Cause.NO_DERIVATION, Call(judgment.name, args)),)
    instead: tuple[Failure, ...] = ()
    if judgment.outputs:
        opened = [
            Meta(f"_{i}", s) if i in judgment.outputs else args[i]
            for i, s in enumerate(judgment.sorts)
        ]
        general = Call(call.judgment, tuple(opened), call.by_definition)
        outcome = interpreter.solve(general, limit=None if judgment.closure_of else _SHOWN)
        # A closure's last answers are where it ends up, which says more than where it starts.
        shown = outcome.answers[-1:] if judgment.closure_of else outcome.answers
        instead = tuple(Failure(Cause.INSTEAD, _filled(general, a.values)) for a in shown)
        if (instead and outcome.complete) or judgment.closure_of:
            return instead
        if not instead:
            known = {i: known[i] for i in judgment.inputs}
    if judgment.python:
        return instead or (Failure(Cause.NO_RULE, Call(judgment.name, args)),)
    if judgment.kind == "lookup":
        return instead
    stops = [(rule, _try_rule(interpreter, judgment, rule, known)) for rule in judgment.rules]
    near = sorted([(rule, s) for rule, s in stops if s], key=lambda pair: -pair[1].passed)
    if not near:
        return instead if instead or judgment.kind == "subset" else (Failure(Cause.NO_RULE, call),)
    closest = [_stopped(interpreter, stop, levels - 1, rule.name) for rule, stop in near[:_SHOWN]]
    return (*instead[:1], *closest)


@dataclass(frozen=True, slots=True)
class _Stop:
    passed: int
    premise: Formula
    status: Status


def _stopped(
    interpreter: Interpreter, stop: _Stop, levels: int, rule: str | None = None
) -> Failure:
    stop = _inside_dots(interpreter, stop.premise) or stop
    if stop.status is Status.UNKNOWN:
        return Failure(Cause.UNDECIDED, stop.premise, (), rule)
    return Failure(
        Cause.FAILS, stop.premise, _explain(interpreter, stop.premise, levels).because, rule
    )


def _inside_dots(interpreter: Interpreter, premise: Formula) -> _Stop | None:
    """Where a judgment that stands for dots stops: at one of the repeated premises, in the end."""
    if not isinstance(premise, Call):
        return None
    judgment = interpreter.calculus.callee(premise)
    if judgment.kind != "sequence" or judgment.is_membership or judgment.is_reversible:
        return None
    args = [_value(interpreter, arg) for arg in premise.args]
    known = {i: arg for i, arg in enumerate(args) if isinstance(arg, Const)}
    if not known.keys() >= set(judgment.inputs):
        return None
    stops = [_try_rule(interpreter, judgment, rule, known) for rule in judgment.rules]
    stop = max(filter(None, stops), key=lambda stop: stop.passed, default=None)
    inner = stop.premise if stop else None
    if isinstance(inner, Call) and interpreter.calculus.callee(inner).kind == "sequence":
        return _inside_dots(interpreter, inner)
    return stop


def _try_rule(
    interpreter: Interpreter, judgment: Judgment, rule: Rule, known: Mapping[int, Const]
) -> _Stop | None:
    """Where a rule stops, if its conclusion matches at all."""
    names = State(frozenset(free_names(*[arg.term for arg in known.values()])))
    # Memberships become premises like any other, so that one can be named as the obstacle.
    taken: set[str] = set()
    plain: dict[Meta, Pattern] = {m: primed(Meta(m.name, m.sort), taken) for m in rule.metas}
    plain |= {meta: Const(names.new_name(meta.sort)) for meta in rule.fresh}
    head = [Equal(arg, instantiate_pattern(rule.conclusion[i], plain)) for i, arg in known.items()]
    premises = [instantiate(p, plain) for p in (*memberships(rule.metas), *rule.premises)]
    return _first_stop(interpreter, [part for p in premises for part in conjuncts(p)], head)


def _first_stop(
    interpreter: Interpreter, premises: Sequence[Formula], head: Sequence[Formula] = ()
) -> _Stop | None:
    """The first premise that cannot be met together with the head and those before it."""
    met, waiting = list(head), list(premises)
    answers = interpreter.solve(And(tuple(met)), limit=1).answers
    while answers and waiting:
        values = answers[0].values
        premise = next((p for p in waiting if _has_inputs(interpreter, p, values)), waiting[0])
        waiting.remove(premise)
        outcome = interpreter.solve(And((*met, premise)), limit=1)
        if not outcome.answers:
            return _Stop(len(met), _filled(premise, values), outcome.status)
        met.append(premise)
        answers = outcome.answers
    return None


def _has_inputs(interpreter: Interpreter, premise: Formula, values: Mapping[Meta, Term]) -> bool:
    def known(*items: Pattern | Formula) -> bool:
        return all(meta in values for meta in free_metas(*items))

    match premise:
        case Call(judgment, args):
            return known(*[args[i] for i in interpreter.calculus.judgments[judgment].inputs])
        case Equal(left, right):
            return known(left) or known(right)
        case _:
            return known(premise)


def _filled(formula: Formula, values: Mapping[Meta, Term]) -> Formula:
    return instantiate(formula, {meta: Const(term) for meta, term in values.items()})
