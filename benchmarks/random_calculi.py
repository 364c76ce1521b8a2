"""Try the laws of tests/laws on many random calculi, or on all of each bundled one.

python benchmarks/random_calculi.py --minutes 60
python benchmarks/random_calculi.py --seed 1234 --count 1 --show
python benchmarks/random_calculi.py --bundled
"""

import argparse
import signal
import sys
import time
import traceback
from collections import Counter
from functools import partial
from itertools import count, islice
from pathlib import Path
from random import Random

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from laws.checks import check_bundled, check_sketch
from laws.sketches import sketch

from refute.project import Library


class Stalled(BaseException):
    """Work is bounded, so this is a fault too."""


def stall(*_: object) -> None:
    raise Stalled


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=0, help="the first; the others follow it")
    parser.add_argument("--count", type=int)
    parser.add_argument("--minutes", type=float, default=1)
    parser.add_argument("--bundled", nargs="*", metavar="NAME")
    parser.add_argument("--show", action="store_true", help="print each calculus")
    options = parser.parse_args()
    counts: Counter[str] = Counter()
    if options.bundled is not None:
        names = options.bundled or Library().bundled_names()
        trials = ((name, partial(check_bundled, name, Random(options.seed))) for name in names)
        end, patience = float("inf"), 1_200
    else:
        seeds = islice(count(options.seed), options.count)
        trials = ((f"seed {seed}", partial(try_seed, seed, options.show)) for seed in seeds)
        end, patience = time.monotonic() + 60 * options.minutes, 40
    signal.signal(signal.SIGPROF, stall)
    for label, trial in trials:
        signal.setitimer(signal.ITIMER_PROF, patience, patience)
        try:
            start = time.process_time()
            trial(counts)
            if time.process_time() - start > patience:
                raise Stalled  # Someone's callback may have swallowed the alarm.
        except (Exception, Stalled) as error:
            counts["faults"] += 1
            frames = traceback.extract_tb(error.__traceback__)[2:]
            where = " > ".join(
                f"{Path(f.filename).name}:{f.lineno}" for f in (*frames[:7], *frames[7:][-2:])
            )
            print(f"{label}: {type(error).__name__} at {where}: {str(error)[:700]}", flush=True)
        if time.monotonic() > end:
            break
    for what, number in sorted(({"faults": 0} | counts).items()):
        print(f"{number:>9,} {what}")
    return int(counts["faults"] > 0)


def try_seed(seed: int, is_shown: bool, counts: Counter[str]) -> None:
    made = sketch(seed)
    if is_shown:
        print(made.flat, *made.theorems, *made.formulas, sep="\n")
    check_sketch(made, counts)


if __name__ == "__main__":
    sys.exit(main())
