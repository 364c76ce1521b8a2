"""Which positions of a judgment are outputs. Ott does not say, but its notation and rules hint."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from refute.core.calculus import Judgment, Rule, matched_metas
from refute.core.logic import (
    Abs,
    And,
    Call,
    Equal,
    Formula,
    Meta,
    NotIn,
    Pattern,
    free_metas,
    walk,
)
from refute.core.syntax import Field, Form, Syntax, Terminal
from refute.notation.grammar.dots import has_dots

_TURNSTILES = ("|-", "⊢", "|=", "||-")
_MEMBERSHIP = ("in", "isin", "∈", "\\in", "elem")
_ARROW = re.compile(r"\*?[-=~|>`]+>[-*+\w]*|\\+\|*/|\|\||[→⟶↪⟼⇒⟹⇝↝⇓↠][*+]?|gives|yields|-\||⊣")


def by_notation(syntax: Syntax, form: Form) -> tuple[int, ...]:
    """What follows an arrow or the colon of a typing, and what a lookup finds."""
    signs = [piece.text if isinstance(piece, Terminal) else "" for piece in form]
    sorts = [piece.sort for piece in form if isinstance(piece, Field)]
    if signs == ["", "=", ""] and sorts[0] == sorts[1]:
        return ()
    if len(signs) > 1 and signs[-2] in _MEMBERSHIP:
        # `x in e` is about the variables of a term, and looks nothing up.
        is_occurrence = sorts[1:] and sorts[-1] in syntax.variable_tags(sorts[-2])
        return () if is_occurrence else tuple(range(1, len(sorts) - 1))
    start = next((n for n, sign in enumerate(signs) if sign.startswith(_TURNSTILES)), None)
    arrows = [n for n, sign in enumerate(signs) if _is_arrow(sign, signs[:n])]
    # After a turnstile, `=` is an equivalence. Elsewhere it follows a function's arguments.
    arrows += [n for n, sign in enumerate(signs) if sign == "=" and start is None]
    colons = [n for n, sign in enumerate(signs) if sign in (":", "::")]
    if any(sign in ("==", "~", "≡", "<=", "<:") for sign in signs[: min(colons, default=0)]):
        colons = []
    # Without a turnstile, a colon beside an arrow only separates the parts of a state.
    marks = (arrows or colons) if start is None else [n for n in arrows + colons if n > start]
    if not marks or not (first := sum(isinstance(piece, Field) for piece in form[: min(marks)])):
        return ()
    # In `v -> A v'`, what stands on the arrow is given.
    is_subscripted = (
        signs[min(marks) + 1 :] == ["", ""] and sorts[-1] == sorts[first - 1] != sorts[-2]
    )
    is_label = is_subscripted and syntax.sorts[sorts[-2]].kind != "context"
    return tuple(range(first + is_label, len(sorts)))


def _is_arrow(sign: str, earlier: Collection[str]) -> bool:
    """The `|>` of `A <| m |> B` closes a bracket."""
    opening = sign[::-1].replace(">", "<")
    return bool(_ARROW.fullmatch(sign)) and not (sign.endswith("|>") and opening in earlier)


def improved(
    syntax: Syntax, judgments: Mapping[str, Judgment], undecided: Collection[str]
) -> dict[str, Judgment]:
    """Add each output that a judgment can compute, and that its callers would have to guess."""
    current = dict(judgments)

    def guesses(table: Mapping[str, Judgment], names: Collection[str]) -> int:
        owners = (table[name] for name in names)
        return sum(len(guessed(syntax, table, j, rule)) for j in owners for rule in j.rules)

    callers: dict[str, set[str]] = {}
    for judgment in current.values():
        for part in walk(*(premise for rule in judgment.rules for premise in rule.premises)):
            if isinstance(part, Call):
                callers.setdefault(part.judgment, set()).add(judgment.name)
    called = [name for name in undecided if name in callers]
    # Twice, as a judgment may compute a position only once a later one does.
    for name in (*called, *called):
        for position in reversed(current[name].inputs):
            if len(current[name].inputs) == 1 or not (before := guesses(current, callers[name])):
                break
            outputs = tuple(sorted((*current[name].outputs, position)))
            trial = {**current, name: replace(current[name], outputs=outputs)}
            is_finite = _loops(trial[name]) <= _loops(current[name])
            if is_finite and not guesses(trial, [name]) and guesses(trial, callers[name]) < before:
                current = trial
    return current


def _loops(judgment: Judgment) -> int:
    """How many of its premises ask its own question again, which makes its answers endless."""
    return sum(
        all(call.args[n] == rule.conclusion[n] for n in judgment.inputs)
        for rule in judgment.rules
        for call in rule.premises
        if isinstance(call, Call) and call.judgment == judgment.name
    )


def guessed(
    syntax: Syntax, judgments: Mapping[str, Judgment], judgment: Judgment, rule: Rule
) -> tuple[str, ...]:
    """The metavariables that neither the inputs nor the premises give a value."""
    items = (*rule.conclusion, *rule.premises)
    is_dotted = has_dots(*items)

    def key(meta: Meta) -> str:
        member = syntax.member(meta.name) if is_dotted else None
        return f"{member[0]}…" if member else meta.name

    def missing(*parts: Pattern | Formula) -> list[Meta]:
        return [meta for meta in free_metas(*parts) if key(meta) not in known]

    def needs(premise: Formula) -> list[Meta]:
        if isinstance(premise, Call):
            modes = judgments[premise.judgment].modes
            return min((missing(*(premise.args[n] for n in mode)) for mode in modes), key=len)
        if isinstance(premise, Equal):
            return min(missing(premise.left), missing(premise.right), key=len)
        return missing(premise)

    given = [meta for n in judgment.inputs for meta in matched_metas(rule.conclusion[n])]
    new = [p.name for p in walk(*items) if isinstance(p, Abs | NotIn) and isinstance(p.name, Meta)]
    known = {*map(key, (*given, *new)), *(syntax.indices if is_dotted else ())}
    waiting = [
        part for p in rule.premises for part in (p.parts[-1:] if isinstance(p, And) else [p])
    ]
    found: list[Meta] = []
    while waiting:
        premise = min(waiting, key=lambda premise: len(needs(premise)))
        waiting.remove(premise)
        found += needs(premise)
        sides = (premise.left, premise.right) if isinstance(premise, Equal) else ()
        matched = premise.args if isinstance(premise, Call) else sides
        known.update(map(key, (*found, *(m for side in matched for m in matched_metas(side)))))
    return tuple(dict.fromkeys(meta.name for meta in (*found, *missing(*items))))
