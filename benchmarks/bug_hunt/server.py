"""A process of either tool that has loaded one model, and searches it on request."""

import json
import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from bug_hunt.records import BenchmarkError, Run

BENCHMARKS = Path(__file__).resolve().parent.parent


def pin_to_one_core() -> None:
    """Child processes inherit this. Where it is not offered, CPU time still counts every core."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


class Server:
    """Starts at the first search. Requests and replies are lines of JSON, with a run's fields."""

    def __init__(self, tool: str, bug: str, command: list[str]) -> None:
        self._tool, self._bug, self._command = tool, bug, command
        self._process: subprocess.Popen[str] | None = None
        self._greeting: dict[str, Any] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            with self._process, suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def search(self, generator: str, seed: int, limit: float) -> Run:
        process = self._process or self._start()
        request = {"generator": generator, "seed": seed, "limit": limit}
        print(json.dumps(request), file=process.stdin, flush=True)
        fields = {"seconds": None, **request, **self._greeting, **self._reply()}
        fields["megabytes"] = max(fields.get("megabytes", 0), peak_megabytes(process.pid))
        return Run(self._tool, self._bug, **fields)

    def _start(self) -> subprocess.Popen[str]:
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(
            self._command, stdin=pipe, stdout=pipe, text=True, cwd=BENCHMARKS, process_group=0
        )
        self._greeting = self._reply()
        return self._process

    def _reply(self) -> Any:
        assert self._process
        assert self._process.stdout
        if line := self._process.stdout.readline():
            return json.loads(line)
        raise BenchmarkError(f"{self._tool} stopped on {self._bug}")
