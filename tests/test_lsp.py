"""`refute lsp`, through real clients."""

import asyncio
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import pytest_lsp
from lsprotocol import types as lsp
from support import ROOT

STLC = (ROOT / "examples" / "stlc.rules").read_text("utf-8").partition("\ntheorem progress")[0]
BROKEN = STLC.replace("--> e[x := v]", "--> e")
WITH_PYTHON = f"""{STLC}
function zero  zero(i) = j  %python "zero.py:zero"

example nothing
  zero(1) = 0
"""
ZERO = """
from pathlib import Path
Path(__file__).with_name("ran").touch()
def zero(calculus, number):
    return 0
"""


@pytest_lsp.fixture(
    config=pytest_lsp.ClientServerConfig(server_command=[sys.executable, "-m", "refute", "lsp"])
)
async def client(lsp_client: pytest_lsp.LanguageClient):
    yield
    await lsp_client.shutdown_session()


async def opened(client, path, text, **options):
    abilities = pytest_lsp.client_capabilities("visual-studio-code")
    abilities.workspace.code_lens = None
    start = lsp.InitializeParams(
        abilities, root_uri=path.parent.as_uri(), initialization_options=options
    )
    await client.initialize_session(start)
    item = lsp.TextDocumentItem(path.as_uri(), "rules", 1, text)
    client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
    return lsp.TextDocumentIdentifier(item.uri)


def change(client, document, text):
    versioned = lsp.VersionedTextDocumentIdentifier(2, document.uri)
    whole = lsp.TextDocumentContentChangeWholeDocument(text)
    client.text_document_did_change(lsp.DidChangeTextDocumentParams(versioned, [whole]))


async def diagnostics(client, document, count):
    async with asyncio.timeout(120):
        while len(found := client.diagnostics.get(document.uri, [None] * 99)) != count:
            await client.wait_for_notification(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
    return found


@pytest.mark.asyncio
async def test_a_buffer_that_was_never_saved(client, tmp_path):
    document = await opened(client, tmp_path / "new.rules", STLC)
    await diagnostics(client, document, 0)
    change(client, document, STLC.replace("i : Int", "i : Nat").replace("e2 : A", "q : A"))
    first, _ = await diagnostics(client, document, 2)
    assert (first.range.start.line, first.range.start.character) == (27, 11)
    where = lsp.Position(31, 4)
    shown = await client.text_document_hover_async(lsp.HoverParams(document, where))
    assert "A : type" in shown.contents.value
    found = await client.text_document_definition_async(lsp.DefinitionParams(document, where))
    assert (found.uri, found.range.start.line) == (document.uri, 20)
    items = await client.text_document_completion_async(lsp.CompletionParams(document, where))
    assert "Int" in [item.label for item in items]
    [symbol] = await client.text_document_document_symbol_async(lsp.DocumentSymbolParams(document))
    assert symbol.name == "simple"
    tokens = await client.text_document_semantic_tokens_full_async(
        lsp.SemanticTokensParams(document)
    )
    assert len(tokens.data) > 1000


@pytest.mark.asyncio
async def test_a_lens_shows_the_counterexample_until_the_next_edit(client, tmp_path):
    document = await opened(client, tmp_path / "new.rules", BROKEN)
    [lens] = await client.text_document_code_lens_async(lsp.CodeLensParams(document))
    run = lsp.ExecuteCommandParams(lens.command.command, lens.command.arguments)
    await client.workspace_execute_command_async(run)
    [found] = await diagnostics(client, document, 1)
    assert found.range.start.line == lens.range.start.line
    assert "REFUTED" in found.message
    assert "E-Beta" in found.message
    change(client, document, STLC)
    await diagnostics(client, document, 0)


@pytest.mark.asyncio
@pytest.mark.parametrize("trusted", [False, True])
async def test_a_save_runs_python_only_in_a_trusted_project(client, tmp_path, trusted):
    (tmp_path / "zero.py").write_text(ZERO)
    text = WITH_PYTHON.replace("zero(1) = 0", "zero(1) = 1") + "\ndrop preservation\n"
    document = await opened(client, tmp_path / "new.rules", text, trusted=trusted)
    await diagnostics(client, document, 0)
    assert not (tmp_path / "ran").exists()
    client.text_document_did_save(lsp.DidSaveTextDocumentParams(document))
    [found] = await diagnostics(client, document, 1)
    assert ("REFUTED" if trusted else "not trusted") in found.message
    assert (tmp_path / "ran").exists() == trusted


@pytest.mark.asyncio
async def test_an_edit_ends_the_check(client, tmp_path):
    waits = "import os, time\nPath(__file__).with_name('pid').write_text(str(os.getpid()))\n"
    waits += "time.sleep(300)"
    (tmp_path / "zero.py").write_text(ZERO + waits)
    document = await opened(client, tmp_path / "new.rules", WITH_PYTHON, trusted=True)
    client.text_document_did_save(lsp.DidSaveTextDocumentParams(document))
    async with asyncio.timeout(120):
        while not ((file := tmp_path / "pid").exists() and (pid := file.read_text())):
            await asyncio.sleep(0.05)
        change(client, document, WITH_PYTHON + "\n")
        with pytest.raises(ProcessLookupError):  # noqa: PT012
            while True:
                os.kill(int(pid), 0)
                await asyncio.sleep(0.05)


PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
NEOVIM = """
local function wait(count)
  assert(vim.wait(60000, function() return #vim.diagnostic.get(0) == count end))
  return vim.diagnostic.get(0)[1]
end
vim.cmd("edit simple.rules")
vim.cmd("%s/i : Int/i : Nat/")
local mistake = wait(1)
io.stdout:write(mistake.lnum, " ", mistake.col, " ", mistake.message, "\\n")
vim.cmd("undo")
wait(0)
vim.cmd("write")
io.stdout:write(wait(1).message)
"""


@pytest.mark.skipif(not shutil.which("nvim", path=PATH), reason="ci/setup.sh installs Neovim")
def test_in_neovim(tmp_path):
    (tmp_path / "simple.rules").write_text(BROKEN)
    (tmp_path / "session.lua").write_text(NEOVIM)
    folders = {f"XDG_{kind}_HOME": str(tmp_path) for kind in ("CACHE", "STATE", "DATA")}
    setup = ["-n", "-i", "NONE", "-u", ROOT / "editors" / "neovim" / "refute.lua"]
    done = subprocess.run(
        ["nvim", "--headless", *setup, "-c", "luafile session.lua", "-c", "qall!"],
        cwd=tmp_path,
        env={**os.environ, **folders, "PATH": PATH},
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert done.stdout.startswith("27 11 unknown metavariable `Nat`"), done.stderr
    assert "preservation: REFUTED" in done.stdout
