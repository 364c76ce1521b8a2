"""The specialization paper: its examples, its page, and what generated programs reach."""

import re
import shlex
from functools import cache

import pytest
from support import ROOT, attempts, calculus_named

import refute
from refute.cli import main
from refute.core.terms import deep_stack
from refute.notation import show_term
from refute.search.cases import Judge
from refute.search.claims import claims_of

PAGE = (ROOT / "docs/papers/specialization.md").read_text("utf-8")
SESSIONS = re.findall(r"^    \$ refute (query .*)\n((?:    [^$].*\n)+)", PAGE, re.M)
load = cache(refute.load)


def test_the_page_shows_code_and_values_for_both_instances():
    assert len(SESSIONS) == 4


@pytest.mark.parametrize(("command", "shown"), SESSIONS)
def test_the_queries_on_the_page_print_what_it_says(command, shown, capsys):
    assert main(shlex.split(command)) == 0
    assert capsys.readouterr().out.split()[: len(shown.split())] == shown.split()


@pytest.mark.parametrize("name", ["ml_kinded", "ml_records", "ml_unboxed", "ml_unboxed_as_printed"])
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
