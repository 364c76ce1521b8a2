"""Three ratios of the command line: a second worker, a longer run, and starting up."""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parent.parent
REFUTE = str(Path(sys.executable).with_name("refute"))
LONG_RUN = ("benchmarks/redex/stlc.rules:redex_stlc", "--theorem", "soundness", "-j", "1")
QUERY = ("lambda_i", "Int & Top <: Int")
BASELINES = {"Rich alone": "rich.console"}
BASELINES["all dependencies"] = "rich.console, hypothesis, jinja2, z3"


@dataclass(frozen=True, slots=True)
class Usage:
    wall: float
    cpu: float
    megabytes: float


def run(*command: str, **environment: str) -> Usage:
    start = time.perf_counter()
    process = subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.DEVNULL, env=os.environ | environment
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"`{' '.join(command)}` ended with status {process.returncode}.")
    cpu = usage.ru_utime + usage.ru_stime
    return Usage(time.perf_counter() - start, cpu, usage.ru_maxrss / 1024)


def print_row(measure: str, over: float, under: float, unit: str, target: str) -> None:
    figures = f"{over:.2f} {unit} / {under:.2f} {unit}"
    print(f"| {measure} | {figures} | {over / under:.2f} | {target} |", flush=True)


def jobs(targets: Sequence[str]) -> None:
    # Otherwise the first of the two runs would fill the cache for the second.
    run(REFUTE, "check", *targets, "--shard", "1/100000")
    one, two = (run(REFUTE, "check", *targets, "--cases", "30", "-j", n) for n in "12")
    print_row("`-j 1` over `-j 2`, wall time", one.wall, two.wall, "s", "at least 1.7")


def memory(seconds: float) -> None:
    short, long = (run(REFUTE, "check", *LONG_RUN, "--seconds", str(n * seconds)) for n in (1, 10))
    measure = f"Peak memory, {10 * seconds:g} s over {seconds:g} s"
    print_row(measure, long.megabytes, short.megabytes, "MB", "flat")


def startup(repeats: int) -> None:
    def typical(*command: str, **environment: str) -> float:
        return median(run(*command, **environment).cpu for _ in range(repeats))

    with tempfile.TemporaryDirectory() as cache:
        cold = run(REFUTE, "query", *QUERY, REFUTE_CACHE=cache).cpu
        warm = typical(REFUTE, "query", *QUERY, REFUTE_CACHE=cache)
    for name, modules in BASELINES.items():
        imports = typical(sys.executable, "-c", f"import {modules}")
        print_row(f"`refute query` over importing {name}", warm, imports, "s", "at most 3")
    print_row("`refute query`, empty cache over full", cold, warm, "s", "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("targets", nargs="*", metavar="TARGET", help="for -j (default: all bundled calculi)")
    add("--only", choices=["jobs", "memory", "startup"], help="measure only this ratio")
    add("--seconds", type=float, default=10, help="of the shorter run, for memory (default 10)")
    add("--repeats", type=int, default=9, help="of each start-up command (default 9)")
    options = parser.parse_args()
    if not 0 < options.seconds < math.inf or options.repeats < 1:
        parser.error("--seconds and --repeats must be positive")
    if sys.platform != "linux" or not os.path.exists(REFUTE):
        parser.error("this needs Linux, and the Python that Refute is installed for")

    print("| Measure | Figures | Ratio | Target |\n| --- | --- | --- | --- |")
    if options.only in (None, "startup"):
        startup(options.repeats)
    if options.only in (None, "memory"):
        memory(options.seconds)
    if options.only in (None, "jobs"):
        jobs(options.targets)


if __name__ == "__main__":
    main()
