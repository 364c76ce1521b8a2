"""Derivations that a user wrote, shared parts of those that Refute shows, and reduction graphs."""

import json

import pytest
from support import ROOT

from refute.check.asking.goals import query
from refute.cli import main
from refute.project import Library

STLC = f"{ROOT / 'examples' / 'stlc.rules'}:simple"
RIGHT = r"""
// A comment.
empty |- (\x:Int. x) 1 : Int   [T-App]
  empty |- \x:Int. x : Int -> Int   [T-Abs]
    empty, x:Int |- x : Int   [T-Var]
  empty |- 1 : Int
"""
RACE = """calculus race
syntax
  sort term e ::= a | b | "<b>" | pair(e1, e2)
  subset value v of term ::= b | pair(v1, v2)
judgment turn  e ~> e'  %out e'
  ------ Turn
  a ~> b
judgment step  e --> e'  %compatible turn
"""


@pytest.fixture
def verify(tmp_path, capsys):
    def run(text):
        (tmp_path / "proof.txt").write_text(text)
        status = main(["verify", STLC, str(tmp_path / "proof.txt")])
        return status, "".join(capsys.readouterr())

    return run


def test_a_right_derivation_is_accepted(verify):
    assert verify(RIGHT) == (0, "right, in 4 steps\n")


@pytest.mark.parametrize(
    ("old", "new", "line", "said"),
    [
        ("[T-Var]", "[T-Int]", 5, "this is not a conclusion of T-Int"),
        ("  empty |- 1 : Int\n", "", 3, "no line under it is the premise `G |- e2 : A` of T-App"),
        ("x:Int |- x : Int ", "x:Int |- x : Int -> Int ", 4, "is the premise `G, x:A |- e : B`"),
        ("  empty |- 1 : Int\n", "  empty |- 1 : Int\n  1 --> 2\n", 7, "this does not hold"),
    ],
)
def test_the_first_wrong_step_is_named(verify, old, new, line, said):
    status, out = verify(RIGHT.replace(old, new))
    assert status == 1
    assert f"proof.txt:{line}:" in out
    assert said in out


def test_a_side_condition_and_a_new_name_are_checked(verify):
    assert "T-Var needs `x:A in G`" in verify("empty, y:Int |- x : Int   [T-Var]")[1]
    captured = "empty, x:Int |- \\y:Int. x : Int -> Int   [T-Abs]\n  empty, x:Int, x:Int |- x : Int"
    assert verify(captured)[0] == 1


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "holds no derivation"),
        ("\n  empty |- 1 : Int   [T-Lit]", "has no rule `T-Lit`"),
        ("\n  empty |- 1 :: Int", "proof.txt:2:"),
        ("empty |- 1 : ?A", "`?A` has no value"),
    ],
)
def test_a_derivation_that_does_not_read_is_bad_input(verify, text, said):
    status, out = verify(text)
    assert status == 2
    assert said in out


def test_a_checked_context_is_derived_once():
    calculus = Library().one(str(ROOT / "tests/calculi/checked_context.rules"))
    context = "empty" + "".join(f", a{n}:Set" for n in range(1, 21))
    steps = [*query(calculus, f"{context} |- a1 : Set").derivations]
    for step in steps:
        steps += step.premises
    assert 40 < len(steps) < 200
    assert "as before" in {step.rule for step in steps}


def test_a_graph_has_every_order_of_steps(tmp_path, capsys):
    (tmp_path / "race.rules").write_text(RACE)
    words = ["run", str(tmp_path / "race.rules")]
    assert main([*words, "pair(a, a)", "--graph", "--json"]) == 0
    graph = json.loads(capsys.readouterr().out)
    assert [(s["term"], s["ending"]) for s in graph["states"]] == [
        ("pair(a, a)", None),
        ("pair(b, a)", None),
        ("pair(a, b)", None),
        ("pair(b, b)", "value"),
    ]
    assert [(e["source"], e["target"]) for e in graph["edges"]] == [(0, 1), (0, 2), (1, 3), (2, 3)]
    assert main([*words, "pair(a, a)", "--graph", "--limit", "2"]) == 3
    assert "there are more" in capsys.readouterr().out
    assert main([*words, "pair(a, <b>)", "--dot", "--html", str(tmp_path / "graph.html")]) == 0
    assert '1 [label="pair(b, <b>)", color=red];' in capsys.readouterr().out
    page = (tmp_path / "graph.html").read_text()
    assert "pair(b, &lt;b&gt;)" in page
    assert "<b>" not in page
