"""Show what a change to the rules does: to the theorems, and to the answers of goals."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from refute.cli.common import (
    Exit,
    add_effort,
    add_jobs,
    add_json,
    add_regressions,
    exit_status,
    settings_of,
)
from refute.cli.destinations import add_html, deliver, write_report
from refute.core.errors import RefuteError
from refute.report.lines import BLANK, Span, counted, line, plain
from refute.report.markdown import block
from refute.report.terminal import write, write_json

if TYPE_CHECKING:
    from refute.check.impact.assess import Compared, Rechecked, Task
    from refute.check.impact.versions import Versions
    from refute.check.jobs.workers import Progress

SUMMARY = "show what a change to the rules does"


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("targets", nargs="*", metavar="TARGET", help="OLD and NEW; with --against, what to compare")
    add("--against", metavar="GIT-REF", help="compare the working tree with this revision")
    add_effort(parser)
    add_jobs(parser)
    add_regressions(parser)
    add("--markdown", action="store_true", help="write a comment for a pull request")
    add_json(parser)
    add_html(parser)


def execute(options: Namespace) -> Exit:
    from refute.check.impact import versions

    if options.json and options.markdown:
        raise RefuteError(
            "`--json` and `--markdown` both write to standard output", hint="choose one"
        )
    if options.against is not None:
        with TemporaryDirectory(prefix="refute-") as folder:
            return _assess(
                versions.against(options.against, options.targets, Path(folder)), options
            )
    if len(options.targets) != 2:
        hint = "write `refute impact OLD NEW`, or `refute impact --against GIT-REF`"
        raise RefuteError("two versions are needed", hint=hint)
    return _assess(versions.between(*options.targets), options)


def _assess(pairs: Sequence["Versions"], options: Namespace) -> Exit:
    from refute.check.impact.assess import Assessment, Rechecked
    from refute.check.jobs.runner import jobs_of
    from refute.check.jobs.workers import available_cores, run_tasks
    from refute.cli import keeping
    from refute.cli.progress import collect
    from refute.report import impact as report
    from refute.report.verdicts import regression_notes, reproduce_command

    settings = settings_of(options)
    assessments = [
        Assessment(p.old, p.new, jobs_of(p.new, p.target) if p.new else (), settings) for p in pairs
    ]
    tasks = [task for assessment in assessments for task in assessment.tasks]
    numbered = {index: task.job for index, task in enumerate(tasks) if task.job}
    strays = keeping.strays([*numbered.values()], options)
    for index, each_job in zip(
        numbered, keeping.saving([*numbered.values()], options), strict=True
    ):
        tasks[index] = replace(tasks[index], job=each_job)
    events = run_tasks(len(tasks), partial(_run, tasks), options.jobs or available_cores())
    results = collect(events, [task.title for task in tasks], "check")
    finished = [
        (job, each.new)
        for index, each in results.items()
        if isinstance(each, Rechecked) and (job := tasks[index].job)
    ]
    saved, all_saved = keeping.added(finished)
    stale = [*strays, *(each for _, result in finished for each in result.stale)]
    notes = regression_notes(stale, saved)
    outcomes = map(results.get, range(len(tasks)))
    shown = [
        (
            impact,
            {
                j.theorem.name: reproduce_command(j.target, j.theorem.name, each.settings)
                for task in each.tasks
                if (j := task.job)
            },
        )
        for each in assessments
        if (impact := each.impact([next(outcomes) for _ in each.tasks])).changes
    ]
    impacts, unfinished = [impact for impact, _ in shown], len(tasks) - len(results)
    ending = f"Interrupted, with {counted(unfinished, 'check')} not made." if unfinished else ""
    ending = ending if impacts else "No rule, production or theorem has changed."

    def page() -> str:
        from refute.report.html import Edit, impact_page

        changed = [each for each in assessments if each.changes]
        edits = [Edit(*each, a.old, a.new) for each, a in zip(shown, changed, strict=True)]
        return impact_page(edits, unfinished)

    def show() -> None:
        if options.json:
            kept = {"stale": list(map(asdict, stale)), "saved": saved}
            write_json(report.impact_to_json(impacts, unfinished) | kept)
        elif options.markdown:
            parts = [*(report.in_markdown(*each) for each in shown), ending + "\n" * bool(ending)]
            sys.stdout.write("\n".join(parts))
            sys.stdout.write(f"\n{block(plain(notes[1:]))}\n" if notes else "")
        else:
            lines = [x for each in shown for x in (BLANK, *report.in_terminal(*each))][1:]
            write([*lines, line(Span(ending, "doubt"))] if ending else lines)
            write(notes)

    deliver(lambda: write_report(options.html, page), show)
    if not all_saved:
        return Exit.BAD_INPUT
    if unfinished:
        return Exit.INTERRUPTED
    status = exit_status([each.new for impact in impacts for each in impact.rechecked])
    return status or (Exit.INCONCLUSIVE if any(i.troubles for i in impacts) else status)


def _run(tasks: Sequence["Task"], index: int, progress: "Progress") -> "Rechecked | Compared":
    return tasks[index].run(progress)
