"""Metavariables that only one `not` mentions, and can give a value, are existential in it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from refute.core.calculus import Judgment, matched_metas
from refute.core.logic import (
    And,
    Call,
    Equal,
    Exists,
    Forall,
    Formula,
    Meta,
    Not,
    Or,
    Pattern,
    free_metas,
    map_parts,
    occurrences,
)


def close_negations(
    judgments: Mapping[str, Judgment], formulas: Sequence[Formula], around: Sequence[Pattern] = ()
) -> tuple[Formula, ...]:
    """Read `not e --> e'` as `not exists e'. e --> e'` if e' is in no other formula or pattern."""
    everywhere = Counter(occurrences(*formulas, *around))

    def close(formula: Formula, bound: frozenset[Meta]) -> Formula:
        if isinstance(formula, Exists | Forall):
            bound |= set(formula.bound)
        formula = map_parts(formula, lambda part: close(part, bound))
        if not isinstance(formula, Not):
            return formula
        here = Counter(occurrences(formula))
        private = {meta for meta in here if here[meta] == everywhere[meta]} - bound
        found = set(_matched(judgments, formula.body, private))
        hidden = tuple(meta for meta in here if meta in private and meta in found)
        return Not(Exists(hidden, formula.body)) if hidden else formula

    return tuple(close(formula, frozenset()) for formula in formulas)


def _matched(
    judgments: Mapping[str, Judgment], formula: Formula, private: set[Meta]
) -> Iterator[Meta]:
    match formula:
        case Call(name, args):
            judgment = judgments[name]
            for position in range(len(args) - 1) if judgment.kind == "lookup" else judgment.outputs:
                yield from matched_metas(args[position])
        case Equal(left, right):
            for pattern, known in ((left, right), (right, left)):
                if private.isdisjoint(free_metas(known)):
                    yield from matched_metas(pattern)
        case And(parts) | Or(parts):
            for part in parts:
                found = list(_matched(judgments, part, private))
                yield from found
                private = private.difference(found) if isinstance(formula, And) else private
        case Exists(_, body):
            yield from _matched(judgments, body, private)
