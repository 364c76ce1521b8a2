"""Reduce a term and show each step with its rules, or give it to an evaluator."""

import re
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from itertools import count
from pathlib import Path

from refute.check.results import Step, Trace
from refute.cli.common import Exit, add_json, add_target, positive
from refute.cli.destinations import add_html, write_report
from refute.core.calculus import Calculus, Judgment
from refute.core.errors import RefuteError
from refute.core.syntax import Terminal
from refute.core.terms import Term
from refute.notation.text.outline import bytes_of
from refute.notation.text.source import decode
from refute.report.evidence import step_line
from refute.report.goals import evaluation, trace_ending
from refute.report.lines import Span, line
from refute.report.terminal import write, write_json

SUMMARY = "run a term: its reduction trace or graph, or its value"

_DASHED_COMMENT = re.compile(r'("[^"\n]*")|(?<!\S)--(?!\S).*')


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_target(parser)
    add("term", nargs="?", metavar="TERM", help="in the notation of the calculus")
    add("--file", metavar="PROGRAM", help="read the term from this file; - is standard input")
    add("--judgment", metavar="NAME", help="the reduction or evaluator to use")
    add("--limit", type=positive, metavar="N", help="most steps (1000), or states of a graph (50)")
    add("--graph", action="store_true", help="follow every result of each step")
    add("--dot", action="store_true", help="write that graph alone, for Graphviz")
    add_html(parser)
    add_json(parser)


def execute(options: Namespace) -> Exit:
    from refute.check.asking import running
    from refute.check.jobs.runner import load_one

    if options.dot and options.json:
        raise RefuteError("`--dot` and `--json` both write to standard output", hint="choose one")
    if (options.term is None) == (options.file is None):
        raise RefuteError("give either a TERM or --file PROGRAM")
    calculus, numbers = load_one(options.target), count()
    runner = running.runner_of(calculus, options.judgment)
    state = running.state_of(calculus, runner, *_source(calculus, options))
    if free := running.free_variables(calculus, state):
        names = ", ".join(f"`{name}`" for name in free)
        warning = f"{names} {'are free variables' if free[1:] else 'is a free variable'} here"
        write([line(Span("warning: ", "doubt"), warning)], sys.stderr)
    is_reduction = running.is_reduction(calculus, runner)
    if options.graph or options.dot or options.html:
        if not is_reduction:
            hint = "name a reduction with `--judgment`"
            raise RefuteError(f"`{runner.name}` takes no steps to draw", hint=hint)
        return _graph(calculus, runner, state, options)
    if not is_reduction:
        return _ended(running.evaluate(calculus, runner, state), options, is_reduction)

    def show(step: Step) -> None:
        if not options.json:
            write([step_line(step, next(numbers))])
            sys.stdout.flush()

    trace = running.reduce(calculus, runner, state, options.limit or 1000, show)
    return _ended(trace, options, is_reduction)


def _source(calculus: Calculus, options: Namespace) -> tuple[str, str]:
    """The text, and what errors call it."""
    if options.file is None:
        return options.term, "<term>"
    is_piped = options.file == "-"
    file = "<stdin>" if is_piped else options.file
    text = decode(sys.stdin.buffer.read() if is_piped else bytes_of(Path(file)), file)
    pieces = (piece for each in calculus.syntax.productions.values() for piece in each.form)
    if not any(isinstance(piece, Terminal) and piece.text == "--" for piece in pieces):
        text = _DASHED_COMMENT.sub(lambda found: found[1] or "", text)
    return text, file


def _ended(trace: Trace, options: Namespace, is_reduction: bool) -> Exit:
    if options.json:
        write_json(asdict(trace))
    else:
        write(trace_ending(trace) if is_reduction else evaluation(trace))
    return Exit.INCONCLUSIVE if trace.ending in ("limit", "unknown") else Exit.AS_EXPECTED


def _graph(calculus: Calculus, step: Judgment, start: tuple[Term, ...], options: Namespace) -> Exit:
    from refute.check.asking.graphs import graph
    from refute.report.graphs import as_dot, graph_report

    found = graph(calculus, step, start, options.limit or 50)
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
