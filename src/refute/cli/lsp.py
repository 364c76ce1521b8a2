"""Serve an editor: the Language Server Protocol on standard input and output."""

from argparse import SUPPRESS, ArgumentParser, Namespace

from refute.cli.common import Exit

SUMMARY = "serve an editor, as a language server"


def configure(parser: ArgumentParser) -> None:
    text = "let checks run the project's %%python code and generators"
    parser.add_argument("--trust", action="store_true", help=text)
    # Several clients pass this unasked.
    parser.add_argument("--stdio", action="store_true", help=SUPPRESS)


def execute(options: Namespace) -> Exit:
    from importlib.metadata import version

    from refute.lsp.server import serve

    serve(version("refute"), options.trust)
    return Exit.AS_EXPECTED
