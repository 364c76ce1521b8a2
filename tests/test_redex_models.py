"""The encodings of the Redex benchmark, against the counterexamples that it publishes."""

import json
from functools import cache
from pathlib import Path

import pytest

from refute.check.saved.replay import replay, roots_in
from refute.project import Library
from refute.search.cases import Outcome

MODELS = Path(__file__).parent.parent / "benchmarks" / "redex"
KNOWN = json.loads((MODELS / "known.json").read_text("utf-8"))
BUGS = {"stlc": 9, "poly_stlc": 9, "stlc_sub": 9, "list_machine": 3, "rbtrees": 3}


@cache
def calculi(model):
    return {found.name: found for found in Library().resolve(str(MODELS / f"{model}.rules"))}


def model_of(bug):
    return bug.removeprefix("redex_").rpartition("_")[0]


def soundness(calculus):
    (theorem,) = calculus.theorems.values()
    assert theorem.name == "soundness"
    return theorem


def outcomes(calculus, values):
    cases = roots_in(calculus, soundness(calculus), values)
    return {judge.judge(judge.case_of(dict(given)))[0] for judge, given in cases}


@pytest.mark.parametrize("model", BUGS)
def test_every_bug_is_expected_and_has_a_counterexample(model):
    bugs = {f"redex_{model}_{number}" for number in range(1, BUGS[model] + 1)}
    assert {name for name, c in calculi(model).items() if not soundness(c).expected} == bugs
    assert {bug for bug in KNOWN if model_of(bug) == model} == bugs


@pytest.mark.parametrize("bug", KNOWN)
def test_the_counterexample_refutes_its_bug(bug):
    calculus = calculi(model_of(bug))[bug]
    assert replay(calculus, soundness(calculus), KNOWN[bug]["values"]) is not None


@pytest.mark.parametrize("bug", KNOWN)
def test_the_counterexample_is_none_without_the_bug(bug):
    sound = [c for name, c in calculi(model_of(bug)).items() if name not in KNOWN]
    assert sound
    for calculus in sound:
        assert outcomes(calculus, KNOWN[bug]["values"]) <= {Outcome.HOLDS, Outcome.UNMET}


def test_contraction_under_a_lambda_captures_nothing():
    calculus = calculi("stlc_sub")["redex_stlc_sub_contracting"]
    assert outcomes(calculus, {"e": r"\a^:int. (\b:int. \a:list int. b) a^"}) == {Outcome.HOLDS}


def test_a_program_that_loops_is_sound():
    values = {"p": "start: {jump start} end", "P": "start: {arg: nil, empty} empty"}
    assert outcomes(calculi("list_machine")["redex_list_machine"], values) == {Outcome.HOLDS}
