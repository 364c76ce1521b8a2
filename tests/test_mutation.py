"""The mutants that `refute mutate` makes, and what it says of each."""

import json

import pytest
from support import ROOT, calculus_named

from refute.check.mutation.mutants import mutants_of
from refute.cli import main
from refute.lower.validation import validate

STLC = str(ROOT / "examples/stlc.rules")


@pytest.fixture
def mutate(capsys):
    def run(*words):
        assert main(["mutate", *map(str, words), "--cases", "60", "--json"]) == 0
        return {each["change"]: each for each in json.loads(capsys.readouterr().out)["mutants"]}

    return run


def test_every_kind_of_slip_is_made():
    assert {mutant.operator for mutant in mutants_of(calculus_named("lambda_i"))} == {
        "drop_rule",
        "drop_premise",
        "swap_arguments",
        "confuse_metavariables",
        "flip_negation",
        "skip_substitution",
    }


@pytest.mark.parametrize("name", ["stlc", "records"])
def test_each_mutant_can_run_and_leaves_the_original_alone(name):
    calculus = calculus_named(name)
    before = dict(calculus.judgments)
    mutants = list(mutants_of(calculus))
    assert len({(mutant.rule.name, mutant.change) for mutant in mutants}) == len(mutants) > 40
    for mutant in mutants[::4]:
        mutated = mutant.applied_to(calculus)
        validate(mutated)
        assert mutated.judgments[mutant.judgment] != before[mutant.judgment]
    assert calculus.judgments == before


def test_a_mutant_is_killed_or_survives_or_shows_no_difference(mutate):
    found = mutate(STLC, "--rule", "E-Add")
    assert found["drop the rule"]["killed_by"] == "progress"
    assert found["drop the rule"]["counterexample"]["e"] == "0 + 0"
    swapped, doubled = (
        next(each for change, each in found.items() if mark in change)
        for mark in ("`j + i -->", "`j + j`")
    )
    assert (swapped["outcome"], swapped["difference"]) == ("no_difference", None)
    assert (doubled["outcome"], doubled["killed_by"]) == ("survived", None)
    assert doubled["difference"]["old"] != doubled["difference"]["new"]


def test_a_skipped_substitution_is_killed_though_a_bound_name_escapes(mutate):
    found = mutate(STLC, "--rule", "E-Beta").values()
    (skipped,) = [each for each in found if each["operator"] == "skip_substitution"]
    assert skipped["killed_by"] == "preservation"
    assert skipped["counterexample"]["e'"] == "x"


def test_a_theorem_that_is_false_anyway_kills_nothing(mutate, tmp_path, trees_text):
    text = trees_text.replace("%expect false", "").replace("  u ~> t\n", "  t = t\n")
    (tmp_path / "trees.rules").write_text(text.replace("  t = u\n", "  t != t\n"))
    found = mutate(tmp_path / "trees.rules", "--rule", "M-Node")
    assert {each["outcome"] for each in found.values()} == {"survived", "no_difference"}


def test_the_outcomes_do_not_depend_on_the_number_of_workers(mutate):
    assert mutate(STLC, "--sample", 4, "-j", 1) == mutate(STLC, "--sample", 4, "-j", 3)


def test_an_unknown_rule_gets_a_suggestion(capsys):
    assert main(["mutate", STLC, "--rule", "T-Ap"]) == 2
    assert "T-App" in capsys.readouterr().err
