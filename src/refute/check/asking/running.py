"""Running a term, step by step or with an evaluator."""

from collections import Counter
from collections.abc import Callable

from refute.check.asking.goals import ask, evidence_for
from refute.check.evidence.contractions import Contraction, Path, State, marked_step
from refute.check.evidence.explain import step_of
from refute.check.results import Step, Trace
from refute.compiled import INTERACTIVE
from refute.core.calculus import Calculus, Judgment, Status, is_imported
from refute.core.errors import RefuteError, suggest
from refute.core.logic import Call, Const, Meta
from refute.core.terms import Term, free_names, name_text, size
from refute.elaborate import read_term
from refute.reference import Interpreter
from refute.search.stepping import stepper_of

NAMING_FUEL = 30_000
"""For finding the rules of one step, which takes the size of the term times the redex's depth."""
_ALWAYS_NAMED = 100
_DEEPEST_NAMED = 40


def runner_of(calculus: Calculus, name: str | None) -> Judgment:
    """A reduction, or an evaluator: anything else that has inputs and outputs."""
    declared = (j for j in calculus.judgments.values() if j.is_declared and not j.is_derived)
    kinds = ("relation", "function", "closure")
    known = {j.name: j for j in declared if j.kind in kinds and j.inputs and j.outputs}
    if name is not None and name not in known:
        hint = suggest(name, known, "reductions and evaluators")
        raise RefuteError(f"there is no reduction or evaluator `{name}`", hint=hint)
    marked = [j for j in known.values() if j.runs_programs and not is_imported(j.name)]
    if not (choices := [known[name]] if name else [*marked[::-1], *calculus.reductions]):
        hint = "a reduction's outputs are like its inputs, as in `e --> e'`; or mark an evaluator"
        raise RefuteError(f"`{calculus.name}` has no reduction to run", hint=f"{hint} with `%run`")
    return choices[0]


def is_reduction(calculus: Calculus, runner: Judgment) -> bool:
    """One that is marked goes all the way at once, even if its result is like its input."""
    return runner in calculus.reductions and not runner.runs_programs


def state_of(calculus: Calculus, runner: Judgment, text: str, file: str = "<term>") -> State:
    """Several parts are written with `;;` between them."""
    sorts = [runner.sorts[n] for n in runner.inputs]
    parts = text.split(";;") if sorts[1:] else [text]
    if len(parts) != len(sorts):
        hint = f"write them with nothing but `;;` between them: {' ;; '.join(sorts)}"
        raise RefuteError(f"`{runner.name}` steps from {len(sorts)} terms", hint=hint)
    return tuple(read_term(calculus, *pair, file) for pair in zip(parts, sorts, strict=True))


def free_variables(calculus: Calculus, state: State) -> list[str]:
    """A name that two parts share is left out: one of them is likely a store that has it."""
    counts = Counter(name for part in state for name in set(free_names(part)))
    alone = (name for name, count in counts.items() if count == 1)
    sorts = calculus.syntax.sorts
    return sorted(name_text(name) for name in alone if sorts[calculus.syntax.sort_of(name)].of)


def evaluate(calculus: Calculus, evaluator: Judgment, state: State) -> Trace:
    """A trace of one step, to the first result."""
    given, unknowns = dict(zip(evaluator.inputs, state, strict=True)), evaluator.metas
    args = (Const(given[n]) if n in given else Meta(m.name, m.sort) for n, m in enumerate(unknowns))
    goal, start = Call(evaluator.name, tuple(args)), _shown(calculus, state, ())
    status, answers, _ = ask(calculus, goal, limit=2)
    if not answers:
        _, why_not, _ = evidence_for(calculus, goal, status, answers)
        return Trace((start,), "stuck" if status is Status.NO else "unknown", why_not=why_not)
    result = calculus.syntax.presentable((*state, *answers[0].values()))[len(state) :]
    ending = "value" if ending_of(calculus, result) == "value" else "normal"
    return Trace((start, _shown(calculus, result, (evaluator.name,))), ending, len(answers) - 1)


def reduce(
    calculus: Calculus,
    step: Judgment,
    state: State,
    limit: int = 1000,
    on_step: Callable[[Step], None] = lambda _: None,
) -> Trace:
    """Follow the first result of each step."""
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


def ending_of(calculus: Calculus, state: State) -> str:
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
    calculus: Calculus, state: State, rules: tuple[str, ...], redex: Path | None = None
) -> Step:
    return marked_step(calculus, state, " ;; ", rules, redex)
