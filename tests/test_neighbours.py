"""Refute beside other things: foreign files, the user's Hypothesis, and git without links."""

import os
import subprocess
import sys
from random import Random

import pytest
from support import ROOT

from refute.search.batches import _draws, shrink_choices

FOREIGN = {
    "udev": b'# calculus of plugs\nACTION=="add", SUBSYSTEM=="usb", MODE="0666"\n',
    "polkit": b"// Admins\nfunction allowed(subject) {\n  return true;\n}\n",
    "snort": b'drop tcp any any -> any 80 (msg:"syntax"; sid:1;)\n',
    "openhab": b'import org.joda.time\nrule "Lights"\nwhen\nthen\nend\n',
    "masked": b"",
    "spec/fixtures/binary": bytes(range(256)),
}
# Its counterexamples are large enough for their choices to be shrunk.
LARGE = """
judgment deep  deep t u

  ----------- D-Leaf
  deep t leaf

  deep t1 u    deep t2 u
  ------------------------------- D-Node
  deep node(t1, t2) node(u, leaf)

theorem shallow
  deep t node(node(node(node(node(leaf, leaf), leaf), leaf), leaf), leaf)
  ====================================================================
  t = leaf
"""
USERS_TEST = """
import refute
from hypothesis import given, settings, strategies
from refute.search import batches

def check():
    trees = refute.load("trees.rules")
    assert trees.check("shallow", cases=100).verdict == refute.Verdict.REFUTED
    assert batches._draws(1, 8) == {draws}

def test_alone():
    check()

@settings(max_examples=1, deadline=None, phases=["generate"], backend="hypothesis")
@given(strategies.none())
def test_inside_a_test_of_ones_own(_):
    check()
"""
PROFILE = """
from hypothesis import settings
settings.register_profile("odd", derandomize=True, deadline=1, backend="hypothesis-urandom")
"""


def write(pytester, files):
    for name, data in files.items():
        path = pytester.path / f"{name}.rules"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)


def test_foreign_rules_files_are_left_alone(pytester):
    write(pytester, FOREIGN)
    pytester.makepyfile("def test_mine(): pass")
    pytester.runpytest_subprocess().assert_outcomes(passed=1, warnings=0)
    pytester.runpytest_subprocess("udev.rules").assert_outcomes(errors=1)


def test_a_mistake_does_not_make_a_file_foreign(pytester, trees_text):
    headless = trees_text.partition("\n")[2]
    mistakes = {
        "misspelt": b"// Mine\nCalculs trees extends lambda_i\n",
        "headless": headless.encode(),
        "wide": headless.encode("utf-16"),
        "preamble": f"# Mine\n{trees_text}".encode(),
        "properties/empty": b"",
    }
    write(pytester, {"spec/trees": trees_text.encode(), **mistakes})
    pytester.runpytest_subprocess().assert_outcomes(errors=len(mistakes))


@pytest.mark.parametrize("option", ["--hypothesis-seed=1", "--hypothesis-profile=odd"])
def test_the_users_hypothesis_changes_no_result(pytester, trees_text, option):
    pytester.makefile(".rules", trees=trees_text + LARGE)
    pytester.makeconftest(PROFILE)
    test = pytester.makepyfile(USERS_TEST.format(draws=_draws(1, 8)))
    pytester.runpytest_subprocess(test, option).assert_outcomes(passed=2)


def test_shrinking_tries_the_same_choices_each_time():
    def tried():
        seen = []

        def fails(choose):
            seen.append([choose()[0] for _ in range(choose()[0] % 40)])
            return sum(seen[-1]) > 600

        shrink_choices(bytes([39]) + Random(0).randbytes(99), fails)
        return seen

    first = tried()
    assert first == tried() == tried()
    assert min(sum(map(bool, each)) for each in first if sum(each) > 600) <= 5


def test_the_hash_seed_changes_no_result():
    script = (
        "import dataclasses, refute\n"
        "calculus = refute.load('examples/stlc.rules:simple_no_argument_step')\n"
        "result = calculus.check('progress', seed=3, cases=100)\n"
        "assert result.counterexample\n"
        "print(dataclasses.replace(result, seconds=0))"
    )
    said = {
        subprocess.check_output(
            [sys.executable, "-c", script], cwd=ROOT, env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(said) == 1


def test_the_checkout_needs_no_links():
    folders = ("src", "spec", "properties", "generators")
    assert [
        path for name in folders for path in (ROOT / name).rglob("*") if path.is_symlink()
    ] == []
