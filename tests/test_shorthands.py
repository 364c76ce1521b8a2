"""Everyday notation: it loads, means what it abbreviates, and lists as text that reads back."""

from pathlib import Path

import pytest

from refute.check.asking.goals import query
from refute.check.results import Settings
from refute.check.theorem import check_theorem
from refute.core.errors import RefuteError
from refute.lower.validation import validate
from refute.notation import show_calculus
from refute.project import Library

CALCULI = Path(__file__).parent / "calculi"
FILES = sorted((CALCULI / "language").glob("*.rules"))
SHORTHANDS = Library().resolve(str(CALCULI / "shorthands.rules"))
HEAD = (CALCULI / "shorthands.rules").read_text("utf-8").partition("theorem joining")[0]


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_a_bit_of_notation_loads_and_its_examples_hold(file):
    for calculus in Library().resolve(str(file)):
        validate(calculus)
        listed = show_calculus(calculus)
        assert show_calculus(Library().load_text(listed)[0]) == listed
        for example in (t for t in calculus.theorems.values() if t.is_example):
            assert check_theorem(calculus, example, Settings()).as_expected


@pytest.mark.parametrize(
    ("calculus", "name"),
    [pytest.param(c, name, id=name) for c in SHORTHANDS for name in c.theorems],
)
def test_a_shorthand_means_what_it_abbreviates(calculus, name):
    validate(calculus)
    (listed,) = Library().load_text(show_calculus(calculus))
    for each in (calculus, listed):
        result = check_theorem(each, each.theorems[name], Settings(cases=300))
        assert result.as_expected, result


def test_a_goal_can_use_an_operation_that_no_rule_does():
    (calculus,) = Library().load_text(HEAD)
    assert query(calculus, "(a = 1, b = 2)[a ↦ 3] = ?M").answers == ({"M": "none, a = 3, b = 2"},)


def test_a_calculus_can_have_its_own_meaning_for_a_shorthand():
    own = "function get  M(l) = e\n  M(l) = 7\nexample seven\n  (none, a = 1)(a) = 7\n"
    (calculus,) = Library().load_text(HEAD + own)
    assert check_theorem(calculus, calculus.theorems["seven"], Settings()).as_expected


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("theorem t\n  x fresh\n  ===\n  x notin e", "`fresh` can only be a whole premise"),
        ("judgment j  ok x\n  not x fresh\n  --- R\n  ok x", "`fresh` can only be a whole premise"),
        ("judgment j  A << B  %compatible subtyping", "is not a step on one term"),
        ("judgment step\n  --- R\n  e --> e", "`step` takes no rules"),
        ("theorem t\n  `length(A) = 0`", "`A` is a type, but a context"),
        ("theorem t\n  `length(G = 0`", "stops too soon"),
    ],
)
def test_a_misused_shorthand_is_refused(text, said):
    with pytest.raises(RefuteError, match=said):
        Library().load_text(HEAD + text)


def test_a_premise_can_relate_each_member_to_the_one_before():
    text = (CALCULI / "chain.rules").read_text()
    examples = "example e\n  a walks [b, c]  and  c walks []  and  not a walks [b, b]\n"
    (calculus,) = Library().load_text(text + examples)
    assert check_theorem(calculus, calculus.theorems["e"], Settings()).as_expected
    found = check_theorem(calculus, calculus.theorems["short"], Settings(engines=("random",)))
    assert found.counterexample.values == {"s": "a", "s1, ..., sn": "b, c", "n": "2"}
    assert "sn-1 ~> sn" in show_calculus(calculus)
    with pytest.raises(RefuteError, match="`sn-1` is not in the last of a chain"):
        Library().load_text(text.replace("s0 ~> s1 ... sn-1 ~> sn", "sn-1 ~> s0"))
