"""Reduce a term, and show each step with the rules that it uses."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from refute.cli.common import Exit, add_json, add_target, positive
from refute.report.goals import trace_report
from refute.report.terminal import write, write_json

SUMMARY = "show the reduction trace of a term"


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_target(parser)
    add("term", metavar="TERM", help="in the notation of the calculus")
    add("--judgment", metavar="NAME", help="the reduction to use, if there are several")
    add("--limit", type=positive, default=1000, metavar="N", help="most steps (default: 1000)")
    add_json(parser)


def execute(options: Namespace) -> Exit:
    from refute.check.goals import run
    from refute.check.runner import load_one

    calculus = load_one(options.target)
    trace = run(calculus, options.term, judgment=options.judgment, limit=options.limit)
    if options.json:
        write_json(asdict(trace))
    else:
        write(trace_report(trace))
    return Exit.INCONCLUSIVE if trace.ending in ("limit", "unknown") else Exit.AS_EXPECTED
