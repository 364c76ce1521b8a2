"""Make small slips in the rules, one at a time, and see which theorem notices each."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from functools import partial
from random import Random
from typing import TYPE_CHECKING

from refute.check.results import Settings
from refute.cli.common import Exit, add_jobs, add_json, add_seed, add_target, positive
from refute.cli.destinations import add_html, deliver, write_report
from refute.core.calculus import Calculus
from refute.core.errors import RefuteError, suggest
from refute.report.lines import Line
from refute.report.terminal import write, write_json

if TYPE_CHECKING:
    from refute.check.mutation.mutants import Mutant
    from refute.check.mutation.trial import Trial

SUMMARY = "see which theorem needs each part of each rule"


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_target(parser)
    add(
        "--rule",
        action="append",
        metavar="NAME",
        help="only this rule or judgment; may be repeated",
    )
    add("--sample", type=positive, metavar="N", help="only N mutants, chosen by the seed")
    add("--cases", type=positive, metavar="N", help="effort per mutant, in cases (default: 400)")
    add_seed(parser)
    add_jobs(parser)
    add("-v", "--verbose", action="store_true", help="explain each counterexample")
    add_json(parser)
    add_html(parser)


def execute(options: Namespace) -> Exit:
    from refute.check.jobs.runner import load_one
    from refute.check.jobs.workers import Lost, available_cores, run_tasks
    from refute.check.mutation.trial import Trial
    from refute.cli.progress import collect
    from refute.report import mutation

    calculus = load_one(options.target)
    mutants = _chosen(calculus, options)
    titles = [f"{mutant.rule.name}: {mutant.change}" for mutant in mutants]
    trials: list[Trial] = []

    def show(_: int, trial: Trial | Lost) -> list[Line]:
        if isinstance(trial, Lost):
            return []
        previous = trials[-1] if trials else None
        trials.append(trial)
        return [] if options.json else mutation.trial_lines(trial, previous, options.verbose)

    work = partial(_try, calculus, mutants, Settings(options.seed, options.cases))
    events = run_tasks(len(mutants), work, options.jobs or available_cores())
    results = collect(events, titles, "mutant", show)
    errors = [
        f"{titles[i]}: {lost.reason}" for i, lost in results.items() if isinstance(lost, Lost)
    ]
    unfinished = len(mutants) - len(results)

    def page() -> str:
        from refute.report.html import mutation_page

        return mutation_page(calculus, trials, errors, unfinished)

    def show_ending() -> None:
        if options.json:
            write_json(mutation.mutation_to_json(trials, errors, unfinished))
        else:
            write(mutation.ending(trials, errors, unfinished))

    deliver(lambda: write_report(options.html, page), show_ending)
    return Exit.INTERRUPTED if unfinished else Exit.UNEXPECTED if errors else Exit.AS_EXPECTED


def _chosen(calculus: Calculus, options: Namespace) -> list["Mutant"]:
    from refute.check.mutation.mutants import mutants_of

    mutants = list(mutants_of(calculus))
    if not mutants:
        raise RefuteError(f"`{calculus.name}` has no rules to mutate")
    known = {name for mutant in mutants for name in (mutant.rule.name, mutant.judgment)}
    for name in options.rule or ():
        if name not in known:
            hint = suggest(name, known, "rules and judgments")
            raise RefuteError(f"there is no rule or judgment `{name}`", hint=hint)
    wanted = set(options.rule or known)
    mutants = [mutant for mutant in mutants if wanted & {mutant.rule.name, mutant.judgment}]
    count = min(options.sample or len(mutants), len(mutants))
    return [mutants[i] for i in sorted(Random(options.seed).sample(range(len(mutants)), count))]


def _try(
    calculus: Calculus, mutants: Sequence["Mutant"], settings: Settings, index: int, _: object
) -> "Trial":
    from refute.check.mutation.trial import try_mutant

    return try_mutant(calculus, mutants[index], settings)
