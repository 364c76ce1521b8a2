"""Printing then reading is the identity, also on awkward grammars."""

from pathlib import Path
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from refute.core.logic import Meta
from refute.core.terms import SCOPE, Bound, make_name
from refute.elaborate import read_goal, read_term
from refute.notation import (
    show_calculus,
    show_formula,
    show_pattern,
    show_rule,
    show_term,
    show_theorem,
)
from refute.project import Library

EXAMPLES = Path(__file__).parent.parent / "examples"

GRAMMARS = r"""
calculus merges
syntax
  names x, y of term
  integers i
  sort type A, B ::= Int | Top | A -> B  %right 10 | A & B  %left 20
  sort term e ::= x | i | e : A | e1 e2  %left 30 | e1 ,, e2  %left 10
                | \x. e : A -> B  %bind x in e
                | fix x. e : A  %bind x in e
  sort result r ::= e | blame
  context G ::= empty | G, x:A

calculus polymorphic
syntax
  names x of term
  names α of type
  names l
  sort type τ ::= α | Unit | τ1 → τ2  %right 5 | τ1 * τ2  %left 9 | τ1 τ2  %left 12
                | ∀α*τ1. τ2  %bind α in τ2
                | {l : τ}
  sort term e ::= x | λx:τ. e  %bind x in e
                | Λα. e  %bind α in e
                | e1 e2  %left 20 | e @τ  %left 20 | e1 * e2  %left 10 | e : τ  %left 3
                | e.l | {l = e} | <e1, e2> | e[τ]
  context Γ ::= · | Γ, x:τ | Γ, α * τ

calculus statements
syntax
  names x, y of term
  integers n
  sort term e ::= x | v | e1 - e2  %left 10 | e1 ^ e2  %right 10 | -e  %right 20
                | e1 = e2  %nonassoc 5
                | e1; e2 | if e1 then e2 | if e1 then e2 else e3 | e! | not e | "|"e"|"
                | let x, y = e1 in e2  %bind x, y in e2
                | rec x = e1 and e2  %bind x in e1, e2
  sort value v ::= n | fun x => e  %bind x in e
  frames E of term ::= [] | E - e | v - E | (E; e)!

calculus unranked
syntax
  names x of term
  sort type A ::= o | A1 -> A2 | A1 + A2 | list A
  sort term e ::= x | e1 e2 | e as A | inl A e
                | case e of x1. e1 or x2. e2  %bind x1 in e1  %bind x2 in e2
"""
CALCULI = {calculus.name: calculus for calculus in Library().load_text(GRAMMARS)}


def random_term(syntax, sort, random, depth, binders=()):
    declared = syntax.sorts[sort]
    if declared.kind == "integer":
        return random.randint(-2, 12)
    if declared.kind == "name":
        bound = [Bound(index) for index, other in enumerate(binders) if other == sort]
        return random.choice(
            [*bound, make_name(sort, declared.roots[0] + random.choice(["", "1"]))]
        )
    if depth <= 0:
        return syntax.smallest[sort]
    production = random.choice(syntax.by_sort[sort])
    children = []
    for child in production.children:
        inside = (*reversed(child.binder_sorts), *binders)
        term = random_term(syntax, child.sort, random, depth - 1, inside)
        for _ in child.binders:
            term = (SCOPE, term)
        children.append(term)
    return (production.tag, *children)


@pytest.mark.parametrize("name", CALCULI)
@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(seed=st.integers(0, 2**32))
def test_printing_then_reading_is_the_identity(name, seed):
    calculus, random = CALCULI[name], Random(seed)
    for sort in calculus.syntax.sorts.values():
        if not sort.is_atomic:
            term = random_term(calculus.syntax, sort.name, random, 4)
            text = show_term(calculus, term)
            assert read_term(calculus, text, sort.name) == term, text


@pytest.mark.parametrize(
    ("name", "written", "printed"),
    [
        ("merges", r"((f a) (b))", "f a b"),
        ("merges", r"f \z.z:Int->Int", r"f (\x. x : Int -> Int)"),
        ("merges", r"\z. x z : (Int->Int)->Int->Top", r"\y. x y : (Int -> Int) -> Int -> Top"),
        ("merges", "1 ,, 2 : Int : Top", "(1 ,, 2) : Int : Top"),
        ("merges", "1 : Int ,, 2", "(1 : Int) ,, 2"),
        ("polymorphic", "Λβ.λy:β→β.y.name", "Λα. λx:α → α. x.name"),
        ("statements", "1 - (-2) - -3", "1 - (-2) - - 3"),
        ("unranked", "a b c", "a b c"),
    ],
)
def test_terms_print_with_their_own_spacing(name, written, printed):
    assert show_term(CALCULI[name], read_term(CALCULI[name], written)) == printed


def test_made_up_names_get_the_same_spelling_in_every_value():
    calculus = CALCULI["merges"]
    variable = calculus.syntax.variable_tags("x")["term"]
    first, second, third = (Meta(name, "term") for name in ("e1", "e2", "e3"))
    values = {first: (variable, "x #1"), second: (variable, "x x"), third: (variable, "x #2")}
    assert [show_pattern(calculus, meta, values) for meta in values] == ["y", "x", "x1"]


def test_a_deep_term_prints():
    calculus = CALCULI["merges"]
    term = one = read_term(calculus, "1")
    merge = read_term(calculus, "1 ,, 1")[0]
    for _ in range(1500):
        term = (merge, term, one)
    assert show_term(calculus, term) == " ,, ".join(["1"] * 1501)


@pytest.mark.parametrize(
    "text",
    [
        "(exists A. Int <: A)  and  not Top <: Int",
        "Int <: Top  or  Top <: Int  and  (Int * Int  or  Top * Int)",
        "(Int <: Top  implies  Top <: Top)  implies  forall A, B. A = B  iff  A & B != B",
        "not (toplike Int  and  Top is ordinary)",
    ],
)
def test_formulas_print_as_written(text):
    calculus = Library().one(str(EXAMPLES / "subtyping.rules"))
    assert show_formula(calculus, read_goal(calculus, text)) == text


def test_rules_and_theorems_are_laid_out_as_figures():
    calculus = Library().one(str(EXAMPLES / "stlc.rules"))
    typing = calculus.judgments["typing"]
    assert show_rule(calculus, typing, typing.rules[3]).splitlines() == [
        "G |- e1 : A -> B    G |- e2 : A",
        "------------------------------- T-App",
        "G |- e1 e2 : B",
    ]
    assert show_theorem(calculus, calculus.theorems["determinism"]).splitlines() == [
        "theorem determinism",
        "  e --> e1    e --> e2",
        "  ====================",
        "  e1 = e2",
    ]


@pytest.mark.parametrize(
    "target", [*CALCULI, "stlc.rules", "subtyping.rules", "lambda_i", "fiplus"]
)
def test_a_whole_calculus_reads_back(target):
    if target in CALCULI:
        calculi = [CALCULI[target]]
    else:
        calculi = Library().resolve(str(EXAMPLES / target) if "." in target else target)
    for calculus in calculi:
        [again] = Library().load_text(show_calculus(calculus))
        assert again.syntax == calculus.syntax
        assert again.judgments == calculus.judgments
        assert again.theorems == calculus.theorems


def test_an_argument_that_holds_the_separator_keeps_its_parentheses():
    [calculus] = Library().load_text(
        "calculus c\nsyntax\n  names x\n  sort type A ::= o\n  context G ::= empty | G, x:A\n"
        "function append  append(G1, G2) = G\n  append(G1, (G2, x:A)) = append(G1, G2), x:A"
    )
    assert "append(G1, (G2, x:A)) = append(G1, G2), x:A" in show_calculus(calculus)
    for text in ("append(empty, (empty, x:o)) = empty", "append((empty, x:o), empty) = empty"):
        assert show_formula(calculus, read_goal(calculus, text)) == text
