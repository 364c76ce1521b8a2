"""Run a goal, and show its answers and a derivation, or why it fails. ?A is an unknown."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import BinaryIO

from refute.check.results import QueryResult
from refute.cli.common import Exit, add_json, add_target, complain, positive
from refute.core.calculus import Status
from refute.core.errors import RefuteError
from refute.report.data import error_to_json
from refute.report.goals import query_report
from refute.report.lines import Span, indent, line
from refute.report.terminal import write, write_json

SUMMARY = "answer a goal, with its derivation or why it fails"


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_target(parser)
    add("goal", nargs="?", metavar="GOAL", help="such as 'empty |- 1 : ?A'")
    add("--file", metavar="GOALS", help="read one goal a line from this file; - is standard input")
    add("--by-definition", action="store_true", help="run a judgment's own rules, not its decider")
    add("--limit", type=positive, default=20, metavar="N", help="most answers (default: 20)")
    add_json(parser)


def execute(options: Namespace) -> Exit:
    from refute.check.asking.goals import query
    from refute.check.jobs.runner import load_one

    if (options.goal is None) == (options.file is None):
        raise RefuteError("give either a GOAL or --file GOALS")
    calculus = load_one(options.target)

    def answer(goal: str) -> QueryResult:
        return query(
            calculus,
            goal,
            by_definition=options.by_definition,
            explain=options.file is None,
            limit=options.limit,
        )

    if options.file == "-":
        return _answer_each(sys.stdin.buffer, "<stdin>", answer, options.json)
    if options.file is not None:
        with open(options.file, "rb") as lines:
            return _answer_each(lines, options.file, answer, options.json)
    result = answer(options.goal)
    if options.json:
        write_json(asdict(result))
    else:
        write(query_report(result))
    return Exit.INCONCLUSIVE if result.status == Status.UNKNOWN else Exit.AS_EXPECTED


def _answer_each(
    stream: BinaryIO, file: str, answer: Callable[[str], QueryResult], as_json: bool
) -> Exit:
    from refute.notation.text.source import MAX_LINE, lines_of, streamed_lines

    any_bad = any_unknown = False
    for number, written in enumerate(streamed_lines(stream), start=1):
        if not lines_of(written, file):
            continue
        outcome = _attempt(answer, written)
        goal = (
            written[:MAX_LINE].strip().encode("utf-8", "surrogateescape").decode("utf-8", "replace")
        )
        if isinstance(outcome, RefuteError):
            any_bad = True
            if as_json:
                write_json({"goal": goal, "line": number, **error_to_json(outcome)})
            else:
                place = outcome.place and replace(outcome.place, file=file, line=number)
                complain(RefuteError(outcome.message, place, outcome.hint))
            continue
        any_unknown |= outcome.status == Status.UNKNOWN
        if as_json:
            write_json(asdict(replace(outcome, goal=goal)))
        else:
            write([line(Span(goal, "strong")), *indent(query_report(outcome))])
    if any_bad:
        return Exit.BAD_INPUT
    return Exit.INCONCLUSIVE if any_unknown else Exit.AS_EXPECTED


def _attempt(answer: Callable[[str], QueryResult], goal: str) -> QueryResult | RefuteError:
    try:
        return answer(goal)
    except RefuteError as error:
        return error
    except RecursionError:
        return RefuteError("the goal is nested too deeply")
