"""Time to the first counterexample, for Refute and for PLT Redex, on Redex's own benchmark."""

import argparse
import math
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

from bug_hunt.records import BUGS, SOUND, BenchmarkError, Results
from bug_hunt.redex_side import measure_redex, saved_redex
from bug_hunt.refute_side import measure_refute, saved_refute
from bug_hunt.server import pin_to_one_core
from bug_hunt.summary import Row, Side, cost_table, target_table, time_table


def command_line() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--results", type=Path, default="bugs.jsonl", metavar="FILE", help="append and resume here")
    add("--plot", type=Path, metavar="FILE", help="default: the results file, with .svg")
    add("--bug", action="append", choices=[*BUGS, *SOUND], metavar="NAME",
        help="only this bug (stlc-1) or sound model (stlc); may be repeated")  # fmt: skip
    add("--seconds", type=float, default=10, help="CPU limit of each search (default 10)")
    add("--seeds", type=int, default=10, help="for each bug (default 10)")
    add("--sound-seeds", type=int, default=3, help="for each sound model (default 3)")
    half = parser.add_mutually_exclusive_group()
    half.add_argument("--only", choices=["redex", "refute"], help="measure only this tool")
    half.add_argument("--report", action="store_true", help="measure nothing")
    return parser


def measure(results: Results, names: list[str], options: argparse.Namespace) -> None:
    if sys.platform != "linux":
        raise BenchmarkError("measuring needs Linux")
    if options.only != "refute" and not shutil.which("racket"):
        raise BenchmarkError("racket is not on PATH. On Debian: apt-get install racket")
    pin_to_one_core()
    for name in names:
        print(name, file=sys.stderr)
        if name in BUGS and options.only != "refute":
            measure_redex(results, name, options.seeds, options.seconds)
        if options.only != "redex":
            seeds = options.seeds if name in BUGS else options.sound_seeds
            measure_refute(results, name, seeds, options.seconds)


def report(results: Results, names: list[str], options: argparse.Namespace) -> None:
    limit = options.seconds
    rows = [
        Row(
            bug,
            Side(saved_redex(results, bug, options.seeds, limit), limit),
            Side(saved_refute(results, bug, options.seeds, limit), limit),
        )
        for bug in names
        if bug in BUGS
    ]
    sound = {m: saved_refute(results, m, options.sound_seeds, limit) for m in names if m in SOUND}
    runs = [run for row in rows for run in (*row.redex.runs, *row.refute.runs)]
    runs += [run for model in sound.values() for run in model]
    if not runs:
        raise BenchmarkError(f"{results.path} has no finished bug for these seeds and this limit")
    print(target_table(rows, sound), time_table(rows), cost_table(rows), sep="\n\n")
    programs = {"redex": "Racket", "refute": "Refute"}
    versions = sorted({f"{programs[run.tool]} {run.version}" for run in runs})
    print(f"\n{options.seeds} seeds of {limit:g} CPU seconds, with {', '.join(versions)}.")
    if not find_spec("matplotlib"):
        print("The plot needs matplotlib: pip install -e '.[bench]'", file=sys.stderr)
    elif rows:
        from bug_hunt.plot import save_plot

        save_plot(rows, limit, options.plot or results.path.with_suffix(".svg"))


def main() -> None:
    parser = command_line()
    options = parser.parse_args()
    if not 0 < options.seconds < math.inf or options.seeds < 1 or options.sound_seeds < 0:
        parser.error("--seconds and --seeds must be positive, and --sound-seeds at least 0")
    names = [name for name in (*BUGS, *SOUND) if name in (options.bug or [name])]
    try:
        results = Results(options.results)
        if not options.report:
            options.results.touch()
            measure(results, names, options)
        report(results, names, options)
    except (BenchmarkError, OSError) as error:
        parser.exit(2, f"error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "Interrupted. The same command resumes.\n")


if __name__ == "__main__":
    main()
