"""The `--html` option."""

from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path

from refute.core.files import require_writable, write_atomically


def add_html(parser: ArgumentParser) -> None:
    text = "also write the report as one web page"
    parser.add_argument("--html", type=_destination, metavar="FILE", help=text)


def _destination(text: str) -> Path:
    path = Path(text)
    # `refute check --html my.rules` is an easy slip, and would cost the user their rules.
    if path.suffix == ".rules":
        raise ArgumentTypeError(f"{text!r} is a rules file; name the page, as in report.html")
    try:
        require_writable(path)
    except OSError as error:
        raise ArgumentTypeError(f"cannot write {text!r}: {error.strerror}") from None
    return path


def save_page(path: Path, page: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, page)
