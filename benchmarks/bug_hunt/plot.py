"""Each bug's time to its first counterexample, for both tools."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from bug_hunt.summary import TICK, Row


def save_plot(rows: Sequence[Row], limit: float, path: Path) -> None:
    figure = Figure(figsize=(8, 1.4 + 0.24 * len(rows)), layout="constrained")
    axes = figure.subplots()
    for label, sides, colour, marker, shift in (
        ("Redex, best generator", [row.redex for row in rows], "#d55e00", "s", -0.14),
        ("Refute", [row.refute for row in rows], "#0072b2", "o", 0.14),
    ):
        placed = [(side, y + shift) for y, side in enumerate(sides) if side.runs]
        if placed:
            seeds = [(max(TICK, run.cost(limit)), y) for side, y in placed for run in side.runs]
            means = [(side.seconds, y) for side, y in placed]
            axes.scatter(*zip(*seeds, strict=True), s=7, c=colour, alpha=0.35, linewidths=0)
            axes.scatter(*zip(*means, strict=True), s=28, c=colour, marker=marker, label=label)
    axes.axvline(limit, color="grey", linestyle="--", label="Limit, where misses are counted")
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlabel("CPU seconds to the first counterexample (each seed, and their mean)")
    axes.set_yticks(range(len(rows)), [row.bug for row in rows])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    # The same results give the same file.
    with rc_context({"svg.hashsalt": "bugs", "svg.fonttype": "none"}):
        figure.savefig(path, format="svg", metadata={"Date": None})
