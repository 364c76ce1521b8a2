"""`%compatible step` as rules: that step, taken in any one subterm."""

from collections.abc import Iterator
from dataclasses import replace

from refute.core.calculus import Judgment, Rule, numbered
from refute.core.errors import RefuteError
from refute.core.logic import Call, Meta, Pattern, free_metas, instantiate_pattern, primed
from refute.core.syntax import Field, Syntax, Terminal
from refute.notation.grammar.dots import spread


def compatible_closure(syntax: Syntax, closure: Judgment, step: Judgment) -> Iterator[Judgment]:
    """The closure with its rules, and a hidden one for each other sort on the way to a subterm."""
    if len(step.sorts) != 2 or step.sorts[0] != step.sorts[1] or step.outputs != (1,):
        hint = "it needs the form `e ~> e'  %out e'`; for a step with a store, write frames"
        raise RefuteError(f"`{step.name}` is not a step on one term", closure.place, hint)
    own = step.sorts[0]
    between = (sort for sort in syntax.sorts if own in syntax.reaches[sort] and sort != own)
    names = {s: f"[{closure.name} in {s}]" for s in between if s in syntax.reaches[own]}
    names[own] = closure.name
    for sort, name in names.items():
        rules = list(_congruences(syntax, sort, names))
        if sort == own:
            ends = tuple(replace(meta, subset=None) for meta in step.metas)
            rules.insert(0, Rule("", (Call(step.name, ends),), ends))
            placed = (replace(rule, place=closure.place) for rule in numbered(name, rules))
            yield replace(closure, outputs=(1,), rules=tuple(placed))
        else:
            form = (Field("0", sort, False), Terminal("steps to", True), Field("1", sort, True))
            yield Judgment(name, "sequence", form, (sort, sort), (1,), numbered(name, rules))


def _congruences(syntax: Syntax, sort: str, names: dict[str, str]) -> Iterator[Rule]:
    for production in syntax.by_sort[sort]:
        pattern, metas = spread(production, restricted=False)
        for part in (meta for meta in metas if meta.sort in names):
            taken = {meta.name for meta in free_metas(pattern)}
            after = primed(part, taken)
            change: dict[Meta, Pattern] = {part: after}
            premise = Call(names[part.sort], (part, after))
            yield Rule("", (premise,), (pattern, instantiate_pattern(pattern, change)))
