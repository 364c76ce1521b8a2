"""One small Ott file for each way in which a file could be misread or refused."""

import json
from pathlib import Path

import pytest
from support import ROOT

import refute
from refute.cli import main
from refute.project import Library

KINDS = ROOT / "tests" / "ott" / "kinds"


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def drafted(name):
    assert main(["init", "--from", str(KINDS / f"{name}.ott")]) == 0
    return Path(f"spec/{name}.rules")


@pytest.mark.parametrize(
    ("name", "goal", "status"),
    [
        ("formula_wrapper", "ok box leaf", "yes"),
        ("abstract_sort", "ok tag 3 leaf", "yes"),
        ("subst_without_bindspec", "(fn x : one. fn x : two. x) @ ua --> fn x : two. x", "yes"),
        ("name_in_two_sorts", "call (proc x. x) x1 ~> x1", "yes"),
        ("root_declared_twice", "ok leaf", "yes"),
        ("digit_root", "ok leaf", "yes"),
        ("function_in_hom", "up opposes down", "unknown"),
        ("lookup_spellings", "nil, x : one has x  and  not nil, x : one has x1", "yes"),
        ("lookup_spellings", "none; x : one lacks x1  and  not none; x : one lacks x", "yes"),
        ("lookup_spellings", "fn x : one. x avoids x  and  not x avoids x", "yes"),
        ("dots_in_heading", "ok <leaf, <leaf>>  and  not ok <leaf, box leaf>", "yes"),
        ("aux_binders", "open (x, x1) in x = open (x2, x1) in x2", "yes"),
        ("aux_binders", "open x in x1 = open x1 in x1", "no"),
        ("percent_terminal", "(%raw leaf) != leaf", "yes"),
        ("colons_in_terminal", "leaf with (::) != leaf", "yes"),
        ("two_ended_list", "ok leaf", "yes"),
        ("braces_in_rule", "ok box leaf", "no"),
        ("hom_ignored", "ua alike ub", "unknown"),
        ("hom_ignored", "nil, x : one, x : two has x : one", "yes"),
        ("numerals_as_variables", "ok 3", "yes"),
        ("bare_dots", r"true yes /\ yes  and  not true yes /\ no", "yes"),
        ("stub_hom", "(fn x => x) @ one --> one", "yes"),
        ("nameless_eta", "fn x => one @ x --> one", "yes"),
        ("nameless_eta", "exists m. fn x => x @ x --> m", "no"),
        ("like_a_substitution", "ok (x : leaf) -> x  and  not ok leaf", "yes"),
        ("like_a_substitution", "ok pick leaf {x => x}", "yes"),
        ("one_form_twice", "loose box leaf ~ box any", "yes"),
        ("sum_keys", "blank cell 1 1 is red cell 1 2 is blue row 1 is blue shows 1 red", "yes"),
        ("sum_keys", "blank cell 1 1 is red cell 1 1 is blue shows 1 red", "no"),
        ("sum_keys", "[red, blue] ends blue  and  not [blue, red] ends blue", "yes"),
        ("store_as_function", "empty [x := 1] [x := 2] [x1 := 3] reads x gives 2", "yes"),
        ("store_as_function", "empty [x := 1] [x := 2] reads x gives 1", "no"),
        ("fun_to_formula", "even leaf  and  even box box leaf", "yes"),
        ("fun_to_formula", "even box leaf  or  even box box box leaf", "no"),
        ("name_sets", "none, x covers fn x1 => x @ x1", "yes"),
        ("name_sets", "none, x covers x @ x1", "no"),
        ("name_sets", "x1 escapes none, x through x @ x1", "yes"),
        ("name_sets", "x escapes none, x through x @ x1", "no"),
        ("name_sets", "x needs x", "unknown"),
        ("subst_nonterminal", "(fn x => fn x1 => x) @ one *--> fn x2 => one", "yes"),
        ("typeset_premises", "none, x : leaf, x1 : leaf uses leaf + leaf", "yes"),
        ("typeset_premises", "none, x : leaf uses leaf + leaf", "no"),
        ("undeclared_frames", "flip flip off --> flip on", "yes"),
        ("undeclared_frames", "hold flip off --> hold on", "no"),
        ("undeclared_frames", "top □  and  not top flip □", "yes"),
        ("lookup_as_term", "none, x : one, x : two |- x : two", "yes"),
        ("lookup_as_term", "none, x : one, x : two |- x : one", "no"),
        ("self_loop", "ok stop", "yes"),
        ("map_library", "x exceeds 1 within none, x : 2, x1 : 3", "yes"),
        ("map_library", "x exceeds 1 within none, x : 2, x1 : 1", "no"),
        ("map_library", "x exceeds 1 within none, x : 2, x : 1, x1 : 3", "no"),
        ("odd_lists", "ok none, lock", "yes"),
    ],
)
def test_a_goal_means_what_the_file_says(name, goal, status):
    assert refute.load(KINDS / f"{name}.ott").ask(goal).status == status


@pytest.mark.parametrize("name", sorted(file.stem for file in KINDS.glob("*.ott")))
def test_the_companion_loads_and_changes_nothing(name):
    alone, again = Library().one(str(KINDS / f"{name}.ott")), Library().one(str(drafted(name)))
    assert again.written == alone.written
    assert again.running_rules() == alone.running_rules()


def test_what_stands_on_an_arrow_is_given():
    judgments = Library().one(str(KINDS / "wrong_modes.ott")).judgments
    assert [judgments[name].outputs for name in ("cast", "wf", "ty")] == [(2,), (), (2,)]


def test_an_arrow_may_start_with_a_star():
    assert Library().one(str(KINDS / "subst_nonterminal.ott")).judgments["step"].outputs == (1,)


def test_a_bracket_is_no_arrow_and_an_occurrence_no_lookup():
    judgments = Library().one(str(KINDS / "no_outputs.ott")).judgments
    assert [judgments[name].outputs for name in ("below", "uses")] == [(), ()]


def test_an_output_may_rest_on_that_of_a_later_judgment():
    assert Library().one(str(KINDS / "later_output.ott")).judgments["outer"].outputs == (1,)


def test_a_formula_may_say_what_the_values_are():
    assert "theorem progress" in drafted("value_formula").read_text()


def test_a_helper_is_not_taken_for_the_typing():
    assert "theorem" not in drafted("wrong_typing").read_text()


def test_a_guess_has_its_place_and_its_override(capsys):
    assert main(["list", str(KINDS / "subst_without_bindspec.ott"), "--json"]) == 0
    binder, substitution = json.loads(capsys.readouterr().out)["calculi"][0]["guesses"]
    assert "subst_without_bindspec.ott:" in binder["place"]
    assert "%bind x in m" in binder["override"]
    file = drafted("subst_without_bindspec")
    assert "function m_sub" in substitution["override"]
    file.write_text(file.read_text() + "function m_sub\n  [m2 / x] m1 = m2\n")
    assert refute.load(file).ask("(fn x : one. ub) @ ua --> ua")


def test_a_rule_that_cannot_run_is_listed_apart(capsys):
    assert main(["list", str(KINDS / "hom_ignored.ott"), "--json"]) == 0
    [listed] = json.loads(capsys.readouterr().out)["calculi"]
    alike = next(each for each in listed["judgments"] if each["name"] == "alike")
    assert (listed["rules_running"], listed["rules_written"]) == (1, 2)
    assert (alike["rules"], alike["unrunnable"][0]["name"]) == ([], "alike_a")
    assert "`size` is not defined" in alike["disabled"]
