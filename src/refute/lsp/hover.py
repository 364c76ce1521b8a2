"""How a line was read: its grouping, the sorts of its metavariables and the modes of its calls."""

import re
from collections.abc import Iterator, Sequence

from refute.core.calculus import Calculus, Judgment
from refute.core.errors import Place
from refute.core.logic import Apply, Call, Formula, Meta, is_implied, walk
from refute.core.terms import deep_stack
from refute.lsp.buffer import Buffer
from refute.notation.printing.printer import Printer, show_form


def formulas_at(calculus: Calculus, buffer: Buffer, line: int) -> list[Formula]:
    """On a bar, or where the metavariables do not show the line, those of the whole figure."""

    def is_here(place: Place | None) -> bool:
        return place is not None and place.line == line and buffer.holds(place)

    for places, formulas in _figures(calculus):
        own = [
            f for f in formulas if any(isinstance(p, Meta) and is_here(p.place) for p in walk(f))
        ]
        if any(map(is_here, places)) or (own and not places[1:]):
            return own or formulas
    return []


def _figures(calculus: Calculus) -> Iterator[tuple[Sequence[Place | None], list[Formula]]]:
    for judgment in calculus.judgments.values():
        for rule in judgment.rules if judgment.kind in ("relation", "function") else ():
            written = rule.written or rule
            formulas = (*written.premises, Call(judgment.name, written.conclusion))
            if not judgment.is_derived:
                yield (rule.place, *rule.lines), [f for f in formulas if not is_implied(f)]
    for theorem in calculus.theorems.values():
        yield (theorem.place, *theorem.lines), [*(theorem.written or theorem).formulas]


def hover(calculus: Calculus, buffer: Buffer, line: int) -> str | None:
    """Markdown. The user's text stands in one fenced block, so that it stays text."""
    formulas = formulas_at(calculus, buffer, line)
    parts = list(walk(*formulas))
    names = [
        p.judgment if isinstance(p, Call) else p.function
        for p in parts
        if isinstance(p, Call | Apply)
    ]
    judgments = [calculus.judgments[name] for name in dict.fromkeys(names)] or [
        j
        for j in calculus.judgments.values()
        if j.place and j.place.line == line and buffer.holds(j.place)
    ]
    metas = [p for p in parts if isinstance(p, Meta)] or [m for j in judgments for m in j.metas]
    with deep_stack():
        read = [Printer(calculus, explicit=True).formula(formula) for formula in formulas]
    sorts = [
        f"{m.name} : {f'{m.subset} of ' if m.subset else ''}{m.sort}" for m in dict.fromkeys(metas)
    ]
    productions = [
        f"{p.sort} ::= {show_form(p.form)}"
        for p in calculus.syntax.productions.values()
        if p.place and p.place.line == line and buffer.holds(p.place)
    ]
    blocks = (read, productions, sorts, [_modes(j) for j in judgments if j.is_declared])
    if not (text := "\n\n".join("\n".join(block) for block in blocks if block)):
        return None
    fence = "`" * max(3, 1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence}\n{text}\n{fence}"


def _modes(judgment: Judgment) -> str:
    def labels(positions: Sequence[int]) -> str:
        return ", ".join(judgment.metas[n].name for n in positions) or "none"

    modes = f"in: {labels(judgment.inputs)}; out: {labels(judgment.outputs)}"
    return f"{judgment.name}  {show_form(judgment.form)}    {modes}"
