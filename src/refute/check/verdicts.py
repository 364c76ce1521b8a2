"""What a search without a counterexample amounts to: a pass, or nothing."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from refute.check.flaws import describe_flaw
from refute.check.results import ENGINES, Coverage, Result, Verdict
from refute.core.logic import And, Formula, Or, free_metas, is_implied
from refute.core.terms import size
from refute.notation import show_formula
from refute.search.bounds import list_limit
from refute.search.cases import Assignment, Judge, Search, Tally
from refute.search.claims import Claim

MIN_CASES = 20
MIN_HEIGHT = 2
MAX_UNKNOWN_SHARE = 0.2
_BLAME_BATCHES = 60


@dataclass(slots=True)
class Effort:
    """The searches for one claim of a theorem."""

    judge: Judge
    searches: list[Search]
    unconfirmed: list[Assignment] = field(default_factory=list)
    disputed: list[Assignment] = field(default_factory=list)
    """Cases that were counted, though the reference interpreter denies their hypotheses."""


def summarise(blank: Result, efforts: Sequence[Effort], refuted: bool) -> Result:
    coverage = tuple(
        _coverage(engine, searches)
        for engine in ENGINES
        if (
            searches := [
                (e.judge, s.tally) for e in efforts for s in e.searches if s.name == engine
            ]
        )
    )
    busiest = max(coverage, key=lambda entry: entry.cases, default=None)
    tallest = None if refuted else max(coverage, key=lambda entry: entry.height or 0, default=None)
    reason = None if refuted else next(filter(None, map(_reason, efforts)), None)
    return replace(
        blank,
        verdict=Verdict.REFUTED if refuted else Verdict.INCONCLUSIVE if reason else Verdict.PASSED,
        engine=busiest.engine if busiest else None,
        # The engines may meet the same case, so their counts cannot be added.
        cases=busiest.cases if busiest else 0,
        height=tallest.height if tallest else None,
        limits=tallest.limits if tallest and tallest.height else None,
        coverage=coverage,
        reason=reason,
        rules=_rule_uses(efforts),
    )


def _rule_uses(efforts: Sequence[Effort]) -> dict[str, int]:
    """Only the rules that a user wrote, in the order of the file."""
    uses = sum((search.tally.rules for e in efforts for search in e.searches), Counter[str]())
    judgments = (j for effort in efforts for j in effort.judge.calculus.judgments.values())
    rules = (rule for j in judgments if j.kind in ("relation", "function") for rule in j.rules)
    return {rule.name: uses[rule.name] for rule in rules if uses[rule.name]}


def _coverage(engine: str, searches: Sequence[tuple[Judge, Tally]]) -> Coverage:
    def shared(bounds: list[int | None]) -> int | None:
        return None if None in bounds else min(bound or 0 for bound in bounds)

    tallies = [tally for _, tally in searches]
    height, most = shared([t.height for t in tallies]), shared([t.size for t in tallies])
    sorts = [root.sort for judge, _ in searches for root in judge.roots]
    limits = [limit for tally in tallies for limit in tally.limits]
    limits += filter(None, [list_limit(searches[0][0].calculus.syntax, sorts, height)])
    notes = [tally.note for tally in tallies if tally.note]
    notes += [
        describe_flaw(j.calculus, j.flaw) for j, t in searches if j.flaw and t.unknown + t.unsure
    ]
    return Coverage(
        engine,
        cases=sum(tally.cases for tally in tallies),
        unknown=sum(tally.unknown for tally in tallies),
        height=height,
        size=most,
        note="; ".join(dict.fromkeys(notes)) or None,
        limits=" and ".join(dict.fromkeys(limits)) if limits and (height or most) else None,
    )


def _reason(effort: Effort) -> str | None:
    shortfall, judge = _shortfall(effort), effort.judge
    if shortfall and judge.flaw:
        return f"{describe_flaw(judge.calculus, judge.flaw)}\n{shortfall}"
    return shortfall


def _shortfall(effort: Effort) -> str | None:
    """Why the evidence for a claim is not enough, if it is not."""
    judge, tallies = effort.judge, [search.tally for search in effort.searches]
    if effort.unconfirmed:
        goal = _shown(judge, judge.claim.conclusion, effort.unconfirmed)
        return f"`{goal}` seems to fail, but the reference interpreter could not confirm it"
    if effort.disputed:
        goal = _shown(judge, And(judge.claim.hypotheses), effort.disputed)
        return f"`{goal}` seems to hold, but the reference interpreter denies it"
    if not tallies:
        return "no engine that was asked for applies"
    if judge.claim.must_decide and (undecided := [v for t in tallies for v in t.undecided]):
        assert isinstance(judge.claim.conclusion, Or)
        return f"`{_shown(judge, judge.claim.conclusion.parts[0], undecided)}` ended unknown"
    cases = max(tally.cases for tally in tallies)
    if cases and any(tally.exhaustive for tally in tallies):
        return None
    if not cases and all(t.note and not (t.unknown + t.unsure or t.met) for t in tallies):
        return "; ".join(str(tally.note) for tally in tallies)
    worst = max(tallies, key=lambda tally: tally.unknown - MAX_UNKNOWN_SHARE * tally.cases)
    if worst.unknown > MAX_UNKNOWN_SHARE * (worst.cases + worst.unknown):
        goal = _shown(judge, judge.claim.conclusion, worst.undecided)
        total = worst.cases + worst.unknown
        return f"the conclusion ended unknown in {worst.unknown} of {total} cases, such as `{goal}`"
    unsure = max(tally.unsure for tally in tallies)
    is_covered = any(t.met and (t.height or 0) >= MIN_HEIGHT for t in tallies)
    if (is_covered or cases >= MIN_CASES) and unsure <= cases:
        return None
    met = f"only {cases} cases" if cases else "no case"
    doubt = f" ({unsure} more ended unknown)" if unsure else ""
    if all(map(is_implied, judge.claim.hypotheses)):
        return f"{met} could be tried"
    culprit = show_formula(judge.calculus, _hardest_hypothesis(judge))
    return f"{met} met the hypotheses{doubt}; the one at fault is `{culprit}`"


def _shown(judge: Judge, formula: Formula, cases: Sequence[Assignment]) -> str:
    smallest = min(cases, key=lambda values: sum(map(size, values.values())), default={})
    return show_formula(judge.calculus, formula, smallest)


def _hardest_hypothesis(judge: Judge) -> Formula:
    """The first hypothesis that few cases meet, together with those before it."""
    from refute.search.hunt import RandomSearch

    tests = [each for each in judge.claim.hypotheses if is_implied(each)]
    hypotheses = [each for each in judge.claim.hypotheses if not is_implied(each)]
    for end in range(1, len(hypotheses)):
        metas = set(free_metas(*hypotheses[:end]))
        assumed = (
            *hypotheses[:end],
            *(test for test in tests if metas.issuperset(free_metas(test))),
        )
        search = RandomSearch(Judge(judge.calculus, Claim(assumed, And(()))), 0, MIN_CASES)
        for _ in islice(search.run(), _BLAME_BATCHES):
            pass
        if search.tally.cases < MIN_CASES and not (search.tally.exhaustive and search.tally.cases):
            return hypotheses[end - 1]
    return hypotheses[-1]
