"""The programs generated for the gradual calculi reach the states that the theorems are about."""

from collections import Counter
from functools import cache

import pytest
from support import calculus_named

import refute
from refute.core.terms import deep_stack, size
from refute.search.cases import Judge
from refute.search.claims import claims_of
from refute.search.hunt import RandomSearch
from refute.search.stepping import stepper_for

SEEDS = range(3)
CASES = 1_200
STEPS = 20
LARGEST = 300


def cases_of(name, theorem):
    """A judge for the theorem, and the first cases that the random engine tests it on.

    Feedback makes one run lean far to one side, so the cases come from several.
    """
    calculus = calculus_named(name)
    [claim] = claims_of(calculus, calculus.theorems[theorem])
    cases, share = [], CASES // len(SEEDS)
    for seed in SEEDS:
        judge = Judge(calculus, claim)
        judge.engine.restart()
        search = RandomSearch(judge, seed, cases=share)
        held = search.batches.hunt.counts.listed = []
        assert not any(search.run())
        assert len(held) >= share
        cases += held[:share]
    return judge, cases


@cache
def runs_of(name):
    """For each generated program that takes a step, the rules that fired in each of its steps."""
    with deep_stack():
        judge, cases = cases_of(name, "determinism")
        stepper = stepper_for(judge.calculus, judge.claim, judge.roots)
        return [list(run(stepper, judge.engine, case)) for case in cases]


def run(stepper, engine, case):
    for _ in range(STEPS):
        engine.take_fired()
        successors = stepper.successors(case)
        yield frozenset(engine.take_fired())
        if not successors or sum(map(size, successors[0])) > LARGEST:
            return
        [case] = successors


def programs_using(name):
    return Counter(rule for steps in runs_of(name) for rule in frozenset().union(*steps))


@pytest.mark.parametrize("name", ["lambda_bg", "lambda_br"])
def test_runs_use_every_reduction_rule(name):
    judgments = calculus_named(name).judgments
    rules = {rule.name for each in ("step", "typed_reduction") for rule in judgments[each].rules}
    print(name, {rule: programs_using(name)[rule] for rule in sorted(rules)})
    assert rules - set(programs_using(name)) == set()


@pytest.mark.parametrize(
    ("name", "blaming"),
    [("lambda_bg", {"TReduce-blame"}), ("lambda_br", {"TReducev-i", "TReducev-p"})],
)
def test_some_runs_end_in_blame_and_most_do_not(name, blaming):
    blamed = sum(bool(steps[-1] & blaming) for steps in runs_of(name))
    print(name, "blamed", blamed)
    assert CASES // 50 <= blamed <= CASES // 2


def test_a_run_saves_a_function_and_later_recovers():
    def recovers(steps):
        saves = [n for n, rules in enumerate(steps) if "TReducev-simp" in rules]
        return bool(saves) and any("TReducev-savep" in rules for rules in steps[saves[0] + 1 :])

    recovered = sum(map(recovers, runs_of("lambda_br")))
    print("recovered", recovered)
    assert recovered > 0


def test_pairs_for_the_gradual_guarantee_differ_and_use_every_precision_rule():
    used, different = set(), 0
    with deep_stack():
        judge, cases = cases_of("lambda_br", "dynamic_guarantee")
        for case in cases:
            judge.engine.take_fired()
            values = {meta.name: term for meta, term in judge.instances(case)[0].items()}
            used |= judge.engine.take_fired()
            different += values["e1"] != values["e2"]
    print("different", different)
    assert different >= CASES // 4
    assert {rule.name for rule in judge.calculus.judgments["precision"].rules} - used == set()


@pytest.mark.parametrize("name", ["lambda_bg_examples", "lambda_br_examples"])
def test_negation_and_addition_run(name):
    ask = refute.load(name).ask
    assert ask(r"exists v. (\x. neg x : Dyn -> Dyn) true -->* v and v = false : Dyn")
    assert ask(r"exists v. (\x. x + 1 : Dyn -> Dyn) 1 -->* v and v = 2 : Dyn")
    assert ask(r"(\x. x + 1 : Dyn -> Dyn) true -->* blame")
