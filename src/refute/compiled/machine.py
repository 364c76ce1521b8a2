"""Terms with unknowns, and their unification.

A tuple is a ground term, as everywhere. A list is a node that may hold unknowns. A scope with
unknowns in it keeps its binder's name, as [SCOPE, name, body].
"""

from collections.abc import Callable, Iterator
from typing import Any

from refute.compiled.binding import Binding
from refute.core.syntax import Syntax
from refute.core.terms import SCOPE, Term, make_name, name_sort
from refute.lower.clauses import scope_sort
from refute.lower.substitution import can_mention

Partial = Any


class Var:
    __slots__ = ("ref", "sort")

    def __init__(self, sort: str) -> None:
        self.sort = sort
        self.ref: Partial = None


def walk(term: Partial) -> Partial:
    while type(term) is Var and term.ref is not None:
        term = term.ref
    return term


def occurs(var: Var, term: Partial) -> bool:
    while type(term) is Var:
        if term.ref is None:
            return term is var
        term = term.ref
    if type(term) is list:
        for child in term[1:]:
            if type(child) is not tuple and occurs(var, child):
                return True
    return False


def parts(*terms: Partial) -> Iterator[Partial]:
    """Everything in the terms, outermost first, without going into what is ground."""
    stack = list(reversed(terms))
    while stack:
        term = walk(stack.pop())
        yield term
        if type(term) is list:
            stack += term[:0:-1]


class Machine:
    def __init__(
        self, syntax: Syntax, binding: Callable[[str], Binding], prefix: str, exact: bool
    ) -> None:
        self.syntax = syntax
        self.binding = binding
        self.exact = exact
        """If not, two binders may share a name where that saves renaming, at a risk of capture."""
        self.shared = False
        self.guards: list[tuple[object, tuple[Partial, Partial]]] = []
        """The conditions on new names that were skipped, some in branches since given up."""
        self.trail: list[Var] = []
        self.renamings: list[tuple[Partial, Partial]] = []
        """Pairs of scopes with different names, to be made equal once more of them is known."""
        self._prefix = f"#{prefix}"
        self._names = 0

    def reset(self) -> None:
        self.trail.clear()
        self.renamings.clear()
        self.guards.clear()
        self.shared = False
        self._names = 0

    def has_captured(self) -> bool:
        return any(self.absent(*args) is False for _, args in self.guards)

    def undo(self, mark: int) -> None:
        trail = self.trail
        while len(trail) > mark:
            trail.pop().ref = None
        if self.renamings:
            self.renamings.clear()

    def new_name(self, sort: str) -> str:
        self._names += 1
        return make_name(sort, f"{self._prefix}{self._names}")

    def named(self, name: Partial) -> str:
        """The name, which is a new one if it was still unknown."""
        name = walk(name)
        if type(name) is not Var:
            return str(name)
        name.ref = self.new_name(name.sort)
        self.trail.append(name)
        return str(name.ref)

    def unify(self, left: Partial, right: Partial) -> bool:
        while type(left) is Var and left.ref is not None:
            left = left.ref
        while type(right) is Var and right.ref is not None:
            right = right.ref
        if left is right:
            return True
        if type(right) is Var or (type(left) is not Var and type(right) is list):
            left, right = right, left
        if type(left) is Var:
            if type(right) is list and occurs(left, right):
                return False
            left.ref = right
            self.trail.append(left)
            return True
        if type(left) is not list:
            return bool(left == right)
        if left[0] != right[0]:
            return False
        if left[0] == SCOPE:
            return self._unify_scopes(left, right)
        for index in range(1, len(left)):  # noqa: SIM110  (a generator is slower here)
            if not self.unify(left[index], right[index]):
                return False
        return True

    def _unify_scopes(self, left: Partial, right: Partial) -> bool:
        if type(right) is tuple:
            is_new = type(walk(left[1])) is Var
            name = self.named(left[1])
            binding = self.binding(name_sort(name))
            if not is_new and binding.mentions(right, name):
                return False
            return self.unify(left[2], binding.opened(right[1], 0, name))
        names = (walk(left[1]), walk(right[1]))
        unknown = sum(type(name) is Var for name in names)
        if names[0] == names[1] or unknown == 2 or (unknown and not self.exact):
            self.shared |= unknown == 1
            return self.unify(*names) and self.unify(left[2], right[2])
        for one, other in ((left, right), (right, left)):
            if type(whole := self.ground(other)) is tuple:
                return self._unify_scopes(one, whole)
        self.named(left[1])
        self.named(right[1])
        self.renamings.append((left, right))
        return True

    def ground(self, term: Partial) -> Term:
        """The term as a plain one, or else the first unknown in it."""
        while type(term) is Var:
            if term.ref is None:
                return term
            term = term.ref
        if type(term) is not list:
            return term
        first = term[1]
        if type(first) is not tuple and type(first := self.ground(first)) is Var:
            return first
        if len(term) == 2:
            return (term[0], first)
        second = term[2]
        if type(second) is not tuple and type(second := self.ground(second)) is Var:
            return second
        if term[0] == SCOPE:
            return (SCOPE, self.binding(name_sort(first)).closed(second, 0, first))
        done = [term[0], first, second]
        for child in term[3:]:
            done.append(self.ground(child))
            if type(done[-1]) is Var:
                return done[-1]
        return tuple(done)

    def absent(self, name: Partial, term: Partial) -> bool | Var:
        """Whether a name is not free in a term, or else an unknown on which that depends."""
        name = walk(name)
        if type(name) is Var:
            return name
        sort = name_sort(name)
        mentions = self.binding(sort).mentions
        verdict: bool | Var = True
        stack = [term]
        while stack:
            part = walk(stack.pop())
            if type(part) is Var:
                verdict = part if can_mention(self.syntax, part.sort, sort) else verdict
            elif type(part) is not list:
                if mentions(part, name):
                    return False
            elif part[0] != SCOPE:
                stack += part[1:]
            elif type(binder := walk(part[1])) is Var:
                verdict = binder
            elif binder != name:
                stack.append(part[2])
        return verdict

    def sort_of(self, term: Partial) -> str | None:
        """None for a ground scope, which does not say what it binds."""
        term = walk(term)
        if type(term) is Var:
            return term.sort
        if type(term) is tuple and term[0] == SCOPE:
            return None
        if type(term) is not list:
            return self.syntax.sort_of(term)
        if term[0] != SCOPE:
            return self.syntax.productions[term[0]].sort
        binder, body = self.sort_of(term[1]), self.sort_of(term[2])
        return scope_sort(binder, body) if binder and body else None
