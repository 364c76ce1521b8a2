"""From runs to a table, and to the figures that are held against the targets."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, geometric_mean, median, median_high

from bug_hunt.records import Run
from bug_hunt.redex_terms import productions

TICK = 0.001
"""Racket's clock counts milliseconds, so neither tool is credited with less than one."""
SPEEDUP_TARGET = 30


@dataclass(frozen=True, slots=True)
class Side:
    """One tool's seeds on one bug."""

    runs: Sequence[Run]
    limit: float

    @property
    def finds(self) -> list[Run]:
        return [run for run in self.runs if run.found_within(self.limit)]

    @property
    def seconds(self) -> float:
        return fmean(max(TICK, run.cost(self.limit)) for run in self.runs)

    @property
    def always_finds(self) -> bool:
        return len(self.finds) == len(self.runs) > 0


@dataclass(frozen=True, slots=True)
class Row:
    bug: str
    redex: Side
    refute: Side

    @property
    def is_complete(self) -> bool:
        return bool(self.redex.runs and self.refute.runs)

    @property
    def speedup(self) -> float:
        return self.redex.seconds / self.refute.seconds

    @property
    def sizes(self) -> list[int]:
        return [run.size for run in self.refute.finds if run.size is not None]

    @property
    def known_size(self) -> int | None:
        return next((run.known_size for run in self.refute.finds), None)

    @property
    def small_seeds(self) -> int:
        return sum(size <= (self.known_size or 0) for size in self.sizes)


def time_table(rows: Sequence[Row]) -> str:
    def cells(side: Side) -> list[str]:
        found = f"{len(side.finds)}/{len(side.runs)}"
        return [found, f"{side.seconds:.3f}"] if side.runs else ["", ""]

    def line(row: Row) -> list[str]:
        generators = {run.generator for run in row.redex.runs}
        best = "none" if len(generators) > 1 else "".join(generators)
        speedup = f"{row.speedup:,.1f}" if row.is_complete else ""
        return [row.bug, best, *cells(row.redex), *cells(row.refute), speedup]

    head = "Bug|Redex's best|Redex found|Redex s|Refute found|Refute s|Speed-up"
    return _table(head, map(line, rows))


def cost_table(rows: Sequence[Row]) -> str:
    def line(row: Row) -> list[str]:
        sides = (row.redex, row.refute)
        unshrunk = [productions(row.bug, run.term) for run in row.redex.finds if run.term]
        shrinks = [run.shrink for run in row.refute.finds if run.shrink is not None]
        return [
            row.bug,
            *(f"{median(r.load for r in side.runs):.2f}" if side.runs else "" for side in sides),
            *(f"{max(r.megabytes for r in side.runs):.0f}" if side.runs else "" for side in sides),
            f"{fmean(shrinks):.2f}" if shrinks else "",
            *(str(median_high(sizes)) if sizes else "" for sizes in (unshrunk, row.sizes)),
            str(max(row.sizes, default="")),
            str(row.known_size or ""),
        ]

    head = "Bug|Redex load s|Refute load s|Redex MB|Refute MB|Shrink s"
    return _table(f"{head}|Redex size|Refute size|Refute largest|Known size", map(line, rows))


def target_table(rows: Sequence[Row], sound: Mapping[str, Sequence[Run]]) -> str:
    lines = []
    for tool, sides in (("Refute", [r.refute for r in rows]), ("Redex", [r.redex for r in rows])):
        if sides := [side for side in sides if side.runs]:
            every, some = sum(s.always_finds for s in sides), sum(bool(s.finds) for s in sides)
            figure = f"{every} of {len(sides)} at every seed, {some} at some seed"
            lines.append([f"Bugs found by {tool}", figure, "all" if tool == "Refute" else ""])
    if both := [row for row in rows if row.is_complete]:
        figure = f"{geometric_mean(row.speedup for row in both):.1f} over {len(both)} bugs"
        lines.append(["Speed-up, geometric mean", figure, f"at least {SPEEDUP_TARGET}"])
    if searched := [row for row in rows if row.refute.runs]:
        most = sum(2 * row.small_seeds > len(row.refute.runs) for row in searched)
        every = sum(row.small_seeds == len(row.refute.runs) for row in searched)
        figure = f"{most} of {len(searched)} at most seeds, {every} at every seed"
        lines.append(["No larger than the known counterexample", figure, "30 of 33"])
    if models := [runs for runs in sound.values() if runs]:
        verdicts = Counter(run.verdict for runs in models for run in runs)
        figure = f"{verdicts['refuted']} in {verdicts.total()} runs of {len(models)} models"
        others = "".join(f", {n} {v}" for v, n in verdicts.items() if v != "refuted")
        lines.append(["Reports on sound models", figure + others, "none"])
    broken = [r for row in rows for r in row.refute.runs if r.verdict in _BROKEN]
    if broken:
        bugs = ", ".join(dict.fromkeys(run.bug for run in broken))
        lines.append(["Runs of Refute that broke", f"{len(broken)}, on {bugs}", "none"])
    return _table("Measure|Figure|Target", lines)


_BROKEN = ("error", "crashed", "killed")


def _table(head: str, lines: Iterable[Sequence[str]]) -> str:
    names = head.split("|")
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (names, ["---"] * len(names), *lines))
