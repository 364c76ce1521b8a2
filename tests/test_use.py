"""One calculus using another, and the attributes and keywords that go with it."""

import pytest

from refute.check.asking.goals import query
from refute.check.results import Settings, Verdict
from refute.check.theorem import check_theorem
from refute.core.errors import RefuteError
from refute.notation import show_calculus
from refute.project import Library

ERASING = r"""
calculus erasing
syntax
  names x, y of term
  integers i, j
  sort term e ::= x | i | top | \x. e  %bind x in e | e1 e2  %left 20 | e1 ,, e2  %left 10
                | fix x. e  %bind x in e
  subset value v of term ::= i | top | \x. e | v1 ,, v2

use lambda_i as src (t for e, w for v)

function erase  |t| = e
  |x| = x
  |i| = i
  |top| = top
  |t : A| = |t|
  |t1 t2| = |t1| |t2|
  |\x. t : A -> B| = \x. |t|
  |t1 ,, t2| = |t1| ,, |t2|
  |fix x. t : A| = fix x. |t|

theorem values
  |w| is value

theorem commutes
  |t1[x := t2]| = |t1|[x := |t2|]

theorem steps_vanish  %expect false
  src: empty |- t : A    src: t --> t'
  ===
  |t| = |t'|
"""


def load(text):
    return Library().load_text(text)[-1]


def verdict(calculus, name):
    return check_theorem(calculus, calculus.theorems[name], Settings(cases=60))


def test_theorems_relate_two_calculi():
    calculus = load(ERASING)
    assert list(calculus.theorems) == ["values", "commutes", "steps_vanish"]
    assert all(verdict(calculus, name).as_expected for name in calculus.theorems)
    assert query(calculus, r"|\x. x : Int -> Int| = ?e").answers == ({"e": r"\x. x"},)
    assert query(calculus, "src: 1 : Int & Int --> ?t").answers == ({"t": "1 ,, 1"},)
    assert not calculus.reductions


def test_sorts_that_are_alike_are_shared():
    text = "calculus both extends lambda_i\ndrop theorems\ndrop S-toparr\nuse lambda_i as old\n"
    calculus = load(text + "theorem same\n  old: A <: B  iff  A <: B")
    assert not any("." in sort for sort in calculus.syntax.sorts)
    assert verdict(calculus, "same").verdict is Verdict.REFUTED


def test_it_prints_and_reads_back():
    calculus = load(ERASING)
    again, _used = Library().load_text(show_calculus(calculus))
    assert (again.judgments, again.theorems) == (calculus.judgments, calculus.theorems)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("use lambda_i", "cannot read this `use`"),
        ("use lambda_j as src", "unknown calculus `lambda_j`"),
        ("use lambda_i as e", "already has a meaning"),
        ("use lambda_i as src (t for q)", "has no root `q`"),
        ("use lambda_i as src (v for e)", "already a root"),
        ("use erasing as src", "uses itself"),
    ],
)
def test_a_bad_use_is_reported_at_its_line(line, message):
    with pytest.raises(RefuteError, match=message) as caught:
        load(ERASING.replace("use lambda_i as src (t for e, w for v)", line))
    assert caught.value.place.line == 10


def test_one_unknown_case_spoils_a_decidability_claim():
    claim = "theorem ends  %decidable\n  A <: B\n"
    sound = load(f"calculus mine extends lambda_i\n{claim}")
    assert verdict(sound, "ends").verdict is Verdict.PASSED
    runaway = "judgment subtyping\n  Top <: A & Int\n  --- S-away\n  Top <: A\n"
    result = verdict(load(f"calculus mine extends lambda_i\n{runaway}{claim}"), "ends")
    assert result.verdict is Verdict.INCONCLUSIVE
    assert "ended unknown" in result.reason
