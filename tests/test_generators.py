"""Strategies that a project supplies, and those that the API derives."""

import json

import pytest
from hypothesis import find, settings

import refute
from refute.cli import main
from refute.search.batches import examples_of

# No derived case is as wide as this needs, and no rule says how wide that is.
RULES = """calculus wide
syntax
  sort tree t ::= leaf | node(t1, t2) | bad
  sort kind K ::= Small | Other
judgment fine  t : K  %out K
  ------------ Leaf
  leaf : Small

  t1 : K    t2 : K
  ---------------- Node
  node(t1, t2) : K
judgment huge  huge t  %python "huge.py:huge"
theorem never_huge
  t : K
  ==========
  not huge t
"""
HUGE = "def huge(calculus, t):\n    return str(t).count('leaf') == 256 or 'bad' in str(t)\n"
HEAD = "import refute\nfrom hypothesis import strategies as st\n\n"
TOWERS = """
def tower(calculus, height):
    tree = calculus.term("leaf")
    for _ in range(height):
        tree = calculus.build("node(t1, t2)", tree, tree)
    return {"t": tree}

@refute.generator("?t : ?K")
def towers(calculus):
    return st.integers(0, 8).map(lambda height: tower(calculus, height))
"""


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    def run(source, *flags):
        for folder in ("spec", "generators"):
            (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / "spec/wide.rules").write_text(RULES)
        (tmp_path / "spec/huge.py").write_text(HUGE)
        (tmp_path / "generators/mine.py").write_text(HEAD + source)
        monkeypatch.chdir(tmp_path)
        status = main(
            ["check", "-j", "1", "--json", "--cases", "100", "--engine", "random", *flags]
        )
        out, err = capsys.readouterr()
        return status, out and json.loads(out), err

    return run


def test_a_supplied_strategy_reaches_what_the_derived_one_does_not(check):
    assert check("")[1]["results"][0]["verdict"] == "passed"
    result = check(TOWERS)[1]["results"][0]
    assert result["verdict"] == "refuted"
    assert result["counterexample"]["t"].count("leaf") == 256


def test_cases_that_break_the_hypotheses_raise_no_alarm(check):
    source = '@refute.generator("?t : ?K")\ndef wrong(c):\n    return st.just({"t": "bad"})\n'
    assert check(source)[1]["results"][0]["verdict"] == "passed"


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("return 1 / 0", "mine.py:6"),
        ("return st.just({'u': 'leaf'})", "not a mapping from some of `t`, `K`"),
        ("return st.just({'t': 'Small'})", "Small"),
        ("return 3", "generators/mine.py:broken"),
    ],
)
def test_a_broken_strategy_is_an_error_with_its_name(check, body, said):
    _, report, _ = check(f'@refute.generator("?t : ?K")\ndef broken(c):\n    {body}\n')
    assert report["results"][0]["verdict"] == "error"
    assert said in report["results"][0]["reason"]


def test_a_file_that_cannot_be_imported_is_bad_input(check):
    status, _, said = check("def (")
    assert status == 2
    assert "generators/mine.py raised SyntaxError" in said


def test_a_strategy_that_fits_no_theorem_is_named(check):
    _, _, said = check(TOWERS.replace("?t : ?K", "?t :: ?K"))
    assert "mine.py:towers: no theorem here has `?t :: ?K`" in said


def test_a_strategy_for_another_calculus_is_left_alone(check):
    _, report, said = check(TOWERS.replace('?K")', '?K", calculus="other")'))
    assert (report["results"][0]["verdict"], said) == ("passed", "")


def test_a_derived_strategy_shrinks_to_a_small_well_typed_term():
    stlc = refute.load("examples/stlc.rules:simple")
    found = find(
        stlc.strategy("empty |- ?e : ?A"),
        lambda case: "+" in str(case["e"]),
        settings=settings(database=None, derandomize=True),
    )
    assert {name: str(term) for name, term in found.items()} == {"e": "0 + 0", "A": "Int"}


def test_near_misses_are_ill_typed_in_many_ways():
    stlc = refute.load("examples/stlc.rules:simple")
    terms = {case["e"] for case in examples_of(stlc.near_misses("empty |- ?e : ?A"), 0, 60)}
    assert len(terms) > 30
    assert not any(stlc.ask("empty |- ?e : ?A", e=term) for term in terms)
    assert {r"\x:A. e", "e1 e2", "e1 + e2"} <= {term.form for term in terms}
