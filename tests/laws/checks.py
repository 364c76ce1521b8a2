"""The laws. Each raises AssertionError where it is broken, and counts what it could decide."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from random import Random

from laws.trees import INTEGERS, any_tree
from laws.variations import reshuffled, restated, written_rules
from refute.check.evidence.certify import Certifier
from refute.check.results import Settings, Verdict
from refute.check.theorem import check_theorem
from refute.compiled import engine_of
from refute.core.calculus import Status, is_imported
from refute.core.logic import And, Call, Meta, Not, memberships
from refute.core.terms import deep_stack, free_names, height, name_sort, size, subterms
from refute.elaborate import read_term
from refute.elaborate.deciders import without_algorithms
from refute.elaborate.membership import guards
from refute.lower.validation import validate
from refute.notation import show_calculus, show_formula, show_term, show_values
from refute.project import Library
from refute.python.calls import PluginError
from refute.search.cases import Crash, Judge, Outcome
from refute.search.claims import Claim, claims_of
from refute.search.enumerate import Enumeration
from refute.search.generate.tactics import CaseMaker
from refute.search.hunt import Batches, RandomSearch
from refute.search.smt import SmtSearch

FUEL = 6_000
GOALS = 8
CASES = 12

_LONGEST_READ = 250
"""A larger term may be past the limit of 2,000 tokens for one line."""


def loaded(text, file="<text>", at=-1):
    calculus = Library().load_text(text, file)[at]
    validate(calculus)
    return calculus


def never_refuted(text, counts, file="<text>"):
    """The theorems of the last calculus are true. Its rules run as written, not by algorithms."""
    calculus = without_algorithms(loaded(text, file))
    for theorem in (t for t in calculus.theorems.values() if not t.is_obligation):
        result = check_theorem(calculus, theorem, Settings(cases=CASES, regressions=False))
        assert result.verdict not in (Verdict.REFUTED, Verdict.ERROR), (theorem.name, result)
        counts["true theorems"] += 1
        counts["true theorems with a case"] += bool(result.cases)


def rules_as_theorems(calculus, rules):
    return "".join(restated(calculus, j, rule, f"rule_{rule.name}") for j, rule in rules)


def reads_back(calculus, counts):
    """What `refute list --rules` prints is the same calculus."""
    again = loaded(show_calculus(calculus), calculus.place.file, at=0)
    for ours, theirs in zip(_visible(calculus), _visible(again), strict=True):
        for name in {**ours, **theirs}:
            assert ours.get(name) == theirs.get(name), (name, ours.get(name), theirs.get(name))
    counts["listings"] += 1


def _visible(calculus):
    syntax = calculus.syntax
    productions = {
        tag: (p.children, p.associativity, p.precedence, p.key, [f.subset for f in p.fields])
        for tag, p in syntax.productions.items()
        if not syntax.sorts[p.sort].is_hidden
    }
    rules = {
        name: (j.outputs, j.decides, [_as_written(j, rule) for rule in j.rules])
        for name, j in calculus.judgments.items()
        if j.kind in ("relation", "function", "subset", "plug") and not j.is_membership
    }
    theorems = {name: t.written or t for name, t in calculus.theorems.items()}
    return productions, rules, theorems


def _as_written(judgment, rule):
    written = rule.written or rule
    name = rule.name if judgment.kind == "relation" else ""
    return name, written.premises, written.conclusion, written.arbitrary


def members(calculus, sort, random, most=4, count=GOALS):
    """Random trees that the reference interpreter finds to be in the sort."""
    reference, meta = Certifier(calculus).interpreter(FUEL), Meta("t", sort)
    trees = (
        any_tree(calculus.syntax, sort, random.randint(1, most), random) for _ in range(4 * count)
    )
    test = And(guards(calculus, [meta]))
    found = (t for t in trees if t is not None and reference.holds(test, {meta: t}) is Status.YES)
    return list(islice(found, count))


def terms_read_back(calculus, random, counts):
    for sort in (s for name, s in calculus.syntax.sorts.items() if not s.is_hidden):
        for term in members(calculus, sort.name, random):
            text = show_term(calculus, term)
            assert read_term(calculus, text, sort.name) == term, text
            counts["terms"] += 1


def goals_of(calculus, random, some=list):
    """Calls with values for their inputs: random ones, and ones that the generator derives."""
    own = [j for name, j in calculus.judgments.items() if not is_imported(name) and not j.python]
    for judgment in some(j for j in own if j.kind in ("relation", "function", "closure")):
        name = judgment.name
        metas = tuple(Meta(f"t{n}", sort) for n, sort in enumerate(judgment.sorts))
        call, inputs = Call(name, metas), [metas[n] for n in judgment.inputs]
        columns = [members(calculus, meta.sort, random) for meta in metas]
        for number, row in enumerate(zip(*columns, strict=False)):
            values = dict(zip(metas, row, strict=True))
            yield call, values if number % 4 == 0 else {meta: values[meta] for meta in inputs}
        judge = Judge(calculus, Claim((call, *guards(calculus, inputs)), And(())))
        made = []
        with suppress(Crash):
            made = Batches(CaseMaker(judge), random.getrandbits(32), follows=False).cases(5)
        for case, _ in made[: GOALS // 2]:
            found = []
            with suppress(PluginError):
                found = judge.instances(case)[:1]
            for values in found:
                spelt = calculus.syntax.presentable(tuple(values.values()))
                values = dict(zip(values, spelt, strict=True))
                yield call, values
                yield call, {meta: values[meta] for meta in inputs}


def answer(calculus, call, values):
    """How a goal ends by the compiled rules, and its answers if those are all."""
    wanted = [meta for meta in call.args if meta not in values]
    query = engine_of(calculus).query(call, list(values), wanted)
    found, is_complete = query.answers(list(values.values()))
    status = Status.YES if found else Status.NO if is_complete else Status.UNKNOWN
    rows = [calculus.syntax.presentable((*values.values(), *row))[len(values) :] for row in found]
    return status, [dict(zip(wanted, row, strict=True)) for row in rows], is_complete


def agree(*statuses):
    return not {Status.YES, Status.NO} <= set(statuses)


def goals_agree(calculus, others, random, counts, some=list):
    """With the reference interpreter, and with other texts of the same calculus."""
    for call, values in list(goals_of(calculus, random, some)):
        # Users' Python may rely on hypotheses that a random goal does not meet.
        with suppress(PluginError):
            _goal_agrees(calculus, others, call, values, counts)


def _goal_agrees(calculus, others, call, values, counts):
    shown = show_formula(calculus, call, values)
    status, rows, is_complete = answer(calculus, call, values)
    reference = Certifier(calculus).interpreter(FUEL)
    outcome = reference.solve(call, values, limit=6)
    assert agree(status, outcome.status), (shown, status, "reference")
    counts["goals"] += 1
    counts[f"goals that both end {status}"] += status is outcome.status
    for row in rows[:4]:
        assert reference.holds(call, values | row) is not Status.NO, (shown, row, "reference")
    for theirs in outcome.answers:
        terms = calculus.syntax.presentable(tuple(theirs.values.values()))
        whole = dict(zip(theirs.values, terms, strict=True))
        assert answer(calculus, call, whole)[0] is not Status.NO, (shown, whole, "compiled")
    for label, other in others.items():
        theirs, their_rows, are_all = answer(other, call, values)
        assert agree(status, theirs), (shown, status, label)
        for row in their_rows[:4] if is_complete else ():
            assert answer(calculus, call, values | row)[0] is not Status.NO, (shown, label)
        for row in rows[:4] if are_all else ():
            assert answer(other, call, values | row)[0] is not Status.NO, (shown, label)


def means_the_same_when_used(calculus, text, random, counts):
    user = loaded(
        f"{text}\ncalculus user\nsyntax\n  sort unit u ::= one\nuse {calculus.name} as it\n"
    )
    for call, values in islice(goals_of(calculus, random), 0, None, 3):
        if any(size(term) > _LONGEST_READ for term in values.values()):
            continue
        metas = {
            m: Meta(m.name, user.judgments[f"it.{call.judgment}"].sorts[n])
            for n, m in enumerate(call.args)
        }
        read = {
            metas[m]: read_term(user, show_term(calculus, t), metas[m].sort)
            for m, t in values.items()
        }
        theirs = answer(user, Call(f"it.{call.judgment}", tuple(metas.values())), read)[0]
        assert agree(answer(calculus, call, values)[0], theirs), show_formula(
            calculus, call, values
        )
        counts["goals through use"] += 1


def engines_agree(calculus, theorem, random, counts):
    """The reference denies no engine's finding, and none lies within another engine's bound."""
    for claim in claims_of(calculus, theorem):
        engine_of(calculus).restart()
        judge = Judge(calculus, claim)
        reference = Certifier(calculus).interpreter(FUEL)
        failing = And((*memberships(claim.metas), *claim.hypotheses, Not(claim.conclusion)))
        searches = [
            Enumeration(judge, None, 6_000),
            RandomSearch(judge, random.getrandbits(32), CASES, simplify=False),
            SmtSearch(judge, 3, "default", 0.2),
        ]
        failures = []
        for search in searches:
            for values in islice(filter(None, islice(search.run(), 40)), 2):
                terms = calculus.syntax.presentable(tuple(values.values()))
                values = dict(zip(values, terms, strict=True))
                status = reference.holds(failing, values)
                assert status is not Status.NO, (
                    theorem.name,
                    search.name,
                    show_values(calculus, values),
                )
                failures += [judge.case_of(values)] * (status is Status.YES)
        columns = [members(calculus, root.sort, random, 3, 2 * GOALS) for root in judge.roots]
        for case in dict.fromkeys(zip(*columns, strict=False)):
            given = dict(zip(judge.roots, case, strict=True))
            status, (outcome, _) = reference.holds(failing, given), judge.judge(case)
            is_sound = outcome is Outcome.UNMET or (outcome is Outcome.HOLDS and judge.was_complete)
            ours = Status.YES if outcome is Outcome.FAILS else Status.NO if is_sound else None
            assert agree(status, ours), (theorem.name, outcome, show_values(calculus, given))
            failures += [case] * (status is Status.YES)
            counts["cases"] += 1
        counts["counterexamples"] += len(failures)
        for search in searches:
            counts["bounds"] += bool(search.tally.height or search.tally.size)
            for case in failures:
                shown = show_values(calculus, dict(zip(judge.roots, case, strict=True)))
                assert not _covers(search.tally, case), (
                    theorem.name,
                    search.name,
                    search.tally,
                    shown,
                )


def _covers(tally, case):
    leaves = [leaf for term in case for leaf in subterms(term)]
    names = Counter(map(name_sort, free_names(*case)))
    is_plain = max(names.values(), default=0) <= 3 and all(
        leaf in INTEGERS for leaf in leaves if type(leaf) is int
    )
    is_low = tally.height is not None and max(map(height, case), default=0) <= tally.height
    is_small = tally.size is not None and sum(map(size, case)) <= tally.size
    return tally.exhaustive or ((is_low or is_small) and (is_plain or not tally.limits))


def check_sketch(sketch, counts):
    """Every law, on one random calculus."""
    random = Random(sketch.seed)
    with deep_stack():
        calculus = loaded(sketch.flat + "".join(sketch.theorems))
        heir = loaded(sketch.layered)
        for each in (calculus, heir):
            reads_back(each, counts)
        terms_read_back(calculus, random, counts)
        others = {"extends": heir, "reshuffled": loaded(reshuffled(calculus, random))}
        goals_agree(calculus, others, random, counts)
        means_the_same_when_used(calculus, sketch.flat, random, counts)
        true = rules_as_theorems(calculus, written_rules(calculus))
        for number, formula in enumerate(sketch.formulas):
            true += f"theorem same{number}\n  {formula}\n  ===\n  {formula}\n"
        never_refuted(sketch.flat + true, counts)
        for theorem in calculus.theorems.values():
            engines_agree(calculus, theorem, random, counts)
    counts["calculi"] += 1


def check_bundled(name, random, counts, share=1.0):
    """Every law, on a bundled calculus. `share` of its rules, goals and theorems are tried."""

    def some(items):
        items = list(items)
        return random.sample(items, max(min(len(items), 1), round(share * len(items))))

    with deep_stack():
        calculus = Library().one(name)
        file = calculus.place.file
        reads_back(calculus, counts)
        terms_read_back(calculus, random, counts)
        other = loaded(reshuffled(replace(calculus, theorems={}), random), file, at=0)
        goals_agree(calculus, {"reshuffled": other}, random, counts, some)
        theorems = [t for t in calculus.theorems.values() if not t.is_example]
        true = rules_as_theorems(calculus, some(written_rules(calculus)))
        for number, theorem in enumerate(some(theorems)):
            formula = show_formula(calculus, (theorem.written or theorem).formulas[0])
            true += f"theorem same{number}\n  {formula}\n  ===\n  {formula}\n"
        never_refuted(f"calculus restated extends {name}\ndrop theorems\n{true}", counts)
        for theorem in some(theorems):
            engines_agree(calculus, theorem, random, counts)
    counts["calculi"] += 1
