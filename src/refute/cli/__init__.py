"""The `refute` command. Each subcommand is a module with `configure` and `execute`."""

import argparse
import gc
import sys
from collections.abc import Sequence

from refute import __version__
from refute.cli import (
    check,
    impact,
    init,
    latex,
    listing,
    lsp,
    merge,
    mutate,
    query,
    run,
    sample,
    verify,
)
from refute.cli.common import Exit, complain
from refute.cli.destinations import objections
from refute.cli.streams import standard_streams
from refute.core.errors import RefuteError
from refute.core.terms import deep_stack
from refute.report.terminal import KEEP_WHOLE

_COMMANDS = {
    "check": check,
    "merge": merge,
    "query": query,
    "run": run,
    "verify": verify,
    "sample": sample,
    "impact": impact,
    "mutate": mutate,
    "list": listing,
    "latex": latex,
    "init": init,
    "lsp": lsp,
}
_EXIT_STATUS = (
    "exit status: 0 all as expected, 1 some verdict is not, 2 bad input, "
    "3 nothing wrong but something inconclusive"
)


def collect_garbage_seldom() -> None:
    # Tables hold millions of small tuples, which the collector would otherwise keep scanning.
    gc.set_threshold(50_000, 20, 100)


def main(argv: Sequence[str] | None = None) -> int:
    collect_garbage_seldom()
    with standard_streams():
        try:
            options = _parse(sys.argv[1:] if argv is None else argv)
            KEEP_WHOLE.set(getattr(options, "whole", True))
            with deep_stack():
                status = int(options.execute(options))
            sys.stdout.flush()
            return status
        except RefuteError as error:
            complain(error)
        except RecursionError:
            complain(RefuteError("the input is nested too deeply"))
        except KeyboardInterrupt:
            return Exit.INTERRUPTED
        except BrokenPipeError:
            return Exit.BROKEN_PIPE
        except OSError as error:
            complain(error)
        return Exit.BAD_INPUT


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="refute",
        description="Search for counterexamples to the metatheory of a calculus, from its rules.",
        epilog=_EXIT_STATUS,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"refute {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module in _COMMANDS.items():
        command = commands.add_parser(
            name, help=module.SUMMARY, description=module.__doc__, allow_abbrev=False
        )
        command.set_defaults(execute=module.execute, refuse=command.error)
        module.configure(command)
    if argv and argv[0] in _COMMANDS and "--" not in argv:
        # This lets options stand between arguments. It does not work through subparsers.
        options = commands.choices[argv[0]].parse_intermixed_args(argv[1:])
    else:
        options = parser.parse_args(argv)
    for objection in objections(options):
        options.refuse(objection)
    return options
