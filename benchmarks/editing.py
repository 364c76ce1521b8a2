"""How long `refute lsp` takes to mark a mistake after an edit, beside a cold `refute list`."""

import argparse
import asyncio
import os
import random
import statistics
import subprocess
import sys
import time
from pathlib import Path

from lsprotocol import types as lsp
from pytest_lsp import make_test_lsp_client

REFUTE = (sys.executable, "-m", "refute")


async def delays(path: Path, edits: int) -> list[float]:
    """Each edit spoils the conclusion of another rule, and is then undone."""
    client, uri, lines = make_test_lsp_client(), path.as_uri(), path.read_text("utf-8").split("\n")
    await client.start_io(*REFUTE, "lsp")
    await client.initialize_session(lsp.InitializeParams(lsp.ClientCapabilities()))
    item = lsp.TextDocumentItem(uri, "rules", 0, "\n".join(lines))
    client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
    await client.wait_for_notification(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)

    async def seconds_until_marked(text: list[str], marked: list[int]) -> float:
        start, whole = (
            time.perf_counter(),
            lsp.TextDocumentContentChangeWholeDocument("\n".join(text)),
        )
        document = lsp.VersionedTextDocumentIdentifier(1, uri)
        client.text_document_did_change(lsp.DidChangeTextDocumentParams(document, [whole]))
        while [each.range.start.line for each in client.diagnostics[uri]] != marked:
            await client.wait_for_notification(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        taken = time.perf_counter() - start
        await asyncio.sleep(0.3)
        return taken

    conclusions = [n + 1 for n, line in enumerate(lines) if line.lstrip().startswith("---")]
    found = []
    for at in random.Random(0).choices(conclusions, k=edits):
        found.append(
            await seconds_until_marked([*lines[:at], f"{lines[at]} oops", *lines[at + 1 :]], [at])
        )
        await seconds_until_marked(lines, [])
    await client.shutdown_session()
    await client.stop()
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--edits", type=int, default=15)
    options = parser.parse_args()
    print("| File | Lines | Median ms | Slowest ms | Median / `refute list` |")
    print("| --- | --- | --- | --- | --- |")
    for path in options.files:
        start, uncached = time.perf_counter(), {**os.environ, "REFUTE_CACHE": ""}
        subprocess.run([*REFUTE, "list", path], check=True, capture_output=True, env=uncached)
        cold = time.perf_counter() - start
        taken = asyncio.run(delays(path.resolve(), options.edits))
        middle, lines = statistics.median(taken), path.read_text("utf-8").count("\n")
        times = f"{middle * 1e3:.0f} | {max(taken) * 1e3:.0f} | {middle / cold:.2f}"
        print(f"| `{path}` | {lines} | {times} |")


if __name__ == "__main__":
    main()
