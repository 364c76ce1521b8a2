"""Runs Refute on a bug, or on a sound model."""

import hashlib
import sys
from functools import cache
from pathlib import Path

import refute
from bug_hunt.records import Results, Run
from bug_hunt.server import BENCHMARKS, Server

ENCODINGS = BENCHMARKS / "redex"
DEFAULTS = "default"


def calculus_name(bug: str) -> str:
    return f"redex_{bug.replace('-', '_')}"


@cache
def source_version() -> str:
    """Changes with the code and the encodings, so that a resumed run never mixes two of them."""
    digest = hashlib.sha256()
    code = Path(refute.__file__).parent.rglob("*.py")
    for path in sorted([*code, *ENCODINGS.glob("*.rules"), *ENCODINGS.glob("*.json")]):
        digest.update(path.read_bytes())
    return f"{refute.__version__}+{digest.hexdigest()[:8]}"


def measure_refute(results: Results, bug: str, seeds: int, limit: float) -> None:
    version = source_version()
    command = [sys.executable, "-m", "bug_hunt.refute_server", calculus_name(bug), version]
    with Server("refute", bug, command) as server:
        for seed in range(seeds):
            if not results.find("refute", bug, DEFAULTS, seed, limit, version):
                results.add(server.search(DEFAULTS, seed, limit))


def saved_refute(results: Results, bug: str, seeds: int, limit: float) -> list[Run]:
    """Every seed of the version last measured on this bug, or none if one is missing."""
    versions = [run.version for run in results.runs if (run.tool, run.bug) == ("refute", bug)]
    if not versions:
        return []
    saved = [results.find("refute", bug, DEFAULTS, n, limit, versions[-1]) for n in range(seeds)]
    return [run for run in saved if run] if all(saved) else []
