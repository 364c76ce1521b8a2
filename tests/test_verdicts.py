"""No empty pass, no false alarm, and no verdict that depends on how the work was shared out."""

from dataclasses import replace

import pytest

from refute.check.asking.goals import query
from refute.check.jobs.runner import run_jobs, select_jobs
from refute.check.jobs.workers import Finished
from refute.check.results import Settings, Verdict
from refute.check.theorem import check_theorem
from refute.compiled import INTERACTIVE, engine_of
from refute.core.calculus import Status
from refute.core.terms import deep_stack
from refute.project import Library

LOOPS = """
calculus loops

syntax
  sort tree t, u ::= leaf | node(t, u)

judgment tree  tree t

  ------ Tree
  tree t

judgment never  never t

  never t
  ---------------- Never
  never node(t, u)

judgment spins  spins t

  spins t
  ------- Spins
  spins t

judgment below  t < u  %out u

  t < u    u < u1
  --------------- Trans
  t < u1

  -------------- Left
  node(t, u) < t

judgment grows  grows t

  grows node(t, leaf)
  ------------------- Grows
  grows t

judgment doubles  doubles t

  doubles node(t, t)
  ------------------ Doubles
  doubles t

judgment liar  liar t

  not liar t
  ---------- Liar
  liar t

judgment stops  stops t

  not grows t
  ----------- Stops
  stops t
"""


@pytest.fixture(scope="module")
def loops():
    return Library().load_text(LOOPS)[0]


def checked(hypotheses, conclusion):
    text = f"{LOOPS}\ntheorem claim\n  {hypotheses}\n  ===\n  {conclusion}\n"
    [calculus] = Library().load_text(text)
    return check_theorem(calculus, calculus.theorems["claim"], Settings(cases=30))


@pytest.mark.parametrize(
    ("hypotheses", "culprit"),
    [
        ("never t", "never t"),
        ("tree t    never u", "never u"),
        ("never u    tree t", "never u"),
        ("t < u    u < t", "u < t"),
        ("spins t", "spins t"),
        ("grows t", "grows t"),
        ("tree t    stops t", "stops t"),
    ],
)
def test_hypotheses_that_cannot_be_met_are_inconclusive(hypotheses, culprit):
    result = checked(hypotheses, "t != t")
    assert (result.verdict, result.cases) == (Verdict.INCONCLUSIVE, 0)
    assert f"`{culprit}`" in result.reason
    assert not result.as_expected


@pytest.mark.parametrize("judgment", ["grows", "doubles", "liar", "stops"])
@pytest.mark.parametrize("sign", ["", "not "])
def test_a_goal_that_loops_is_unknown(loops, sign, judgment):
    assert query(loops, f"{sign}{judgment} leaf").status is Status.UNKNOWN


@pytest.mark.parametrize("conclusion", ["grows t", "not grows t", "doubles t", "liar t", "stops t"])
def test_a_conclusion_that_loops_neither_passes_nor_fails(conclusion):
    result = checked("tree t", conclusion)
    assert (result.verdict, result.counterexample) == (Verdict.INCONCLUSIVE, None)
    assert "unknown" in result.reason


def test_left_recursion_never_loses_an_answer(loops):
    result = query(loops, "node(node(node(leaf, leaf), leaf), leaf) < ?u")
    assert result.status is Status.YES
    assert len(result.answers) == 3
    assert query(loops, "leaf < leaf").status is Status.NO
    assert query(loops, "spins leaf").status is Status.NO


def test_left_recursion_gives_the_right_verdicts():
    assert checked("t < u    u < u1", "t < u1").verdict is Verdict.PASSED
    refuted = checked("t < u", "u < t")
    assert refuted.verdict is Verdict.REFUTED
    assert refuted.counterexample.values == {"t": "node(leaf, leaf)", "u": "leaf"}


def test_a_seed_gives_the_same_results_with_any_number_of_workers(stlc_file):
    jobs = select_jobs([stlc_file], ["progress", "determinism"])

    def results(processes):
        events = run_jobs(jobs, Settings(seed=7, cases=150), check_theorem, processes)
        return {e.index: replace(e.result, seconds=0) for e in events if isinstance(e, Finished)}

    alone = results(1)
    assert {result.verdict for result in alone.values()} == {Verdict.PASSED, Verdict.REFUTED}
    assert results(2) == alone


ALLOCATION = """
calculus cells

syntax
  names l, k
  sort term e ::= new | at l | <e1, e2>

judgment step  e --> e'  %out e'

  l notin e
  ----------------------- New
  <new, e> --> <at l, e>

  e1 --> e1'
  --------------------- Left
  <e1, e2> --> <e1', e2>

theorem any_unused_name_will_do
  l notin e
  ================================
  <<new, e>, new> --> <<at l, e>, new>
"""


def test_a_new_name_may_be_any_that_is_unused():
    (calculus,) = Library().load_text(ALLOCATION)
    statuses = [query(calculus, f"<new, at k> --> <at {n}, at k>").status for n in ("l", "l7", "k")]
    assert statuses == [Status.YES, Status.YES, Status.NO]
    theorem = calculus.theorems["any_unused_name_will_do"]
    assert check_theorem(calculus, theorem, Settings(cases=50)).verdict is Verdict.PASSED


def test_goals_that_pile_up_are_paid_for_in_fuel():
    [calculus] = Library().load_text("""
calculus guessing extends fiplus
judgment inference
  D; G |- e1 => B    D; G |- e2 => B    D |- A * B
  ------------------------------------------------ Typ-merge
  D; G |- e1 ,, e2 => A & B
""")
    with deep_stack():
        result = query(calculus, "empty; empty |- 0 ,, 0 => ?A", explain=False)
    assert (result.status, result.complete) == (Status.YES, False)
    assert engine_of(calculus).work < 10 * INTERACTIVE.fuel
