"""Opening, closing and substituting, specialised to one sort of names.

These are the hottest loops of a run. They skip the sorts that cannot mention the name, and
spell out the common arities.
"""

from collections.abc import Callable
from dataclasses import dataclass

from refute.compiled.names import NamesByDepth
from refute.core.syntax import Syntax
from refute.core.terms import SCOPE, Bound, Term

_Change = Callable[[Term, int, str], Term]


@dataclass(frozen=True, slots=True)
class Binding:
    names: NamesByDepth
    opened: _Change
    """Put a name for the index of the scope that is so many levels up."""
    closed: _Change
    replaced: Callable[[Term, Term, Term], Term]
    """Replace a name, or a variable, by a term."""
    mentions: Callable[[Term, str], bool]


def binding(syntax: Syntax, sort: str) -> Binding:
    inert = {p.tag for p in syntax.productions.values() if sort not in syntax.reaches[p.sort]}
    inert |= {p.tag for p in syntax.productions.values() if not p.children}

    def opened(term: Term, depth: int, name: str) -> Term:
        if type(term) is not tuple:
            return name if type(term) is Bound and term == depth else term
        tag = term[0]
        if tag in inert:
            return term
        if len(term) == 2:
            return (tag, opened(term[1], depth + 1 if tag == SCOPE else depth, name))
        if len(term) == 3:
            return (tag, opened(term[1], depth, name), opened(term[2], depth, name))
        return (tag, *[opened(child, depth, name) for child in term[1:]])

    def closed(term: Term, depth: int, name: str) -> Term:
        if type(term) is not tuple:
            return Bound(depth) if term == name else term
        tag = term[0]
        if tag in inert:
            return term
        if len(term) == 2:
            return (tag, closed(term[1], depth + 1 if tag == SCOPE else depth, name))
        if len(term) == 3:
            return (tag, closed(term[1], depth, name), closed(term[2], depth, name))
        return (tag, *[closed(child, depth, name) for child in term[1:]])

    def replaced(term: Term, old: Term, new: Term) -> Term:
        if type(term) is not tuple:
            return new if term == old else term
        tag = term[0]
        if tag in inert:
            return term
        if len(term) == 2:
            return new if term == old else (tag, replaced(term[1], old, new))
        if len(term) == 3:
            return (tag, replaced(term[1], old, new), replaced(term[2], old, new))
        return (tag, *[replaced(child, old, new) for child in term[1:]])

    def mentions(term: Term, name: str) -> bool:
        stack = [term]
        while stack:
            current = stack.pop()
            if type(current) is not tuple:
                if current == name:
                    return True
            elif current[0] not in inert:
                stack += current[1:]
        return False

    def sorting(change: _Change) -> _Change:
        if sort not in syntax.labels:
            return change
        return lambda term, depth, name: syntax.in_order(change(term, depth, name))

    return Binding(NamesByDepth(sort), sorting(opened), sorting(closed), replaced, mentions)
