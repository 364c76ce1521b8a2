"""Names that a pattern or a declaration binds."""

import pytest
from hypothesis import given, settings
from support import ROOT

import refute
from refute.check.asking.goals import query
from refute.check.results import Settings
from refute.check.theorem import check_theorem
from refute.core.errors import RefuteError
from refute.lower.validation import validate
from refute.notation import show_calculus
from refute.project import Library

FILE = ROOT / "tests" / "calculi" / "patterns.rules"
SOUND, SWAPPED = Library().resolve(str(FILE))
API = refute.load(f"{FILE}:patterns")
HEAD = "calculus c\nsyntax\n  names x of term\n  names X of type\n  sort type A ::= X | Int\n"


@pytest.mark.parametrize(
    ("calculus", "name"), [*((SOUND, name) for name in SOUND.theorems), (SWAPPED, "preservation")]
)
def test_a_theorem_ends_as_stated_in_the_listing_too(calculus, name):
    validate(calculus)
    (listed,) = Library().load_text(show_calculus(calculus))
    quick = Settings(cases=1_000, engines=("enumerate", "random"))
    assert check_theorem(listed, listed.theorems[name], quick).as_expected


@pytest.mark.parametrize(
    ("goal", "status"),
    [
        ("(let <a:Unit, b:Unit> = a in b) = (let <c:Unit, d:Unit> = a in d)", "yes"),
        ("(let <a:Unit, b:Unit> = a in b) = (let <b:Unit, a:Unit> = a in b)", "no"),
        ("(let <a:Unit, a:Unit> = c in a) = (let <b:Unit, a:Unit> = c in a)", "no"),
        ("(let a:Unit = a in <a, b>)[b := a] = (let c:Unit = a in <c, a>)", "yes"),
        ("(local val a = a; val b = a then b) = (local val c = a; val d = c then d)", "yes"),
        ("(local val a = b; val b = a then b) = (local val a = c; val c = a then c)", "no"),
        ("(local val a = a then a)[a := unit] = (local val a = unit then a)", "yes"),
        ("(rec a = b, b = a within a) = (rec c = d, d = c within c)", "yes"),
        ("a notin rec b = a within b", "no"),
    ],
)
def test_only_the_declared_names_are_bound(goal, status):
    assert query(SOUND, goal).status == status


def test_a_rule_builds_the_term_that_the_text_reads_as():
    text = (
        FILE.read_text("utf-8").partition("theorem")[0]
        + "function two  two(d1, d2, e) = e'\n  two(d1, d2, e) = local d1; d2 then e\n"
    )
    (calculus,) = Library().load_text(text)
    for first, second in [("a = a", "b = <a, b>"), ("a = b", "b = a"), ("a = a", "a = a")]:
        made = f"two(val {first}, val {second}, <a, b>)"
        written = f"local val {first}; val {second} then <a, b>"
        assert query(calculus, f"{made} = ({written})").status == "yes"


def test_a_bound_name_is_new_for_the_context():
    assert query(SOUND, "empty, a:Unit |- let a:Unit = a in a : Unit").status == "yes"


@settings(max_examples=60, derandomize=True, deadline=None)
@given(API.strategy("e is wellformed_term"))
def test_a_term_reads_back_and_is_built_from_its_children(case):
    term = case["e"]
    assert API.term(str(term), "term") == term
    assert API.build(term.form, *term.children) == term


def test_declares_says_which_names_count():
    text = HEAD + (
        "  sort decl d ::= type X = A  %declares | val x = e | open x  %declares\n"
        "  sort term e ::= x | with d in e  %bind d in e\n"
    )
    (calculus,) = Library().load_text(show_calculus(Library().load_text(text)[0]))
    assert query(calculus, "a notin with val a = b in a").status == "yes"
    assert query(calculus, "a notin with open a in a").status == "no"


def test_a_calculus_with_patterns_can_be_used():
    text = FILE.read_text("utf-8") + "calculus user\nsyntax\n  sort b ::= on\nuse patterns as it\n"
    user = Library().load_text(text)[-1]
    assert query(user, "it: empty |- let <a:Unit, any> = <unit, unit> in a : Unit").status == "yes"


@pytest.mark.parametrize(
    ("sorts", "said"),
    [
        ("sort decl d ::= val x | type X\n  sort term e ::= x | with d in e  %bind d in e", "both"),
        ("sort decl d ::= skip\n  sort term e ::= x | with d in e  %bind d in e", "none"),
        ("sort term e ::= x | \\x:A. e  %bind A in e", "`A` is not a name"),
        (
            "indices n\n  sort p ::= x\n  sort term e ::= x | fn p1 e1 ... pn en  %bind p1 in e1",
            "`p1` is not a name",
        ),
    ],
)
def test_a_binding_that_cannot_be_read_is_refused(sorts, said):
    with pytest.raises(RefuteError, match=said):
        Library().load_text(f"{HEAD}  {sorts}\n")
