"""What each construct of the rule language becomes."""

import re
from pathlib import Path

import pytest

from refute.core.logic import Call, Const, Meta, Node, free_metas
from refute.elaborate import read_goal, read_term
from refute.notation import show_calculus, show_formula, show_rule
from refute.project import Library

ROOT = Path(__file__).parent.parent

BASE = r"""
calculus base
syntax
  names x, y of term
  names X of type
  integers i, j
  sort type A, B, C ::= Int | X | A -> B  %right 10
  sort term e ::= x | i
                | \x. e : A -> B  %bind x in e
                | e1 e2  %left 20
                | e1 ,, e2  %left 10
                | e : A
  sort result r ::= e | blame
  subset value v of term ::= i | v ,, v
  context G ::= empty | G, x:A | G, x = e | G, X
  frames F of term ::= [] | F e | v ,, F

judgment sub  A <: B
  ------ Refl
  A <: A

judgment typing  G |- e : A  %out A
judgment step  e --> r  %out r
"""


def load(text=""):
    return Library().load_text(BASE + text)[-1]


def rules(calculus, name):
    """Each rule on one line, as `name: premise; premise => conclusion`."""
    return [
        f"{rule.name}: {'; '.join(show_formula(calculus, p) for p in rule.premises)}"
        f" => {show_formula(calculus, Call(name, rule.conclusion))}"
        for rule in calculus.judgments[name].rules
    ]


def test_the_examples_load():
    simple, any_order, stuck = Library().resolve(str(ROOT / "examples/stlc.rules"))
    assert simple.judgments["typing"].outputs == (2,)
    assert list(simple.theorems) == ["preservation", "progress", "determinism", "substitution"]
    assert rules(any_order, "step")[3] == "E-App2: e2 --> e2' => e1 e2 --> e1 e2'"
    assert not any_order.theorems["determinism"].expected
    assert simple.theorems["determinism"].expected
    assert "E-App2" not in [rule.name for rule in stuck.judgments["step"].rules]
    assert stuck.ancestors == ("simple",)


@pytest.mark.parametrize(
    ("bare", "explicit"),
    [
        (r"f \x. x : Int -> Int", r"f (\x. x : Int -> Int)"),
        (r"\x. x : Int -> Int -> Int", r"\x. x : Int -> (Int -> Int)"),
        (r"\x. \y. x : Int -> Int : X -> X", r"\x. (\y. x : Int -> Int) : X -> X"),
        (r"\x. x : Int : Int -> Int", r"\x. (x : Int) : Int -> Int"),
        ("a ,, b c : Int : X", "((a ,, (b c)) : Int) : X"),
        (r"\x. x : Int -> Int ,, 1", r"(\x. x : Int -> Int) ,, 1"),
        ("f x[x := 1]", "f 1"),
        (r"(\y. x : X -> X)[x := y][X := Int]", r"\z. y : Int -> Int"),
        ("`1 + 2 * max(3, -4)`", "7"),
    ],
)
def test_grouping(bare, explicit):
    calculus = load()
    assert read_term(calculus, bare) == read_term(calculus, explicit)


def test_an_unknown_takes_its_sort_from_its_root_or_else_its_position():
    calculus = load()
    goal = read_goal(calculus, "?G |- ?v ?x ?other : ?e  and  1 --> ?out  and  1 --> ?e2")
    assert free_metas(goal) == (
        Meta("G", "G"),
        Meta("v", "term", "value"),
        Meta("x", "x"),
        Meta("other", "term"),
        Meta("e", "type"),
        Meta("out", "result"),
        Meta("e2", "term"),
    )


def test_words_in_a_goal_are_concrete_names_unless_bare_unknowns_are_asked_for():
    calculus = load()
    variable = calculus.syntax.variable_tags("x")["term"]
    assert read_goal(calculus, "e is value") == Call("value", (Node(variable, (Const("x e"),)),))
    assert read_goal(calculus, "e is value", True) == Call("value", (Meta("e", "term"),))


def test_the_case_of_a_name_tells_a_type_argument_from_a_term():
    calculus = load("calculus f extends base\nsyntax\n  sort term ::= ... | e A  %left 20")
    goal = read_goal(calculus, "f Foo bar = ?e1 ?A ?e2")
    assert goal.left.tag == goal.right.tag
    assert goal.left.args[0].tag == goal.right.args[0].tag != goal.left.tag


def test_occurrences_in_a_subset_are_unrelated():
    assert rules(load(), "value") == ["value-1:  => i is value", "value-2:  => v ,, v' is value"]


def test_a_lookup_stops_at_the_newest_entry_of_any_kind_for_its_name():
    calculus = load()
    assert rules(calculus, "x:A in G") == [
        "Here:  => x:A in G, x:A",
        "There-1: x != x'; x:A in G => x:A in G, x':A'",
        "There-2: x != x'; x:A in G => x:A in (G, x' = e)",
        "There-3: x:A in G => x:A in G, X",
    ]
    assert calculus.judgments["X in G"].outputs == ()


def test_frames_become_rules_for_filling():
    assert rules(load(), "plug F") == [
        "F-1:  => [][e] = e",
        "F-2: F[e'] = e'' => (F e)[e'] = e'' e",
        "F-3: F[e] = e' => (v ,, F)[e] = v ,, e'",
    ]


def test_only_the_frame_next_to_the_brackets_is_filled():
    conclusion = load("theorem t\n  v ,, F[e] = v ,, (F[e])").theorems["t"].conclusion
    assert conclusion.left == conclusion.right


def test_a_closure_can_end_in_a_result_that_is_no_term():
    calculus = load("judgment steps  e -->* r  %closure step")
    assert calculus.judgments["steps"].outputs == (1,)
    assert rules(calculus, "steps") == [
        "Refl:  => e -->* e",
        "Step: e --> e'; e' -->* r => e -->* r",
        "Last: e --> r => e -->* r",
    ]


def test_premises_are_split_at_gaps_and_joined_where_they_must_be():
    calculus = load("""
judgment step
  A <: B  or
    B <: A    G |-  e : A\tx notin e
  (e --> r
     and `i < j`)
  ---------------- Joined  %any i, j
  F[e] -->
    r
""")
    assert rules(calculus, "step") == [
        "Joined: A <: B  or  B <: A; G |- e : A; x notin e; e --> r  and  `i < j` => F[e] --> r"
    ]
    assert calculus.judgments["step"].rules[0].arbitrary == ("i", "j")


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("not e --> r", "not exists r. e --> r"),
        ("not x:B in G", "not exists B. x:B in G"),
        ("A != B -> C", "not exists B, C. A = B -> C"),
        ("not G |- e : A", "not G |- e : A"),
        ("not B <: A", "not B <: A"),
    ],
)
def test_what_only_a_negation_computes_is_existential_in_it(written, meant):
    calculus = load(f"theorem t\n  G |- x e : A\n  ===\n  {written}")
    assert show_formula(calculus, calculus.theorems["t"].conclusion) == meant


def test_functions_are_ordered_clauses_and_an_extension_puts_its_own_first():
    calculus = load("""
function size  |e| = i
  |e1 e2| = `i + j`  if  |e1| = i
                     and |e2| = j
  |e| = 1
calculus more extends base
function size
  |x| = 0
""")
    size = calculus.judgments["size"]
    assert [show_rule(calculus, size, rule) for rule in size.rules] == [
        "|x| = 0",
        "|e1 e2| = `i + j`  if  |e1| = i  and  |e2| = j",
        "|e| = 1",
    ]


def test_decides_obliges_two_theorems_about_the_definition():
    calculus = load("""
judgment sub
  A <: B    B <: C
  ---------------- Trans
  A <: C
judgment alg  A <= B  %decides sub  %cite "Lemma 1"
""")
    args = (Meta("A", "type"), Meta("B", "type"))
    sound, complete = calculus.theorems["alg_sound"], calculus.theorems["alg_complete"]
    assert (sound.hypotheses, sound.cite) == ((Call("alg", args),), "Lemma 1")
    assert complete.hypotheses == (sound.conclusion,) == (Call("sub", args, by_definition=True),)
    assert all(premise.by_definition for premise in calculus.judgments["sub"].rules[1].premises)


def test_a_field_with_a_subset_root_is_assumed_of_inputs_only():
    calculus = load("""
theorem t
  e --> r
  =======
  r != blame
calculus saving extends base
syntax
  sort term ::= ... | saved(v, A)
  subset value v of term ::= ... | saved(v, A)
""")
    hypotheses = [show_formula(calculus, h) for h in calculus.theorems["t"].hypotheses]
    assert hypotheses == ["e --> r", "e is wellformed_term"]
    assert rules(calculus, "value")[2] == "value-3:  => saved(v, A) is value"
    assert Library().load_text(show_calculus(calculus))[0].theorems == calculus.theorems
    assert "wellformed_term" not in load().judgments


def test_an_example_is_closed_and_its_names_are_concrete():
    example = load('example x_steps  %cite "1 // 2"  %expect false\n  exists r. x --> r').theorems
    [(name, theorem)] = example.items()
    assert (name, theorem.cite, theorem.expected) == ("x_steps", "1 // 2", False)
    assert theorem.is_example
    assert free_metas(theorem.conclusion.body) == (Meta("r", "result"),)


def test_metavariables_know_their_place():
    [rule] = load().judgments["sub"].rules
    assert str(rule.conclusion[1].place) == "<text>:20:8"


def test_the_manual_loads():
    blocks = re.findall(r"```rules\n(.*?)```", (ROOT / "docs/language.md").read_text("utf-8"), re.S)
    calculi = Library().load_text("\n".join(blocks))
    assert [calculus.name for calculus in calculi] == ["small", "small_with_pairs", "untyped"]
