"""The search for a path to the given target of a closure."""

from dataclasses import replace
from itertools import pairwise

import pytest
from support import calculus_named

from refute.check.results import Settings, Verdict
from refute.check.theorem import check_theorem
from refute.compiled import CHECKING, engine_of
from refute.core.calculus import Status
from refute.core.logic import Call, Const
from refute.core.terms import deep_stack
from refute.elaborate import read_goal, read_term
from refute.project import Library
from refute.reference import Interpreter

COUNTING = r"""
calculus counting
syntax
  integers i, j
  sort state s ::= at i
  sort result r ::= s | crash

judgment step  s --> r  %out r

  `i < 12`
  ------------------- Up
  at i --> at `i + 1`

  `i < 12`
  ------------------- Leap
  at i --> at `i + 3`

  -------------- Back
  at 5 --> at 0

  -------------- Crash
  at 13 --> crash

judgment steps  s -->* r  %closure step

judgment move  s1 ; s2 ==> s1' ; s2'  %out s1', s2'

  `i > 0`
  --------------------------------------- Move
  at i ; at j ==> at `i - 1` ; at `j + 1`

  ------------------- Swap
  s1 ; s2 ==> s2 ; s1

judgment moves  s1 ; s2 ==>* s1' ; s2'  %closure move
"""


def status(calculus, text, limits=CHECKING):
    with deep_stack():
        return engine_of(calculus).query(read_goal(calculus, text), ()).holds((), limits)


@pytest.mark.parametrize(
    ("start", "target"),
    [
        ("1 ,, 2", r"(2 ,, 1) ,, (top ,, (\x. top)) ,, (1 ,, (2 ,, 2))"),
        # The argument has to be rebuilt before it lands under the inner lambda.
        (r"(\x. (\y. x x)) (1 ,, 2)", r"\y. (2 ,, top ,, 1) (2 ,, top ,, 1)"),
        (r"(\x. x) ((\x. x) (3 ,, (\x. x) ,, 5))", r"(\x. x) (\x. x)"),
        (r"(\x. 4) ,, (" + "top ,, (" * 12 + "4" + ")" * 13, "4"),
    ],
)
def test_long_paths_are_found_and_the_reference_accepts_each_step(start, target):
    calculus = calculus_named("dunfield")
    ends = [read_term(calculus, text, "term") for text in (start, target)]
    with deep_stack():
        path = engine_of(calculus).path("steps", ends)
    assert [path[0], path[-1]] == ends
    for before, after in pairwise(path):
        assert Interpreter(calculus).solve(Call("step", (Const(before), Const(after)))).answers
    assert status(calculus, f"({start}) ~>* ({target})") is Status.YES


@pytest.mark.parametrize("goal", ["1 ~>* 2", "not 1 ~>* 2"])
def test_an_endless_search_is_unknown(goal):
    assert status(calculus_named("dunfield"), goal) is Status.UNKNOWN


def test_a_goal_that_must_guess_searches_for_its_target_too():
    goal = "exists A. empty |- 1 2 ,, 3 : A  and  1 ,, 2 ~>* (2 ,, 1) ,, (top ,, (2 ,, 2))"
    assert status(calculus_named("dunfield"), goal) is Status.YES


def test_no_needs_every_reachable_state():
    calculus = Library().load_text(COUNTING)[-1]
    for end in range(-1, 17):
        expected = Status.YES if 0 <= end <= 14 else Status.NO
        assert status(calculus, f"at 2 -->* at ({end})") is expected
    assert status(calculus, "at 0 -->* crash") is Status.YES
    assert status(calculus, "at 12 -->* crash") is Status.NO
    assert status(calculus, "at 0 -->* at 99", replace(CHECKING, steps=10)) is Status.UNKNOWN
    assert status(calculus, "at 4 ; at 1 ==>* at 3 ; at 2") is Status.YES
    assert status(calculus, "at 4 ; at 1 ==>* at 3 ; at 3") is Status.NO


def test_a_deterministic_reduction_is_followed_to_its_end():
    calculus = calculus_named("lambda_i")
    assert status(calculus, "(1 : Int & Int) : Int -->* 1") is Status.YES
    assert status(calculus, "(1 : Int & Int) : Int -->* 2") is Status.NO
    assert status(calculus, "(fix x. x : Int) -->* 1") is Status.NO
    assert status(calculus, "(fix x. (x : Int) : Int) -->* 1") is Status.UNKNOWN


def theorem_18(change):
    calculus = Library().load_text(f"calculus changed extends dunfield\n{change}\n")[-1]
    # So few random cases may never cast to Top, and enumeration is sure to.
    settings = Settings(cases=25, engines=("random", "enumerate"))
    return check_theorem(calculus, calculus.theorems["step_sound"], settings)


def test_a_true_simulation_passes_cleanly():
    result = theorem_18("")
    assert result.verdict is Verdict.PASSED
    assert not result.suspects
    assert not any(engine.unknown for engine in result.coverage)


def test_a_false_simulation_is_refuted_where_the_search_can_end():
    assert theorem_18("drop DStep-split, DStep-top").verdict is Verdict.REFUTED


def test_a_false_simulation_that_branches_without_end_is_no_clean_pass():
    result = theorem_18("drop DStep-top")
    assert result.verdict is not Verdict.REFUTED
    assert "top" in [suspect.values["e'"] for suspect in result.suspects]
