"""Opening, closing and substituting, specialised to one sort of names.

These are the hottest loops of a run. They skip the sorts that cannot mention the name, and
spell out the common arities.
"""

from collections.abc import Callable
from dataclasses import dataclass

from refute.core.syntax import Syntax
from refute.core.terms import SCOPE, Bound, Term, make_name


class NamesByDepth(dict[int, str]):
    """The name for a binder opened under so many others. It differs from every name above it."""

    def __init__(self, sort: str) -> None:
        self.sort = sort

    def __missing__(self, depth: int) -> str:
        self[depth] = make_name(self.sort, f"#d{depth}")
        return self[depth]


@dataclass(frozen=True, slots=True)
class Binding:
    names: NamesByDepth
    opened: Callable[[Term, int, str], Term]
    """Put a name for the index of the scope that is so many levels up."""
    closed: Callable[[Term, int, str], Term]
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

    return Binding(NamesByDepth(sort), opened, closed, replaced, mentions)
