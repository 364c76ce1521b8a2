"""What a file declares, read from its layout alone, so that it holds while there are mistakes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from lsprotocol.types import DocumentSymbol, SymbolKind

from refute.core.errors import Place, RefuteError
from refute.lsp.buffer import Buffer
from refute.lsp.recovery import BAR
from refute.notation.text.outline import DECLARATIONS, Block, scan_text
from refute.notation.text.source import content, listed, part
from refute.ott.files import OttFile
from refute.ott.scan import scan

_KINDS = {
    "judgment": SymbolKind.Interface,
    "function": SymbolKind.Function,
    "theorem": SymbolKind.Event,
    "example": SymbolKind.Event,
}


@dataclass(slots=True)
class Symbol:
    name: str
    kind: SymbolKind
    place: Place
    last_line: int
    roots: tuple[str, ...] = ()
    """The other words that it declares."""
    children: list["Symbol"] = field(default_factory=list)

    def walk(self) -> Iterator["Symbol"]:
        yield self
        for child in self.children:
            yield from child.walk()


def symbols_of(buffer: Buffer) -> list[Symbol]:
    if buffer.is_ott:
        return _in_ott(buffer)
    return [_block(b) for b in scan_text(buffer.text, str(buffer.path)).blocks if b.name]


def theorems_in(buffer: Buffer) -> Iterator[tuple[str, Symbol]]:
    """Each with the name of its calculus."""
    for block in symbols_of(buffer):
        yield from ((block.name, s) for s in block.children if s.kind == SymbolKind.Event)


def outline(buffer: Buffer) -> list[DocumentSymbol]:
    def shown(symbol: Symbol) -> DocumentSymbol:
        whole = buffer.lines_from(symbol.place.line, symbol.last_line)
        children = [*map(shown, symbol.children)]
        name = buffer.range_of(symbol.place)
        return DocumentSymbol(symbol.name, symbol.kind, whole, name, children=children)

    return [*map(shown, symbols_of(buffer))]


def _block(block: Block) -> Symbol:
    kind = SymbolKind.Module if block.defines else SymbolKind.Namespace
    name = listed(block.header)[1 if block.defines else 2]
    whole, section = Symbol(block.name, kind, name, name.line), None
    for line in block.lines:
        whole.last_line = line.line
        keyword, *words = listed(line) or [line]
        is_at_margin = line.column <= block.header.column
        section = None if is_at_margin else section
        if words and is_at_margin and content(keyword) in _KINDS:
            title = part(words[0], 0, len(content(words[0]).partition("(")[0]) or None)
            section = Symbol(content(title), _KINDS[content(keyword)], title, line.line)
            whole.children.append(section)
        elif words and not section and content(keyword) in DECLARATIONS:
            head = re.split(r"::=| of ", content(line))[0].replace(",", " ").split()[1:]
            whole.children.append(
                Symbol(content(words[0]), SymbolKind.Class, words[0], line.line, (*head,))
            )
        elif section:
            section.last_line = line.line
            if (bar := BAR.match(content(line))) and bar[1]:
                section.children.append(
                    Symbol(bar[1], SymbolKind.Method, part(line, *bar.span(1)), line.line)
                )
    return whole


def _in_ott(buffer: Buffer) -> list[Symbol]:
    try:
        document = scan([OttFile(str(buffer.path), buffer.text)])
    except RefuteError:
        return []
    found = [
        Symbol(name, SymbolKind.Class, each.place, each.place.line, (*each.roots,))
        for name, each in document.categories.items()
    ]
    for each in document.definitions.values():
        rules = [
            Symbol(r.name, SymbolKind.Method, r.place, r.place.line) for r in each.rules if r.name
        ]
        lines = [each.form.place.line, *(rule.last_line for rule in rules)]
        name = each.short_name or each.form.text or "defn"
        own = [rule for rule in rules if rule.last_line >= lines[0]]
        found.append(Symbol(name, SymbolKind.Interface, each.form.place, max(lines), (), own))
    return found
