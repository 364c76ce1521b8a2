"""Distinct random cases per CPU second, beside another checkout of Refute in the same run."""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import geometric_mean

ROOT = Path(__file__).resolve().parent.parent
THEOREMS = ["lambda_i:preservation", "fiplus:preservation", "lambda_br:dynamic_guarantee"]


def measure(target: str, seconds: float) -> dict[str, float]:
    """As `refute check --engine random --seconds S -j 1` does. It runs under either version."""
    from refute.check.jobs.runner import load_all
    from refute.check.results import Settings
    from refute.check.theorem import check_theorem
    from refute.core.terms import size
    from refute.search import hunt

    source, _, theorem = target.rpartition(":")
    calculus = load_all(source)[0]
    sizes: list[int] = []
    searches = []
    start_search, judge_case = hunt.RandomSearch.__init__, hunt.Judge.judge

    def remember(search, *args, **options):
        start_search(search, *args, **options)
        searches.append(search)

    def judge(self, case, built=False):
        outcome, values = judge_case(self, case, built)
        if outcome.name == "HOLDS":
            sizes.append(sum(map(size, case)))
        return outcome, values

    hunt.RandomSearch.__init__, hunt.Judge.judge = remember, judge
    start = time.process_time()
    settings = Settings(engines=("random",), seconds=seconds)
    result = check_theorem(calculus, calculus.theorems[theorem], settings)
    spent = time.process_time() - start
    total, count = sum(sizes), len(sizes)
    if hasattr(hunt, "Batches"):
        counted = [search.batches.hunt.counts.sizes.listed() for search in searches]
        total = sum(n * cases for each in counted for n, cases in enumerate(each))
        count = sum(map(sum, counted))
    return {"rate": result.cases / spent, "size": total / max(count, 1)}


def measured(checkout: Path, target: str, seconds: float) -> dict[str, float]:
    path = os.pathsep.join(filter(None, [str(checkout / "src"), os.environ.get("PYTHONPATH")]))
    command = [sys.executable, __file__, "--child", "--seconds", str(seconds), target]
    environment = os.environ | {"PYTHONPATH": path}
    return json.loads(subprocess.check_output(command, cwd=checkout, env=environment))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("theorems", nargs="*", metavar="CALCULUS:THEOREM", default=THEOREMS)
    parser.add_argument("--against", type=Path, help="the other checkout")
    parser.add_argument("--seconds", type=float, default=10, help="for each side (default 10)")
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        print(json.dumps(measure(options.theorems[0], options.seconds)))
        return
    if options.against is None:
        parser.error("--against is needed")
    print("| Theorem | Other, per second | Mean size | This, per second | Mean size | Ratio |")
    print("| --- " * 6 + "|")
    ratios = []
    for target in options.theorems:
        old, new = (measured(c, target, options.seconds) for c in (options.against, ROOT))
        ratios.append(new["rate"] / old["rate"])
        cells = [f"{side['rate']:,.0f} | {side['size']:.1f}" for side in (old, new)]
        print(f"| {Path(target).name} | {' | '.join(cells)} | {ratios[-1]:.1f} |", flush=True)
    print(f"\nGeometric mean: {geometric_mean(ratios):.1f}")


if __name__ == "__main__":
    main()
