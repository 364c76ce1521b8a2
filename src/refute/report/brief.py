"""A run on one screen: a line for each calculus, and a line for each surprise."""

from collections import Counter
from collections.abc import Sequence

from refute.check.results import Result
from refute.report import verdicts
from refute.report.lines import BLANK, Line, Span, counted, line, row, section
from refute.report.run import Entry, Run, Table

_SURPRISES_SHOWN = 5


class BriefTable(Table):
    def __init__(self, entries: Sequence[Entry]) -> None:
        super().__init__(entries, in_full=False)
        self._counts = Counter((entry.calculus, entry.target) for entry in entries)
        self._results: dict[tuple[str, str], list[Result]] = {}
        self._longest = max((len(entry.calculus) for entry in entries), default=0)

    def row(self, index: int, result: Result) -> list[Line]:
        entry = self._entries[index]
        results = self._results.setdefault((entry.calculus, entry.target), [])
        results.append(result)
        if len(results) < self._counts[entry.calculus, entry.target]:
            return []
        notes = [counted(sum(each.cases for each in results), "case")]
        suspects = sum(len(each.suspects) for each in results)
        notes += [counted(suspects, "suspect")] * bool(suspects)
        tally = (*verdicts.tally(results), *line(Span(f"  ({', '.join(notes)})", "faint")))
        return [row([line(Span(entry.calculus, "strong")), tally], [self._longest, 0])]

    def ending(self, run: Run) -> list[Line]:
        surprises = [
            line(verdicts.verdict_of(result), f": {run.command(index)}")
            for index, result in run.results.items()
            if not result.as_expected
        ]
        if more := surprises[_SURPRISES_SHOWN:]:
            surprises[_SURPRISES_SHOWN:] = [
                line(f"and {len(more)} more; leave out --brief for all")
            ]
        notes = verdicts.regression_notes(run.stale, run.saved)
        return [*section("Not as expected", surprises), *notes, BLANK, self._totals(run)]
