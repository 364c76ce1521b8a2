"""Confirming counterexamples with the reference interpreter, and putting its evidence in words."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice, takewhile

from refute.check.evidence.certify import Certifier, described
from refute.check.evidence.contractions import Contraction, contraction, ends, marked_step
from refute.check.evidence.losing import first_loss
from refute.check.results import Counterexample, FiniteModel, Reason, Step, Tree
from refute.core.calculus import Calculus, Judgment, Status
from refute.core.logic import (
    Abs,
    And,
    Call,
    Const,
    Equal,
    Formula,
    Meta,
    Pattern,
    free_metas,
    instantiate,
    is_implied,
    map_parts,
    map_pattern,
    memberships,
    parts_of,
    walk,
)
from refute.core.terms import Term, as_tree, deep_stack, free_names, is_internal, name_sort
from refute.notation import show_formula, show_term
from refute.reference import (
    DEFAULT_FUEL,
    NO_VALUES,
    Cause,
    Derivation,
    Failure,
    Interpreter,
    Oracle,
    claimed,
    why_not,
)
from refute.reference.inferences import established

_FUEL_PER_HINT = 10_000
_STEPS_IN_A_TREE = 8
_STEPS_TO_FOLLOW = 20
_MODELS_SHOWN = 3
_STEPS_REPEATED = 6
_REPEATED = "as before"


def confirm(
    calculus: Calculus,
    hypotheses: Sequence[Formula],
    conclusion: Formula,
    values: Mapping[Meta, Term],
    oracle: Oracle | None = None,
    fuel: int = DEFAULT_FUEL,
    hints: Sequence[claimed.Step] = (),
) -> Counterexample | None:
    """The evidence, if the hypotheses certainly hold and the conclusion certainly does not.

    `hints` may lead to the hypotheses. Each of its steps comes after those that it rests on.
    """
    certifier = Certifier(calculus)
    interpreter = Interpreter(calculus, fuel, oracle) if oracle else certifier.interpreter(fuel)
    interpreter = interpreter.knowing(established(certifier.interpreter(_FUEL_PER_HINT), hints))
    if any(meta not in values for meta in free_metas(*hypotheses)):
        completions = interpreter.solve(And(tuple(hypotheses)), values, limit=1).answers
        if not completions:
            return None
        values = completions[0].values
    if interpreter.holds(And(memberships(values)), values) is not Status.YES:
        return None
    outcomes = (interpreter.solve(hypothesis, values, limit=1) for hypothesis in hypotheses)
    proofs = [o.answers[0].derivations for o in takewhile(lambda o: o.answers, outcomes)]
    if len(proofs) < len(hypotheses) or interpreter.holds(conclusion, values) is not Status.NO:
        return None

    with deep_stack():
        writer = _Writer(calculus, (*hypotheses, conclusion), values)
        steps = _steps_in(calculus, proofs) or _steps_from(interpreter, conclusion, values)
        failure = why_not(interpreter, conclusion, values)
        return Counterexample(
            {meta.name: writer.term(term) for meta, term in values.items()},
            tuple(
                writer.one_tree(_filled(hypothesis, values), parts)
                for hypothesis, parts in zip(hypotheses, proofs, strict=True)
                if not is_implied(hypothesis)
            ),
            writer.trace(steps, first_loss(calculus, hypotheses, conclusion, values, steps)),
            (writer.reason(failure),),
            writer.models(certifier, failure),
        )


def explain_goal(
    calculus: Calculus,
    formula: Formula,
    values: Mapping[Meta, Term] = NO_VALUES,
    oracle: Oracle | None = None,
) -> tuple[tuple[Tree, ...], tuple[Reason, ...]]:
    """The derivations of a goal's first answer, or why it has none. Neither if it is unknown."""
    return goal_evidence(calculus, formula, values, oracle)[:2]


def goal_evidence(
    calculus: Calculus,
    formula: Formula,
    values: Mapping[Meta, Term] = NO_VALUES,
    oracle: Oracle | None = None,
    fuel: int = DEFAULT_FUEL,
) -> tuple[tuple[Tree, ...], tuple[Reason, ...], tuple[FiniteModel, ...]]:
    """What `explain_goal` gives, and the finite models that a failure rests on."""
    certifier = Certifier(calculus)
    interpreter = Interpreter(calculus, fuel, oracle) if oracle else certifier.interpreter(fuel)
    outcome = interpreter.solve(formula, values, limit=1)
    with deep_stack():
        if outcome.answers:
            answer = outcome.answers[0]
            writer = _Writer(calculus, (formula,), answer.values)
            return (
                tuple(
                    writer.tree(part)
                    for part in answer.derivations
                    if not _tests_a_sort(calculus, part)
                ),
                (),
                (),
            )
        if outcome.status is Status.UNKNOWN:
            return (), (), ()
        writer = _Writer(calculus, (formula,), values)
        failure = why_not(interpreter, formula, values)
        return (), (writer.reason(failure),), writer.models(certifier, failure)


def rules_used(
    interpreter: Interpreter, formula: Formula, values: Mapping[Meta, Term] = NO_VALUES
) -> set[tuple[str, str]]:
    """The judgment and name of each rule in one derivation of the formula."""
    return {
        (part.judgment, part.rule)
        for answer in interpreter.solve(formula, values, limit=1).answers
        for derivation in answer.derivations
        for part in derivation.walk()
        if part.judgment and part.rule
    }


def step_of(
    interpreter: Interpreter,
    judgment: Judgment | str,
    before: tuple[Term, ...],
    after: tuple[Term, ...],
) -> Contraction:
    """The rules behind one step, and the place of the term that the innermost contracts."""
    calculus = interpreter.calculus
    step = calculus.judgments[judgment] if isinstance(judgment, str) else judgment
    call = _step_call(step, map(Const, before), map(Const, after))
    answers = interpreter.solve(call).answers
    return _contraction(calculus, answers[0].derivations[0]) if answers else Contraction()


def _step_call(step: Judgment, inputs: Iterable[Pattern], outputs: Iterable[Pattern]) -> Call:
    placed = dict(zip((*step.inputs, *step.outputs), (*inputs, *outputs), strict=True))
    return Call(step.name, tuple(placed[i] for i in range(len(placed))))


def _contraction(calculus: Calculus, step: Derivation) -> Contraction:
    reductions = {judgment.name for judgment in calculus.reductions}
    chain = [step]
    while inner := next(
        (p for p in _premises(calculus, chain[-1]) if p.judgment in reductions), None
    ):
        chain.append(inner)
    return contraction(calculus, chain)


def _tests_a_sort(calculus: Calculus, derivation: Derivation) -> bool:
    return bool(derivation.judgment) and calculus.judgments[str(derivation.judgment)].is_membership


def _is_long(derivation: Derivation) -> bool:
    steps = (part for part in derivation.walk() if part.rule)
    return any(True for _ in islice(steps, _STEPS_REPEATED, None))


def _premises(calculus: Calculus, derivation: Derivation) -> list[Derivation]:
    """With the repeated premises in place of the hidden judgment that repeats them."""

    def is_hidden(part: Derivation) -> bool:
        return bool(part.judgment) and calculus.judgments[part.judgment or ""].kind == "sequence"

    found = []
    for premise in (p for p in derivation.premises if not _tests_a_sort(calculus, p)):
        if is_hidden(premise):
            found += _premises(calculus, premise)
        elif premise.judgment or not is_hidden(derivation):
            found.append(premise)
    return found


def _steps_in(calculus: Calculus, proofs: Iterable[Sequence[Derivation]]) -> list[Derivation]:
    """The first reduction that the hypotheses make, and those that carry on from it."""
    reductions = {judgment.name for judgment in calculus.reductions}
    steps: list[Derivation] = []
    for derivation in (derivation for proof in proofs for derivation in proof):
        judgment = calculus.judgments.get(derivation.judgment or "")
        parts = derivation.premises if judgment and judgment.closure_of else (derivation,)
        for step in parts:
            if step.judgment in reductions and (
                not steps or ends(calculus, steps[-1])[1] == ends(calculus, step)[0]
            ):
                steps.append(step)
    return steps


def _steps_from(
    interpreter: Interpreter, conclusion: Formula, values: Mapping[Meta, Term]
) -> list[Derivation]:
    """How the first known term that the conclusion reduces does reduce."""
    calculus = interpreter.calculus
    for call in walk(_filled(conclusion, values)):
        if isinstance(call, Call):
            judgment = calculus.judgments[call.judgment]
            step = calculus.judgments[judgment.closure_of or judgment.name]
            inputs = [call.args[i] for i in judgment.inputs]
            if step in calculus.reductions and not free_metas(*inputs):
                return _follow(interpreter, step, inputs, _STEPS_TO_FOLLOW)
    return []


def _follow(
    interpreter: Interpreter, step: Judgment, inputs: Sequence[Pattern], most: int
) -> list[Derivation]:
    calculus = interpreter.calculus
    outputs = [Meta(f"_{i}", step.sorts[i]) for i in step.outputs]
    steps: list[Derivation] = []
    seen = set()
    while len(steps) < most and tuple(inputs) not in seen:
        seen.add(tuple(inputs))
        answers = interpreter.solve(_step_call(step, inputs, outputs), limit=1).answers
        if not answers:
            break
        steps.append(answers[0].derivations[0])
        results = [answers[0].values[meta] for meta in outputs]
        pairs = list(zip(results, calculus.wrappers(step) or (), strict=True))
        if any(tag and as_tree(result)[0] != tag for result, tag in pairs):
            break
        inputs = [Const(as_tree(result)[1] if tag else result) for result, tag in pairs]
    return steps


def _filled(formula: Formula, values: Mapping[Meta, Term]) -> Formula:
    return instantiate(formula, {meta: Const(term) for meta, term in values.items()})


def _written_names(item: Formula | Pattern) -> set[str]:
    """The concrete names that are free in a formula."""
    match item:
        case Const(term):
            return set(free_names(term))
        case Abs(name, body):
            return _written_names(body) - _written_names(name)
        case _:
            return {name for part in parts_of(item) for name in _written_names(part)}


class _Writer:
    """Turns evidence into text, giving each made-up name one spelling throughout."""

    def __init__(
        self, calculus: Calculus, formulas: Iterable[Formula], values: Mapping[Meta, Term]
    ) -> None:
        self._calculus = calculus
        self._taken = set(free_names(*values.values())).union(*map(_written_names, formulas))
        self._spelling: dict[str, str] = {}
        self._shown: set[str] = set()

    def term(self, term: Term) -> str:
        return show_term(self._calculus, self._respelt(term))

    def formula(self, formula: Formula) -> str:
        def on_leaf(pattern: Pattern) -> Pattern:
            return Const(self._respelt(pattern.term)) if isinstance(pattern, Const) else pattern

        def on_formula(part: Formula) -> Formula:
            return map_parts(part, on_formula, lambda pattern: map_pattern(pattern, on_leaf))

        return show_formula(self._calculus, on_formula(formula), {})

    def tree(self, derivation: Derivation) -> Tree:
        text = self.formula(derivation.formula)
        kind = self._kind(derivation)
        if kind in (None, "subset", "lookup"):
            return Tree(text)
        if text in self._shown and derivation.rule and _is_long(derivation):
            return Tree(text, _REPEATED)
        self._shown.add(text)
        shown = [p for p in _premises(self._calculus, derivation) if self._kind(p) != "plug"]
        if kind == "sequence":
            return Tree(text, None, tuple([self.tree(premise) for premise in shown]))
        if kind != "closure" or derivation.rule:
            return Tree(text, derivation.rule, tuple([self.tree(premise) for premise in shown]))
        trees = [self.tree(step) for step in shown[:_STEPS_IN_A_TREE]]
        if left_out := len(shown) - len(trees):
            trees.append(Tree(f"... and {left_out} more"))
        return Tree(text, f"{len(shown)} step{'' if len(shown) == 1 else 's'}", tuple(trees))

    def one_tree(self, formula: Formula, derivations: Sequence[Derivation]) -> Tree:
        trees = tuple(self.tree(derivation) for derivation in derivations)
        return trees[0] if len(trees) == 1 else Tree(self.formula(formula), None, trees)

    def trace(
        self, steps: Sequence[Derivation], loss: tuple[int, Formula] | None
    ) -> tuple[Step, ...]:
        trace = []
        rules: tuple[str, ...] = ()
        for step in steps:
            made = _contraction(self._calculus, step)
            trace.append(self._step(ends(self._calculus, step)[0], rules, made))
            rules = made.rules
        if steps:
            trace.append(self._step(ends(self._calculus, steps[-1])[1], rules, Contraction()))
        if loss:
            trace[loss[0]] = replace(trace[loss[0]], lost=self.formula(loss[1]))
        return tuple(trace)

    def reason(self, failure: Failure) -> Reason:
        return Reason(self._line(failure), tuple(self.reason(part) for part in failure.because))

    def models(self, certifier: Certifier, failure: Failure) -> tuple[FiniteModel, ...]:
        """The models that the failure mentions come first."""
        mentioned = [failure]
        for part in mentioned:
            mentioned += part.because
        formulas = [part.formula for part in mentioned]
        found = sorted(
            certifier.models.items(),
            key=lambda item: Call(item[0][0], tuple(map(Const, item[0][1]))) not in formulas,
        )
        return tuple(
            described(self._calculus, goal, model, self.term, self.formula)
            for goal, model in found[:_MODELS_SHOWN]
        )

    def _line(self, failure: Failure) -> str:
        text = self.formula(failure.formula)
        match failure.cause, failure.formula:
            case Cause.NO_RULE, Call(judgment):
                if python := self._calculus.judgments[judgment].python:
                    return f"{python} gives no answer"
                is_function = self._calculus.judgments[judgment].kind == "function"
                return "no clause matches" if is_function else "no rule has such a conclusion"
            case Cause.NO_DERIVATION, _:
                return "it has no derivation: it is false in a finite model of the rules"
            case Cause.DIFFERENT, Equal(Const(left), Const(right)):
                return f"one side is {self.term(left)} and the other is {self.term(right)}"
            case Cause.DIFFERENT, _:
                return f"the sides do not match: {text}"
            case Cause.HOLDS, _:
                return f"{text} holds"
            case Cause.INSTEAD, _:
                return f"instead, {text}"
            case Cause.UNDECIDED, _:
                needs = f"{failure.rule} needs {text}, which" if failure.rule else text
                return f"{needs} was not decided"
            case _:
                return f"{failure.rule} needs {text}" if failure.rule else f"{text} does not hold"

    def _kind(self, derivation: Derivation) -> str | None:
        return self._calculus.judgments[derivation.judgment].kind if derivation.judgment else None

    def _step(self, state: tuple[Term, ...], rules: tuple[str, ...], made: Contraction) -> Step:
        return marked_step(
            self._calculus, tuple(map(self._respelt, state)), " ;; ", rules, made.path
        )

    def _respelt(self, term: Term) -> Term:
        for name in free_names(term):
            if is_internal(name) and name not in self._spelling:
                self._spelling[name] = self._calculus.syntax.fresh_name(
                    name_sort(name), self._taken
                )
                self._taken.add(self._spelling[name])
        return self._calculus.syntax.renamed(term, self._spelling)
