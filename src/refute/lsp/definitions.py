"""Where the word or sign under the cursor is declared."""

import re
from collections.abc import Iterable, Iterator

from lsprotocol.types import SymbolKind

from refute.core.calculus import Calculus
from refute.core.errors import Place
from refute.core.logic import Apply, Call, Node, walk
from refute.core.syntax import Form, Terminal
from refute.lsp.buffer import Buffer
from refute.lsp.colouring import token_pattern
from refute.lsp.hover import formulas_at
from refute.lsp.symbols import symbols_of

_NAME = re.compile(r"\w[\w'′+*-]*")


def definition(
    calculus: Calculus, buffer: Buffer, at: Place, sources: Iterable[Buffer]
) -> Place | None:
    symbols = [s for source in sources for top in symbols_of(source) for s in top.walk()]
    symbols = [symbol for symbol in symbols if symbol.kind != SymbolKind.Namespace]
    name, token = (_under(pattern, at) for pattern in (_NAME, token_pattern(calculus)))
    root = None if token in calculus.syntax.terminals else calculus.syntax.root_of(token)
    roots = [word for word, each in calculus.syntax.roots.items() if each == root]
    longest = max((word for word in roots if token.startswith(word)), key=len, default=None)
    by_root = (symbol.place for symbol in symbols if (longest or name) in symbol.roots)
    by_sign = (
        place
        for form, place in _forms(calculus, buffer, at.line)
        if any(isinstance(piece, Terminal) and piece.text == token for piece in form)
    )
    declared = calculus.judgments[name].place if name in calculus.judgments else None
    by_name = (symbol.place for symbol in symbols if symbol.name == name)
    is_in_formula = at.text.startswith(" ") or buffer.is_ott
    searches = (
        (by_root, by_sign, by_name) if is_in_formula else ([declared], by_name, by_root, by_sign)
    )
    return next((place for search in searches for place in search if place), None)


def _under(pattern: re.Pattern[str], at: Place) -> str:
    found = [
        each for each in pattern.finditer(at.text) if each.start() < at.column <= each.end() + 1
    ]
    return found[-1][0] if found else ""


def _forms(calculus: Calculus, buffer: Buffer, line: int) -> Iterator[tuple[Form, Place | None]]:
    """Those that the line uses come first, as several may share a sign."""
    productions, judgments = calculus.syntax.productions, calculus.judgments
    for part in walk(*formulas_at(calculus, buffer, line)):
        match part:
            case Node(tag) if tag in productions:
                yield productions[tag].form, productions[tag].place
            case Call(name) | Apply(name):
                yield judgments[name].form, judgments[name].place
    yield from ((each.form, each.place) for each in productions.values())
    yield from ((each.form, each.place) for each in judgments.values())
