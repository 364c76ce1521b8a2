"""Planted bugs, sought blind: each calculus flattened, without its examples and expectations."""

import argparse
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path
from statistics import geometric_mean, median
from zlib import crc32

from refute.check.engines import DEFAULT_WORK
from refute.check.results import Settings
from refute.check.theorem import check_theorem
from refute.cli import collect_garbage_seldom
from refute.compiled import engine_of
from refute.core.calculus import Calculus
from refute.core.terms import deep_stack
from refute.kernel import Tuning
from refute.notation import show_calculus
from refute.project import Library
from refute.search.cases import Judge
from refute.search.claims import claims_of
from refute.search.hunt import RandomSearch

SUITES = Path(__file__).resolve().parent / "planted"


@dataclass(frozen=True, slots=True)
class Task:
    file: Path
    calculus: str
    theorem: str

    def __str__(self) -> str:
        return f"{self.calculus} `{self.theorem}`"


def tasks_in(files: Sequence[Path], are_true: bool) -> Iterator[Task]:
    """A variant's other theorems may be false too, so only the first calculus has true ones."""
    for file in files:
        calculi = Library().resolve(str(file))
        for calculus in calculi[:1] if are_true else calculi:
            for theorem in calculus.theorems.values():
                if theorem.expected == are_true and not theorem.is_example:
                    yield Task(file, calculus.name, theorem.name)


@cache
def blind(file: Path, name: str) -> Calculus:
    calculus = Library().one(f"{file}:{name}")
    theorems = {
        key: replace(t, expected=True, written=t.written and replace(t.written, expected=True))
        for key, t in calculus.theorems.items()
        if not t.is_example
    }
    return Library().load_text(show_calculus(replace(calculus, theorems=theorems)))[0]


def checked(task: Task, seed: int) -> tuple[str, float]:
    """As `refute check` would: its verdict, and the CPU time with shrinking and explaining."""
    calculus, start = blind(task.file, task.calculus), time.process_time()
    settings = Settings(seed=seed, regressions=False)
    result = check_theorem(calculus, calculus.theorems[task.theorem], settings)
    verdict = "suspect" if result.suspects and result.verdict != "refuted" else result.verdict
    return verdict, time.process_time() - start


def hunted(task: Task, seed: int, tuning: Tuning, share: float) -> tuple[str, float]:
    """The random engine alone, until its first failure: the percent of the default work."""
    calculus = blind(task.file, task.calculus)
    claims, least = claims_of(calculus, calculus.theorems[task.theorem]), 100 * share
    work, seed = DEFAULT_WORK // min(len(claims), 3), crc32(f"{seed} {task.theorem}".encode())
    verdict = "passed"
    with deep_stack():
        for claim in claims:
            engine_of(calculus).restart()
            judge = Judge(calculus, claim)
            search = RandomSearch(judge, seed, None, frozenset(), int(work * share), False, tuning)
            if any(found is not None for found in search.run()):
                verdict, least = "refuted", min(least, 100 * search.work / work)
    return verdict, max(least, 0.05)


def tuning_of(settings: Sequence[str]) -> Tuning:
    pairs = (setting.partition("=") for setting in settings)
    kinds = {field.name: type(getattr(Tuning(), field.name)) for field in fields(Tuning)}
    return Tuning(**{name: kinds[name](value or 0) for name, _, value in pairs})


def run_one(job: tuple[Task, int, argparse.Namespace, Sequence[str]]) -> tuple[str, float]:
    task, seed, options, settings = job
    if options.hunt:
        return hunted(task, seed, tuning_of(settings), options.hunt / 100)
    return checked(task, seed)


def measure(pool: Executor, tasks: list[Task], options: argparse.Namespace, off: str = "") -> str:
    seeds = range(options.seed, options.seed + options.seeds)
    settings = [*options.tune, *filter(None, off.split(","))]
    wanted, costs, hits, reliable = "passed" if options.true else "refuted", [], 0, 0
    jobs = [(task, seed, options, settings) for task in tasks for seed in seeds]
    results = pool.map(run_one, jobs, chunksize=len(seeds))
    for task in tasks:
        verdicts, own = zip(*(next(results) for _ in seeds), strict=True)
        count = verdicts.count(wanted)
        hits, reliable = hits + count, reliable + (10 * count >= 9 * len(seeds))
        costs += own
        others = ", ".join(sorted(set(verdicts) - {wanted, "passed"}))
        if not options.without:
            row = f"{count}/{len(seeds)} {others}".strip()
            print(f"| {task} | {row} | {median(own):.1f} | {max(own):.1f} |", flush=True)
    return (
        f"{wanted} in {hits} of {len(costs)} runs; {reliable} of {len(tasks)} at nine seeds of ten;"
        f" geometric mean {geometric_mean(costs):.2f}, most {max(costs):.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("paths", nargs="*", type=Path, default=[SUITES], help="files or folders (default: all)")
    add("--match", action="append", help="only calculi with this in their name; may be repeated")
    add("--true", action="store_true", help="check the true theorems instead")
    add("--seed", type=int, default=0, help="the first seed (default 0)")
    add("--seeds", type=int, default=10, help="how many (default 10)")
    add("--jobs", type=int, default=2, help="processes (default 2)")
    add("--hunt", type=float, metavar="PERCENT",
        help="run the random engine alone, for this much of its default work")  # fmt: skip
    add("--tune", nargs="+", default=[], metavar="NAME=VALUE", help="with --hunt: other numbers")
    add("--without", nargs="+", metavar="NAME", help="with --hunt: switch each off in turn")
    options = parser.parse_args()
    if (options.tune or options.without) and not options.hunt:
        parser.error("--tune and --without need --hunt")
    files = [f for p in options.paths for f in (sorted(p.rglob("*.rules")) if p.is_dir() else [p])]
    tasks = [
        task
        for task in tasks_in(files, options.true)
        if any(part in task.calculus for part in options.match or [""])
    ]
    if not tasks:
        sys.exit("There is no such theorem.")
    with ProcessPoolExecutor(options.jobs, initializer=collect_garbage_seldom) as pool:
        for off in ["", *options.without] if options.without else ():
            print(f"| {off or 'nothing'} | {measure(pool, tasks, options, off)} |", flush=True)
        if not options.without:
            unit = "% of the work" if options.hunt else "CPU s"
            print(f"| Theorem | As stated | Median, {unit} | Most |\n| --- | --- | --- | --- |")
            print(f"\n{measure(pool, tasks, options)}")


if __name__ == "__main__":
    main()
