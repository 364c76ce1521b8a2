"""Join the JSON of every shard of a check into one report. A missing shard is an error."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from refute.cli import outputs
from refute.cli.common import Exit

SUMMARY = "join the reports of the shards of a check"


def configure(parser: ArgumentParser) -> None:
    text = "the output of `refute check --shard I/N --json`"
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help=text)
    outputs.add_outputs(parser)


def execute(options: Namespace) -> Exit:
    from refute.cli.progress import terminate_as_interrupt
    from refute.report.merging import merge

    run = merge(options.files)
    table = outputs.table_for(run.entries, options)
    with terminate_as_interrupt(), outputs.as_text(options):
        rows = (each for index, result in run.results.items() for each in table.row(index, result))
        outputs.report(run, table, options, rows=rows)
    outputs.annotate(run, options)
    return outputs.status_of(run)
