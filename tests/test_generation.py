"""Generated cases meet their hypotheses, in the opinion of the reference interpreter."""

from collections import Counter
from itertools import islice

import pytest
from support import attempts, calculus_named

from refute.core.calculus import Status
from refute.core.logic import And, memberships
from refute.core.terms import deep_stack, size
from refute.notation import show_formula
from refute.reference import Interpreter
from refute.search.cases import Judge
from refute.search.claims import claims_of

CASES = 40
FUEL = 30_000


def judge_of(name, theorem):
    calculus = calculus_named(name)
    [claim] = claims_of(calculus, calculus.theorems[theorem])
    return Judge(calculus, claim)


def assert_all_hold(calculus, hypotheses, instances):
    interpreter, seen, largest = Interpreter(calculus, FUEL), Counter(), 0
    for values in islice(instances, CASES):
        terms = calculus.syntax.presentable(tuple(values.values()))
        named = dict(zip(values, terms, strict=True))
        formula = And((*memberships(values), *hypotheses))
        status = interpreter.holds(formula, named)
        assert status is not Status.NO, show_formula(calculus, formula, named)
        seen[status] += 1
        largest = max(largest, sum(map(size, terms)))
    assert seen[Status.YES] >= 0.8 * CASES, seen
    assert largest >= 8


@pytest.mark.parametrize(
    ("name", "theorem"),
    [
        ("stlc", "preservation"),
        ("stlc", "progress"),
        ("stlc", "determinism"),
        ("stlc", "substitution"),
        ("subtyping", "sound"),
        ("subtyping", "transitive"),
        ("subtyping", "disjointness_sound"),
        ("lambda_i", "subtyping_transitive"),
        ("lambda_i", "disjoint_values_consistent"),
        ("lambda_i", "typed_reduction_transitive"),
        ("lambda_i", "typed_reduction_preservation"),
        ("lambda_i", "preservation"),
        ("lambda_i", "progress"),
        ("manual", "progress"),
    ],
)
def test_every_case_meets_its_hypotheses(name, theorem):
    with deep_stack():
        judge = judge_of(name, theorem)
        instances = (
            values
            for case, built in attempts(judge, batches=60)
            for values in judge.instances(case, built)[-1:]
        )
        assert_all_hold(judge.calculus, judge.claim.hypotheses, instances)


@pytest.mark.parametrize(
    ("name", "theorem"),
    [("subtyping", "complete"), ("lambda_i", "progress"), ("lambda_i", "preservation")],
)
def test_hypotheses_that_are_vouched_for_do_hold(name, theorem):
    """The judge skips the costly hypotheses of a case that was built from their derivation."""
    with deep_stack():
        judge = judge_of(name, theorem)
        assert judge.costly
        instances = (
            dict(zip(judge.roots, case, strict=True))
            for case, built in attempts(judge, batches=60, size=5)
            if built
        )
        assert_all_hold(judge.calculus, judge.costly, instances)


def test_a_seed_fixes_the_cases():
    with deep_stack():
        first, second = (
            [case for case, _ in attempts(judge_of("stlc", "preservation"), batches=15)]
            for _ in range(2)
        )
    assert len(set(first)) == len(first) > 20
    assert first == second
