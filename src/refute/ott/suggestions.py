"""The theorems that a calculus's judgments suggest, where those are plain to recognise."""

import re
from collections.abc import Iterator, Sequence

from refute.core.calculus import Calculus, Judgment, Theorem, metas_for
from refute.core.logic import Abs, Call, Equal, Exists, Meta, Node, Or, Pattern, primed, walk
from refute.core.syntax import Terminal
from refute.core.terms import as_tree

_TYPING = re.compile(r"_( [;,] _)* (\|-|⊢) _ : _")
_STEP = re.compile(r"_ (-+>|~+>|\|-+>|→|⟶|↪|⟼|⇝) _")
_ORDER = re.compile(r"(_ (\|-|⊢) )?_ (<:|<=|≤) _")
_VALUE = ("value", "is_value", "val")


def suggestions(calculus: Calculus) -> Iterator[Theorem]:
    whole = [
        judgment
        for judgment in calculus.written
        if judgment.rules and not any(map(calculus.lacking, judgment.rules))
    ]
    for step in _only([j for j in whole if _is_step(j)], "step", "reduction", "reduce"):
        typings = [j for j in whole if _is_typing(calculus, j, step.sorts[0])]
        for typing in _only(typings, "typing"):
            yield from _soundness(calculus, typing, step)
    for order in whole:
        if _ORDER.fullmatch(_outline(order)) and order.sorts[-1] == order.sorts[-2]:
            yield from _preorder(order)


def _outline(judgment: Judgment) -> str:
    return " ".join(piece.text if isinstance(piece, Terminal) else "_" for piece in judgment.form)


def _only(found: Sequence[Judgment], *usual: str) -> Sequence[Judgment]:
    """Among several, the one with the usual name."""
    return [j for j in found if j.name.lower() in usual][:1] if found[1:] else found


def _is_step(judgment: Judgment) -> bool:
    """A reflexive relation is many steps, or an order."""
    return (
        bool(_STEP.fullmatch(_outline(judgment)))
        and judgment.sorts[0] == judgment.sorts[1]
        and judgment.outputs == (1,)
        and all(rule.conclusion[0] != rule.conclusion[1] for rule in judgment.rules)
    )


def _is_typing(calculus: Calculus, judgment: Judgment, terms: str) -> bool:
    return (
        bool(_TYPING.fullmatch(_outline(judgment)))
        and judgment.sorts[-2] == terms
        and all(calculus.syntax.sorts[sort].kind == "context" for sort in judgment.sorts[:-2])
    )


def _soundness(calculus: Calculus, typing: Judgment, step: Judgment) -> Iterator[Theorem]:
    syntax, taken = calculus.syntax, set[str]()
    term, after, other, kind = (
        primed(Meta(syntax.sorts[sort].roots[0], sort), taken)
        for sort in (*step.sorts, step.sorts[0], typing.sorts[-1])
    )
    empty: list[Pattern] = [
        Node(as_tree(syntax.smallest[sort])[0], ()) for sort in typing.sorts[:-2]
    ]
    before, later = (Call(typing.name, (*empty, each, kind)) for each in (term, after))
    moves = Call(step.name, (term, after))
    unary = (j for j in calculus.judgments.values() if j.sorts == (term.sort,))
    value = next((j for j in unary if j.name.lower().removeprefix("formula_") in _VALUE), None)
    if value:
        outcomes = Or((Call(value.name, (term,)), Exists((after,), moves)))
        yield Theorem("progress", (before,), outcomes)
    yield Theorem("preservation", (before, moves), later)
    if value and not _reduces_under_binders(step):
        again = Call(step.name, (term, other))
        yield Theorem("determinism", (before, moves, again), Equal(after, other))


def _reduces_under_binders(step: Judgment) -> bool:
    """Then it is no evaluation strategy, and may well have choices."""
    return any(
        isinstance(premise, Call) and premise.judgment == step.name and premise.args[0] == part.body
        for rule in step.rules
        for part in walk(rule.conclusion[0])
        if isinstance(part, Abs)
        for premise in rule.premises
    )


def _preorder(order: Judgment) -> Iterator[Theorem]:
    taken = set[str]()
    *context, low, middle = metas_for(order.form, taken)
    high = primed(middle, taken)

    def below(one: Meta, other: Meta) -> Call:
        return Call(order.name, (*context, one, other))

    # Under a context, it would hold only of what is well formed there.
    if not context:
        yield Theorem(f"{order.name}_reflexive", (), below(low, low))
    chain = (below(low, middle), below(middle, high))
    yield Theorem(f"{order.name}_transitive", chain, below(low, high))
