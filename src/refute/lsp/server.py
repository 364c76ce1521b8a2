"""The requests and notifications of the Language Server Protocol."""

import os
import sys
from pathlib import Path

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer

from refute.lsp.analysis import library_for
from refute.lsp.colouring import KINDS, semantic_tokens
from refute.lsp.completion import completions
from refute.lsp.definitions import definition
from refute.lsp.hover import hover
from refute.lsp.symbols import outline, theorems_in
from refute.lsp.workspace import Workspace

CHECK = "refute.check"
"""The command of a lens. It takes a document's URI, and optionally a calculus and a theorem."""


def serve(version: str, is_trusted: bool) -> None:
    server = LanguageServer("refute", version, lsp.TextDocumentSyncKind.Full)
    workspace = Workspace(server, is_trusted)
    _follow_edits(server, workspace)
    _answer_questions(server, workspace)
    _offer_checks(server, workspace)
    # pygls closes the stream that it is given.
    server.start_io(stdout=os.fdopen(os.dup(sys.stdout.fileno()), "wb"))


def _follow_edits(server: LanguageServer, workspace: Workspace) -> None:
    @server.feature(lsp.INITIALIZE)
    def initialize(params: lsp.InitializeParams) -> None:
        options = params.initialization_options
        workspace.is_trusted |= isinstance(options, dict) and options.get("trusted") is True

    @server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)
    def opened(params: lsp.DidOpenTextDocumentParams) -> None:
        workspace.edited(params.text_document.uri, is_new=True)

    @server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)
    def changed(params: lsp.DidChangeTextDocumentParams) -> None:
        workspace.edited(params.text_document.uri)

    @server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
    def closed(params: lsp.DidCloseTextDocumentParams) -> None:
        workspace.closed(params.text_document.uri)

    @server.feature(lsp.SHUTDOWN)
    def shutdown(_: None) -> None:
        workspace.cancel_check()


def _answer_questions(server: LanguageServer, workspace: Workspace) -> None:
    @server.feature(lsp.TEXT_DOCUMENT_HOVER)
    async def on_hover(params: lsp.HoverParams) -> lsp.Hover | None:
        buffer, known = await workspace.known(params.text_document.uri)
        line = params.position.line + 1
        calculus = known.calculus_at(buffer, line)
        text = await workspace.aside(lambda: hover(calculus, buffer, line) if calculus else None)
        return lsp.Hover(lsp.MarkupContent(lsp.MarkupKind.Markdown, text)) if text else None

    @server.feature(lsp.TEXT_DOCUMENT_DEFINITION)
    async def on_definition(params: lsp.DefinitionParams) -> lsp.Location | None:
        buffer, known = await workspace.known(params.text_document.uri)
        at = buffer.place_at(params.position)
        if not (calculus := known.calculus_at(buffer, at.line)):
            return None
        sources = [buffer, *(workspace.buffer(path.resolve()) for path in known.sources)]
        if not (place := await workspace.aside(lambda: definition(calculus, buffer, at, sources))):
            return None
        path = Path(place.file).resolve()
        return lsp.Location(workspace.uri_of(path), workspace.buffer(path).range_of(place))

    @server.feature(lsp.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
    async def on_outline(params: lsp.DocumentSymbolParams) -> list[lsp.DocumentSymbol]:
        buffer = workspace.buffer(workspace.path_of(params.text_document.uri))
        return await workspace.aside(lambda: outline(buffer))

    @server.feature(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionOptions(trigger_characters=["%"]))
    async def on_completion(params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
        buffer, known = await workspace.known(params.text_document.uri)
        at, library = buffer.place_at(params.position), library_for(buffer.path, workspace.unsaved)
        calculus, own = known.calculus_at(buffer, at.line), [each.name for each in known.calculi]
        return await workspace.aside(
            lambda: completions(calculus, buffer, at, [*own, *library.names()])
        )

    legend = lsp.SemanticTokensLegend(list(KINDS), [])

    @server.feature(lsp.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, legend)
    async def on_colouring(params: lsp.SemanticTokensParams) -> lsp.SemanticTokens:
        buffer, known = await workspace.known(params.text_document.uri)
        return lsp.SemanticTokens(await workspace.aside(lambda: semantic_tokens(buffer, known)))


def _offer_checks(server: LanguageServer, workspace: Workspace) -> None:
    @server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)
    def saved(params: lsp.DidSaveTextDocumentParams) -> None:
        workspace.start_check(params.text_document.uri)

    @server.feature(lsp.TEXT_DOCUMENT_CODE_LENS)
    async def on_lenses(params: lsp.CodeLensParams) -> list[lsp.CodeLens]:
        uri, lenses = params.text_document.uri, []
        buffer = workspace.buffer(workspace.path_of(uri))
        for calculus, theorem in await workspace.aside(lambda: list(theorems_in(buffer))):
            finding = workspace.findings.get((calculus, theorem.name))
            title = f"{finding.summary}: check again" if finding else "Check"
            command = lsp.Command(title, CHECK, arguments=[uri, calculus, theorem.name])
            lenses.append(lsp.CodeLens(buffer.range_of(theorem.place), command))
        return lenses

    @server.command(CHECK)
    def on_check(*arguments: str) -> None:
        workspace.start_check(*arguments)
