import re
from pathlib import Path

import pytest
from hypothesis import find, given, settings

import refute
from refute import RefuteError, Status, Term, Verdict

ROOT = Path(__file__).parent.parent
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=50)


@pytest.fixture(scope="module")
def stlc():
    return refute.load(f"{ROOT}/examples/stlc.rules:simple")


def test_the_public_names():
    assert all(getattr(refute, name) for name in refute.__all__)
    assert not hasattr(refute, "load_one")


def test_terms_are_equal_up_to_renaming(stlc):
    assert len({stlc.term(r"\x:Int. x"), stlc.term(r"\y:Int. y")}) == 1
    assert stlc.term(r"\x:Int. y") != stlc.term(r"\y:Int. y")
    assert str(stlc.term("(1 + 2) + (3)")) == "1 + 2 + 3"


def test_a_binder_is_opened_with_a_name_that_captures_nothing(stlc):
    term = stlc.term(r"\y:Int. x + y")
    name, annotation, body = term.children
    assert (term.sort, term.form) == ("term", r"\x:A. e")
    assert (name.form, str(name), str(annotation), str(body)) == ("<name>", "y", "Int", "x + y")


def test_nested_binders_never_shadow(stlc):
    outer, _, body = stlc.term(r"\x:Int. \x:Int. x").children
    inner, _, variable = body.children
    assert outer != inner
    assert variable.children == (inner,)


def test_integers(stlc):
    match stlc.term("20 + 22"):
        case Term("e1 + e2", (left, right)):
            assert int(left) + int(right.children[0]) == 42
        case other:
            pytest.fail(f"{other} did not match")
    with pytest.raises(TypeError):
        int(stlc.term("Int"))


def test_building_undoes_taking_apart(stlc):
    def rebuilt(term):
        if term.form in ("<name>", "<integer>"):
            return term
        return stlc.build(term.form, *map(rebuilt, term.children))

    @SEEDED
    @given(stlc.strategy("?G |- ?e : ?A"))
    def check(case):
        assert rebuilt(case["e"]) == case["e"]
        assert stlc.ask("?G |- ?e : ?A", **case)

    check()
    assert stlc.build(r"\x:A. e", "y", "Int", "y + 1") == stlc.term(r"\x:Int. x + 1")


def test_ask(stlc):
    found = stlc.ask("empty |- ?e : ?A", e=r"\x:Int. x")
    assert (found.status, found.complete) == (Status.YES, True)
    assert found.answers == ({"A": stlc.term("Int -> Int")},)
    assert stlc.ask("empty |- ?e : Int", e=3)
    assert not stlc.ask("empty |- ?e : ?A", e=stlc.term("1 2"))


def test_a_term_can_go_to_a_related_calculus(stlc):
    any_order = refute.load(f"{ROOT}/examples/stlc.rules:simple_any_order")
    term = stlc.term("(1 + 2) (3 + 4)")
    assert len(stlc.ask("?e --> ?e'", e=term).answers) == 1
    assert len(any_order.ask("?e --> ?e'", e=term).answers) == 2


def test_unknown_is_neither_true_nor_false():
    with pytest.raises(RefuteError, match="unknown"):
        bool(refute.Answers(Status.UNKNOWN, (), complete=False))


@pytest.mark.parametrize(
    ("mistake", "complaint"),
    [
        (lambda c: c.ask("empty |- ?e : ?A", f="1"), "no unknown `[?]f`"),
        (lambda c: c.ask("empty |- ?e : ?A", e=c.term("Int")), "has sort type"),
        (lambda c: c.term("1", sort="trem"), "did you mean `term`"),
        (lambda c: c.build("A => B", "Int", "Int"), "did you mean `A -> B`"),
        (lambda c: c.build("A -> B", "Int"), "has 2 children, not 1"),
        (lambda c: c.check("progres"), "did you mean `progress`"),
    ],
)
def test_mistakes(stlc, mistake, complaint):
    with pytest.raises(RefuteError) as caught:
        mistake(stlc)
    assert re.search(complaint, str(caught.value))


def test_shrunk_instances_still_meet_the_goal(stlc):
    programs = stlc.strategy("empty |- ?e : ?A")
    case = find(programs, lambda case: case["e"].form == "e1 e2", settings=SEEDED)
    assert stlc.ask("empty |- ?e : ?A", **case)
    assert len(str(case["e"])) < 40


def test_check(stlc):
    assert stlc.check("progress", cases=100).verdict == Verdict.PASSED
    broken = refute.load(f"{ROOT}/examples/stlc.rules:simple_no_argument_step")
    result = broken.check("progress", seed=3)
    assert (result.verdict, result.as_expected, result.seed) == (Verdict.REFUTED, True, 3)
    assert broken.ask("empty |- ?e : ?A", e=result.counterexample.values["e"])


def run_manual(change=lambda code: code):
    page = (ROOT / "docs" / "python-api.md").read_text(encoding="utf-8")
    names = {"__name__": "manual"}
    exec(change("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))), names)
    names["test_infer_agrees_with_the_rules"]()
    names["test_infer_rejects_near_misses"]()


def test_the_manual_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    run_manual()


def test_the_manual_catches_a_wrong_type_checker(monkeypatch):
    def broken(code):
        # Shrinking has a test of its own.
        code = code.replace("@settings(", "@settings(phases=[Phase.generate], ")
        code = "from hypothesis import Phase\n" + code
        return code.replace("return codomain", "return domain")

    monkeypatch.chdir(ROOT)
    # It either gives the wrong type, or rejects a well-typed program.
    with pytest.raises((AssertionError, TypeError), match=r"Failing test case|Falsifying example"):
        run_manual(broken)
