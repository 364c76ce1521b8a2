"""Formulas that simplify themselves as they are built."""

from collections.abc import Collection, Iterable, Sequence

from refute.core.logic import (
    And,
    Apply,
    Compare,
    Const,
    Equal,
    Exists,
    Formula,
    Meta,
    Node,
    Not,
    Or,
    Pattern,
    conjoin,
    conjuncts,
    free_metas,
    instantiate,
    instantiate_pattern,
    map_parts,
    walk,
)
from refute.notation.grammar.dots import has_dots

TRUE: Formula = And(())
FALSE: Formula = Compare("!=", Const(0), Const(0))


def both(parts: Iterable[Formula]) -> Formula:
    flat = dict.fromkeys(conjuncts(And(tuple(parts))))
    return FALSE if FALSE in flat else conjoin(flat)


def either(parts: Iterable[Formula]) -> Formula:
    flat = [p for part in parts for p in (part.parts if isinstance(part, Or) else [part])]
    kept = tuple(dict.fromkeys(part for part in flat if part != FALSE))
    return TRUE if TRUE in kept else Or(kept) if kept[1:] else kept[0] if kept else FALSE


def negated(formula: Formula) -> Formula:
    if isinstance(formula, Not):
        return formula.body
    if isinstance(formula, Or):
        return both(map(negated, formula.parts))
    return FALSE if formula == TRUE else TRUE if formula == FALSE else Not(formula)


def same(left: Pattern, right: Pattern) -> Formula:
    if left == right and not any(isinstance(part, Apply) for part in walk(left)):
        return TRUE
    if isinstance(left, Const) and isinstance(right, Const):
        return FALSE
    if isinstance(left, Node) and isinstance(right, Node) and not has_dots(left, right):
        is_alike = left.tag == right.tag
        return both(map(same, left.args, right.args)) if is_alike else FALSE
    return Equal(left, right)


def simplified(formula: Formula) -> Formula:
    match formula:
        case Equal(left, right):
            return same(left, right)
        case Not(body):
            return negated(simplified(body))
        case Or(parts):
            return either(map(simplified, parts))
        case Exists(bound, body):
            return some(bound, [simplified(body)])
        case And(parts) if type(formula) is And:
            return both(map(simplified, parts))
    return map_parts(formula, simplified)


def solved(
    metas: Collection[Meta],
    formulas: Iterable[Formula],
    patterns: Sequence[Pattern] = (),
    with_calls: bool = False,
) -> tuple[Formula, list[Pattern]]:
    """With each of these that an equation gives outright replaced, in the patterns too."""
    whole, patterns = both(formulas), list(patterns)
    while found := next(
        filter(None, (_given(metas, part, with_calls) for part in conjuncts(whole))), None
    ):
        equation, values = found
        rest = (instantiate(part, values) for part in conjuncts(whole) if part is not equation)
        whole = both(map(simplified, rest))
        patterns = [instantiate_pattern(pattern, values) for pattern in patterns]
    return whole, patterns


def _given(
    metas: Collection[Meta], part: Formula, with_calls: bool
) -> tuple[Formula, dict[Meta, Pattern]] | None:
    sides = ((part.left, part.right), (part.right, part.left)) if isinstance(part, Equal) else ()
    for meta, value in sides:
        is_open = isinstance(meta, Meta) and meta in metas and not meta.subset
        # A call that is left out would no longer need a result.
        if is_open and not any(
            p == meta or (isinstance(p, Apply) and not with_calls) for p in walk(value)
        ):
            assert isinstance(meta, Meta)
            return part, {meta: value}
    return None


def some(metas: Collection[Meta], formulas: Iterable[Formula]) -> Formula:
    body, _ = solved(metas, formulas)
    if isinstance(body, Or):
        return either(some(metas, [part]) for part in body.parts)
    bound = tuple(meta for meta in free_metas(body) if meta in metas)
    return Exists(bound, body) if bound else body
