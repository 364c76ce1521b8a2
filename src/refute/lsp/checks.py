"""A check in the background. It has a process of its own, so that an edit can end it at once."""

import asyncio
import json
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict

from refute.lsp.checker import Finding, Request

_LONGEST_REPLY = 1 << 26


async def check(request: Request, found: Callable[[Finding], None]) -> str | None:
    """The last words of a process that broke."""
    pipe = asyncio.subprocess.PIPE
    # -P keeps the project's folder off the path, where a `json.py` would be run.
    command = (sys.executable, "-P", "-m", "refute.lsp.checker")
    process = await asyncio.create_subprocess_exec(
        *command, stdin=pipe, stdout=pipe, stderr=pipe, limit=_LONGEST_REPLY
    )
    assert process.stdin
    assert process.stdout
    assert process.stderr
    complaints = asyncio.ensure_future(process.stderr.read())
    try:
        process.stdin.write(json.dumps(asdict(request)).encode())
        process.stdin.close()
        async for line in process.stdout:
            with suppress(ValueError, TypeError):  # A user's extension module may print.
                found(Finding(**json.loads(line)))
        if status := await process.wait():
            words = (await complaints).decode(errors="replace").strip()
            return words.rpartition("\n")[2] or f"it ended with status {status}"
        return None
    finally:
        complaints.cancel()
        with suppress(ProcessLookupError):
            process.kill()
