"""A whole run of `refute check`, which is also what merging its shards gives."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field

from refute.check.results import Result, Settings, Shard, Stale
from refute.report import verdicts
from refute.report.data import Json, check_to_json
from refute.report.lines import BLANK, Line, Span, line


@dataclass(frozen=True, slots=True)
class Entry:
    """A theorem that the run set out to check."""

    calculus: str
    theorem: str
    cite: str | None
    target: str
    position: int
    """Its place among the theorems of all the shards."""


@dataclass(frozen=True, slots=True)
class Share:
    """Which part of a larger run this is."""

    shard: Shard
    theorems: int
    fingerprint: str
    version: str


@dataclass(frozen=True, slots=True)
class Run:
    settings: Settings
    entries: tuple[Entry, ...]
    results: Mapping[int, Result] = field(default_factory=dict)
    """By index into `entries`, and in that order."""
    strays: tuple[Stale, ...] = ()
    saved: tuple[str, ...] = ()
    seconds: float = 0.0
    share: Share | None = None

    @property
    def unfinished(self) -> list[Entry]:
        return [entry for index, entry in enumerate(self.entries) if index not in self.results]

    @property
    def stale(self) -> list[Stale]:
        found = {*self.strays, *(s for result in self.results.values() for s in result.stale)}
        return sorted(found, key=lambda each: (each.file, each.reason))

    def command(self, index: int) -> str:
        entry = self.entries[index]
        return verdicts.reproduce_command(entry.target, entry.theorem, self.settings)

    def account(self, index: int) -> list[Line]:
        return verdicts.account(self.results[index], self.command(index))


def run_to_json(run: Run) -> Json:
    data = check_to_json(run.results.values(), [(e.calculus, e.theorem) for e in run.unfinished])
    data |= {
        "settings": asdict(run.settings) | {"aim": sorted(run.settings.aim)},
        "stale": list(map(asdict, run.stale)),
        "saved": run.saved,
        "seconds": run.seconds,
    }
    if run.share:
        share = asdict(run.share)
        data["shard"] = share.pop("shard") | share | {"entries": list(map(asdict, run.entries))}
    return data


class Table:
    """The run as text: a row for each result as it comes, and then an ending."""

    def __init__(self, entries: Sequence[Entry], in_full: bool) -> None:
        self._entries = entries
        self._in_full = in_full
        self._widths = verdicts.column_widths((entry.theorem, entry.cite) for entry in entries)
        self._last: tuple[str, str] | None = None

    def row(self, index: int, result: Result) -> list[Line]:
        entry = self._entries[index]
        heading = [line(Span(entry.calculus, "strong"))]
        if self._last:
            heading = [] if self._last == (entry.calculus, entry.target) else [BLANK, *heading]
        self._last = (entry.calculus, entry.target)
        with_values = not self._deserves_account(result)
        return heading + verdicts.table_row(result, self._widths, with_values)

    def ending(self, run: Run) -> list[Line]:
        lines = []
        for index, result in run.results.items():
            if self._deserves_account(result):
                lines += [BLANK, *run.account(index)]
        return [*lines, *verdicts.regression_notes(run.stale, run.saved), BLANK, self._totals(run)]

    def _totals(self, run: Run) -> Line:
        results = list(run.results.values())
        totals = verdicts.totals(results, len(run.unfinished), run.settings.seed, run.seconds)
        return (*line(f"Shard {run.share.shard}: "), *totals) if run.share else totals

    def _deserves_account(self, result: Result) -> bool:
        if result.suspects or not result.as_expected:
            return True
        return self._in_full and result.counterexample is not None
