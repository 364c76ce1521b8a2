"""The rules have one meaning. Each file in meaning/ holds a way in which they might have two."""

import json
from functools import cache

import pytest
from support import ROOT

from refute.check.asking.goals import query
from refute.check.results import Settings
from refute.check.theorem import check_theorem
from refute.cli import main
from refute.core.errors import RefuteError
from refute.core.terms import deep_stack
from refute.lower.validation import validate
from refute.notation import show_calculus
from refute.project import Library
from refute.report.verdicts import grounds_of

FOLDER = ROOT / "tests/meaning"


def target(name):
    file, _, calculus = name.partition(":")
    return f"{FOLDER / file}.rules" + f":{calculus}" * bool(calculus)


@cache
def load(name):
    validate(calculus := Library().one(target(name)))
    return calculus


def checked(name, theorem):
    calculus = load(name)
    return check_theorem(calculus, calculus.theorems[theorem], Settings(cases=100))


def asked(name, goal, **options):
    with deep_stack():
        return query(load(name), goal, **options)


VERDICTS = {
    "notin_quantifier": "passed: tautology closed_means_closed unused_entry",
    "decides_mutual": "refuted: algo_sound",
    "fresh_output": "passed: the_rule_itself; refuted: one_location deterministic",
    "wellformed": "refuted: with_bar with_implies with_and with_equation"
    "; passed: all_ok all_ok_forall",
    "integer_boundary": "refuted: all_small all_below",
    "pass_mostly_unknown": "inconclusive: all_good",
    "disequality_witness": "passed: another_name",
    "substitution_skips_name": "passed: beta_variable",
    "repeated_binders": "passed: the_rule_itself",
    "finite_fixpoint": "refuted: connected",
    "inheritance_silent:dropped": "refuted: is_top_complete",
    "function_many_results": "inconclusive: equality_is_transitive",
    "lookup_key": "passed: other_names_do_not_hide the_same_name_hides",
    "decides_heading_subset": "refuted: algo_complete",
    "frame_outside_grammar": "passed: the_rule_itself",
    "row_with_equal_labels": "passed: without_dots with_dots",
    "decidable_closed": "passed: one_goal quantified",
    "inherited_binders:recursive": "passed: an_instance closed_means_closed",
    "family_existential": "refuted: everything_is_warm any_list_as_long_is_warm with_forall"
    "; passed: some_list_is_not",
    "quantified_index": "passed: some_has_a_witness",
    "row_order_after_renaming": "passed: grown_has_an_int",
    "capture_under_transitivity": "inconclusive: vacuous_binder",
    "height_of_lists": "refuted: all_ok",
    "binder_inside_frame": "passed: unique_decomposition renamed",
    "body_beside_family": "passed: bound_in_the_body free_in_the_definitions",
}


@pytest.mark.parametrize(
    ("name", "theorem", "verdict"),
    [
        (name, theorem, verdict)
        for name, groups in VERDICTS.items()
        for verdict, theorems in (group.split(": ") for group in groups.split("; "))
        for theorem in theorems.split()
    ],
)
def test_a_theorem_ends_as_it_should(name, theorem, verdict):
    assert checked(name, theorem).verdict == verdict


@pytest.mark.parametrize(
    ("name", "theorem"),
    [
        (f"siblings:{calculus.name}", theorem)
        for calculus in Library().resolve(target("siblings"))
        for theorem in calculus.theorems
    ],
)
def test_a_sibling_ends_as_it_says(name, theorem):
    result = checked(name, theorem)
    assert result.as_expected, (result.reason, result.counterexample)


@pytest.mark.parametrize(
    ("name", "goal", "status"),
    [
        ("notin_quantifier", "closed y", "no"),
        ("notin_quantifier", "empty, x:T wastes c", "yes"),
        ("fresh_output", "nil alloc a", "yes"),
        ("fresh_output", "nil, a alloc a", "no"),
        ("finite_fixpoint", "P ~ U", "no"),
        ("lookup_key", "Int a in empty, Int a, Int b", "yes"),
        ("quantified_index", "every [red, blue]", "no"),
        ("quantified_index", "every []", "yes"),
        ("row_order_after_renaming", "{a : Int, m : Bool}[a := z] = {z : Int, m : Bool}", "yes"),
        ("clause_order", "flip(a) = b", "yes"),
    ],
)
def test_a_goal_ends_as_it_should(name, goal, status):
    assert asked(name, goal).status == status


def test_a_finite_fixpoint_gives_all_its_answers():
    result = asked("finite_fixpoint", "P ~ ?b")
    assert (sorted(answer["b"] for answer in result.answers), result.complete) == ([*"PQRS"], True)


def test_by_definition_reaches_every_depth():
    assert asked("decides_mutual", "Top <: Int").status == "yes"
    assert asked("decides_mutual", "Top <: Int", by_definition=True).status == "no"


def test_a_variable_is_put_where_only_a_name_can_stand():
    result = asked("substitution_skips_name", r"(\x:Top. \z:x.L. x) y --> ?e")
    assert result.answers == ({"e": r"\x:(y.L). y"},)


@pytest.mark.parametrize(
    ("name", "goal", "why"),
    [
        ("function_many_results", "next(a | b) = a", "`next(a | b)` is both `a` and `b`"),
        ("substitution_skips_name", r"(\x:Top. \z:x.L. x) (\y:Top. y) --> ?e", "only a name can"),
        ("row_order_after_renaming", "{a : Int, m : Bool}[a := m] = ?A", "one label twice"),
    ],
)
def test_a_call_without_meaning_is_unknown_and_says_why(name, goal, why):
    result = asked(name, goal)
    assert result.status == "unknown"
    assert why in result.why_not[0].text


def with_theorem(name, text):
    return Library().load_text(f"{show_calculus(load(name))}\ntheorem claim\n  {text}\n")[0]


def test_a_counterexample_cannot_have_a_function_choose_twice():
    calculus = with_theorem("siblings:names", "choose(M) = l1 and choose(M) = l2 implies l1 = l2")
    result = check_theorem(calculus, calculus.theorems["claim"], Settings(cases=30))
    assert result.verdict == "inconclusive"
    assert "a function has one result" in result.reason


CONTEXT = "calculus c\nsyntax\n  names x, y\n  sort type A ::= T\n  context G ::= empty | G, A x y"
LOOKUP = "\nexample found\n  T a b in empty, T a b, T c b"
BOX = "calculus c\nsyntax\n  names x of term\n  indices n, k\n  sort term e ::= x | <e1, ..., en>"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ((FOLDER / "disequality_typo.rules").read_text(), "`y'` is unbound in There"),
        ((FOLDER / "inheritance_silent.rules").read_text(), "the inherited `kind-1` uses a prod"),
        (CONTEXT + LOOKUP, "write `%key x` or `%key y`"),
        (f"{BOX}  %key x", "only an entry of a context has a key"),
        (f"{BOX} | x @ e1 @ e2\n  frames F of term ::= x @ e @ []  %bind x in e", "does not bind"),
        (f"{BOX}\ntheorem t  %decidable yes\n  e = e", "takes no value"),
        (f"{BOX}\njudgment j  j e\n  --- R  %any\n  j e", "`%any` names nothing"),
        (
            f"{BOX}\ntheorem t\n  <e1, ..., en> = e  and  ek = e  and  exists k. ek = e",
            "outside too",
        ),
    ],
)
def test_what_has_no_one_meaning_is_refused(text, message):
    with pytest.raises(RefuteError) as caught:
        list(map(validate, Library().load_text(text)))
    assert message in str(caught.value)
    assert caught.value.place


@pytest.mark.parametrize(("key", "verdict"), [("x", "passed"), ("y", "refuted")])
def test_key_says_what_an_entry_is_for(key, verdict):
    [written] = Library().load_text(f"{CONTEXT}  %key {key}{LOOKUP}")
    [calculus] = Library().load_text(show_calculus(written))
    assert check_theorem(calculus, calculus.theorems["found"], Settings()).verdict == verdict


def test_a_bound_names_all_that_it_limits():
    text = f"{BOX} | i\n  integers i\ntheorem claim\n  e = 1000  or  e != 1000"
    [calculus] = Library().load_text(text)
    result = check_theorem(calculus, calculus.theorems["claim"], Settings(cases=50, height=4))
    limits = (
        "at most 3 free names of each sort and integers among -1 to 2, 999 to 1001"
        " and lists of at most 2 items"
    )
    assert (result.height, result.limits) == (4, limits)
    assert f"smt: all up to height 4 with {limits}" in grounds_of(result)


def test_a_remembered_answer_still_counts_its_rules():
    result = checked("rule_not_seen", "all_fine")
    assert result.rules["Leaf"] == next(c.cases for c in result.coverage if c.engine == "random")


def test_a_counterexample_has_no_name_like_a_terminal():
    value = checked("name_like_terminal", "never").counterexample.values["e"]
    assert asked("name_like_terminal", f"apart {value}").status == "yes"


def test_impact_sees_between_the_dots_of_a_used_rule(capsys):
    versions = [target(f"impact_misses_used_dots:{name}") for name in ("before", "after")]
    assert main(["impact", *versions, "-j", "1", "--cases", "50", "--json"]) == 1
    assert "lists.All" in json.dumps(json.loads(capsys.readouterr().out))


def test_a_listing_holds_the_calculi_that_it_uses():
    calculus = load("impact_misses_used_dots:after")
    again, used = Library().load_text(show_calculus(calculus))
    assert (used.name, show_calculus(again)) == ("lists_after", show_calculus(calculus))
