"""Runs Redex on a bug, and picks its best generator."""

import math
from collections.abc import Callable
from itertools import cycle, islice
from pathlib import Path

from bug_hunt.records import BUGS, Results, Run
from bug_hunt.server import Server

SERVER = Path(__file__).with_name("redex_server.rkt")
ORDERED = "ordered"
PILOTS = ("typed", ORDERED, "adhoc", "enum")
RANDOM = tuple(name for name in PILOTS if name != ORDERED)
PILOT_FACTOR = 4
SHORTEST_PILOT = 0.5

Search = Callable[[str, int, float], Run]  # From a generator, a seed and a limit.


def best_runs(search: Search, seeds: int, limit: float) -> list[Run]:
    """The runs that stand for Redex on one bug. `search` must remember its answers."""
    finders = _pilots(search, limit)
    if not finders:
        spread = []
        for turn, generator in enumerate(islice(cycle(RANDOM), seeds)):
            spread.append(search(generator, turn // len(RANDOM), limit))
            if spread[-1].found_within(limit):
                finders = [generator]
                break
        else:
            return spread

    best: list[Run] = []
    total = math.inf
    # One pilot is a noisy guide, so the others challenge the winner wherever that is cheap.
    for generator in dict.fromkeys([*finders, *RANDOM]):
        if generator in finders or total <= limit:
            runs = _all_seeds(search, generator, seeds, limit, total)
            if runs:
                best, total = runs, seeds * sum(run.cost(limit) for run in runs) / len(runs)
    return best


def _pilots(search: Search, limit: float) -> list[str]:
    """The generators that find the bug at the first seed, fastest first."""
    times: dict[str, float] = {}
    for generator in PILOTS:
        allowed = min(limit, max(SHORTEST_PILOT, PILOT_FACTOR * min(times.values(), default=limit)))
        run = search(generator, 0, allowed)
        if run.found_within(allowed):
            times[generator] = run.cost(allowed)
    return sorted(times, key=times.__getitem__)


def _all_seeds(search: Search, generator: str, seeds: int, limit: float, rival: float) -> list[Run]:
    """Every seed of a generator, or nothing once its total time reaches the rival's."""
    if generator == ORDERED:
        run = search(generator, 0, min(limit, rival / seeds))
        return [run] if run.found_within(rival / seeds) else []
    runs = []
    for seed in range(seeds):
        allowed = min(limit, rival)
        runs.append(search(generator, seed, allowed))
        rival -= runs[-1].cost(allowed)
        if rival <= 0:
            return []
    return runs


def measure_redex(results: Results, bug: str, seeds: int, limit: float) -> None:
    """Racket is started only if the results lack a run."""
    with Server("redex", bug, ["racket", str(SERVER), BUGS[bug]]) as server:

        def search(generator: str, seed: int, allowed: float) -> Run:
            saved = results.find("redex", bug, generator, seed, allowed)
            return saved or results.add(server.search(generator, seed, allowed))

        best_runs(search, seeds, limit)


def saved_redex(results: Results, bug: str, seeds: int, limit: float) -> list[Run]:
    """The best runs, or none if the bug is not yet fully measured."""

    def search(generator: str, seed: int, allowed: float) -> Run:
        if saved := results.find("redex", bug, generator, seed, allowed):
            return saved
        raise LookupError

    try:
        return best_runs(search, seeds, limit)
    except LookupError:
        return []
