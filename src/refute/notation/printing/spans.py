"""Where a subterm stands in the text of a term."""

from collections.abc import Sequence
from dataclasses import replace

from refute.core.calculus import Calculus
from refute.core.logic import Const, Pattern
from refute.core.terms import Term, as_tree, deep_stack
from refute.notation.printing.parentheses import Text
from refute.notation.printing.printer import Printer, show_term

_TAG = "<marked here>"
_FENCE = "\0"


def span_of(
    calculus: Calculus, term: Term, path: Sequence[int], text: str | None = None
) -> tuple[int, int] | None:
    """The start and end, in `show_term`'s text, of the subterm that the indices lead to."""
    with deep_stack():
        pieces = _Fencing(calculus).pattern(Const(_tagged(term, path))).split(_FENCE)
    if len(pieces) != 3 or "".join(pieces) != (text or show_term(calculus, term)):
        return None
    return len(pieces[0]), len(pieces[0]) + len(pieces[1])


def _tagged(term: Term, path: Sequence[int]) -> Term:
    if not path:
        return (_TAG, term)
    tree = as_tree(term)
    return (*tree[: path[0]], _tagged(tree[path[0]], path[1:]), *tree[path[0] + 1 :])


class _Fencing(Printer):
    def _pattern(self, pattern: Pattern) -> Text:
        match pattern:
            case Const((tag, inner)) if tag == _TAG:
                shown = super()._pattern(Const(inner))
                return replace(shown, text=_FENCE + shown.text + _FENCE)
        return super()._pattern(pattern)

    def _would_fuse(self, before: str, after: str) -> bool:
        return super()._would_fuse(before.rstrip(_FENCE), after.lstrip(_FENCE))
