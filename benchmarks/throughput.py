"""Well-typed terms generated and checked per CPU second, by Refute and by PLT Redex."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from refute.core.calculus import Calculus
from refute.core.terms import deep_stack, size
from refute.read import Library
from refute.search.cases import Assignment, Case, Judge, Outcome
from refute.search.claims import claims_of
from refute.search.hunt import RandomSearch

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
RACKET_STARTUP_SECONDS = 120


@dataclass(frozen=True, slots=True)
class Measurement:
    label: str
    terms: int
    seconds: float
    note: str = ""

    @property
    def rate(self) -> float:
        return self.terms / self.seconds


class SizingJudge(Judge):
    nodes = 0

    def judge(self, case: Case, built: bool = False) -> tuple[Outcome, Assignment]:
        outcome, values = super().judge(case, built)
        self.nodes += size(case[0]) if outcome is Outcome.HOLDS else 0
        return outcome, values


def measure_refute(calculus: Calculus, seconds: float, seed: int) -> Measurement:
    (claim,) = claims_of(calculus, calculus.theorems["soundness"])
    # A short run first, so that imports and compiling the rules are untimed, as in Redex.
    list(RandomSearch(Judge(calculus, claim), seed + 1, 10).run())
    judge = SizingJudge(calculus, claim)
    search = RandomSearch(judge, seed, None)
    start = time.process_time()
    for failure in search.run():
        if failure:
            sys.exit("Refute reports a counterexample to a sound model.")
        if (spent := time.process_time() - start) > seconds:
            break
    cases = search.tally.cases
    return Measurement("Refute", cases, spent, f"all distinct, mean size {judge.nodes / cases:.1f}")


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
    if not found["terms"]:
        sys.exit("Redex made no term in that time. Give more --seconds.")
    note = f"{found['distinct']:,} distinct, mean size {found['mean_size']:.1f}"
    return Measurement(f"Redex {found['version']}, typed", found["terms"], found["seconds"], note)


def print_table(refute: Measurement, redex: Measurement) -> None:
    print(f"{'':<22}{'terms':>10}{'CPU s':>8}{'terms/s':>10}{'ratio':>8}")
    for row in (redex, refute):
        figures = f"{row.terms:>10,}{row.seconds:>8.1f}{row.rate:>10,.0f}"
        print(f"{row.label:<22}{figures}{row.rate / redex.rate:>8.1f}  {row.note}")


def pin_to_one_core() -> None:
    """Child processes inherit this. Where it is not offered, CPU time still counts every core."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="per measurement (default 10)")
    parser.add_argument("--seed", type=int, default=0, help="for both tools (default 0)")
    options = parser.parse_args()
    if options.seconds <= 0 or not 0 <= options.seed < 2**31:
        parser.error("--seconds must be positive, and --seed from 0 to 2147483647")
    racket = shutil.which("racket")
    if racket is None:
        parser.error("racket is not on PATH. On Debian: apt-get install racket")

    pin_to_one_core()
    files = (ROOT / "examples" / "stlc.rules", HERE / "soundness.rules")
    with deep_stack():
        calculus = Library().load_text("\n".join(f.read_text("utf-8") for f in files))[-1]
        refute = measure_refute(calculus, options.seconds, options.seed)
    print_table(refute, measure_redex(racket, options.seconds, options.seed))


if __name__ == "__main__":
    main()
