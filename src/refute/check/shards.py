"""Dealing theorems out to machines that cannot talk to each other."""

from collections.abc import Sequence
from hashlib import sha256

from refute.check.impact.changes import python_files
from refute.check.jobs.runner import Job
from refute.check.results import Shard
from refute.core.calculus import Calculus
from refute.notation import show_calculus
from refute.project.cache import remembered


def positions_in(shard: Shard, jobs: Sequence[Job]) -> list[int]:
    """Dealt by name, so paths play no part, and by kind, as true theorems take most of the time."""

    def rank(position: int) -> tuple[bool, bool, str, str, str]:
        calculus, theorem = jobs[position].calculus, jobs[position].theorem
        twin = _digest_of(calculus) if len(named[calculus.name]) > 1 else ""
        return theorem.is_example, not theorem.expected, calculus.name, theorem.name, twin

    named: dict[str, set[Calculus]] = {}
    for job in jobs:
        named.setdefault(job.calculus.name, set()).add(job.calculus)
    return sorted(sorted(range(len(jobs)), key=rank)[shard.index - 1 :: shard.count])


def fingerprint(jobs: Sequence[Job]) -> str:
    """Equal on two machines if they chose the same theorems, of the same rules."""
    digests = sorted(map(_digest_of, {job.calculus for job in jobs}))
    names = sorted((job.calculus.name, job.theorem.name) for job in jobs)
    return sha256(ascii((digests, names)).encode()).hexdigest()[:16]


def _digest_of(calculus: Calculus) -> str:
    sources = {file.read_bytes().replace(b"\r\n", b"\n") for file in set(python_files(calculus))}
    rules = remembered(calculus, _digest_of_rules, "check/shards.py")
    return rules + sha256(ascii(sorted(sources)).encode()).hexdigest()


def _digest_of_rules(calculus: Calculus) -> str:
    return sha256(ascii(show_calculus(calculus)).encode()).hexdigest()
