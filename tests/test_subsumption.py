"""Typing with a rule that applies to every term."""

import pytest
from support import ROOT

from refute.check.asking.goals import query
from refute.check.evidence.certify import Certifier
from refute.check.results import Settings, Verdict
from refute.check.theorem import check_theorem
from refute.compiled import engine_of
from refute.elaborate import read_goal, read_term
from refute.project import Library
from refute.reference.claimed import Step
from refute.reference.inferences import established

FOLDER = ROOT / "benchmarks" / "planted" / "declarative"


def checked(target, theorem, cases):
    calculus = Library().one(str(FOLDER / target))
    settings = Settings(cases=cases, engines=("random",))
    return check_theorem(calculus, calculus.theorems[theorem], settings)


def test_preservation_passes_under_subsumption():
    result = checked("subsumption.rules:amber", "preservation", 500)
    assert (result.verdict, result.suspects) == (Verdict.PASSED, ())
    assert result.rules["T-Sub"] > 50


def test_a_reduct_that_has_lost_its_type_is_a_suspect():
    result = checked("conversion.rules:lampi_no_subst", "subject_reduction", 300)
    assert result.suspects
    assert result.verdict != Verdict.REFUTED


def test_symmetry_does_not_prove_itself():
    result = checked("congruence.rules:session", "congruence_preserves_typing", 300)
    assert result.verdict == Verdict.PASSED


def test_a_finite_model_shows_that_a_reduct_has_lost_its_type():
    calculus = Library().one(str(FOLDER / "subsumption.rules:amber_covariant"))
    reduct = "empty |- \\x:(mu a. a -> Nat). zero : (mu a. a -> Top) -> Top"
    result = query(calculus, reduct)
    assert (result.status, len(result.models)) == ("no", 1)


@pytest.mark.parametrize(
    ("target", "goal"),
    [
        ("bidirectional.rules:sysf", "all a. all b. all c. a <= a -> b"),
        (
            "conversion.rules:lampi",
            "empty, x:Type |- \\y:x. (\\z:x. y) y : Pi y:x. (\\z:x. x) y",
        ),
    ],
)
def test_a_search_decides_it_within_the_usual_limits(target, goal):
    calculus = Library().one(str(FOLDER / target))
    formula, engine = read_goal(calculus, goal), engine_of(calculus)
    searches = [*engine.sufficient(formula, ()), engine.query(formula, ())]
    assert any(search.holds(()) == "yes" for search in searches)


def test_the_steps_that_built_a_hypothesis_are_checked_and_not_trusted():
    calculus = Library().one(str(FOLDER / "subsumption.rules:amber"))

    def fact(kind):
        parts = zip(("empty", "zero", kind), calculus.judgments["typing"].sorts, strict=True)
        return "typing", tuple(read_term(calculus, text, sort) for text, sort in parts)

    zero, widened, wrong = map(fact, ("Nat", "Top", "Nat -> Nat"))
    steps = [Step("T-Zero", zero, ()), *(Step("T-Sub", each, (zero,)) for each in (widened, wrong))]
    assert [*established(Certifier(calculus).interpreter(10_000), steps)] == [zero, widened]
