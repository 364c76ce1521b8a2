"""The reference interpreter where rules guess: lambda_i's typing, and declarative subtyping."""

from functools import cache
from itertools import product
from pathlib import Path

import pytest

from refute.core.calculus import Status
from refute.core.logic import free_metas
from refute.elaborate import read_goal, read_term
from refute.elaborate.deciders import by_definition
from refute.notation import show_term
from refute.project import Library
from refute.reference import Interpreter

YES, NO, UNKNOWN = Status.YES, Status.NO, Status.UNKNOWN
ROOT = Path(__file__).parent.parent
FUEL = 20_000

IMPLICIT = """
calculus implicit extends lambda_i

judgment typing

  G |- e : B    B <: A
  -------------------- Sub
  G |- e : A
"""
IDENTITY = r"(\x. x : Int -> Int)"
APPLY = r"(\x. x 1 : (Int -> Int) -> Int)"


@cache
def load(path, extra=""):
    calculi = Library().load_text((ROOT / path).read_text() + extra)
    return calculi[-1 if extra else 0]


def lambda_i():
    return load("spec/lambda_i.rules")


def status(calculus, goal, fuel=FUEL):
    return Interpreter(calculus, fuel).holds(read_goal(calculus, goal))


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        (f"empty |- {IDENTITY} : Int & Top -> Int", YES),
        (f"empty |- {IDENTITY} : Top -> Int", NO),
        (f"empty |- {IDENTITY} (1 ,, top) : Int", YES),
        (f"empty |- {APPLY} {IDENTITY} : Int", YES),
        (f"empty |- {APPLY} ({IDENTITY} ,, 1) : Int", YES),
        (f"exists A. empty |- {IDENTITY} {IDENTITY} : A", NO),
        (rf"exists A. empty |- {APPLY} (\x. 1 : (Int -> Int) -> Int) : A", NO),
        (rf"exists A. empty |- ({IDENTITY} : Top -> Int) : A", NO),
        (rf"exists A. empty |- ({IDENTITY} : (Int -> Int) & (Top -> Int)) : A", NO),
        (rf"exists A. empty |- ({IDENTITY} : (Int -> Int) & (Int & Top -> Int)) : A", YES),
        (f"exists A. empty |- {IDENTITY} ,, {IDENTITY} : A", YES),
        (rf"not (exists A. empty |- {IDENTITY} ,, (\x. 1 : Int -> Int) : A)", YES),
        ("exists C. Top <: C and C <: Int", NO),
        ("forall C. Int <: C and Top <: C implies Int <: C", UNKNOWN),
        ("forall C. Int <: C implies toplike C", NO),
        ("forall A, v. 1 ~>[A] v implies v = 1", NO),
    ],
)
def test_lambda_i(goal, expected):
    assert status(lambda_i(), goal) is expected


def test_a_lambda_has_many_types_and_the_plainest_comes_first():
    calculus = lambda_i()
    goal = read_goal(calculus, f"empty |- {IDENTITY} : ?A")
    outcome = Interpreter(calculus).solve(goal)
    types = [show_term(calculus, *answer.values.values()) for answer in outcome.answers]
    assert types[0] == "Int -> Int"
    assert len(set(types)) > 10
    assert not outcome.complete
    assert all(Interpreter(calculus).holds(goal, a.values) is YES for a in outcome.answers)


def test_a_type_between_two_others_is_decided_exactly():
    calculus = lambda_i()
    atoms = ["Int", "Top", "(Int -> Int)", "(Top -> Int)"]
    texts = atoms + [f"{a} {op} {b}" for a, op, b in product(atoms[:2], ["->", "&"], atoms[1:3])]
    types = [read_term(calculus, text, "type") for text in texts]
    direct = read_goal(calculus, "?A <: ?B")
    between = read_goal(calculus, "exists C. ?A <: C and C <: ?B")
    interpreter = Interpreter(calculus)
    for pair in product(types, repeat=2):
        values = dict(zip(free_metas(direct), pair, strict=True))
        assert interpreter.holds(between, values) is interpreter.holds(direct, values)


@pytest.mark.parametrize(
    ("goal", "judgment"),
    [("Int -> Int * Top -> Int", "disjoint"), ("1 ,, top ~~ 2", "consistent")],
)
def test_a_witness_refutes_a_definition_over_all_types(goal, judgment):
    formula = by_definition(read_goal(lambda_i(), goal), [judgment])
    assert Interpreter(lambda_i()).holds(formula) is NO


@pytest.mark.parametrize(
    "goal",
    [
        "empty |- ((1 ,, 2) : Int) : Int",
        f"empty |- {IDENTITY} ((1 ,, 2) : Int) : Top",
        f"exists A. empty |- {IDENTITY} ,, 1 ,, 2 : A",
    ],
)
def test_implicit_subsumption_finds_derivations(goal):
    assert status(load("spec/lambda_i.rules", IMPLICIT), goal, 400_000) is YES


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ("(Int & Top) & Top <: Int", YES),
        ("Int <: Top -> Top", YES),
        ("Int <: Int -> Top", YES),
        ("(Int -> Int) & (Int -> Top) <: Int -> Top & Int", YES),
        ("Top <: Int", UNKNOWN),
        ("Top <= Int", NO),
    ],
)
def test_declarative_subtyping(goal, expected):
    fuel = 400_000 if expected is YES else FUEL
    assert status(load("examples/subtyping.rules"), goal, fuel) is expected
