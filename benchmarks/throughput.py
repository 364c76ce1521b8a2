"""Well-typed terms generated and checked per CPU second, by Refute, PLT Redex and by hand."""

import argparse
import json
import math
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from itertools import accumulate, cycle, islice
from pathlib import Path
from random import Random
from statistics import fmean

import by_hand
from bug_hunt.server import pin_to_one_core

from refute.core.calculus import Calculus
from refute.core.terms import Term, deep_stack, subterms
from refute.kernel import Tuning
from refute.project import Library
from refute.search.cases import Judge
from refute.search.claims import claims_of
from refute.search.generate.tactics import CaseMaker
from refute.search.hunt import Batches, RandomSearch

HERE = Path(__file__).resolve().parent
EXAMPLE = HERE.parent / "examples" / "stlc.rules"
SAME_PROPERTY = """
calculus example extends simple

theorem soundness
  empty |- e : A
  ==============
  e is value  or  (exists e1. e --> e1  and  empty |- e1 : A
    and  (forall e2. e --> e2  implies  e2 = e1))
"""
RACKET_STARTUP_SECONDS = 120
NODE_SAMPLE = 5_000


@dataclass(frozen=True, slots=True)
class Measurement:
    label: str
    sizes: list[int]
    """Of each distinct term, in productions, those of its type annotations included."""
    nodes: list[int]
    """The same in variables, constants, lambdas and applications."""
    seconds: float


def count_with_mean(sizes: list[int], mean: float) -> int:
    """How many are left when the smallest are dropped until the rest have this mean."""
    totals = enumerate(accumulate(sorted(sizes, reverse=True)), 1)
    return sum(total / count >= mean for count, total in totals)


def nodes(term: Term) -> int:
    return sum(type(part) is tuple and part[0].startswith("term:") for part in subterms(term))


def measure_refute(
    label: str, calculus: Calculus, seconds: float, seed: int, budget: int | None = None
) -> Measurement:
    (claim,) = claims_of(calculus, calculus.theorems["soundness"])
    # A short run first, so that imports and compiling the rules are untimed, as in Redex.
    list(RandomSearch(Judge(calculus, claim), seed + 1, 1_000).run())
    import_module("hypothesis.strategies")
    tuning = Tuning(varying=0, following=0) if budget else Tuning()
    batches, start = Batches(CaseMaker(Judge(calculus, claim), tuning), seed), time.process_time()
    while (spent := time.process_time() - start) < seconds:
        if batches.run(budget):
            sys.exit("Refute reports a counterexample to a sound model.")
    counts = batches.hunt.counts
    sizes = [n for n, cases in enumerate(counts.sizes.listed()) for _ in range(cases)]
    # Nodes are counted afterward, on the cases that come next, and scaled to as many.
    counts.listed = []
    while len(counts.listed) < min(NODE_SAMPLE, len(sizes)):
        batches.run(budget)
    sample = [nodes(term) for (term,) in counts.listed]
    return Measurement(label, sizes, [*islice(cycle(sample), len(sizes))], spent)


def measure_at_size(
    calculus: Calculus, redex: Measurement, seconds: float, seed: int
) -> Measurement:
    """With the least size budget whose terms are, on average, as large as Redex's."""
    run = partial(measure_refute, "Refute, large terms", calculus)
    budget = 10
    while fmean(run(seconds / 20, seed, budget).sizes) < fmean(redex.sizes) and budget < 200:
        budget += budget // 8
    return run(seconds, seed, budget)


def measure_by_hand(redex: Measurement, seconds: float, seed: int) -> Measurement:
    random, checked, budget = Random(seed), set(), 2

    def sample() -> list[by_hand.Term]:
        types = (by_hand.random_type(random) for _ in range(200))
        return [by_hand.random_term(random, (), wanted, budget) for wanted in types]

    while fmean(map(by_hand.size, sample())) < fmean(redex.sizes):
        budget += 1
    start = time.process_time()
    while (spent := time.process_time() - start) < seconds:
        terms = sample()
        if not all(map(by_hand.is_sound, terms)):
            sys.exit("The check written by hand fails on a sound model.")
        checked.update(terms)
    sizes, counts = [*map(by_hand.size, checked)], [*map(by_hand.nodes, checked)]
    return Measurement("Python, by hand", sizes, counts, spent)


def measure_redex(racket: str, seconds: float, seed: int) -> Measurement:
    command = [racket, str(HERE / "redex_rate.rkt"), str(seconds), str(seed)]
    limit = RACKET_STARTUP_SECONDS + 10 * seconds
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=limit)
    except subprocess.TimeoutExpired:
        sys.exit(f"Redex did not finish in {limit:.0f} s.")
    if done.returncode:
        sys.exit(f"Redex failed:\n{done.stderr}")
    found = json.loads(done.stdout)
    if not found["sizes"]:
        sys.exit("Redex made no term in that time. Give more --seconds.")
    label = f"Redex {found['version']}, typed"
    return Measurement(label, found["sizes"], found["nodes"], found["seconds"])


def print_table(redex: Measurement, *others: Measurement) -> None:
    matched = "Mean {0} | Per second at Redex's mean {0} | Times Redex"
    print(f"| | Distinct per second | {matched.format('size')} | {matched.format('nodes')} |")
    print("| --- " * 8 + "|")
    redex_rate = len(redex.sizes) / redex.seconds
    for row in (redex, *others):
        cells = [row.label, f"{len(row.sizes) / row.seconds:,.0f}"]
        for own, theirs in ((row.sizes, redex.sizes), (row.nodes, redex.nodes)):
            rate = count_with_mean(own, fmean(theirs)) / row.seconds
            cells += [f"{fmean(own):.1f}", f"{rate:,.0f}", f"{rate / redex_rate:.1f}"]
        print(f"| {' | '.join(cells)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="per measurement (default 10)")
    parser.add_argument("--seed", type=int, default=0, help="for both tools (default 0)")
    options = parser.parse_args()
    if not 0 < options.seconds < math.inf or not 0 <= options.seed < 2**31:
        parser.error("--seconds must be positive, and --seed from 0 to 2147483647")
    racket = shutil.which("racket")
    if racket is None:
        parser.error("racket is not on PATH. On Debian: apt-get install racket")

    pin_to_one_core()
    seconds, seed = options.seconds, options.seed
    redex = measure_redex(racket, seconds, seed)
    with deep_stack():
        calculus = Library().one(f"{HERE / 'redex' / 'stlc.rules'}:redex_stlc")
        example = Library().load_text(EXAMPLE.read_text("utf-8") + SAME_PROPERTY)[-1]
        rows = [
            measure_refute("Refute, default sizes", calculus, seconds, seed),
            measure_at_size(calculus, redex, seconds, seed),
            measure_refute("Refute, `examples/stlc.rules`", example, seconds, seed),
        ]
    print_table(redex, *rows, measure_by_hand(redex, seconds, seed))


if __name__ == "__main__":
    main()
