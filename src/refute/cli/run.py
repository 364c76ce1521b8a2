"""Reduce a term, and show each step with the rules that it uses."""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from itertools import count

from refute.check.results import Step
from refute.cli.common import Exit, add_json, add_target, positive
from refute.cli.destinations import add_html, write_report
from refute.core.calculus import Calculus
from refute.core.errors import RefuteError
from refute.report.evidence import step_line
from refute.report.goals import trace_ending
from refute.report.terminal import write, write_json

SUMMARY = "show the reduction trace or graph of a term"


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_target(parser)
    add("term", metavar="TERM", help="in the notation of the calculus")
    add("--judgment", metavar="NAME", help="the reduction to use, if there are several")
    add("--limit", type=positive, metavar="N", help="most steps (1000), or states of a graph (50)")
    add("--graph", action="store_true", help="follow every result of each step")
    add("--dot", action="store_true", help="write that graph alone, for Graphviz")
    add_html(parser)
    add_json(parser)


def execute(options: Namespace) -> Exit:
    from refute.check.goals import run
    from refute.check.runner import load_one

    if options.dot and options.json:
        raise RefuteError("`--dot` and `--json` both write to standard output", hint="choose one")
    calculus, numbers = load_one(options.target), count()
    if options.graph or options.dot or options.html:
        return _graph(calculus, options)

    def show(step: Step) -> None:
        if not options.json:
            write([step_line(step, next(numbers))])
            sys.stdout.flush()

    limit = options.limit or 1000
    trace = run(calculus, options.term, judgment=options.judgment, limit=limit, on_step=show)
    if options.json:
        write_json(asdict(trace))
    else:
        write(trace_ending(trace))
    return Exit.INCONCLUSIVE if trace.ending in ("limit", "unknown") else Exit.AS_EXPECTED


def _graph(calculus: Calculus, options: Namespace) -> Exit:
    from refute.check.graphs import graph
    from refute.report.graphs import as_dot, graph_report

    found = graph(calculus, options.term, judgment=options.judgment, limit=options.limit or 50)
    if options.json:
        write_json(asdict(found))
    elif options.dot:
        sys.stdout.write(as_dot(found))
    else:
        write(graph_report(found))
    if options.html:
        from refute.report.html import graph_page

        write_report(options.html, lambda: graph_page(calculus.name, found))
    return Exit.AS_EXPECTED if found.is_whole else Exit.INCONCLUSIVE
