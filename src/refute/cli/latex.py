"""Write the grammar, rules, functions and theorems of a calculus as LaTeX, for mathpartir."""

import sys
from argparse import ArgumentParser, Namespace

from refute.cli.common import Exit, add_target

SUMMARY = "write a calculus as LaTeX"


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_target(parser)
    add("--standalone", action="store_true", help="write a whole document, not a fragment")
    add("--judgment", action="append", metavar="NAME", help="only this judgment or function")


def execute(options: Namespace) -> Exit:
    from refute.check.jobs.runner import load_all
    from refute.report.latex import as_latex

    calculus = load_all(options.target, to_run=False)[0]
    sys.stdout.write(as_latex(calculus, options.judgment or (), options.standalone))
    return Exit.AS_EXPECTED
