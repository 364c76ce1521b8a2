"""Every mistake gets a place, a message and a hint."""

from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from refute.core.errors import RefuteError
from refute.elaborate import read_goal, read_term
from refute.project import Library

STLC = (Path(__file__).parent.parent / "examples/stlc.rules").read_text("utf-8")

MISTAKES = [
    ("G |- e2 : A\n", "G |- t2 : A\n", "t2", "unknown metavariable `t2`", "x, y, i, j, A, B, e"),
    ("G |- i : Int", "G |- i : Itn", "Itn", "unknown metavariable `Itn`", "`Int`"),
    ("G |- x : A", "G |- x : e", "e", "`e` is a term, but a type belongs here", "A, B"),
    ("G |- x : A", "G |- Int : A", "Int", "`Int` is a type, but a term belongs", "are e"),
    ("G |- x : A", "G |- x :", "", "stops too soon", "a type"),
    ("G |- x : A", "G |- (x : A", ":", "unexpected `:`", "`)`"),
    ("G |- x : A", "G |- x : (A", "(", "never closed", "`)`"),
    ("G |- x : A", "G |- x : A)", ")", "unexpected `)`", "closes nothing"),
    ("G |- x : A", "G ⊢ x : A", "⊢", "RIGHT TACK", "|-"),
    ("G |- x : A", "x --> x", "x --> x", "not have the form of `typing`", "G |- e : A"),
    ("e1 + e2       %left 10", "e1 + e2  %right 20", "e + e1 e2", "and as", "parentheses"),
    ("T-Int", "T-Var", "T-Var", "already a rule named `T-Var`", "<text>:24"),
    (" T-Int", "", "", "this rule has no name", "one word"),
    ("theorem progress", "theorem determinism", "determinism", "already a theorem", "rename"),
    ("theorem progress", "theorm progress", "theorm", "does not start a section", "`theorem`"),
    ("theorem progress", "  theorem progress", "theorem", "is indented", "margin"),
    ("%out A", "%output A", "%output", "unknown attribute", "`%out`"),
    ("%out A", "%out B", "B", "`B` is not in this form", "A, G, e"),
    ("%out A", "%decides step", "typing", "relate different sorts", "term, term"),
    ("%out e'", "%out e'  %closure stp", "stp", "not another judgment", "typing"),
    ("%bind x in e", "%bind A in e", "\\x:A. e", "`A` is not a name", "`names`"),
    ("%left 20", "%left", "%left", "a whole number", "%left 10"),
    ("y of term", "y of trem", "trem", "unknown sort `trem`", "`term`"),
    ("integers i, j", "integers i, x", "x", "already a root", "another"),
    ("::= Int", "::= A * A", "type", "no finite terms", "does not recur"),
    ("::= Int", "::= Int | A", "type", "an alternative of itself", "remove"),
    ("::= Int", "::= ... | Int", "type", "not inherited", "no inherited sorts"),
    ("`i + j`", "`i ** j`", "*", "unexpected `*` in arithmetic", "min max"),
    ("`i + j`", "`open(i)`", "open", "`open` is not an integer", "`integers`"),
    ("=" * 26, "-" * 26, "-" * 26, "does not belong", "`=`"),
    ("order extends simple", "order extends simpel", "simpel", "unknown calculus", "`simple`"),
    (
        "calculus simple\n",
        "calculus simple extends simple_any_order\n",
        "simple",
        "itself",
        "cycle",
    ),
    ("drop E-App2", "drop E-Ap2", "E-Ap2", "no rule or theorem", "`E-App2`"),
    ("false progress", "false progres", "progres", "no theorem", "`progress`"),
    ("judgment step\n", "judgment stp\n", "stp", "there is no judgment `stp`", "`step`"),
    ("drop E-App2", "syntax\n  sort type A ::= Int", "T-Abs", "leaves out", "`...`"),
]


@pytest.mark.parametrize(("old", "new", "at", "message", "hint"), MISTAKES)
def test_a_mistake_in_a_file(old, new, at, message, hint):
    text = STLC.replace(old, new, 1)
    if "%right 20" in new:
        text = text.replace("e is value  or", "e + e1 e2 is value  or")
    with pytest.raises(RefuteError) as caught:
        Library().load_text(text)
    error, place = caught.value, caught.value.place
    assert message in error.message
    assert hint in error.hint
    assert place.text == text.splitlines()[place.line - 1]
    assert place.text[place.column - 1 :].startswith(at)


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ("", "the goal is empty"),
        ("empty |- 1 : A", r"`A` is a concrete name, but a type belongs here(.|\n)*`\?A`"),
        ("empty |- 1 : Inty", "did you mean `Int`"),
        ("empty |- ?t : ?t", "`t` is used as a term and as a type"),
        ("?p = ?q", "ambiguous"),
        ("(" * 600 + "1" + ")" * 600 + " is value", "nested more than 500 deep"),
        ("1" * 5000 + " is value", "more than 1200 digits"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_in_a_goal(goal, message):
    with pytest.raises(RefuteError, match=message):
        read_goal(Library().load_text(STLC)[0], goal)


def test_a_term_has_no_unknowns():
    with pytest.raises(RefuteError, match=r"cannot hold the unknown `\?e`"):
        read_term(Library().load_text(STLC)[0], "1 + ?e")


FRAGMENTS = [
    *(
        "",
        " ",
        "  ",
        "\n",
        "|",
        "(",
        ")",
        "[]",
        "`",
        '"',
        "%",
        "?",
        "::=",
        "...",
        "---",
        "===",
        "λ",
    ),
    *("x", "e", "A", "G", "v", "1", " of ", " not ", " exists ", " = ", "%out ", "%bind ", ","),
    *("\nsyntax\n", "\njudgment ", "\nfunction ", "\nexample ", "\n  frames F of term ::= "),
]


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(
    st.integers(0, len(STLC)), st.integers(0, 12), st.lists(st.sampled_from(FRAGMENTS), max_size=3)
)
def test_a_damaged_file_loads_or_is_refused(position, removed, inserted):
    with suppress(RefuteError):
        Library().load_text(STLC[:position] + "".join(inserted) + STLC[position + removed :])


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("theorem t\n  e ~>* e", "e ~>* e'  %closure"),
        ("theorem t\n  i <= j", "backticks of `i <= j`"),
        ("theorem t\n  i < j", "backticks of `i < j`"),
        ("function f  f(e) = i\n  f(e1 + e2) = f(e1) + f(e2)", "backticks of `i + j`"),
    ],
)
def test_what_a_newcomer_writes_gets_the_spelling_that_works(text, hint):
    syntax = "syntax\n  integers i, j\n  sort e ::= i | e1 + e2\n  sort b ::= e1 <= e2"
    with pytest.raises(RefuteError) as caught:
        Library().load_text(f"calculus c\n{syntax}\njudgment step  e ~> e'  %out e'\n{text}")
    assert hint in caught.value.hint
