"""The open buffers, what is known of each, and the work under way."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from refute.core.errors import Place, RefuteError
from refute.lsp.analysis import Analysis, Remark, analyses
from refute.lsp.buffer import Buffer
from refute.lsp.checker import Finding, Request
from refute.lsp.checks import check
from refute.notation.text.outline import bytes_of
from refute.notation.text.source import decode

T = TypeVar("T")

_STACK_BYTES = 256 << 20
_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "note": types.DiagnosticSeverity.Information,
}


class Workspace:
    """All reading is done on one thread, which leaves the protocol free to take the next edit."""

    def __init__(self, server: LanguageServer, is_trusted: bool) -> None:
        self.is_trusted = is_trusted
        self.findings: dict[tuple[str, str], Finding] = {}
        self._server = server
        self._buffers: dict[Path, Buffer] = {}
        self._uris: dict[Path, str] = {}
        self._known: dict[Path, Analysis] = {}
        self._reading: dict[Path, asyncio.Task[None]] = {}
        self._checking: asyncio.Task[None] | None = None
        threading.stack_size(_STACK_BYTES)
        self._thread = ThreadPoolExecutor(1)

    async def aside(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    def path_of(self, uri: str) -> Path:
        """A buffer that has no file yet gets a name in the project's folder."""
        folder = Path(self._server.workspace.root_path or "")
        return Path(to_fs_path(uri) or folder / uri.replace("/", "_")).resolve()

    def uri_of(self, path: Path) -> str:
        return self._uris.get(path) or path.as_uri()

    def buffer(self, path: Path) -> Buffer:
        if path in self._buffers:
            return self._buffers[path]
        try:
            text = decode(bytes_of(path), str(path))
        except (OSError, RefuteError):
            text = ""
        return Buffer(path, text, self._server.workspace.position_codec)

    @property
    def unsaved(self) -> dict[Path, str]:
        return {path: buffer.text for path, buffer in self._buffers.items()}

    async def known(self, uri: str) -> tuple[Buffer, Analysis]:
        path = self.path_of(uri)
        while (task := self._reading.get(path)) and not task.done():
            await asyncio.wait([task])
        return self.buffer(path), self._known.get(path, Analysis())

    def edited(self, uri: str, is_new: bool = False) -> None:
        path, workspace = self.path_of(uri), self._server.workspace
        text = workspace.get_text_document(uri).source
        self._buffers[path], self._uris[path] = Buffer(path, text, workspace.position_codec), uri
        if not is_new:
            self.forget_findings()
        self._read(path)
        self._read_dependants(path)

    def closed(self, uri: str) -> None:
        path = self.path_of(uri)
        self._buffers.pop(path, None)
        self._known.pop(path, None)
        if task := self._reading.pop(path, None):
            task.cancel()
        self._publish(path)
        self._read_dependants(path)

    def _read_dependants(self, path: Path) -> None:
        for other, known in self._known.items():
            is_broken = any(remark.level == "error" for remark in known.remarks)
            if other != path and (is_broken or path in map(Path.resolve, known.sources)):
                self._read(other)

    def _read(self, path: Path) -> None:
        if task := self._reading.get(path):
            task.cancel()
        self._reading[path] = asyncio.ensure_future(self._analyse(self._buffers[path]))

    async def _analyse(self, buffer: Buffer) -> None:
        path, shown = buffer.path, None
        rounds = analyses(buffer, self.unsaved)
        while found := await self.aside(lambda: next(rounds, None)):
            # While the grammar is broken, the last one that was whole still serves.
            old = self._known.get(path, found)
            self._known[path] = found if found.calculi else replace(old, remarks=found.remarks)
            if found.remarks != shown:
                shown = found.remarks
                self._publish(path)

    def start_check(
        self, uri: str, calculus: str | None = None, theorem: str | None = None
    ) -> None:
        self.cancel_check()
        self._checking = asyncio.ensure_future(self._check(uri, calculus, theorem))

    def cancel_check(self) -> None:
        if self._checking:
            self._checking.cancel()

    async def _check(self, uri: str, calculus: str | None, theorem: str | None) -> None:
        buffer, known = await self.known(uri)
        if any(remark.level == "error" for remark in known.remarks):
            if theorem:
                self._tell(f"{theorem} is not checked while this file has a mistake")
            return
        unsaved = {str(path): text for path, text in self.unsaved.items()}
        request = Request(str(buffer.path), unsaved, self.is_trusted, calculus, theorem)
        if failure := await check(request, self._found):
            self._tell(f"the check broke: {failure}")

    def _tell(self, text: str) -> None:
        message = types.ShowMessageParams(types.MessageType.Warning, f"Refute: {text}")
        self._server.window_show_message(message)

    def _found(self, finding: Finding) -> None:
        self.findings[finding.calculus, finding.theorem] = finding
        self._publish(Path(finding.file))
        self._refresh_lenses()

    def forget_findings(self) -> None:
        """They were about another text."""
        self.cancel_check()
        files, self.findings = {finding.file for finding in self.findings.values()}, {}
        for file in files:
            self._publish(Path(file))
        if files:
            self._refresh_lenses()

    def _refresh_lenses(self) -> None:
        abilities = self._server.client_capabilities.workspace
        if abilities and abilities.code_lens and abilities.code_lens.refresh_support:
            self._server.workspace_code_lens_refresh(None)

    def _publish(self, path: Path) -> None:
        buffer, remarks = self.buffer(path), list(self._known.get(path, Analysis()).remarks)
        for each in self.findings.values():
            if each.file == str(path) and each.level != "pass":
                text = f"{each.calculus}: {each.theorem}: {each.summary}\n{each.details}".rstrip()
                line = buffer.line(each.line)
                remarks.append(
                    Remark(each.level, text, Place(each.file, each.line, 1, line, len(line)))
                )
        diagnostics = [
            types.Diagnostic(
                buffer.range_of(r.place), r.text, _SEVERITIES[r.level], source="refute"
            )
            for r in remarks
        ]
        self._server.text_document_publish_diagnostics(
            types.PublishDiagnosticsParams(self.uri_of(path), diagnostics)
        )
