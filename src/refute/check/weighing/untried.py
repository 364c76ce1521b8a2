"""What a search has left untried, and which rule and premise kept it from cases."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from refute.core.calculus import Calculus, Rule
from refute.core.logic import And, Call, Formula, conjuncts, free_metas, is_implied
from refute.notation import show_formula
from refute.search.cases import Judge
from refute.search.claims import Claim

_WORK_FOR_ONE_CASE = 150_000
_WORK_FOR_A_RATE = 8_000
_MOST_RULES_RATED = 60
HARD = 0.01
"""The share of attempts that give a case, below which generation counts as slow."""


@dataclass(frozen=True, slots=True)
class Culprit:
    rule: str
    premise: str


def rules_under(judge: Judge, formulas: Sequence[Formula]) -> Iterator[tuple[str, Rule]]:
    """The rules that running these may come to, in the order of the file, each after its kind."""
    engine = judge.engine
    whole = engine.program.auxiliary(free_metas(*formulas), And(tuple(formulas)))
    reached = engine.calls.reachable(whole.name)
    for name, judgment in judge.calculus.judgments.items():
        if name in reached and judgment.kind in ("relation", "function") and judgment.is_declared:
            yield from ((judgment.kind, rule) for rule in judgment.rules)


def unbuildable(judge: Judge, unused: Sequence[str]) -> Culprit | None:
    """A rule of the hypotheses whose premises no attempt can meet, even with no other demand.

    That it is unused says too little: no closed value is an application.
    """
    for kind, rule in rules_under(judge, judge.claim.hypotheses):
        if kind != "relation" or rule.name not in unused or not rule.premises:
            continue
        if not _is_dormant(judge.calculus, rule) and not _can_meet(judge.calculus, _premises(rule)):
            return _blame(judge.calculus, rule)
    return None


def _is_dormant(calculus: Calculus, rule: Rule) -> bool:
    """A judgment may be left without rules, for a later calculus. No case is lost by that."""
    callees = (calculus.callee(p) for p in _premises(rule) if isinstance(p, Call))
    return bool(calculus.lacking(rule)) or any(not (j.rules or j.python) for j in callees)


def slowest(judge: Judge) -> Culprit | None:
    """The rule of the hypotheses whose premises are the hardest to meet, if they are hard."""
    under = rules_under(judge, judge.claim.hypotheses)
    rules = [rule for kind, rule in under if kind == "relation" and rule.premises]
    rates = [(_rate(judge.calculus, _premises(rule)), rule) for rule in rules[:_MOST_RULES_RATED]]
    # A rule is also slow if one that it calls is, so of equals the later one is taken.
    rate, rule = min(reversed(rates), key=lambda entry: entry[0], default=(1, None))
    return _blame(judge.calculus, rule) if rule and rate < 5 * HARD else None


def hardest(calculus: Calculus, conditions: Sequence[Formula]) -> Formula:
    """The first that few cases meet, together with those before it."""
    tests = [each for each in conditions if is_implied(each)]
    written = [each for each in conditions if not is_implied(each)] or tests
    for end in range(1, len(written)):
        metas = set(free_metas(*written[:end]))
        assumed = (*written[:end], *(t for t in tests if metas.issuperset(free_metas(t))))
        if _rate(calculus, assumed) < HARD:
            return written[end - 1]
    return written[-1]


def _premises(rule: Rule) -> tuple[Formula, ...]:
    return conjuncts(And(rule.premises))


def _blame(calculus: Calculus, rule: Rule) -> Culprit:
    return Culprit(rule.name, show_formula(calculus, hardest(calculus, _premises(rule))))


@lru_cache(maxsize=1_024)
def _can_meet(calculus: Calculus, conditions: tuple[Formula, ...]) -> bool:
    return _tried(calculus, conditions, _WORK_FOR_ONE_CASE, 1) > 0


@lru_cache(maxsize=1_024)
def _rate(calculus: Calculus, conditions: tuple[Formula, ...]) -> float:
    return _tried(calculus, conditions, _WORK_FOR_A_RATE, 100)


def _tried(calculus: Calculus, conditions: tuple[Formula, ...], work: int, cases: int) -> float:
    """The share of the attempts that met them, leaving out those that repeated a case."""
    from refute.search.generate.tactics import CaseMaker
    from refute.search.hunt import Batches

    judge = Judge(calculus, Claim(conditions, And(())))
    judge.engine.restart()
    batches = Batches(CaseMaker(judge), 0, follows=False)
    while batches.work < work and batches.hunt.successes < cases:
        batches.run()
    return batches.success_rate
