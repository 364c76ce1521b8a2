"""How far SMT and enumeration each cover the same theorems, and in how much CPU time."""

import argparse
import time
from pathlib import Path

from refute.check.results import Settings
from refute.check.theorem import check_theorem
from refute.project import Library

BCD = f"{Path(__file__).resolve().parent.parent / 'examples' / 'subtyping.rules'}:bcd"
THEOREMS = (
    (BCD, "disjointness_sound"),
    (BCD, "transitive"),
    ("lambda_i", "disjoint_alg_sound"),
    ("lambda_i", "subtyping_transitive"),
)
COLUMNS = ("Theorem", "Engine", "Verdict", "Height covered", "Size covered", "Cases", "CPU seconds")


def measure(target: str, theorem: str, engine: str, height: int, seconds: float) -> list[object]:
    calculus = Library().one(target)
    settings = Settings(engines=(engine,), height=height, seconds=seconds)
    start = time.process_time()
    result = check_theorem(calculus, calculus.theorems[theorem], settings)
    spent = time.process_time() - start
    (coverage,) = result.coverage
    bounds = [coverage.height, coverage.size, coverage.cases and f"{coverage.cases:,}"]
    name = f"{calculus.name} `{theorem}`"
    return [name, engine, result.verdict, *(bound or "" for bound in bounds), f"{spent:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--height", type=int, default=4)
    parser.add_argument("--seconds", type=float, default=60, help="for each engine and theorem")
    parser.add_argument("--engine", choices=("smt", "enumerate"), help="default: both")
    options = parser.parse_args()
    print("|", " | ".join(COLUMNS), "|")
    print("|", " | ".join("---" for _ in COLUMNS), "|")
    for target, theorem in THEOREMS:
        for engine in [options.engine] if options.engine else ["smt", "enumerate"]:
            row = measure(target, theorem, engine, options.height, options.seconds)
            print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
