"""What could be written at the cursor."""

import re
from collections.abc import Iterable, Iterator

from lsprotocol.types import CompletionItem
from lsprotocol.types import CompletionItemKind as Kind

from refute.core.calculus import Calculus
from refute.core.errors import Place
from refute.lsp.buffer import Buffer
from refute.lsp.colouring import OTT_KEYWORDS
from refute.notation.printing.printer import show_form
from refute.notation.text.outline import DECLARATIONS, SECTIONS
from refute.notation.text.tokens import KEYWORDS, WORD

_ATTRIBUTES = {
    "syntax": ("bind", "left", "right", "nonassoc", "key", "row", "declares"),
    "judgment": ("out", "closure", "compatible", "decides", "cite", "python", "run", "any"),
    "function": ("python", "run"),
    "theorem": ("cite", "expect", "decidable"),
    "example": ("cite", "expect", "decidable"),
}


def completions(
    calculus: Calculus | None, buffer: Buffer, at: Place, calculi: Iterable[str]
) -> list[CompletionItem]:
    before = at.text[: at.column - 1]
    margins = (line.split()[0] for line in buffer.lines[at.line - 1 :: -1] if line[:1].strip())
    section, is_first_word = next(margins, ""), " " not in before.strip()
    items: Iterable[CompletionItem]
    if buffer.is_ott:
        items = (*_items(OTT_KEYWORDS * is_first_word, Kind.Keyword), *_notation(calculus))
    elif re.search(r"%\w*$", before):
        items = _items(_ATTRIBUTES.get(section, ()), Kind.Property)
    elif " " not in before:
        items = _items(("calculus", "theorems of", *SECTIONS), Kind.Keyword)
    elif re.search(r"(^use|^theorems of| extends) +\S*$", before):
        items = _items(calculi, Kind.Module)
    elif calculus and section in ("drop", "expect"):
        rules = (rule.name for judgment in calculus.written for rule in judgment.rules)
        items = _items((*calculus.theorems, *(rules if section == "drop" else ())), Kind.Reference)
    elif calculus and re.search(r"(^judgment|%closure|%compatible|%decides) +\S*$", before):
        items = _items((judgment.name for judgment in calculus.written), Kind.Interface)
    else:
        keywords = DECLARATIONS * is_first_word if section == "syntax" else KEYWORDS
        items = (*_items(keywords, Kind.Keyword), *_notation(calculus))
    return list({item.label: item for item in items}.values())


def _items(labels: Iterable[str], kind: Kind) -> list[CompletionItem]:
    return [CompletionItem(label, kind=kind) for label in labels]


def _notation(calculus: Calculus | None) -> Iterator[CompletionItem]:
    if calculus is None:
        return
    syntax = calculus.syntax
    yield from _items(sorted(filter(WORD.fullmatch, syntax.terminals)), Kind.EnumMember)
    for word, root in syntax.roots.items():
        if not syntax.sorts[root.sort].is_hidden:
            yield CompletionItem(word, kind=Kind.Variable, detail=root.subset or root.sort)
    for production in syntax.productions.values():
        if production.form[1:] and not syntax.sorts[production.sort].is_hidden:
            form = show_form(production.form)
            yield CompletionItem(form, kind=Kind.Constructor, detail=production.sort)
    for judgment in calculus.judgments.values():
        if judgment.is_declared and not (judgment.is_derived or judgment.is_membership):
            form, name = show_form(judgment.form), judgment.name
            yield CompletionItem(
                form, kind=Kind.Interface, detail=name, filter_text=f"{form} {name}"
            )
