"""The specialization paper: its examples, and what generated programs reach."""

import re
from functools import cache

import pytest
from support import attempts, calculus_named

import refute
from refute.check.results import Settings, Verdict
from refute.check.theorem import check_theorem
from refute.core.terms import deep_stack
from refute.notation import show_term
from refute.search.cases import Judge
from refute.search.claims import claims_of

load = cache(refute.load)


@pytest.mark.parametrize(
    "name",
    ["ml_kinded", "ml_records", "ml_unboxed", "ml_unboxed_as_printed", "ml_records_figure_7"],
)
def test_the_examples_hold(name):
    examples = [key for key, theorem in calculus_named(name).theorems.items() if theorem.is_example]
    assert examples
    assert [key for key in examples if not load(name).check(key).as_expected] == []


@pytest.mark.parametrize(
    "program",
    [
        r"\x. x x",
        r"\x. x.l x",
        r"{a = 1}.b",
        r"\x. (x.l 1, x.l true)",
        r"\x. (x.l, x 1)",
        r"\x. let y = x.l in (y 1, y true)",
        "unbound",
    ],
)
def test_ill_typed_programs_have_no_code(program):
    assert not load("ml_records").ask("?e compiles ?u", e=program)


@pytest.mark.parametrize(
    ("program", "code"),
    [
        # One attribute for each label, in the order of the labels.
        (r"\x. (x.b, x.a)", r"δI. δJ. \x. (x[J], x[I])"),
        # An attribute is passed on.
        (r"let f = \x. x.l in \y. f y", r"δI. let f = δJ. \x. x[J] in \y. f #I y"),
        # A vacuous variable whose kind mentions a generalised one.
        (r"\x. (\y. x) (\z. z.l x)", r"\x. (\y. x) (\z. z[0] x)"),
    ],
)
def test_attributes_are_abstracted_and_passed(program, code):
    assert load("ml_records").ask("?e compiles ?u", e=program, u=code)


def test_generated_programs_use_one_function_at_two_indices():
    calculus = calculus_named("ml_records")
    goal = "exists e1. twice(?x, ?e, ?e0, ?l) = e1 and e1 compiles ?u"
    with deep_stack():
        judge = Judge(calculus, claims_of(calculus, calculus.theorems["wider_record_result"])[0])
        for case, _ in attempts(judge, 60):
            terms = calculus.syntax.presentable(case)
            case = {m.name: show_term(calculus, t) for m, t in zip(judge.roots, terms, strict=True)}
            for answer in load("ml_records").ask(goal, **case).answers:
                uses = re.search(r"in \((\w+) #(\d+) \{.*\}, \1 #(\d+) \{", str(answer["u"]))
                if uses and uses[2] != uses[3]:
                    return
    pytest.fail("no generated program gave one label two indices")


@pytest.mark.parametrize(
    ("name", "program"),
    [("ml_records", '"two words"'), ("ml_records", "('a', 'c')"), ("ml_unboxed", "(2.5, 3.14)")],
)
def test_constants_run(name, program):
    assert load(name).ask(f"(\\x. x) {program} returns {program}")


def test_the_general_theorem_finds_the_slip_in_figure_10():
    calculus = calculus_named("ml_records_as_printed")
    theorem = calculus.theorems["soundness_general"]
    result = check_theorem(calculus, theorem, Settings(0, engines=("random",)))
    assert result.verdict == Verdict.REFUTED
    assert result.engine == "random"
