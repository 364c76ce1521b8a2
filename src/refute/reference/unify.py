"""Terms with logic variables. A variable never stands under a scope: see `Kind.SCOPE`."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from refute.core.terms import Term, Var

Bindings: TypeAlias = dict[Var, Any]


def follow(term: Term, bindings: Bindings) -> Term:
    while type(term) is Var and term in bindings:
        term = bindings[term]
    return term


def resolve(term: Term, bindings: Bindings) -> Term:
    while type(term) is Var and term in bindings:
        term = bindings[term]
    if type(term) is not tuple or len(term) == 1:
        return term
    return (term[0], *[resolve(child, bindings) for child in term[1:]])


def resolve_all(terms: tuple[Term, ...], bindings: Bindings) -> tuple[Term, ...]:
    return tuple([resolve(term, bindings) for term in terms])


def variables(*terms: Term) -> list[Var]:
    """The variables of resolved terms, each once, in order of appearance."""
    found: dict[Var, None] = {}
    stack = list(reversed(terms))
    while stack:
        current = stack.pop()
        if type(current) is tuple:
            stack += current[:0:-1]
        elif type(current) is Var:
            found[current] = None
    return list(found)


def is_ground(term: Term, bindings: Bindings) -> bool:
    stack = [term]
    while stack:
        current = stack.pop()
        if type(current) is tuple:
            stack += current[1:]
        elif type(current) is Var:
            if current not in bindings:
                return False
            stack.append(bindings[current])
    return True


def substitute(term: Term, leaves: Mapping[Any, Term]) -> Term:
    """Replace variables and names, all at once."""
    if type(term) is not tuple:
        return leaves.get(term, term)
    return (term[0], *[substitute(child, leaves) for child in term[1:]])


def substitute_all(terms: tuple[Term, ...], leaves: Mapping[Any, Term]) -> tuple[Term, ...]:
    return tuple([substitute(term, leaves) for term in terms]) if leaves else terms


def numbering(unknowns: list[Var]) -> dict[Var, Term]:
    """A substitution after which terms that differ only in their variables are equal."""
    return {var: (None, var.sort, number) for number, var in enumerate(unknowns)}


def unify(left: Term, right: Term, bindings: Bindings) -> bool:
    """Extend the bindings so that the terms are equal. After a failure they are of no use."""
    left, right = follow(left, bindings), follow(right, bindings)
    if left is right:
        return True
    if type(left) is Var:
        return _bind(left, right, bindings)
    if type(right) is Var:
        return _bind(right, left, bindings)
    if type(left) is tuple and type(right) is tuple:
        return left[0] == right[0] and unify_all(left[1:], right[1:], bindings)
    return type(left) is type(right) and bool(left == right)


def unify_all(lefts: tuple[Term, ...], rights: tuple[Term, ...], bindings: Bindings) -> bool:
    # A loop, because `all` would recurse on the C stack, which a deep term overflows.
    for left, right in zip(lefts, rights, strict=True):  # noqa: SIM110
        if not unify(left, right, bindings):
            return False
    return True


def _bind(var: Var, term: Term, bindings: Bindings) -> bool:
    stack = [term]
    while stack:
        current = stack.pop()
        if type(current) is tuple:
            stack += current[1:]
        elif current is var:
            return False
        elif type(current) is Var and current in bindings:
            stack.append(bindings[current])
    bindings[var] = term
    return True


def generalises(general: Term, special: Term, found: Bindings) -> bool:
    """Extend `found` so that it takes `general` to `special`, whose variables are constants."""
    stack = [(general, special)]
    while stack:
        pattern, term = stack.pop()
        if type(pattern) is Var:
            if found.setdefault(pattern, term) != term:
                return False
        elif type(pattern) is tuple and type(term) is tuple and pattern[0] == term[0]:
            stack += zip(pattern[1:], term[1:], strict=True)
        elif pattern != term:
            return False
    return True
