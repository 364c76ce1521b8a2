"""The bugs, one measurement, and the file that keeps measurements between runs."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

# Each model's directory in the Redex benchmark, and its number of bugs.
MODELS = {
    "stlc": ("stlc+lists", 9),
    "poly-stlc": ("poly-stlc", 9),
    "stlc-sub": ("stlc-subst", 9),
    "list-machine": ("list-machine", 3),
    "rbtrees": ("rbtrees", 3),
}
BUGS = {
    f"{model}-{n}": f"{directory}/{model}-{n}"
    for model, (directory, count) in MODELS.items()
    for n in range(1, count + 1)
}
# The bugs of stlc-sub are sought with two properties, so that model is checked under both.
SOUND = (*MODELS, "stlc-sub-contracting")


class BenchmarkError(Exception):
    """A fault that is told to the user without a traceback."""


@dataclass(frozen=True, slots=True)
class Run:
    """One search by one tool. All times are CPU seconds."""

    tool: str
    bug: str
    generator: str
    seed: int
    limit: float
    seconds: float | None  # To the first counterexample. None is a miss.
    spent: float
    load: float
    megabytes: float
    version: str
    tried: int = 0
    errors: int = 0
    term: str | None = None
    size: int | None = None
    known_size: int | None = None
    shrink: float | None = None
    verdict: str | None = None

    def found_within(self, limit: float) -> bool:
        return self.seconds is not None and self.seconds <= limit

    def cost(self, limit: float) -> float:
        return limit if self.seconds is None else min(self.seconds, limit)


class Results:
    """A file of runs, one JSON object a line, that is only ever appended to."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.runs: list[Run] = []
        lines = path.read_text("utf-8", "replace").splitlines() if path.exists() else []
        for number, line in enumerate(lines, 1):
            try:
                self.runs.append(Run(**json.loads(line)))
            except (ValueError, TypeError):
                raise BenchmarkError(f"{path}:{number}: this line is not a measurement") from None

    def add(self, run: Run) -> Run:
        with self.path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(asdict(run)) + "\n")
        self.runs.append(run)
        return run

    def find(
        self, tool: str, bug: str, generator: str, seed: int, limit: float, version: str = ""
    ) -> Run | None:
        """A run that tells what this search does in `limit` seconds."""
        for run in self.runs:
            same = (run.tool, run.bug, run.generator, run.seed) == (tool, bug, generator, seed)
            if (
                same
                and version in ("", run.version)
                and (run.seconds is not None or run.limit >= limit)
            ):
                return run
        return None
