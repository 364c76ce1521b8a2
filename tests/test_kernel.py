"""What the kernel promises whatever the rules: the same results in every build, and no crash."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import ROOT, calculus_named

from refute.check.asking.goals import query
from refute.check.results import Settings, Verdict
from refute.check.theorem import check_theorem
from refute.compiled import engine_of
from refute.core.calculus import Status
from refute.project import Library

STLC = str(ROOT / "examples" / "stlc.rules")
NUMBERS = """calculus numbers
syntax
  integers i, j, k
  sort nat n, m ::= z | s n | pair(n, m)
function power  power(i, j) = k
  power(i, 0) = 1
  power(i, j) = `i * k`  if  power(i, `j - 1`) = k
function nest  nest(i) = n
  nest(0) = z
  nest(i) = s nest(`i - 1`)
judgment grows  grows n

  grows pair(n, n)
  ---------------- Doubles
  grows n

judgment deepens  deepens n

  deepens s n
  ----------- Deepens
  deepens n

theorem exact
  `i > 2`    power(i, 59) = k
  ===========================
  power(i, 60) != `k * 3`
"""


def refute(*args, **environment):
    command = [sys.executable, "-m", "refute", *args]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def results_of(done):
    return [r | {"seconds": 0} for r in json.loads(done.stdout)["results"]]


def test_uncompiled_it_gives_the_same_results():
    args = "check", f"{STLC}:simple", "--engine", "random", "--cases", "40", "--json", "-j", "1"
    compiled, plain = (results_of(refute(*args, REFUTE_KERNEL=k)) for k in ("native", "python"))
    assert compiled == plain
    assert sum(result["cases"] for result in compiled) > 100


def test_without_a_build_it_says_once_that_it_is_slow(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\nsys.modules['refute.kernel._native'] = None\n"
    )
    args = "check", f"{STLC}:simple", "--engine", "random", "--cases", "25", "-j", "2"
    done = refute(*args, REFUTE_KERNEL="", PYTHONPATH=str(tmp_path))
    assert done.returncode == 0
    assert done.stderr.count("not compiled") == 1


def test_a_result_does_not_depend_on_what_ran_before():
    calculus, settings = calculus_named("stlc"), Settings(cases=3_000, engines=("random",))

    def counts(name):
        result = check_theorem(calculus, calculus.theorems[name], settings)
        return result.coverage, result.rules

    first = counts("preservation")
    counts("progress")
    assert counts("preservation") == first
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(counts, ["preservation"] * 3)) == [first] * 3


def test_arithmetic_is_exact_past_any_word():
    (calculus,) = Library().load_text(NUMBERS)
    assert query(calculus, "power(7, 90) = ?k").answers == ({"k": str(7**90)},)
    found = check_theorem(calculus, calculus.theorems["exact"], Settings(cases=200))
    assert found.counterexample.values["i"] == "3"


@pytest.mark.parametrize("goal", ["grows z", "deepens z", "nest(100000) = z"])
def test_what_outgrows_the_limits_ends_unknown(goal):
    (calculus,) = Library().load_text(NUMBERS)
    assert query(calculus, goal).status is Status.UNKNOWN
    assert query(calculus, "nest(2) = s s z").status is Status.YES


def test_a_wrong_pass_of_the_kernel_is_caught(trees_text, monkeypatch):
    (calculus,) = Library().load_text(
        trees_text + "theorem childless\n  t ~> u\n  ======\n  t = leaf\n"
    )
    engine, theorem = engine_of(calculus), calculus.theorems["childless"]
    honest = engine.query

    def credulous(formula, given, wanted=()):
        return honest(
            theorem.hypotheses[0] if formula == theorem.conclusion else formula, given, wanted
        )

    monkeypatch.setattr(engine, "query", credulous)
    result = check_theorem(calculus, theorem, Settings(cases=100, engines=("random",)))
    assert result.verdict is Verdict.REFUTED
    assert result.counterexample.values["t"].startswith("node")


def test_an_interrupt_reaches_a_goal_that_is_running(tmp_path):
    script = f"""
from refute.compiled import engine_of
from refute.core.terms import deep_stack
from refute.elaborate import read_goal
from refute.kernel import Limits
from refute.project import Library

(calculus,) = Library().load_text({NUMBERS!r} + '''function spin  spin(n) = m
  spin(z) = z
  spin(s n) = spin(n)  if  slow(s n, z) = m
function slow  slow(n, m) = m'
  slow(z, m) = z
  slow(s n, m) = slow(n, s m)
''')
with deep_stack():
    goal = engine_of(calculus).query(read_goal(calculus, "spin(nest(3000)) = z"), ())
    print("ready", flush=True)
    while True:
        goal.holds((), Limits(10**9, 10**6, 10**6, 10**6, 0))
"""
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", script], stdout=pipe, stderr=pipe) as process:
        assert process.stdout.readline() == b"ready\n", process.stderr.read()
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=60)
    assert b"in breathe" in errors or b"kernel" in errors
    assert errors.rstrip().endswith(b"KeyboardInterrupt")
