"""The size of a term that Redex printed, as Refute would count it in the matching encoding."""

import re

_TOKEN = re.compile(r"\(|(?:\|[^|]*\||\\.|[^\s()])+")
_INTEGER = re.compile(r"-?\d+")
_CONSTANTS = ("+", "nil", "cons", "hd", "tl")
_KEYWORDS = (":", "jump", "branch-if-nil", "fetch-field", "cons", "begin", "list", "listcons")

# An opening bracket is one production, and each word adds its weight. `λ` takes back the brackets
# of its binder and one for the name there. `(list int)` is one production where lists hold only
# integers. A constant also counts the productions that make it a term.
_STLC = {"λ": -2, "→": 0, "int": 1, "list": -1, "<integer>": 2, **dict.fromkeys(_CONSTANTS, 2)}
_WEIGHTS = {
    "stlc": _STLC,
    "stlc-sub": _STLC | {"<other>": 2},
    "poly-stlc": {"λ": -2, "→": 0, "@": 0, "list": 0, **dict.fromkeys((*_CONSTANTS, "map"), 3)},
    "list-machine": dict.fromkeys((*_KEYWORDS, "<integer>"), 0),
    "rbtrees": {"s": 0},
}


def productions(bug: str, term: str) -> int:
    model = bug.rpartition("-")[0]
    weights = _WEIGHTS[model] | {"(": 1}
    words = ("<integer>" if _INTEGER.fullmatch(word) else word for word in _TOKEN.findall(term))
    total = sum(weights.get(word, weights.get("<other>", 1)) for word in words)
    # A program and its type come as a pair, which is no production.
    return total - (model == "list-machine")
