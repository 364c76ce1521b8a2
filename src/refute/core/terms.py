"""Terms, kept locally nameless so that `==` and `hash` ignore the names of bound variables.

A term is one of:

    (tag, child, ...)   a production and its subterms; binder names are not among them
    (SCOPE, body)       a subterm under one binder
    "sort text"         a free name or a label
    Bound(k)            the name bound by the k-th enclosing scope
    int                 an integer
    Var                 an unknown, only while the reference interpreter runs
"""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

SCOPE = "."
_STACK_FRAMES = 20_000


class Bound(int):
    """A de Bruijn index."""

    __slots__ = ()


@dataclass(frozen=True, slots=True, eq=False)
class Var:
    """An unknown term of a sort or, without a sort, a proof that is still to come."""

    sort: str = ""
    is_scope: bool = False


Tree: TypeAlias = tuple[Any, ...]
"""The kinds of its children follow from its tag, which no type can say."""
Term: TypeAlias = Tree | str | int | Var


def as_tree(term: Term) -> Tree:
    assert type(term) is tuple
    return term


def as_name(term: Term) -> str:
    assert type(term) is str
    return term


def as_integer(term: Term) -> int:
    assert isinstance(term, int)
    return term


def make_name(sort: str, text: str) -> str:
    return f"{sort} {text}"


def name_sort(name: str) -> str:
    return name.partition(" ")[0]


def name_text(name: str) -> str:
    return name.partition(" ")[2]


def is_internal(name: str) -> bool:
    """Whether an engine made this name up. Users cannot write such a name."""
    return " #" in name


def map_leaves(term: Term, change: Callable[[Term, int], Term], depth: int = 0) -> Term:
    """Apply `change` to each name, index and integer, with the number of scopes above it."""
    if type(term) is not tuple:
        return change(term, depth)
    depth += term[0] == SCOPE
    return (term[0], *[map_leaves(child, change, depth) for child in term[1:]])


def open_scope(scope: Term, name: str) -> Term:
    return map_leaves(
        as_tree(scope)[1], lambda t, depth: name if type(t) is Bound and t == depth else t
    )


def unscoped(scope: Term) -> Term | None:
    """The body by itself, or None if it uses the bound name."""
    opened = open_scope(scope, "")
    if "" in subterms(opened):
        return None
    return map_leaves(
        opened, lambda t, depth: Bound(t - 1) if type(t) is Bound and t > depth else t
    )


def close_scope(name: str, body: Term) -> Term:
    return (SCOPE, map_leaves(body, lambda t, depth: Bound(depth) if t == name else t))


def rename(term: Term, names: Mapping[str, str]) -> Term:
    return map_leaves(term, lambda t, _: names.get(t, t) if type(t) is str else t)


def replace(term: Term, old: Term, new: Term) -> Term:
    """Replace every occurrence of `old`. Nothing is captured, because binders have no names."""
    if term == old:
        return new
    if type(term) is not tuple:
        return term
    return (term[0], *[replace(child, old, new) for child in term[1:]])


def in_order(term: Term, labels: Mapping[str, int]) -> Term:
    """With each row sorted. `labels` gives the tags that add to a row, and where the label is."""
    if type(term) is not tuple:
        return term
    if term[0] not in labels:
        return (term[0], *[in_order(child, labels) for child in term[1:]])
    at, items = labels[term[0]], []
    while type(term) is tuple and term[0] in labels:
        items.append(as_tree(in_order(("", *term[1:-1]), labels))[1:])
        tag, term = term[0], term[-1]
    if type(term) is tuple and all(type(item[at - 1]) in (str, Bound) for item in items):
        items.sort(key=lambda item: (type(item[at - 1]) is str, item[at - 1]))
    for item in reversed(items):
        term = (tag, *item, term)
    return term


def subterms(term: Term) -> Iterator[Term]:
    """The term and everything in it, outermost and leftmost first."""
    stack = [term]
    while stack:
        current = stack.pop()
        yield current
        if type(current) is tuple:
            stack.extend(current[:0:-1])


def free_names(*terms: Term) -> list[str]:
    """The free names, each once, in order of appearance."""
    return list(dict.fromkeys(t for term in terms for t in subterms(term) if type(t) is str))


def size(term: Term, cap: int = sys.maxsize) -> int:
    """The number of productions. Counting stops past `cap`, as sharing can hide a huge tree."""
    count = 0
    stack = [term]
    while stack and count <= cap:
        current = stack.pop()
        if type(current) is tuple:
            count += current[0] != SCOPE
            stack += current[1:]
    return count


def height(term: Term) -> int:
    """A production without subterms has height 1. Names and integers add nothing."""
    if type(term) is not tuple:
        return 0
    below = max([height(child) for child in term[1:]], default=0)
    return below + int(term[0] != SCOPE)


@contextmanager
def deep_stack() -> Iterator[None]:
    """Make room to recurse over deep terms, and leave the caller's limit as it was."""
    previous = sys.getrecursionlimit()
    sys.setrecursionlimit(max(previous, _STACK_FRAMES))
    try:
        yield
    finally:
        sys.setrecursionlimit(previous)
