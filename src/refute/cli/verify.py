"""Check a derivation: each line is `CONCLUSION   [Rule]`, with its premises indented under it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from refute.cli.common import Exit, add_json, add_target
from refute.core.errors import RefuteError
from refute.report.lines import Span, counted, line, paragraph
from refute.report.terminal import write, write_json

SUMMARY = "check a derivation that you wrote"


def configure(parser: ArgumentParser) -> None:
    add_target(parser)
    parser.add_argument("file", type=Path, metavar="FILE", help="the derivation")
    add_json(parser)


def execute(options: Namespace) -> Exit:
    from refute.check.asking.verifying import verify
    from refute.check.jobs.runner import load_one
    from refute.notation.text.outline import bytes_of
    from refute.notation.text.source import decode

    text = decode(bytes_of(options.file), str(options.file))
    steps, fault = verify(load_one(options.target), text, str(options.file))
    status = "right" if fault is None else "wrong" if fault.is_certain else "unknown"
    if options.json:
        where = {"line": fault and fault.place.line, "reason": fault and fault.reason}
        write_json({"status": status, "steps": steps, **where})
    elif fault:
        write(paragraph(str(RefuteError(fault.reason, fault.place))))
    else:
        write([line(Span("right", "good"), f", in {counted(steps, 'step')}")])
    return {"right": Exit.AS_EXPECTED, "wrong": Exit.UNEXPECTED}.get(status, Exit.INCONCLUSIVE)
