"""Confirming counterexamples, and the text of derivations, traces and reasons."""

from functools import cache
from pathlib import Path

import pytest

from refute.check.evidence.contractions import Contraction
from refute.check.evidence.explain import confirm, explain_goal, rules_used, step_of
from refute.check.results import Reason, Step, Tree
from refute.core.calculus import Status
from refute.core.logic import free_metas
from refute.elaborate import read_goal, read_term
from refute.project import Library
from refute.reference import Interpreter

EXAMPLES = Path(__file__).parent.parent / "examples"

FRAMES = """
calculus sums

syntax
  integers i, j
  sort term e ::= i | oops | e1 + e2  %left 10
  sort result r ::= e | blame
  subset value v of term ::= i
  frames F of term ::= [] + e | v + []

judgment step  e --> r  %out r

  ----------------- Add
  i + j --> `i + j`

  -------------- Oops
  oops --> blame

  e --> e'
  -------------- Frame
  F[e] --> F[e']

judgment steps  e -->* r  %closure step

function number  number(e) = i
  number(i) = i

theorem values_step
  exists r. v --> r

theorem ends_in_a_value
  exists v. e -->* v

theorem never_blames
  e -->* r
  ==========
  r != blame
"""


@cache
def load(name):
    texts = [FRAMES, *[(EXAMPLES / f).read_text() for f in ("stlc.rules", "subtyping.rules")]]
    text = next(text for text in texts if f"calculus {name}" in text)
    return next(calculus for calculus in Library().load_text(text) if calculus.name == name)


def confirmed(name, theorem_name, oracle=None, **texts):
    calculus = load(name)
    theorem = calculus.theorems[theorem_name]
    metas = [m for m in free_metas(*theorem.hypotheses, theorem.conclusion) if m.name in texts]
    values = {meta: read_term(calculus, texts[meta.name], meta.sort) for meta in metas}
    return confirm(calculus, theorem.hypotheses, theorem.conclusion, values, oracle)


def explained(name, goal):
    return explain_goal(load(name), read_goal(load(name), goal))


def lines(reasons):
    return [line for reason in reasons for line in (reason.text, *lines(reason.because))]


def test_a_counterexample_has_values_derivations_and_reasons():
    found = confirmed("simple_no_argument_step", "progress", e=r"(\x:Int. x) (1 + 2)", A="Int")
    assert found.values == {"e": r"(\x:Int. x) (1 + 2)", "A": "Int"}
    (typing,) = found.derivations
    assert [typing.rule, *[premise.rule for premise in typing.premises]] == [
        "T-App",
        "T-Abs",
        "T-Add",
    ]
    assert "E-Beta needs 1 + 2 is value" in lines(found.why_not)


@pytest.mark.parametrize(
    ("calculus", "theorem", "values"),
    [
        ("simple", "progress", {"e": r"(\x:Int. x) (1 + 2)", "A": "Int"}),
        ("simple", "progress", {"e": "1 2", "A": "Int"}),
        ("sums", "values_step", {"v": "oops + 1"}),
    ],
    ids=["the conclusion holds", "a hypothesis fails", "a value is outside its subset"],
)
def test_what_is_no_counterexample(calculus, theorem, values):
    assert confirmed(calculus, theorem, **values) is None


def test_an_oracle_settles_what_the_rules_cannot():
    values = {"A": "Int -> Int", "B": "Top -> Int"}
    found = confirmed("bcd_covariant", "sound", lambda judgment, args: Status.NO, **values)
    assert found.values == values
    assert found.derivations[0].rule == "A-Arrow"


def test_the_trace_follows_a_hypothesis():
    found = confirmed(
        "simple_any_order", "determinism", e="(1 + 2) (3 + 4)", e1="3 (3 + 4)", e2="(1 + 2) 7"
    )
    assert found.trace == (
        Step("(1 + 2) (3 + 4)", (), "1 + 2", 1),
        Step("3 (3 + 4)", ("E-App1", "E-Add")),
    )


def test_the_trace_follows_a_closure_in_the_conclusion():
    found = confirmed("sums", "ends_in_a_value", e="1 + 2 + oops")
    assert found.trace == (Step("1 + 2 + oops", (), "1 + 2", 0), Step("3 + oops", ("Frame", "Add")))


def test_a_trace_may_end_outside_the_terms():
    found = confirmed("sums", "never_blames", e="oops", r="blame")
    assert found.trace == (
        Step("oops", (), "oops", 0),
        Step("blame", ("Oops",), lost="blame != blame"),
    )


def test_trees_leave_out_frames_and_memberships():
    inner = Tree("2 + 3 --> 5", "Add")
    assert explained("sums", "1 + (2 + 3) --> ?r") == (
        (Tree("1 + (2 + 3) --> 1 + 5", "Frame", (inner,)),),
        (),
    )


def test_a_lookup_is_a_leaf_and_names_are_spelt_as_in_the_binder():
    (tree,), _ = explained("simple", r"empty |- \x:Int. x : ?A")
    (variable,) = tree.premises
    assert variable.conclusion == "empty, x:Int |- x : Int"
    assert [(leaf.rule, leaf.premises) for leaf in variable.premises] == [(None, ())]


def test_a_wrong_output_shows_the_right_one():
    because = (Reason("instead, empty |- 1 : Int"),)
    assert explained("simple", "empty |- 1 : Int -> Int") == (
        (),
        (Reason("empty |- 1 : Int -> Int does not hold", because),),
    )


@pytest.mark.parametrize(
    ("calculus", "goal", "line"),
    [
        ("simple", "empty |- 1 + (2 3) : ?A", "T-Add needs empty |- 2 3 : Int"),
        ("simple", "not (exists A. empty |- 1 : A)", "empty |- 1 : Int holds"),
        ("simple", "forall A. empty |- 1 : A", "empty |- 1 : Int -> Int does not hold"),
        ("bcd", "Top <= Int", "A-Top needs toplike Int"),
        ("sums", "number(1) = 2", "one side is 1 and the other is 2"),
        ("sums", "number(oops) = 2", "no clause matches"),
        ("sums", "1 + 2 + 3 -->* 7", "instead, 1 + 2 + 3 -->* 6"),
    ],
)
def test_reasons(calculus, goal, line):
    assert line in lines(explained(calculus, goal)[1])


def test_rules_used():
    calculus = load("simple")
    used = rules_used(Interpreter(calculus), read_goal(calculus, "empty |- 1 + 2 : ?A"), {})
    assert used == {("typing", "T-Add"), ("typing", "T-Int")}


def test_a_step_has_its_rules_and_its_redex():
    calculus = load("simple")
    before, after = (read_term(calculus, text, "term") for text in ("1 + (2 + 3)", "1 + 5"))
    interpreter = Interpreter(calculus)
    made = step_of(interpreter, "step", (before,), (after,))
    assert made == Contraction(("E-Add2", "E-Add"), (0, 2))
    assert step_of(interpreter, "step", (after,), (before,)) == Contraction()
