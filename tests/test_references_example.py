"""examples/references.rules: ML with references, with and without the value restriction."""

from pathlib import Path

import pytest

import refute

RULES = Path(__file__).parent.parent / "examples" / "references.rules"
TEXTBOOK = r"let r = /\X. ref (\x:X. x) in let u = r@Int := (\x:Int. x + 1) in !r@Unit unit"


def test_only_the_value_restriction_rejects_the_textbook_program() -> None:
    goal = "empty; empty |- ?e : ?T"
    assert not refute.load(f"{RULES}:ml").ask(goal, e=TEXTBOOK)
    assert refute.load(f"{RULES}:ml_unrestricted").ask(goal, e=TEXTBOOK)


@pytest.mark.parametrize(
    ("calculus", "example"),
    [
        ("ml", "polymorphism"),
        ("ml", "polymorphic_reference_is_rejected"),
        ("ml_unrestricted", "polymorphic_reference_gets_stuck"),
    ],
)
def test_example_holds(calculus: str, example: str) -> None:
    assert refute.load(f"{RULES}:{calculus}").check(example).verdict == refute.Verdict.PASSED


@pytest.mark.parametrize("theorem", ["progress", "preservation"])
def test_the_restricted_calculus_is_sound(theorem: str) -> None:
    result = refute.load(f"{RULES}:ml").check(theorem, cases=40)
    assert result.verdict == refute.Verdict.PASSED


def test_the_search_refutes_preservation_without_the_restriction() -> None:
    result = refute.load(f"{RULES}:ml_unrestricted").check("preservation")
    assert result.verdict == refute.Verdict.REFUTED
    assert result.counterexample is not None
    assert "ref" in result.counterexample.values["e"]
