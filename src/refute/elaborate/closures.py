"""`%closure step` as the rules of a reflexive and transitive closure."""

from collections.abc import Sequence
from dataclasses import replace

from refute.core.calculus import Calculus, Judgment, Rule, metas_for
from refute.core.errors import RefuteError
from refute.core.logic import Call, Meta, Node, Pattern, primed
from refute.core.syntax import Syntax


def closure_rules(syntax: Syntax, closure: Judgment, step: Judgment) -> tuple[Rule, ...]:
    wrappers = Calculus("", syntax, {}, {}).wrappers(step)
    if wrappers is None:
        hint = "a step has one output for each input, of the same sort, as in `e --> e'  %out e'`"
        raise RefuteError(f"`{step.name}` is not a step", closure.place, hint)
    taken: set[str] = set()
    ends = [replace(meta, subset=None) for meta in metas_for(closure.form, taken)]
    start, end = [ends[i] for i in step.inputs], [ends[i] for i in step.outputs]
    middle = [primed(meta, taken) for meta in start]

    def args(inputs: Sequence[Pattern], outputs: Sequence[Pattern]) -> tuple[Pattern, ...]:
        placed = dict(zip((*step.inputs, *step.outputs), (*inputs, *outputs), strict=True))
        return tuple(placed[position] for position in sorted(placed))

    def wrapped(metas: Sequence[Meta]) -> list[Pattern]:
        return [Node(tag, (m,)) if tag else m for tag, m in zip(wrappers, metas, strict=True)]

    first = Call(step.name, args(start, wrapped(middle)))
    rules = [
        Rule("Refl", (), args(start, wrapped(start))),
        Rule("Step", (first, Call(closure.name, args(middle, end))), args(start, end)),
    ]
    if any(wrappers):
        rules.append(Rule("Last", (Call(step.name, args(start, end)),), args(start, end)))
    return tuple(replace(rule, place=closure.place) for rule in rules)
