"""Loads one calculus, then forks for each search, so that no seed learns from another.

Usage: python -m bug_hunt.refute_server CALCULUS VERSION
"""

import gc
import importlib
import json
import math
import os
import pkgutil
import resource
import sys
import time
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from bug_hunt.refute_side import ENCODINGS
from bug_hunt.server import peak_megabytes
from refute import kernel
from refute.check import theorem
from refute.check.results import Settings, Verdict
from refute.cli import collect_garbage_seldom
from refute.compiled import engine_of
from refute.core.calculus import Calculus
from refute.core.errors import RefuteError
from refute.core.logic import free_metas
from refute.core.terms import deep_stack, size
from refute.elaborate import read_term
from refute.project import Library
from refute.search.cases import Judge
from refute.search.claims import claims_of
from refute.search.generate.options import planner_of
from refute.search.hunt import RandomSearch

THEOREM = "soundness"
SHRINKING_ALLOWANCE = 60


@dataclass(slots=True)
class Stopwatch:
    """Notes when a failing case is first handed on to be shrunk."""

    failed_at: float | None = None

    def watch(self, shrinker: Callable[..., Any]) -> Callable[..., Any]:
        def watched(*args: Any, **keywords: Any) -> Any:
            self.failed_at = self.failed_at or time.process_time()
            kept = shrinker(*args, **keywords)
            if kept is None:  # The reference interpreter disagreed, and the search goes on.
                self.failed_at = None
            return kept

        return watched


def load(name: str) -> Calculus:
    """The engines are imported on first use, which would put their imports in the search time."""
    for layer in ("lower", "reference", "declarative", "compiled", "search", "check"):
        package = importlib.import_module(f"refute.{layer}")
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    library = Library()
    for path in sorted(ENCODINGS.glob("*.rules")):
        if name in library.defined_in(path):
            return library.one(f"{path}:{name}")
    raise RefuteError(f"no file in {ENCODINGS} defines {name}")


def compile_rules(calculus: Calculus) -> None:
    """As Racket has compiled a model once it is loaded. No case is made or tried."""
    engine = engine_of(calculus)
    with deep_stack():
        for claim in claims_of(calculus, calculus.theorems[THEOREM]):
            Judge(calculus, claim)
        for name in calculus.judgments:
            engine.procedure(name).load()
            planner_of(engine).peers(name)
        # Loading one adds those that it calls to this list.
        for function in engine.machine.functions:
            if isinstance(function, kernel.Rules):
                engine.load(function)


def search(calculus: Calculus, seed: int, limit: float) -> dict[str, Any]:
    ceiling = math.ceil(limit) + SHRINKING_ALLOWANCE
    resource.setrlimit(resource.RLIMIT_CPU, (ceiling, ceiling))
    # The limit, and the engines' shares of it, are then in CPU time, as Redex's limit is.
    time.perf_counter = time.process_time
    clock = Stopwatch()
    theorem._confirmed = clock.watch(theorem._confirmed)
    RandomSearch._simplified = clock.watch(RandomSearch._simplified)

    settings = Settings(seed=seed, seconds=limit, regressions=False)
    start = time.process_time()
    result = theorem.check_theorem(calculus, calculus.theorems[THEOREM], settings)
    end = time.process_time()
    fields = {
        "verdict": result.verdict,
        "spent": end - start,
        "tried": result.cases,
        "megabytes": peak_megabytes(os.getpid()),
    }
    if result.verdict is Verdict.REFUTED and result.counterexample:
        failed_at, values = clock.failed_at or end, result.counterexample.values
        fields |= {"seconds": failed_at - start, "shrink": end - failed_at}
        fields |= {"term": "; ".join(f"{name} = {text}" for name, text in values.items())}
        fields |= sizes(calculus, values)
    return fields


def sizes(calculus: Calculus, found: Mapping[str, str]) -> dict[str, int]:
    """The known counterexample is read only now, after the search."""
    known = json.loads((ENCODINGS / "known.json").read_text("utf-8")).get(calculus.name)
    if known is None:
        return {}
    stated = calculus.theorems[THEOREM]
    metas = [m for part in (*stated.hypotheses, stated.conclusion) for m in free_metas(part)]
    sorts = {meta.name: meta.sort for meta in metas}

    def total(values: Mapping[str, str]) -> int:
        return sum(size(read_term(calculus, values[root], sorts[root])) for root in known["values"])

    return {"size": total(found), "known_size": total(known["values"])}


def reply(fields: Mapping[str, Any]) -> None:
    print(json.dumps(fields), flush=True)


def serve(name: str, version: str) -> None:
    collect_garbage_seldom()
    calculus = load(name)
    compile_rules(calculus)
    loaded = time.process_time()
    # A collection in the fork would copy every page of the loaded process.
    gc.freeze()
    reply({"load": loaded, "version": version})
    for request in map(json.loads, sys.stdin):
        if (child := os.fork()) == 0:
            try:
                reply(search(calculus, request["seed"], request["limit"]))
            except Exception:
                traceback.print_exc()
                os._exit(1)
            os._exit(0)
        _, status, usage = os.wait4(child, 0)
        if status:
            verdict = "killed" if os.WIFSIGNALED(status) else "crashed"
            reply({"verdict": verdict, "spent": usage.ru_utime + usage.ru_stime})


if __name__ == "__main__":
    try:
        serve(*sys.argv[1:])
    except RefuteError as error:
        sys.exit(str(error))
