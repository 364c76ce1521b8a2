"""The laws of laws/checks.py, on a few random calculi and on a sample of each bundled one.

`benchmarks/random_calculi.py` tries them for as long as one likes.
"""

from collections import Counter
from random import Random

import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings
from laws.checks import check_bundled, check_sketch, loaded, never_refuted
from laws.sketches import sketch, sketches

from refute.project import Library

SEEDS_THAT_FOUND_FAULTS = (
    1,
    8,
    28,
    76,
    78,
    149,
    158,
    193,
    1038,
    1053,
    2216,
    3378,
    8244,
    20424,
    31016,
    31249,
    31565,
    32638,
    32982,
)


@pytest.mark.filterwarnings("ignore:The recursion limit will not be reset")
@pytest.mark.parametrize("start", range(2))
def test_random_calculi_obey_the_laws(start):
    counts = Counter()

    @seed(start)
    @settings(
        max_examples=5,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(sketches)
    def obeys(made):
        check_sketch(made, counts)

    obeys()
    kinds = ("goals that both end yes", "goals that both end no", "true theorems with a case")
    assert min(counts[kind] for kind in (*kinds, "bounds", "counterexamples")) > 0


@pytest.mark.parametrize("number", SEEDS_THAT_FOUND_FAULTS)
def test_a_calculus_that_once_broke_a_law_obeys_them(number):
    check_sketch(sketch(number), Counter())


@pytest.mark.parametrize("name", Library().bundled_names())
def test_a_bundled_calculus_obeys_the_laws(name):
    check_bundled(name, Random(0), Counter(), share=0.01)


def test_a_false_theorem_breaks_a_law(trees_text):
    assert "symmetric" in loaded(trees_text).theorems
    with pytest.raises(AssertionError, match="symmetric"):
        never_refuted(trees_text, Counter())
