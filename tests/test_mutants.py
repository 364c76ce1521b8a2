"""Planted bugs, which the search must find by itself at its default settings.

SEEDS=10 runs each on ten seeds, and `-s` shows the counterexamples.
"""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

from refute.check.jobs.runner import load_one
from refute.check.results import ENGINES, Settings, Verdict
from refute.check.theorem import check_theorem

SEEDS = range(int(os.environ.get("SEEDS", "1")))
AT_A_GLANCE = 110
FOLDER = Path(__file__).parent / "calculi"

# Each bug, and the theorems that it breaks. Refuting one of them is enough to fail a run.
BUGS = {
    "lambda_i_no_disjointness": "determinism",
    "lambda_i_plain_beta": "preservation",
    "lambda_i_subsumption": "typed_reduction_determinism",
    "lambda_i_no_mergev": "preservation",
    "lambda_i_arrow_overlap": "determinism",
    "lambda_i_old_result": "typed_reduction_preservation",
    "fiplus_no_top_variable": "toplike_sound",
    "fiplus_left_constraint": "subtyping_alg_quantifiers",
    "fiplus_no_wrapping": "preservation",
    "fiplus_sequential_merge": "preservation consistent_merge_preservation",
    "fiplus_any_instance": "preservation",
    "lambda_br_apps_without_dyn": "preservation",
    "lambda_br_anno_steps_values": "determinism",
    "lambda_br_no_ep_sa": "dynamic_guarantee",
    "sums_wrong_prompt": "normalise_gives_normal_calls",
    "sums_no_branch_table": "normalise_gives_normal_calls",
    "ml_index_off_by_one": "result_preserved",
    "ml_attributes_reversed": "wider_record_result",
    "ml_vacuous_variable_kept": "inference_sound",
}
# The generators get no help from the systematic engines, except on these side conditions.
SIDE_CONDITIONS = {"fiplus_no_top_variable", "fiplus_left_constraint"}


@cache
def mutant(name):
    (file,) = [f for f in FOLDER.glob("*.rules") if f"calculus {name} " in f.read_text("utf-8")]
    return load_one(f"{file}:{name}")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", BUGS)
def test_the_search_refutes(name, seed):
    calculus = mutant(name)
    settings = Settings(seed, engines=ENGINES if name in SIDE_CONDITIONS else ("random",))
    # A theorem that is known to be false would get a longer search.
    theorems = (replace(calculus.theorems[t], expected=True) for t in BUGS[name].split())
    results = (check_theorem(calculus, theorem, settings) for theorem in theorems)
    result = next((r for r in results if r.verdict == Verdict.REFUTED), None)
    assert result is not None
    print(name, seed, result.theorem, result.cases, result.counterexample.values)
    assert max(map(len, result.counterexample.values.values())) <= AT_A_GLANCE
