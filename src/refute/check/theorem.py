"""One theorem in, one verdict out."""

import time
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from zlib import crc32

from refute.check.engines import SHARES, handicap, searches_for
from refute.check.evidence.explain import confirm
from refute.check.evidence.flaws import chosen_twice, describe_flaw
from refute.check.results import Counterexample, Result, Settings, Suspect, Verdict, blank_result
from refute.check.weighing.rechecking import disputed
from refute.check.weighing.suspects import reconsider
from refute.check.weighing.verdicts import Effort, summarise
from refute.compiled import INTERACTIVE, engine_of
from refute.core.calculus import Calculus, Status, Theorem
from refute.core.logic import Not, Or, free_metas
from refute.core.terms import deep_stack
from refute.notation import show_values
from refute.python.calls import PluginError
from refute.reference.claimed import Step
from refute.search.cases import Assignment, Crash, Judge, Search
from refute.search.claims import claims_of
from refute.search.generalise import generalised
from refute.search.minimise import minimise
from refute.search.shrink import shrink_crash

_MAX_UNCONFIRMED = 5


def check_theorem(
    calculus: Calculus,
    theorem: Theorem,
    settings: Settings,
    progress: Callable[[int], None] | None = None,
) -> Result:
    """Without `settings.seconds`, the result depends on nothing but the arguments."""
    start = time.perf_counter()
    blank = blank_result(calculus, theorem, settings)
    with deep_stack():
        engine_of(calculus).restart()
        try:
            if _has_cases(calculus, theorem):
                result = _search(calculus, theorem, settings, blank, progress)
            else:
                result = _run_example(calculus, theorem, blank)
        except Crash as crash:
            result = crashed(blank, shrink_crash(crash))
        except PluginError as error:
            result = replace(blank, verdict=Verdict.ERROR, reason=error.message)
    return replace(result, seconds=time.perf_counter() - start)


def _has_cases(calculus: Calculus, theorem: Theorem) -> bool:
    if theorem.hypotheses or free_metas(theorem.conclusion):
        return True
    return any(claim.metas for claim in claims_of(calculus, theorem))


def crashed(blank: Result, crash: Crash) -> Result:
    calculus = crash.judge.calculus
    values = dict(zip(crash.judge.roots, calculus.syntax.presentable(crash.case), strict=True))
    found = Counterexample(show_values(calculus, values)) if values else None
    return replace(blank, verdict=Verdict.ERROR, reason=crash.message, counterexample=found)


def _run_example(calculus: Calculus, theorem: Theorem, blank: Result) -> Result:
    result = replace(blank, engine="example")
    claim = theorem.conclusion
    claim = Or((claim, Not(claim))) if theorem.decidable else claim
    engine = engine_of(calculus)
    if engine.query(claim, ()).holds((), INTERACTIVE) is Status.YES:
        return replace(result, verdict=Verdict.PASSED, cases=1)
    flaw = engine.machine.flaw
    if not theorem.decidable and (found := confirm(calculus, (), claim, {})):
        return replace(result, verdict=Verdict.REFUTED, cases=1, counterexample=found)
    cause = describe_flaw(calculus, flaw) if flaw else "its search was cut short"
    return replace(result, reason=f"the example ended unknown: {cause}")


def _search(
    calculus: Calculus,
    theorem: Theorem,
    settings: Settings,
    blank: Result,
    progress: Callable[[int], None] | None,
) -> Result:
    deadline = time.perf_counter() + (settings.seconds or float("inf"))
    seed = crc32(f"{settings.seed} {theorem.name}".encode())
    judges = [Judge(calculus, claim) for claim in claims_of(calculus, theorem)]
    efforts = [
        Effort(j, list(searches_for(j, settings, seed, theorem.expected, len(judges))))
        for j in judges
    ]
    running = [(effort, search, search.run()) for effort in efforts for search in effort.searches]
    spent: dict[Search, float] = {search: handicap(search, settings) for _, search, _ in running}
    while running and (start := time.perf_counter()) < deadline:
        effort, search, slices = turn = min(running, key=lambda entry: spent[entry[1]])
        running.remove(turn)
        try:
            failure = next(slices)
        except StopIteration:
            continue
        # Without a deadline they count turns, so that the clock plays no part.
        elapsed = time.perf_counter() - start if settings.seconds else 1
        spent[search] += elapsed / SHARES[search.name]
        if failure is not None and (found := _confirmed(effort.judge, failure, effort.unconfirmed)):
            result = summarise(blank, efforts, refuted=True)
            return replace(result, engine=search.name, counterexample=found)
        if len(effort.unconfirmed) < _MAX_UNCONFIRMED:
            running.append(turn)
        if progress:
            progress(sum(s.tally.cases for e in efforts for s in e.searches))
    return _second_look(blank, efforts)


def _second_look(blank: Result, efforts: list[Effort]) -> Result:
    suspects = []
    for effort in efforts:
        tallies = [search.tally for search in effort.searches]
        for values, fails in disputed(effort.judge, tallies):
            if fails and (found := _confirmed(effort.judge, values, [])):
                return replace(summarise(blank, efforts, refuted=True), counterexample=found)
            effort.disputed += [] if fails else [values]
        for finding in reconsider(effort.judge, tallies):
            if isinstance(finding, Suspect):
                suspects.append(finding)
            elif found := _confirmed(effort.judge, finding, effort.unconfirmed):
                return replace(summarise(blank, efforts, refuted=True), counterexample=found)
    return replace(summarise(blank, efforts, refuted=False), suspects=tuple(suspects))


def _confirmed(
    judge: Judge, failure: Assignment, unconfirmed: list[Assignment]
) -> Counterexample | None:
    """The smallest form that the reference interpreter agrees with. Else `unconfirmed` grows."""
    trail = minimise(judge, failure)
    is_repeat = trail[-1] in unconfirmed
    unconfirmed.append(trail[-1])
    if flaw := chosen_twice(judge.calculus, judge.claim, trail[-1]):
        judge.trial.flaw = flaw
        return None
    # Where the reference cannot decide, each try takes it many seconds.
    forms = [*trail[:0:-1][: 0 if is_repeat else 1 if judge.costly else 3], trail[0]]
    for values in forms:
        try:
            if found := _confirm(judge, values):
                return found
        except PluginError as error:
            raise Crash(judge, judge.case_of(values), error) from error.__cause__
    return None


def _confirm(judge: Judge, values: Assignment) -> Counterexample | None:
    syntax, claim = judge.calculus.syntax, judge.claim
    steps = judge.derivations.get(judge.case_of(values), ())
    facts = [fact for step in steps for fact in (step.fact, *step.premises)]
    terms = iter(syntax.presentable((*values.values(), *(t for _, args in facts for t in args))))
    named = {meta: next(terms) for meta in values}
    spelt = iter([(name, tuple(islice(terms, len(args)))) for name, args in facts])
    hints = [Step(s.rule, next(spelt), tuple(islice(spelt, len(s.premises)))) for s in steps]
    found = confirm(judge.calculus, claim.hypotheses, claim.conclusion, named, hints=hints)
    return found and replace(found, general=show_values(judge.calculus, generalised(judge, named)))
