"""The reference interpreter on small calculi, each made to strain one thing."""

from functools import cache

import pytest

from refute.core.calculus import Status
from refute.core.logic import Call, Const, Meta, free_metas, walk
from refute.core.terms import free_names, make_name, name_sort, rename
from refute.elaborate import read_goal, read_term
from refute.notation import show_term
from refute.project import Library
from refute.reference import Derivation, Interpreter

YES, NO, UNKNOWN = Status.YES, Status.NO, Status.UNKNOWN
FUEL = 8_000

LOOPS = """
calculus loops

syntax
  integers i, j
  sort node a, b, c ::= P | Q | R | S
  sort number n, m ::= Z | succ n

judgment edge  a => b  %out b

  ------ PQ
  P => Q

  ------ QR
  Q => R

  ------ RP
  R => P

judgment path  a ==> b  %out b

  a ==> b    b ==> c
  ------------------ Join
  a ==> c

  a => b
  ------- Edge
  a ==> b

judgment odd_path  a odd b  %out b

  a even b    b => c
  ------------------ Odd
  a odd c

judgment even_path  a even b  %out b

  a odd b    b => c
  ----------------- Even
  a even c

  -------- Stay
  a even a

judgment circular  circular a

  circular a
  ---------- Circular
  circular a

judgment liar  liar a

  not liar a
  ---------- Liar
  liar a

judgment climbs  climbs n

  climbs succ n
  ------------- Climb
  climbs n

judgment forks  forks i

  forks `2 * i`
  ------------- Left
  forks i

  forks `2 * i + 1`
  ----------------- Right
  forks i

  ------- Found
  forks 5

judgment squares  squares i

  squares `i * i`
  --------------- Square
  squares i

judgment late  late n gives m  %out m

  m != Z    m = n
  --------------- Late
  late n gives m

judgment countdown  i --> j  %out j

  `i > 0`
  ------------- Down
  i --> `i - 1`

judgment countdowns  i -->* j  %closure countdown

judgment branch  i ~> j  %out j

  ------------ Double
  i ~> `2 * i`

  ------------ Triple
  i ~> `3 * i`

judgment branches  i ~>* j  %closure branch

judgment edges  a =>* b  %closure edge

function half  half(n) = m
  half(Z) = Z
  half(succ succ n) = succ half(n)

function first  first(a) = b
  first(P) = Q
  first(a) = R  if  a ==> P
  first(a) = S

function risky  risky(n) = a
  risky(n) = P  if  climbs n
  risky(n) = Q
"""

BINDERS = r"""
calculus binders

syntax
  names x, y of term
  sort type A, B ::= Unit | A -> B  %right 10
  sort term e ::= x | unit | \x. e  %bind x in e | e1 e2  %left 20
  subset value v of term ::= unit | \x. e
  frames F of term ::= [] e | v []
  context G ::= empty | G, x:A

judgment typing  G |- e : A  %out A

  x:A in G
  ---------- Var
  G |- x : A

  ---------------- Unit
  G |- unit : Unit

  G, x:A |- e : B
  ------------------- Abs
  G |- \x. e : A -> B

  G |- e1 : A -> B    G |- e2 : A
  ------------------------------- App
  G |- e1 e2 : B

judgment step  e --> e'  %out e'

  ----------------------- Beta
  (\x. e) v --> e[x := v]

  e --> e'
  -------------- Frame
  F[e] --> F[e']

judgment steps  e -->* e'  %closure step

judgment full  e ==> e'  %out e'

  --------------------------- Full-Beta
  (\x. e1) e2 ==> e1[x := e2]

  e ==> e'
  ---------------- Full-Abs
  \x. e ==> \x. e'

  x notin e
  ------------- Full-Eta
  \x. e x ==> e
"""

SUBSUMPTION = """
calculus subsumption

syntax
  sort type A, B ::= Nat | Int | Real | Text | Pair A B
  sort term e ::= one | minus e

judgment below  A <: B

  ---------- NatInt
  Nat <: Int

  ----------- IntReal
  Int <: Real

judgment typing  |- e : A  %out A

  |- e : B    B <: A
  ------------------ Sub
  |- e : A

  ------------ One
  |- one : Nat

  |- e : Int
  ---------------- Minus
  |- minus e : Int
"""


@cache
def load(text):
    return Library().load_text(text)[0]


def status(text, goal, fuel=FUEL):
    calculus = load(text)
    return Interpreter(calculus, fuel).holds(read_goal(calculus, goal))


def solve(text, goal, fuel=FUEL, limit=None):
    """The answers for the goal's one unknown, as text, and whether they are all."""
    calculus = load(text)
    formula = read_goal(calculus, goal)
    (unknown,) = free_metas(formula)
    outcome = Interpreter(calculus, fuel).solve(formula, limit=limit)
    return [show_term(calculus, a.values[unknown]) for a in outcome.answers], outcome.complete


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ("P ==> P", YES),
        ("P ==> S", NO),
        ("P even Q", YES),
        ("P odd S", NO),
        ("circular P", NO),
        ("liar P", UNKNOWN),
        ("climbs Z", UNKNOWN),
        ("not climbs Z", UNKNOWN),
        ("climbs Z or P => Q", YES),
        ("climbs Z and P => R", NO),
        ("P => R implies climbs Z", YES),
        ("climbs Z iff P => Q", UNKNOWN),
        ("forks 6", UNKNOWN),
        ("forks 5", YES),
        ("squares 2", UNKNOWN),
        ("squares 1", NO),
        ("late succ Z gives succ Z", YES),
        ("exists m. late Z gives m", NO),
        ("forall a. a = S or a ==> P", YES),
        ("forall a. a ==> P", NO),
        ("forall a. exists b. a != b", YES),
        ("exists a. forall b. a = b", NO),
        ("forall n. n = Z", NO),
        ("forall n. n = Z or n != Z", YES),
        ("forall n. n != succ n", YES),
        ("exists i. `i > 1`", YES),
        ("exists i. `i * i = 2`", UNKNOWN),
        ("1 ~>* 648", YES),
        ("1 ~>* 5", UNKNOWN),
        ("P =>* S", NO),
        ("half(succ succ Z) = succ Z", YES),
        ("exists m. half(succ Z) = m", NO),
        ("exists n. half(n) = succ Z", YES),
        ("first(P) = R", NO),
        ("first(Q) = R and first(S) = S", YES),
        ("risky(Z) = Q", UNKNOWN),
    ],
)
def test_loops_negation_and_functions(goal, expected):
    assert status(LOOPS, goal) is expected


@pytest.mark.parametrize("goal", ["P ==> ?b", "P odd ?b", "Q even ?b", "P =>* ?b", "?a ==> P"])
def test_recursion_over_a_cycle_finds_all_answers(goal):
    answers, complete = solve(LOOPS, goal)
    assert (sorted(answers), complete) == (["P", "Q", "R"], True)


def test_a_closure_without_end_gives_its_nearest_answers():
    answers, complete = solve(LOOPS, "1 ~>* ?j")
    assert (answers[:6], complete) == (["1", "2", "3", "4", "6", "9"], False)


def test_a_limit_leaves_the_answers_incomplete():
    assert solve(LOOPS, "5 -->* ?j", limit=2) == (["5", "4"], False)


def test_a_long_trace_has_a_flat_derivation():
    calculus = load(LOOPS)
    (answer,) = Interpreter(calculus).solve(read_goal(calculus, "10000 -->* 0")).answers
    assert [step.rule for step in answer.derivations[0].premises] == ["Down"] * 10_000


def test_a_deep_term_is_decided_and_a_huge_one_is_unknown():
    calculus = load(LOOPS)
    goal = read_goal(calculus, "exists m. half(?n) = m")
    (unknown,) = free_metas(goal)
    tag, number = read_term(calculus, "succ Z", "number")
    statuses = {}
    for depth in range(1, 100_001):
        number = (tag, number)
        if depth in (300, 301, 100_000):
            statuses[depth] = Interpreter(calculus).holds(goal, {unknown: number})
    assert statuses == {300: YES, 301: NO, 100_000: UNKNOWN}


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        (r"empty |- \x. \y. x : Unit -> (Unit -> Unit) -> Unit", YES),
        (r"empty |- \x. \x. x : Unit -> (Unit -> Unit) -> Unit", NO),
        (r"empty |- (\x. x) (\y. y) unit : Unit", YES),
        (r"exists A. empty |- \x. x x : A", NO),
        (r"exists e. empty |- e : (Unit -> Unit) -> Unit -> Unit", YES),
        ("empty, x:Unit, x:Unit -> Unit |- x : Unit", NO),
        (r"(\x. \y. x) y ==> \x. y", YES),
        (r"(\x. \y. x) y ==> \y. y", NO),
        (r"\x. y x ==> y", YES),
        (r"exists e. \x. x x ==> e", NO),
        (r"\x. \y. (\x. x) x ==> \y. \x. y", YES),
        (r"(\x. x) ((\x. x) unit) -->* unit", YES),
        (r"exists v. (\x. x x) (\x. x x) -->* v", NO),
        (r"exists v. (\x. x x x) (\x. x x x) -->* v", UNKNOWN),
        (r"exists e. (\x. unit) y --> e", NO),
    ],
)
def test_binders_frames_and_guessed_types(goal, expected):
    assert status(BINDERS, goal) is expected


def test_answers_that_differ_in_bound_names_are_one():
    answers, complete = solve(BINDERS, r"\x. (\y. y) x ==> ?e")
    assert (answers, complete) == ([r"\x. x"], True)


def test_an_open_answer_is_grounded_and_not_called_complete():
    assert solve(BINDERS, r"empty |- \x. x : ?A") == (["Unit -> Unit"], False)


def test_new_names_avoid_internal_names_in_the_goal():
    calculus = load(BINDERS)
    goal = read_goal(calculus, "?e ==> ?e1")
    before, after = free_metas(goal)
    term = read_term(calculus, r"\x. (\x1. x1) y", "term")
    (name,) = free_names(term)
    internal = make_name(name_sort(name), "#0")

    def hidden(text):
        return rename(read_term(calculus, text, "term"), {name: internal})

    outcome = Interpreter(calculus).solve(goal, {before: hidden(r"\x. (\x1. x1) y")})
    assert [answer.values[after] for answer in outcome.answers] == [hidden(r"\x. y")]


def test_derivations_are_ground_where_types_were_guessed():
    calculus = load(BINDERS)
    goal = read_goal(calculus, r"empty |- (\x. unit) (\y. y) : Unit")
    (derivation,) = Interpreter(calculus).solve(goal).answers[0].derivations
    parts = list(derivation.walk())
    typing = [part for part in parts if part.judgment == "typing"]
    assert [part.rule for part in typing] == ["App", "Abs", "Unit", "Abs", "Var"]
    assert not any(isinstance(p, Meta) for part in parts for p in walk(part.formula))
    assert all(Interpreter(calculus).holds(part.formula) is YES for part in parts)


def test_implicit_subsumption_over_finitely_many_types_ends():
    answers, complete = solve(SUBSUMPTION, "|- minus one : ?A")
    assert (sorted(answers), complete) == (["Int", "Real"], True)
    assert status(SUBSUMPTION, "|- minus minus one : Nat") is NO


def test_the_oracle_is_asked_only_about_what_stays_unknown():
    calculus = load(LOOPS)
    asked = []

    def oracle(judgment, args):
        asked.append((judgment, *[show_term(calculus, arg) for arg in args]))
        return NO

    interpreter = Interpreter(calculus, FUEL, oracle)
    assert interpreter.holds(read_goal(calculus, "P ==> R and risky(Z) = Q")) is YES
    assert asked == [("climbs", "Z")]


def test_the_oracle_may_give_a_derivation():
    calculus = load(LOOPS)

    def oracle(judgment, args):
        return Derivation(Call(judgment, tuple(map(Const, args))), judgment, "Given")

    outcome = Interpreter(calculus, FUEL, oracle).solve(read_goal(calculus, "forks 6"))
    assert outcome.answers[0].derivations[0].rule == "Given"
