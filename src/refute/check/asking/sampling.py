"""Instances of a goal, as the random engine makes them, and the rules that they exercise."""

from collections import Counter
from collections.abc import Iterator

from refute.check.evidence.explain import rules_used
from refute.check.results import Samples
from refute.compiled import engine_of
from refute.core import terms
from refute.core.calculus import Calculus
from refute.core.logic import And, conjuncts
from refute.elaborate import read_goal
from refute.notation import show_values
from refute.reference import Interpreter
from refute.search.cases import Assignment, Case, Judge
from refute.search.claims import Claim
from refute.search.generate.tactics import CaseMaker
from refute.search.hunt import Batches
from refute.search.stepping import Stepper

_FRUITLESS_ATTEMPTS = 3_000
_PER_BATCH = 4
_STEPS_TO_COVER = 12
_FUEL = 60_000


def sample(
    calculus: Calculus, text: str, *, count: int = 20, seed: int = 0, size: int | None = None
) -> Samples:
    formula = read_goal(calculus, text, bare_unknowns=True)
    engine_of(calculus).restart()
    judge = Judge(calculus, Claim(conjuncts(formula), And(())))
    maker = CaseMaker(judge)
    found = list(_instances(maker, count, seed, size))
    interpreter = Interpreter(calculus, _FUEL)
    stepper = maker.stepper
    uses: Counter[tuple[str, str]] = Counter()
    for case, values in found:
        running = _rules_run(interpreter, stepper, case) if stepper else set()
        uses.update(rules_used(interpreter, formula, values) | running)
    used = {judgment for judgment, _ in uses}
    return Samples(
        text,
        tuple(show_values(calculus, values) for _, values in found),
        tuple(max(map(terms.size, values.values()), default=0) for _, values in found),
        {
            name: {rule.name: uses[name, rule.name] for rule in judgment.rules}
            for name, judgment in calculus.judgments.items()
            if name in used and judgment.kind == "relation"
        },
        sum(bool(stepper.successors(case)) for case, _ in found) if stepper else None,
    )


def _instances(
    maker: CaseMaker, count: int, seed: int, size: int | None
) -> Iterator[tuple[Case, Assignment]]:
    """Only a few from each batch, as the cases of one batch are alike."""
    batches, made = Batches(maker, seed, follows=False), 0
    while batches.hunt.attempts - batches.hunt.last_success < _FRUITLESS_ATTEMPTS:
        for case, is_built in batches.cases(size)[:_PER_BATCH]:
            for values in maker.judge.instances(case, is_built)[:1]:
                yield case, values
                made += 1
            if made == count:
                return


def _rules_run(interpreter: Interpreter, stepper: Stepper, case: Case) -> set[tuple[str, str]]:
    found: set[tuple[str, str]] = set()
    for _ in range(_STEPS_TO_COVER):
        found |= rules_used(interpreter, stepper.call, stepper.inputs(case))
        successors = stepper.successors(case)
        if not successors or sum(terms.size(term, 400) for term in successors[0]) > 400:
            break
        case = successors[0]
    return found
