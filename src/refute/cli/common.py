"""What the commands share: exit statuses, common arguments and complaints."""

import math
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from enum import IntEnum

from refute.check.results import ENGINES, Result, Settings, Shard, Verdict
from refute.core.errors import RefuteError
from refute.report.lines import paragraph
from refute.report.terminal import write


class Exit(IntEnum):
    AS_EXPECTED = 0
    UNEXPECTED = 1
    BAD_INPUT = 2
    INCONCLUSIVE = 3
    # What a shell reports for a command that SIGINT or SIGPIPE ended.
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def exit_status(results: Sequence[Result]) -> Exit:
    surprises = {result.verdict for result in results if not result.as_expected}
    if surprises - {Verdict.INCONCLUSIVE}:
        return Exit.UNEXPECTED
    return Exit.INCONCLUSIVE if surprises else Exit.AS_EXPECTED


def complain(error: RefuteError | OSError) -> None:
    if isinstance(error, OSError):
        subject = f"{error.filename}: " if error.filename else ""
        error = RefuteError(f"{subject}{error.strerror or error}")
    with suppress(OSError):  # There is nowhere left to say it, and the exit status still does.
        write(paragraph(str(error)), sys.stderr, verbatim=True)


def add_target(parser: ArgumentParser) -> None:
    parser.add_argument(
        "target", metavar="TARGET", help="the name of a calculus, a .rules file, or FILE:NAME"
    )


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="write JSON alone to standard output")
    add_whole(parser)


def add_whole(parser: ArgumentParser) -> None:
    parser.add_argument("--whole", action="store_true", help="neither wrap nor cut long terms")


def add_seed(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=natural, default=0, metavar="N", help="seed of the search (default: 0)"
    )


def add_jobs(parser: ArgumentParser) -> None:
    text = "worker processes (default: one per core)"
    parser.add_argument("-j", "--jobs", type=positive, metavar="N", help=text)


def add_effort(parser: ArgumentParser) -> None:
    """The options that `settings_of` reads."""
    add = parser.add_argument
    add("--engine", action="append", choices=ENGINES, help="default: all that apply")
    add_seed(parser)
    effort = parser.add_mutually_exclusive_group()
    effort.add_argument("--cases", type=positive, metavar="N", help="random cases per theorem")
    effort.add_argument("--seconds", type=seconds, metavar="S", help="time per theorem")
    add("--height", type=positive, metavar="H", help="height of terms, for enumeration and SMT")


def add_regressions(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--save", action="store_true", help="keep counterexamples in properties/regressions/")
    add("--no-regressions", action="store_true", help="do not try saved counterexamples first")


def settings_of(options: Namespace) -> Settings:
    engines = tuple(engine for engine in ENGINES if engine in (options.engine or ENGINES))
    settings = Settings(options.seed, options.cases, options.seconds, options.height, engines)
    return replace(settings, regressions=not getattr(options, "no_regressions", False))


def natural(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"{text!r} is not a whole number from 0 up")
    return int(text)


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def shard(text: str) -> Shard:
    index, _, count = text.partition("/")
    if not (index.isdecimal() and count.isdecimal() and 1 <= int(index) <= int(count)):
        raise ArgumentTypeError(f"{text!r} is not I/N with I from 1 to N, such as 2/4")
    return Shard(int(index), int(count))


def seconds(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ArgumentTypeError(f"{text!r} is not a positive number of seconds")
    return float(text)
