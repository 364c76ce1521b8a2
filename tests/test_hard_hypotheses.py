"""Conditions that a guess would not meet, and what a pass says of those that nothing meets."""

from pathlib import Path

import pytest

from refute.check.results import Settings, Verdict
from refute.check.theorem import check_theorem
from refute.project import Library
from refute.report.verdicts import grounds_of

CALCULI = Path(__file__).parent / "calculi"


def checked(text, theorem="claim", **settings):
    calculus = Library().load_text(text)[-1]
    settings = Settings(engines=("random",), **settings)
    return check_theorem(calculus, calculus.theorems[theorem], settings)


def on_integers(hypotheses, conclusion):
    return f"""calculus numbers
syntax
  integers i, j, k
theorem claim
  {hypotheses}
  ===
  {conclusion}
"""


def test_ascending_lists_grow_long():
    result = checked((CALCULI / "ascending.rules").read_text(), "ascending_lists_are_short")
    assert result.counterexample.values["i"] == "8"


def test_an_integer_shrinks_to_the_least():
    result = checked((CALCULI / "least_integer.rules").read_text(), "small", cases=100)
    assert result.counterexample.values == {"i": "10"}


def test_a_large_integer_shrinks_to_the_least():
    result = checked(on_integers("`i % 7 = 3`", "`i * i < 10000`"))
    assert result.counterexample.values == {"i": "101"}


@pytest.mark.parametrize(
    ("hypotheses", "meets"),
    [
        ("`i + 17 * j = 100003`  `i > 5000`  `j > 5000`", lambda i, j: i + 17 * j == 100003),
        ("`i % 1009 = 77`  `i / 1009 = j`  `j > 300`", lambda i, j: divmod(i, 1009) == (j, 77)),
        ("`i / -7 = j`  `i % -7 = -3`  `j * 13 > 9000`", lambda i, j: divmod(i, -7) == (j, -3)),
    ],
)
def test_arithmetic_that_defeats_guessing_is_solved(hypotheses, meets):
    values = checked(on_integers(hypotheses, "i = j")).counterexample.values
    assert meets(int(values["i"]), int(values["j"]))


GATED = """calculus gated
syntax
  integers i
  sort term e ::= z | s e | key i
judgment ok  ok e
  ---- Z
  ok z

  ok e
  ------ S
  ok s e

  `i > 0`    `i * i = {square}`
  -------- Key
  ok key i
judgment plain  plain e
  ------- Plain-Z
  plain z

  plain e
  --------- Plain-S
  plain s e
judgment same  e == e'
  ------ Same
  e == e
theorem claim
  ok e
  ====
  e == e
theorem successors
  ok e    plain e
  ====
  e == e
"""


def test_a_rule_that_waits_for_a_judgment_without_rules_is_only_unused():
    text = GATED.format(square=4)
    text += "calculus open extends gated\njudgment later  later e\n"
    text += "judgment ok\n  later e\n  --- Hook\n  ok s e\n"
    calculus = Library().load_text(text)[-1]
    result = check_theorem(calculus, calculus.theorems["claim"], Settings(cases=30))
    assert result.verdict == Verdict.PASSED
    assert "Hook" in result.unused


def test_a_rule_that_cannot_be_generated_makes_the_theorem_inconclusive():
    result = checked(GATED.format(square=2), cases=30)
    assert result.verdict == Verdict.INCONCLUSIVE
    assert result.reason.startswith("no case could use rule Key: nothing met its premise")
    assert "i * i = 2" in result.reason


def test_a_pass_names_the_rules_that_no_case_used():
    result = checked(GATED.format(square=4), "successors", cases=20)
    assert (result.verdict, result.unused) == (Verdict.PASSED, ("Key",))
    assert grounds_of(result).endswith("unused: Key")


def test_a_number_of_cases_is_worked_for_where_cases_are_rare():
    calculus = Library().one("sums")
    theorem = calculus.theorems["neutral_application"]
    result = check_theorem(calculus, theorem, Settings(cases=60, engines=("random",)))
    assert (result.verdict, result.cases >= 60) == (Verdict.PASSED, True)
