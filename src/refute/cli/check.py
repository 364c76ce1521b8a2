"""Search for a counterexample to each theorem, and compare the verdict with what is expected."""

import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from refute.cli import outputs
from refute.cli.common import Exit, add_effort, add_jobs, add_regressions, settings_of, shard
from refute.core.errors import RefuteError, suggest
from refute.report.gaps import gap_summary
from refute.report.lines import Line, Span, line
from refute.report.run import Entry, Run, Share
from refute.report.terminal import write

if TYPE_CHECKING:
    from refute.check.jobs.runner import Job

SUMMARY = "search for counterexamples to theorems"


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "targets",
        nargs="*",
        metavar="TARGET",
        help="the name of a calculus, a .rules file, FILE:NAME or a folder (default: this project)",
    )
    add("--theorem", action="append", metavar="NAME", help="only this theorem; may be repeated")
    add_effort(parser)
    add("--aim", action="append", metavar="RULE", help="lean toward this rule; may be repeated")
    add_jobs(parser)
    add("--watch", action="store_true", help="stay, and recheck what each save affects")
    add("--shard", type=shard, metavar="I/N", help="only the I-th of N even shares of the theorems")
    add_regressions(parser)
    outputs.add_outputs(parser)


def execute(options: Namespace) -> Exit:
    from refute.check.jobs.runner import select_jobs

    if options.watch and options.shard:
        raise RefuteError("`--watch` cannot be split into shards", hint="choose one")
    if options.watch:
        from refute.cli.watch import watch

        return watch(options, lambda jobs: check(jobs, options))
    return check(select_jobs(options.targets, options.theorem or ()), options)


def check(jobs: Sequence["Job"], options: Namespace) -> Exit:
    from refute.check.jobs.runner import run_jobs
    from refute.check.jobs.workers import available_cores
    from refute.check.theorem import check_theorem
    from refute.cli import keeping
    from refute.cli.progress import collect, terminate_as_interrupt

    write(gap_summary(dict.fromkeys(job.calculus for job in jobs)), sys.stderr)
    write([] if options.theorem else _idle_generators(jobs), sys.stderr)
    jobs, strays = keeping.saving(jobs, options), keeping.strays(jobs, options)
    run = _planned(jobs, options)
    jobs = [jobs[entry.position] for entry in run.entries]
    table = outputs.table_for(run.entries, options, in_full=bool(options.theorem))
    events = run_jobs(jobs, run.settings, check_theorem, options.jobs or available_cores())
    titles = [f"{job.calculus.name}: {job.theorem.name}" for job in jobs]
    started = time.monotonic()
    with terminate_as_interrupt(), outputs.as_text(options):
        known = collect(events, titles, "theorem", (lambda *_: []) if options.json else table.row)
        saved, all_saved = keeping.added((jobs[index], result) for index, result in known.items())
        run = replace(run, results=known, strays=tuple(strays), saved=tuple(saved))
        run = replace(run, seconds=time.monotonic() - started)
        outputs.report(run, table, options, [job.calculus for job in jobs])
    outputs.annotate(run, options)
    return outputs.status_of(run) if all_saved else Exit.BAD_INPUT


def _idle_generators(jobs: Sequence["Job"]) -> list[Line]:
    from refute.search.generate.supplied import idle_among

    return [
        line(
            Span("not used  ", "doubt"),
            f"{each}: no theorem here has `{each.goal}` as a hypothesis",
        )
        for each in idle_among((job.calculus, job.theorem) for job in jobs)
    ]


def _planned(jobs: Sequence["Job"], options: Namespace) -> Run:
    settings = replace(settings_of(options), aim=_aim(jobs, options.aim or ()))
    entries = tuple(
        Entry(job.calculus.name, job.theorem.name, job.theorem.cite, job.target, position)
        for position, job in enumerate(jobs)
    )
    if options.shard is None:
        return Run(settings, entries)
    from importlib.metadata import version

    from refute.check.shards import fingerprint, positions_in

    share = Share(options.shard, len(jobs), fingerprint(jobs), version("refute"))
    return Run(settings, tuple(entries[p] for p in positions_in(options.shard, jobs)), share=share)


def _aim(jobs: Sequence["Job"], names: Sequence[str]) -> frozenset[str]:
    calculi = {job.calculus for job in jobs}
    known = {rule.name for c in calculi for j in c.judgments.values() for rule in j.rules}
    for name in names:
        if name not in known:
            raise RefuteError(f"there is no rule `{name}`", hint=suggest(name, known, "rules"))
    return frozenset(names)
