"""How large a formula or term may be. Past that, later stages would stall or run out of stack."""

import re
from collections import Counter
from collections.abc import Sequence

from refute.core.errors import Place, RefuteError
from refute.core.logic import Atom, Const, Formula, Meta, Pattern, Subst, parts_of, walk
from refute.notation.text.tokens import Token, depths

MAX_TOKENS = 2000
MAX_NESTING = 500
MAX_CONNECTIVES = 50
MAX_SUBSTITUTED = 50_000
_IN_ARITHMETIC = re.compile(r"\w+|[^\s`]")


def check_tokens(tokens: Sequence[Token]) -> None:
    length = 0
    for token, depth in zip(tokens, depths(tokens), strict=True):
        length += len(_IN_ARITHMETIC.findall(token.text)) if token.kind == "arithmetic" else 1
        if length > MAX_TOKENS:
            message = f"this is longer than {MAX_TOKENS:,} tokens"
            raise RefuteError(message, token.place, "split it up")
        if depth > MAX_NESTING:
            message = f"brackets are nested more than {MAX_NESTING} deep"
            raise RefuteError(message, token.place, "split it up")


def check_item(item: Formula | Pattern, place: Place) -> None:
    if isinstance(item, Formula) and _connective_depth(item) > MAX_CONNECTIVES:
        message = f"connectives and quantifiers are nested more than {MAX_CONNECTIVES} deep"
        raise RefuteError(message, place, "give a part a judgment of its own")
    if any(isinstance(part, Subst) for part in walk(item)):
        _contents(item, place)


def _connective_depth(formula: Formula) -> int:
    level: list[Formula | Pattern] = [formula]
    depth = 0
    while level := [p for item in level if not isinstance(item, Atom) for p in parts_of(item)]:
        depth += 1
    return depth


def _contents(item: Formula | Pattern, place: Place) -> Counter[Pattern | None]:
    """Each leaf's count once substitutions are done, which can double it. None counts the rest."""
    counts: Counter[Pattern | None]
    if isinstance(item, Meta | Const):
        return Counter([item])
    if isinstance(item, Subst):
        counts = _contents(item.body, place)
        copies = counts.pop(item.name, 0)
        counts.update({leaf: n * copies for leaf, n in _contents(item.value, place).items()})
    else:
        counts = Counter([None])
        for part in parts_of(item):
            counts.update(_contents(part, place))
    if counts.total() > MAX_SUBSTITUTED:
        message = f"with its substitutions done, this has more than {MAX_SUBSTITUTED:,} parts"
        raise RefuteError(message, place, "substitute less")
    return counts
