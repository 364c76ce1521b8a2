"""Asking a goal, and running a term."""

from collections.abc import Callable, Mapping

from refute.check.certify import Certifier
from refute.check.explain import goal_evidence, step_of
from refute.check.flaws import describe_flaw
from refute.check.redex import Contraction, Path, marked_step
from refute.check.results import QueryResult, Reason, Step, Trace
from refute.compiled import INTERACTIVE, engine_of
from refute.core import logic
from refute.core.calculus import Calculus, Judgment, Status
from refute.core.errors import RefuteError, suggest
from refute.core.logic import Call, Const, Formula, Meta, free_metas
from refute.core.terms import Term, size
from refute.elaborate import read_goal, read_term
from refute.elaborate.deciders import without_algorithms
from refute.notation import show_values
from refute.reference import DEFAULT_FUEL, NO_VALUES, Interpreter
from refute.search.stepping import stepper_of

_SECOND_OPINION_FUEL = 40_000
"""A goal that outran the compiled rules most likely loops, and the reference is far slower."""
NAMING_FUEL = 30_000
"""For finding the rules of one step, which takes the size of the term times the redex's depth."""
_ALWAYS_NAMED = 100
_DEEPEST_NAMED = 40
_LARGE_GOAL = 500
"""Past this many parts, explaining gets less fuel: the reference is slow on large terms."""


def ask(
    calculus: Calculus, formula: Formula, values: Mapping[Meta, Term] = NO_VALUES, limit: int = 20
) -> tuple[Status, list[dict[Meta, Term]], bool]:
    """How a goal ends, its first answers, and whether those are all that there are."""
    engine = engine_of(calculus)
    wanted = tuple(meta for meta in free_metas(formula) if meta not in values)
    checked = logic.And((*logic.memberships(values), formula))
    engine.restart()
    query = engine.query(checked, tuple(values), wanted)
    found, complete = query.answers(tuple(values.values()), INTERACTIVE)
    answers = [dict(zip(wanted, answer, strict=True)) for answer in found[:limit]]
    if answers:
        return Status.YES, answers, complete and len(found) <= limit
    if complete:
        return Status.NO, [], True
    outcome = Certifier(calculus).interpreter(_SECOND_OPINION_FUEL).solve(checked, values, limit)
    answers = [{meta: answer.values[meta] for meta in wanted} for answer in outcome.answers]
    return outcome.status, answers, outcome.complete


def query(
    calculus: Calculus,
    text: str,
    *,
    by_definition: bool = False,
    explain: bool = True,
    limit: int = 20,
) -> QueryResult:
    formula = read_goal(calculus, text)
    if by_definition:
        calculus = without_algorithms(calculus)
    status, answers, complete = ask(calculus, formula, limit=limit)
    shown = tuple(show_values(calculus, answer) for answer in answers)
    if explain and status is Status.UNKNOWN and (flaw := engine_of(calculus).machine.flaw):
        return QueryResult(
            text, status, shown, complete, (), (Reason(describe_flaw(calculus, flaw)),)
        )
    if not explain or status is Status.UNKNOWN:
        return QueryResult(text, status, shown, complete)
    is_large = sum(1 for _ in logic.walk(formula)) > _LARGE_GOAL
    fuel = _SECOND_OPINION_FUEL if is_large else DEFAULT_FUEL
    evidence = goal_evidence(calculus, formula, answers[0] if answers else {}, fuel=fuel)
    if answers and evidence[1]:
        # The answer holds a bound name that escaped, which the reference spells in its own way.
        evidence = goal_evidence(calculus, formula, fuel=fuel)[0], (), ()
    return QueryResult(text, status, shown, complete, *evidence)


def start_of(
    calculus: Calculus, text: str, judgment: str | None
) -> tuple[Judgment, tuple[Term, ...]]:
    """The reduction, and the state. One of several parts is written with `;;`."""
    step = _reduction(calculus, judgment)
    parts = text.split(";;") if len(step.inputs) > 1 else [text]
    if len(parts) != len(step.inputs):
        sorts = " ;; ".join(step.sorts[i] for i in step.inputs)
        raise RefuteError(
            f"`{step.name}` steps from {len(step.inputs)} terms", hint=f"write {sorts}"
        )
    sorts_read = [step.sorts[i] for i in step.inputs]
    return step, tuple(read_term(calculus, *pair) for pair in zip(parts, sorts_read, strict=True))


def run(
    calculus: Calculus,
    text: str,
    *,
    judgment: str | None = None,
    limit: int = 1000,
    on_step: Callable[[Step], None] = lambda _: None,
) -> Trace:
    """Follow the first result of each step."""
    step, state = start_of(calculus, text, judgment)
    stepper, interpreter = stepper_of(calculus, step), Interpreter(calculus, NAMING_FUEL)
    largest_named = INTERACTIVE.term_size
    steps: list[Step] = []
    rules: tuple[str, ...] = ()
    seen = {state}
    alternatives = 0
    while True:
        answers, complete = stepper.query.answers(state, INTERACTIVE)
        if not answers:
            ending = ending_of(calculus, state) if complete else "unknown"
            break
        if len(steps) == limit or any(_is_huge(term) for term in answers[0]):
            ending = "limit"
            break
        alternatives += len(answers) > 1
        # A new name is spelt once, so that it reads alike at every step.
        result = calculus.syntax.presentable((*state, *answers[0]))[len(state) :]
        made, extent = Contraction(), sum(map(size, state))
        if extent <= largest_named:
            made = step_of(interpreter, step, state, result)
            if not 0 < len(made.rules) <= _DEEPEST_NAMED:
                # Paying this much at every step would stall a trace whose term keeps growing.
                largest_named = max(extent * 3 // 4, _ALWAYS_NAMED)
        steps.append(_shown(calculus, state, rules, made.path))
        on_step(steps[-1])
        rules, after = made.rules, stepper.unwrapped(result)
        state = after or result
        if after is None or after in seen:
            ending = "normal" if after is None else "cycle"
            break
        seen.add(after)
    steps.append(_shown(calculus, state, rules))
    on_step(steps[-1])
    return Trace(tuple(steps), ending, alternatives)


def _reduction(calculus: Calculus, name: str | None) -> Judgment:
    known = {judgment.name: judgment for judgment in calculus.reductions}
    if not known:
        hint = "a reduction is a judgment whose outputs are like its inputs, as in `e --> e'`"
        raise RefuteError(f"`{calculus.name}` has no reduction to run", hint=hint)
    if name is not None and name not in known:
        raise RefuteError(
            f"there is no reduction `{name}`", hint=suggest(name, known, "reductions")
        )
    return known[name] if name else calculus.reductions[0]


def ending_of(calculus: Calculus, state: tuple[Term, ...]) -> str:
    """Papers agree on the name: the subset called `value` tells a result from a stuck term."""
    value = calculus.judgments.get("value")
    if value is None or value.kind != "subset":
        return "normal"
    terms = [term for term in state if calculus.syntax.sort_of(term) == value.sorts[0]]
    if not terms:
        return "normal"
    status, _, _ = ask(calculus, Call(value.name, (Const(terms[-1]),)))
    return "value" if status is Status.YES else "stuck" if status is Status.NO else "normal"


def _is_huge(term: Term) -> bool:
    return size(term, INTERACTIVE.term_size) > INTERACTIVE.term_size


def _shown(
    calculus: Calculus, state: tuple[Term, ...], rules: tuple[str, ...], redex: Path | None = None
) -> Step:
    return marked_step(calculus, state, " ;; ", rules, redex)
