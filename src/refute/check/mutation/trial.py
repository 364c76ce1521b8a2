"""What becomes of one mutant: a theorem kills it, it survives, or it shows no difference."""

from dataclasses import dataclass, replace
from enum import StrEnum
from zlib import crc32

from refute.check.engines import reduces
from refute.check.impact.assess import first_difference
from refute.check.impact.changes import Change, distances
from refute.check.impact.comparison import Comparison, Difference
from refute.check.mutation.mutants import Mutant
from refute.check.probing import Finding, Probe
from refute.check.results import Counterexample, Settings, Verdict
from refute.check.saved.replay import refutes
from refute.check.theorem import check_theorem
from refute.compiled import engine_of
from refute.core.calculus import Calculus, Theorem

WORK_PER_CASE = 150
DEFAULT_CASES = 400
_LEAST_WORK = 15_000
_WORK_PER_SMT_BUDGET = 80_000


class Outcome(StrEnum):
    KILLED = "killed"
    SURVIVED = "survived"
    NO_DIFFERENCE = "no_difference"


@dataclass(frozen=True, slots=True)
class Trial:
    calculus: str
    judgment: str
    rule: str
    operator: str
    change: str
    outcome: Outcome
    killed_by: str | None = None
    counterexample: Counterexample | None = None
    difference: Difference | None = None
    cases: int = 0
    """The cases of theorems that the mutant withstood."""
    file: str | None = None
    line: int | None = None


def try_mutant(calculus: Calculus, mutant: Mutant, settings: Settings) -> Trial:
    """Most mutants die at once, so the search for a difference waits for a first short round."""
    rule, mutated = mutant.rule, mutant.applied_to(calculus)
    seed = crc32(f"{settings.seed} {rule.name} {mutant.change}".encode())
    work = (settings.cases or DEFAULT_CASES) * WORK_PER_CASE
    settings = Settings(seed, aim=frozenset([rule.name]))
    engine_of(calculus).restart()
    reach = {
        theorem: steps[mutant.judgment]
        for theorem in calculus.theorems.values()
        if theorem.expected and not theorem.decidable
        if mutant.judgment in (steps := distances(calculus, theorem.formulas))
    }
    shares = [(t, _share(calculus, t, steps)) for t, steps in reach.items() if not t.is_example]
    probe = Probe(mutated, shares, seed, settings.aim)

    def is_the_mutants_fault(found: Finding) -> bool:
        return not refutes(calculus, found.theorem, found.counterexample)

    difference = None
    found = probe.run(work // 4, is_the_mutants_fault)
    if found is None:
        change = Change("rule", rule.name, mutant.judgment, "", "")
        comparison = Comparison(calculus, mutated, [change])
        questions = list(comparison.questions())
        compared = first_difference(comparison, questions, settings, max(work // 3, _LEAST_WORK))
        difference, rest = compared.difference, 6 * work if compared.difference else work // 2
        smt = rest / _WORK_PER_SMT_BUDGET
        found = probe.run(rest, is_the_mutants_fault, smt=smt, hints=compared.witnesses)
    found = found or _failing_example(calculus, mutated, [t for t in reach if t.is_example])
    outcome = Outcome.SURVIVED if difference else Outcome.NO_DIFFERENCE
    trial = Trial(
        calculus.name,
        mutant.judgment,
        rule.name,
        mutant.operator,
        mutant.change,
        outcome,
        difference=difference,
        cases=probe.cases,
        file=rule.place.file if rule.place else None,
        line=rule.place.line if rule.place else None,
    )
    if found is None:
        return trial
    killer, evidence = found.theorem.name, found.counterexample
    return replace(
        trial, outcome=Outcome.KILLED, killed_by=killer, counterexample=evidence, difference=None
    )


def _share(calculus: Calculus, theorem: Theorem, steps: int) -> float:
    """Theorems about reduction tie most of the rules together, and need the most cases."""
    is_central = steps <= 1 and reduces(calculus, *theorem.hypotheses, theorem.conclusion)
    return (5 if is_central else 1) / (1 + steps) ** 2


def _failing_example(
    calculus: Calculus, mutated: Calculus, examples: list[Theorem]
) -> Finding | None:
    for example in examples:
        result = check_theorem(mutated, example, Settings())
        found = result.counterexample if result.verdict == Verdict.REFUTED else None
        if found and check_theorem(calculus, example, Settings()).verdict == Verdict.PASSED:
            return Finding(example, {}, found)
    return None
