"""The mistakes that tools of this kind are known for, tried through the public interface."""

import json
from itertools import pairwise

import pytest

import refute
from refute import Status, Verdict
from refute.cli import main

BASE = r"""
calculus base

syntax
  names x, y of term
  integers i, j
  indices n
  sort type A, B ::= Int | A -> B  %right 10 | <A1, ..., An>
  sort term e ::= x | i | <e1, ..., en> | e1 e2  %left 20
                | \x:A. e  %bind x in e
                | fix x. e  %bind x in e
  sort list L ::= nil | i :: L
  subset value v of term ::= i | \x:A. e
  context G ::= empty | G, x:A

judgment identity  identity e  %out e

  -------------------- I-X
  identity \x:Int. x

  -------------------- I-Y
  identity \y:Int. y

judgment step  e --> e'  %out e'

  ----------------------------- E-Fix
  fix x. e --> e[x := fix x. e]

  ----------------------- E-Beta
  (\x:A. e) v --> e[x := v]

judgment steps  e -->* e'  %closure step

judgment renames  e ~> e'  %out e'

  y notin e
  ---------------------------- R-Fix
  fix x. e ~> fix y. e[x := y]

judgment typing  G |- e : A  %out A

  x:A in G
  ---------- T-Var
  G |- x : A

  ------------ T-Int
  G |- i : Int

  G, x:A |- e : B
  --------------------- T-Abs
  G |- \x:A. e : A -> B

  G |- e1 : A -> B    G |- e2 : A
  ------------------------------- T-App
  G |- e1 e2 : B

  G |- e1 : A1  ...  G |- en : An
  ------------------------------------ T-Tuple
  G |- <e1, ..., en> : <A1, ..., An>

function double  double(L) = L'
  double(nil) = nil
  double(i :: L) = i :: i :: double(L)

judgment stutters  stutters L

  ------------------ Stutters  %any L
  stutters double(L)

judgment doubles  i onto L doubles_to L'  %out L'

  ---------------------------------- Doubles
  i onto L doubles_to double(i :: L)

judgment distinct  distinct G

  -------------- D-Empty
  distinct empty

  x notin G    distinct G
  ----------------------- D-Entry
  distinct G, x:A

judgment sorted  sorted L

  ---------- S-Nil
  sorted nil

  --------------- S-One
  sorted i :: nil

  `i < j`    sorted j :: L
  ------------------------ S-More
  sorted i :: j :: L

judgment ascending  ascending L

  ------------- A-Nil
  ascending nil

  below(i, L)    ascending L
  -------------------------- A-More
  ascending i :: L

judgment below  below(i, L)

  ------------- B-Nil
  below(i, nil)

  `i < j`    below(i, L)
  ---------------------- B-More
  below(i, j :: L)

theorem steps_are_deterministic
  e --> e1    e --> e2
  ====================
  e1 = e2

theorem integers_are_typed
  empty |- i : Int

theorem the_newest_entry_wins
  G, x:A, x:B |- x : A'
  =====================
  A' = B

theorem a_shadowed_entry_can_go
  G, x:A, x:B |- e : A'
  =====================
  G, x:B |- e : A'

theorem a_shadowing_entry_can_go  %expect false
  G, x:A, x:B |- e : A'
  =====================
  G, x:A |- e : A'

theorem weakening_by_any_name  %expect false
  G |- e : A
  ===============
  G, x:B |- e : A

theorem weakening_by_a_fresh_name
  G |- e : A    x notin e
  =======================
  G, x:B |- e : A


calculus without_integers extends base

drop T-Int
expect false integers_are_typed


calculus doubling_less extends base

function double
  double(i :: L) = i :: double(L)
"""


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("pitfalls") / "base.rules"
    path.write_text(BASE, "utf-8")
    return path


@pytest.fixture(scope="module")
def base(file):
    return refute.load(file)


@pytest.fixture
def command(file, capsys):
    def run(name, *arguments, calculus="base"):
        assert main([name, f"{file}:{calculus}", *arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def sample(command):
    return lambda goal: command("sample", goal, "--count", "40", "--seed", "1")["instances"]


def integers(text):
    return [int(item) for item in text.split("::")[:-1]]


def test_answers_that_differ_in_bound_names_are_one(base):
    found = base.ask("identity ?e")
    assert found.complete
    assert [answer["e"] for answer in found.answers] == [base.term(r"\z:Int. z")]
    assert len(base.ask("fix f. f f ~> ?e").answers) == 1


def test_bound_names_do_not_break_determinism(base):
    assert base.check("steps_are_deterministic", cases=100).verdict is Verdict.PASSED


@pytest.mark.parametrize(
    ("term", "judgment"),
    [("fix f. f", "step"), (r"(\a:Int. a a) (\b:Int. b b)", "step"), ("fix f. f 1", "renames")],
)
def test_a_step_to_a_renamed_copy_is_a_cycle(command, term, judgment):
    trace = command("run", term, "--judgment", judgment)
    assert (trace["ending"], len(trace["steps"])) == ("cycle", 2)


def test_a_cycle_has_a_finite_closure(base):
    omega = r"(\a:Int. a a) (\b:Int. b b)"
    reached = base.ask(f"{omega} -->* ?e")
    assert reached.complete
    assert len(reached.answers) == 1
    assert base.ask(f"{omega} -->* 1").status is Status.NO


def test_no_answer_leaks_between_a_calculus_and_its_variations(file):
    # The second round finds the tables in memory, and the cache on disk, filled by the first.
    for _ in range(2):
        parent = refute.load(f"{file}:base")
        untyped = refute.load(f"{file}:without_integers")
        less = refute.load(f"{file}:doubling_less")
        for calculus, is_typed, doubled in [
            (parent, True, "1 :: 1 :: nil"),
            (untyped, False, "1 :: 1 :: nil"),
            (less, True, "1 :: nil"),
            (parent, True, "1 :: 1 :: nil"),
        ]:
            assert bool(calculus.ask(r"empty |- (\x:Int. x) 1 : Int")) is is_typed
            assert str(calculus.ask("double(1 :: nil) = ?L").answers[0]["L"]) == doubled
            verdict = calculus.check("integers_are_typed", cases=20).verdict
            assert (verdict is Verdict.REFUTED) is not is_typed


def test_no_answer_survives_an_edit_of_the_file(tmp_path):
    path = tmp_path / "edited.rules"
    for sign, holds in [("<", True), (">", False), ("<", True)]:
        path.write_text(BASE.replace("`i < j`", f"`i {sign} j`"), "utf-8")
        assert bool(refute.load(path).ask("sorted 1 :: 2 :: nil")) is holds


@pytest.mark.parametrize("goal", ["stutters L", "i onto L' doubles_to L"])
def test_generation_through_a_call_in_a_conclusion(sample, goal):
    lists = [integers(instance["L"]) for instance in sample(goal)]
    assert all(items[::2] == items[1::2] for items in lists)
    assert len(set(map(tuple, lists))) >= 20
    assert max(map(len, lists)) >= 6


def test_generation_through_a_freshness_premise(sample):
    contexts = [instance["G"] for instance in sample("distinct G")]
    bound = [[part.split()[-1] for part in context.split(":")[:-1]] for context in contexts]
    assert all(len(set(names)) == len(names) for names in bound)
    assert len(set(contexts)) >= 20
    assert max(map(len, bound)) >= 4


def test_generation_respects_a_shadowed_variable(base, sample):
    instances = sample("empty, x:Int -> Int, x:Int |- e : A  and  not x notin e")
    assert len(instances) == 40
    for instance in instances:
        assert base.ask("empty, ?x:Int |- ?e : ?A", **instance)


@pytest.mark.parametrize(
    ("theorem", "verdict"),
    [
        ("the_newest_entry_wins", Verdict.PASSED),
        ("a_shadowed_entry_can_go", Verdict.PASSED),
        ("a_shadowing_entry_can_go", Verdict.REFUTED),
        ("weakening_by_a_fresh_name", Verdict.PASSED),
        ("weakening_by_any_name", Verdict.REFUTED),
    ],
)
def test_theorems_about_shadowing_and_freshness(base, theorem, verdict):
    assert base.check(theorem, cases=150).verdict is verdict


def test_generation_through_a_repeated_premise(base, sample):
    widths = set()
    for instance in sample("empty |- e : A"):
        assert base.ask("empty |- ?e : ?A", **instance)
        parts = [base.term(instance["e"], "term")]
        while parts:
            part = parts.pop()
            parts += part.children if part.sort != "type" else ()
            if part.form == "<e1, ..., en>":
                widths.add(len(part.children[0].children))
    assert len(widths) >= 3
    assert max(widths) >= 3


@pytest.mark.parametrize("relation", ["sorted", "ascending"])
def test_generation_of_sorted_lists_with_the_comparison_first(sample, relation):
    lists = [integers(instance["L"]) for instance in sample(f"{relation} L")]
    assert all(a < b for items in lists for a, b in pairwise(items))
    assert len(set(map(tuple, lists))) >= 20
    assert max(map(len, lists)) >= 5
