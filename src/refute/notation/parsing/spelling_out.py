"""The ordinary formulas that shorthands stand for."""

from collections.abc import Iterable, Iterator, Sequence

from refute.core.calculus import Judgment, metas_for
from refute.core.errors import Place, RefuteError
from refute.core.logic import (
    Call,
    Equal,
    Exists,
    Formula,
    Meta,
    Node,
    Not,
    NotIn,
    Or,
    Pattern,
    binders_in,
    conjuncts,
    free_metas,
    walk,
)
from refute.core.syntax import Syntax

FRESH = "fresh "
"""In place of a judgment's name, until the rule is known that the name is to be new for."""


def either(options: Iterable[Formula]) -> Formula:
    first, *others = options
    return Or((first, *others)) if others else first


def has_entry(
    judgments: Iterable[Judgment], sort: str, key: Pattern, context: Pattern, of: str
) -> Formula:
    """`sort` is that of the key, and `of` that of the context."""
    options: list[Formula] = []
    for lookup in (j for j in judgments if j.is_implied_lookup and j.sorts[-1] == of):
        if lookup.sorts[lookup.inputs[0]] == sort:
            taken = {meta.name for meta in free_metas(key, context)}
            metas = [Meta(meta.name, meta.sort) for meta in metas_for(lookup.form, taken)]
            args: list[Pattern] = [*metas[:-1], context]
            args[lookup.inputs[0]] = key
            call, rest = Call(lookup.name, tuple(args)), [metas[n] for n in lookup.outputs]
            options.append(Exists(tuple(rest), call) if rest else call)
    return either(options)


def with_freshness(
    syntax: Syntax, premises: Sequence[Formula], inputs: Sequence[tuple[Pattern, str]], place: Place
) -> tuple[Formula, ...]:
    """`y fresh` says that no input has the name, free or bound, and no other fresh name is it."""
    if not any(map(_is_fresh, walk(*premises))):
        return tuple(premises)
    others: list[Pattern] = [*binders_in(*(pattern for pattern, _ in inputs))]

    def spelt(name: Pattern) -> Iterator[Formula]:
        assert isinstance(name, Meta)
        # A sort that holds no such name here may come to hold one in a calculus that extends this.
        holders = [
            pattern
            for pattern, sort in inputs
            if sort == name.sort or syntax.sorts[sort].kind not in ("name", "integer")
        ]
        # Even where it says nothing, `notin` is what lets a name be chosen.
        for pattern in holders or [pattern for pattern, _ in inputs[:1]]:
            while isinstance(pattern, Node) and _is_injection(syntax, pattern):
                pattern = pattern.args[0]
            yield NotIn(name, pattern)
        alike = (m for m in others if isinstance(m, Meta) and m.sort == name.sort and m != name)
        yield from (Not(Equal(name, other)) for other in alike)
        others.append(name)

    found: list[Formula] = []
    for part in (part for premise in premises for part in conjuncts(premise)):
        is_named = isinstance(part, Call) and _is_fresh(part) and isinstance(part.args[0], Meta)
        found += spelt(part.args[0]) if isinstance(part, Call) and is_named else [part]
    refuse_freshness(found, place)
    return tuple(found)


def refuse_freshness(formulas: Iterable[Formula], place: Place) -> None:
    for part in filter(_is_fresh, walk(*formulas)):
        at = next((meta.place for meta in free_metas(part) if meta.place), place)
        hint = "say what the name is new for, as in `x notin G, e`"
        raise RefuteError("`fresh` can only be a whole premise of a rule", at, hint)


def _is_fresh(part: Pattern | Formula) -> bool:
    return isinstance(part, Call) and part.judgment == FRESH


def _is_injection(syntax: Syntax, pattern: Node) -> bool:
    return pattern.tag in syntax.productions and syntax.productions[pattern.tag].is_injection
