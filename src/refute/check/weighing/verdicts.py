"""What a search without a counterexample amounts to: a pass, or nothing."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from refute.check.evidence.flaws import describe_flaw
from refute.check.results import ENGINES, Coverage, Result, Verdict
from refute.check.weighing.untried import HARD, hardest, rules_under, slowest, unbuildable
from refute.core.logic import And, Formula, Or, is_implied
from refute.core.terms import size
from refute.notation import show_formula
from refute.search.bounds import list_limit
from refute.search.cases import Assignment, Judge, Search, Tally

MIN_CASES = 20
MIN_HEIGHT = 2
MAX_UNKNOWN_SHARE = 0.2
_PLENTY = 1_000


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
    uses = _rule_uses(efforts)
    is_counted = not refuted and any(s.tally.rules for e in efforts for s in e.searches)
    unused = _unused(efforts, uses) if is_counted else ()
    reason = reason or next(filter(None, (_hole(effort, unused) for effort in efforts)), None)
    if not refuted and (notes := "; ".join(filter(None, map(_slowness, efforts)))):
        coverage = tuple(_noted(c, notes) if c.engine == "random" else c for c in coverage)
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
        rules=uses,
        unused=unused,
    )


def _unused(efforts: Sequence[Effort], uses: Mapping[str, int]) -> tuple[str, ...]:
    claims = ((e.judge, (*e.judge.claim.hypotheses, e.judge.claim.conclusion)) for e in efforts)
    names = (rule.name for claim in claims for _, rule in rules_under(*claim))
    return tuple(name for name in dict.fromkeys(names) if name not in uses)


def _hole(effort: Effort, unused: Sequence[str]) -> str | None:
    is_complete = any(search.tally.exhaustive for search in effort.searches)
    if not unused or is_complete or not (culprit := unbuildable(effort.judge, unused)):
        return None
    cause = f"no case could use rule {culprit.rule}: nothing met its premise `{culprit.premise}`"
    return f"{cause}\nTry it with `refute query`. If it can hold, it is rare, so search for longer."


def _slowness(effort: Effort) -> str | None:
    tallies = (search.tally for search in effort.searches)
    rates = [t.success_rate for t in tallies if t.success_rate and t.cases < _PLENTY]
    if not rates or rates[0] >= HARD or all(map(is_implied, effort.judge.claim.hypotheses)):
        return None
    return f"slow: one attempt in {round(1 / rates[0]):,} gave a case; {_fault(effort.judge)}"


def _fault(judge: Judge) -> str:
    hypothesis = show_formula(judge.calculus, hardest(judge.calculus, judge.claim.hypotheses))
    culprit = slowest(judge)
    within = (
        f", and the hardest premise is `{culprit.premise}` of {culprit.rule}" if culprit else ""
    )
    return f"the one at fault is `{hypothesis}`{within}"


def _noted(coverage: Coverage, note: str) -> Coverage:
    return replace(coverage, note="; ".join(filter(None, (coverage.note, note))))


def _rule_uses(efforts: Sequence[Effort]) -> dict[str, int]:
    """Only the rules that a user wrote, in the order of the file."""
    uses = sum((search.tally.rules for e in efforts for search in e.searches), Counter[str]())
    judgments = (j for effort in efforts for j in effort.judge.calculus.judgments.values())
    rules = (
        rule
        for j in judgments
        if j.kind in ("relation", "function") and j.is_declared
        for rule in j.rules
    )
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
    # That enumeration cannot rule cases out takes nothing from those that were derived.
    unsure = max(tallies, key=lambda tally: (tally.cases, tally.unsure)).unsure
    is_covered = any(t.met and (t.height or 0) >= MIN_HEIGHT for t in tallies)
    if (is_covered or cases >= MIN_CASES) and unsure <= cases:
        return None
    met = f"only {cases} cases" if cases else "no case"
    doubt = f" ({unsure} more ended unknown)" if unsure else ""
    if all(map(is_implied, judge.claim.hypotheses)):
        return f"{met} could be tried"
    return f"{met} met the hypotheses{doubt}; {_fault(judge)}"


def _shown(judge: Judge, formula: Formula, cases: Sequence[Assignment]) -> str:
    smallest = min(cases, key=lambda values: sum(map(size, values.values())), default={})
    return show_formula(judge.calculus, formula, smallest)
