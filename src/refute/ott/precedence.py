"""How operators group: by the `parsing` section, and otherwise as they do in most papers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

from refute.core.syntax import Field, Production, Terminal
from refute.ott.model import Alternative, Document

_APPLICATION = 90
_LEVELS = {"*": 60, "/": 60, "&": 60, "/\\": 60, "&&": 40, "||": 35, "\\/": 50, "+": 50, "-": 50}
_OTHER = 45
_ARROW = 20
_SEQUENCE = 10


def with_precedence(
    document: Document, productions: Mapping[Alternative, Production]
) -> dict[Alternative, Production]:
    named = {a.name: p for a, p in productions.items() if p.binds == () and _usual(p)}
    usual = {name: found for name, p in named.items() if (found := _usual(p))}
    levels = {name: level for name, (level, _) in usual.items()}
    sides = {name: side for name, (_, side) in usual.items()}
    stated = [(a.text, how, b.text) for a, how, b in document.priorities]
    stated = [(a, how, b) for a, how, b in stated if a in named and b in named]
    for _ in range(min(len(stated), len(named))):
        for first, how, second in stated:
            if how == "<=":
                levels[second] = max(levels[second], levels[first] + (first != second))
            else:
                levels[first] = levels[second] = max(levels[first], levels[second])
                sides[first] = (
                    "left" if how == "left" else "right" if how == "right" else "nonassoc"
                )
    return {
        a: replace(p, precedence=levels[a.name], associativity=sides[a.name])
        if named.get(a.name) is p
        else p
        for a, p in productions.items()
    }


def _usual(production: Production) -> tuple[int, Literal["left", "right", "nonassoc"]] | None:
    form = production.form
    own = [isinstance(piece, Field) and piece.sort == production.sort for piece in form]
    if len(form) == 2 and own[0] and isinstance(form[1], Field):
        return _APPLICATION, "left"
    if own != [True, False, True] or not isinstance(form[1], Terminal):
        return None
    sign = form[1].text
    if sign == ";":
        return _SEQUENCE, "right"
    if sign in ("→", "⇒", "⊸", "-o") or (len(sign) > 1 and sign.endswith(">")):
        return _ARROW, "right"
    return _LEVELS.get(sign, _OTHER), "right" if sign == "::" else "left"
