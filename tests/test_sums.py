"""The calculus with sums: what its generated terms reach, its oracle, and condition (A)."""

from collections import Counter
from functools import cache

import pytest
from support import attempts, calculus_named

import refute
from refute.core.terms import deep_stack
from refute.python.terms import Notation, Term
from refute.search.cases import Judge
from refute.search.claims import claims_of
from refute_spec.sums import circuit, model
from refute_spec.sums.contexts import inconsistent, read_typed
from refute_spec.sums.terms import Case, Lambda, children, read_context

BOOL = "Unit + Unit"


@cache
def sums():
    return refute.load("sums")


def status(goal):
    return sums().ask(goal).status


def features(context, term, lambdas=0, cases=0):
    """`cases` counts the cases above this term that are themselves under a lambda."""
    if isinstance(term, Case):
        if cases:
            yield "nested cases under a lambda"
        yield from features(context, term.guard, lambdas, cases)
        parts, cases = term.branches, cases + bool(lambdas)
    elif isinstance(term, Lambda):
        parts, lambdas = [term], lambdas + 1
    else:
        parts = []
        for child in children(term):
            yield from features(context, child, lambdas, cases)
    for binder in parts:
        inner = {**context, binder.name: binder.type}
        if inconsistent(inner) and not inconsistent(context):
            yield "a binder makes the context inconsistent"
        yield from features(inner, binder.body, lambdas, cases)


def test_generated_terms_reach_nested_cases_and_inconsistent_contexts():
    calculus = calculus_named("sums")
    [claim] = claims_of(calculus, calculus.theorems["normalise_gives_normal"])
    notation, reached, total = Notation(calculus), Counter(), 0
    with deep_stack():
        judge = Judge(calculus, claim)
        for case, _ in attempts(judge, 120):
            values = zip(judge.roots, calculus.syntax.presentable(case), strict=True)
            case = {meta.name: Term(calculus, value) for meta, value in values}
            if typed := read_typed(notation, case["G"], case["t"]):
                context = read_context(notation, case["G"])
                total += 1
                reached.update(set(features(context, typed[0])))
                reached["inconsistent" if inconsistent(context) else "consistent"] += 1
    assert reached["nested cases under a lambda"] >= 1
    assert reached["a binder makes the context inconsistent"] >= 5
    assert reached["inconsistent"] >= total // 50
    assert reached["consistent"] >= total // 5


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ("x:a", False),
        ("x:a -> Zero", False),
        ("x:a -> Zero, y:a + b", False),
        ("x:a -> Zero, y:a + b, z:b -> a", True),
        ("x:a + (a -> Zero) -> Zero", True),
        ("x:(((a -> b) -> a) -> a) -> Zero", True),
        ("x:Zero, x:Unit", False),
    ],
)
def test_a_context_is_inconsistent_just_when_it_has_a_term_of_zero(entries, expected):
    context = f"empty, {entries}"
    assert bool(sums().ask(f"inconsistent {context}")) == expected
    assert bool(sums().ask(f"{context} |- refutation({context}) : Zero")) == expected


@pytest.mark.parametrize("tabulated", [0, circuit.MOST_TABULATED], ids=["solver", "table"])
@pytest.mark.parametrize(
    ("entries", "left", "right", "expected"),
    [
        ("x:a, y:a", "x", "y", False),
        ("x:Unit, y:Unit", "x", "y", True),
        ("x:a, y:a, z:a -> Zero", "x", "y", True),
        ("x:b, y:b, z:a -> Zero", "x", "y", False),
        ("f:a -> a, x:a", "f (f x)", "x", False),
        (f"f:{BOOL} -> {BOOL}, x:{BOOL}", "f (f (f x))", "f x", True),
        (f"f:{BOOL} -> {BOOL}, x:{BOOL}", "f (f x)", "f x", False),
        ("f:(a -> a) -> b, g:a -> a", "f g", r"f (\x:a. g x)", True),
        ("f:(a -> a) -> b, g:a -> a", "f g", r"f (\x:a. x)", False),
        ("f:((a -> a) -> a) -> b, x:a", r"f (\g:a -> a. g x)", r"f (\g:a -> a. x)", False),
        ("f:(a -> Zero) -> b, g:a -> Zero, h:a -> Zero", "f g", "f h", True),
        ("x:a + a", "x", "case(x, y. inr[a, a](y), z. inl[a, a](z))", False),
    ],
)
def test_finite_sets_tell_apart_just_the_unequal(
    monkeypatch, tabulated, entries, left, right, expected
):
    monkeypatch.setattr(circuit, "MOST_TABULATED", tabulated)
    # Asked as a goal, the second run would get the first one's remembered answer.
    term = sums().term
    context, bits = term(f"empty, {entries}"), term("1")
    assert model.agree(sums(), context, bits, term(left, "term"), term(right, "term")) == expected


def test_a_solver_that_runs_out_leaves_the_goal_unknown(monkeypatch):
    monkeypatch.setattr(circuit, "SOLVER_RLIMIT", 1)
    goal = "empty, f:a -> a, x:a |=[8] f (f x) == f x"
    assert status(goal) == refute.Status.UNKNOWN


def test_equal_terms_whose_normal_forms_differ_are_never_called_unequal():
    guard = r"f (\z:a -> Zero. unit)"
    split = rf"case({guard}, y. \x:a. true, y. \x:a. false)"
    goal = rf"empty, f:((a -> Zero) -> Unit) -> {BOOL} |- {split} == \x:a. {guard}"
    assert status(goal) == refute.Status.UNKNOWN


@pytest.mark.parametrize("term", ["x", "unit unit", "absurd[a]", "inl[a, a](unit)", "fst(unit)"])
def test_an_ill_typed_term_has_no_normal_form(term):
    assert status(f"nf(empty, {term}) = ?N") == refute.Status.NO


def test_a_normal_form_that_is_too_large_is_unknown():
    type_ = " * ".join(["(a + b)"] * 20)
    assert status(rf"nf(empty, \x:{type_}. x) = ?N") == refute.Status.UNKNOWN


def test_the_examples_hold_under_the_papers_condition():
    calculus = refute.load("sums_free_variables")
    theorems = calculus_named("sums_free_variables").theorems
    examples = [name for name, theorem in theorems.items() if theorem.is_example]
    assert {"condition_A", "guard_can_leave", "term_without_normal_form"} <= set(examples)
    assert [name for name in examples if not calculus.check(name).as_expected] == []
