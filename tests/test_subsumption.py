"""Typing with a rule that applies to every term."""

from support import ROOT

from refute.check.results import Settings, Verdict
from refute.check.theorem import check_theorem
from refute.project import Library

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
