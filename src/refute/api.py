"""The public API: load a calculus, ask it goals, and draw its terms in Hypothesis tests."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TYPE_CHECKING

from refute.check.results import Result, Settings, Verdict
from refute.check.runner import load_one
from refute.core import calculus as core
from refute.core import terms
from refute.core.calculus import Status
from refute.core.errors import RefuteError, suggest
from refute.core.logic import Formula, Meta, free_metas
from refute.core.syntax import Production
from refute.core.terms import deep_stack
from refute.read import read_goal, read_term, show_form, show_term

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

__all__ = ["Answers", "Calculus", "RefuteError", "Result", "Status", "Term", "Verdict", "load"]


def load(target: str | os.PathLike[str]) -> Calculus:
    """Load a calculus by its name, its file, or `FILE:NAME`."""
    with deep_stack():
        return Calculus(load_one(os.fspath(target)))


class Term:
    """A term, a name or an integer of a calculus. Terms that differ only in bound names are equal.

    Take one apart with `match term: case Term("e1 e2", (function, argument)): ...`.
    """

    __slots__ = ("_calculus", "_in_scope", "_term")
    __match_args__ = ("form", "children")

    def __init__(
        self, calculus: core.Calculus, term: terms.Term, in_scope: frozenset[str] = frozenset()
    ) -> None:
        """Not for users: terms come from the methods of `Calculus`."""
        self._calculus = calculus
        self._term = term
        self._in_scope = in_scope

    @property
    def sort(self) -> str:
        return self._calculus.syntax.sort_of(self._term)

    @property
    def form(self) -> str:
        """The production as the syntax writes it, or else `<name>` or `<integer>`."""
        if type(self._term) is tuple:
            return show_form(self._calculus.syntax.productions[self._term[0]].form)
        return "<name>" if type(self._term) is str else "<integer>"

    @property
    def children(self) -> tuple[Term, ...]:
        """One for each metavariable of the form, from left to right.

        A binder gets a name that is neither free in this term nor in scope where it was taken
        from, so that code which walks a term with an environment never meets shadowing.
        """
        if type(self._term) is not tuple:
            return ()
        syntax = self._calculus.syntax
        production = syntax.productions[self._term[0]]
        taken = {*self._in_scope, *terms.free_names(self._term)}
        fields: dict[int, terms.Term] = {}
        for binder in sorted({binder for binder, _ in production.binds}):
            fields[binder] = syntax.fresh_name(production.fields[binder].sort, taken)
            taken.add(fields[binder])
        with deep_stack():
            for child, part in zip(production.children, self._term[1:], strict=True):
                for binder in child.binders:
                    part = terms.open_scope(part, fields[binder])
                fields[child.field] = part
        in_scope = frozenset(taken)
        return tuple(Term(self._calculus, fields[index], in_scope) for index in sorted(fields))

    def __int__(self) -> int:
        """The value of an integer, or of a production that is just an integer."""
        term = self._term
        while type(term) is tuple and self._calculus.syntax.productions[term[0]].is_injection:
            term = term[1]
        if type(term) is not int:
            raise TypeError(f"`{self}` is not an integer")
        return term

    def __eq__(self, other: object) -> bool:
        return self._term == other._term if isinstance(other, Term) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._term)

    def __str__(self) -> str:
        with deep_stack():
            return show_term(self._calculus, self._term)

    def __repr__(self) -> str:
        return f"<{self.sort} {self}>"


@dataclass(frozen=True, slots=True)
class Answers:
    """How a goal ended, and the values of its unknowns in each answer."""

    status: Status
    answers: tuple[Mapping[str, Term], ...]
    complete: bool
    """Whether these are all the answers."""

    def __bool__(self) -> bool:
        """Whether the goal holds. An unknown goal raises, so that it is never taken for no."""
        if self.status == Status.UNKNOWN:
            raise RefuteError(
                "the goal ended unknown, which is neither true nor false",
                hint="compare `.status` with `Status.UNKNOWN` first",
            )
        return self.status == Status.YES


class Calculus:
    """A calculus that is ready to run. `load` makes one."""

    def __init__(self, calculus: core.Calculus) -> None:
        self._calculus = calculus
        # A test asks the same goal of every case, and reading it costs more than running it.
        self._read_goal = lru_cache(maxsize=256)(partial(read_goal, calculus))

    @property
    def name(self) -> str:
        return self._calculus.name

    @property
    def theorems(self) -> tuple[str, ...]:
        return tuple(self._calculus.theorems)

    def term(self, text: str, sort: str | None = None) -> Term:
        """Read a term. `sort` settles text that could be of several sorts."""
        return Term(self._calculus, read_term(self._calculus, text, sort))

    def build(self, form: str, *children: Term | str | int) -> Term:
        """The term with this form and these children: the inverse of taking one apart."""
        everything = self._calculus.syntax.productions.values()
        candidates = [p for p in everything if show_form(p.form) == form]
        if not candidates:
            known = [show_form(production.form) for production in everything]
            raise RefuteError(f"there is no form `{form}`", hint=suggest(form, known, "forms"))
        failures = []
        for production in candidates:
            try:
                with deep_stack():
                    return Term(self._calculus, self._assemble(production, children))
            except RefuteError as error:
                failures.append(error)
        raise failures[0]

    def ask(self, goal: str, limit: int = 20, /, **values: Term | str | int) -> Answers:
        """Run a goal, for at most `limit` answers. `?A` is an unknown, unless `A=` gives it."""
        from refute.check.goals import ask

        with deep_stack():
            formula = self._read_goal(goal)
            given = self._given(formula, values)
            status, found, complete = ask(self._calculus, formula, given, limit)
            taken = tuple(given.values())
            unknowns = [{m: t for m, t in each.items() if m not in given} for each in found]
            return Answers(status, tuple(self._wrap(each, taken) for each in unknowns), complete)

    def strategy(self, goal: str, *, size: int | None = None) -> SearchStrategy[Mapping[str, Term]]:
        """Values for the unknowns of a goal that make it hold. They still do as they shrink."""
        from refute.search.strategy import instances

        with deep_stack():
            formula = read_goal(self._calculus, goal, bare_unknowns=True)
            return instances(self._calculus, formula, size, self._wrap)

    def check(
        self, theorem: str, *, seed: int = 0, cases: int | None = None, seconds: float | None = None
    ) -> Result:
        """Search for a counterexample to a theorem, as `refute check` does."""
        from refute.check.theorem import check_theorem

        theorems = self._calculus.theorems
        if theorem not in theorems:
            hint = suggest(theorem, theorems, "theorems")
            raise RefuteError(f"there is no theorem `{theorem}`", hint=hint)
        with deep_stack():
            return check_theorem(self._calculus, theorems[theorem], Settings(seed, cases, seconds))

    def __repr__(self) -> str:
        return f"<calculus {self.name}>"

    def _wrap(
        self, values: Mapping[Meta, terms.Term], beside: Iterable[terms.Term] = ()
    ) -> Mapping[str, Term]:
        shown = self._calculus.syntax.presentable((*values.values(), *beside))
        in_scope = frozenset(terms.free_names(*shown))
        pairs = zip(values, shown, strict=False)
        return {meta.name: Term(self._calculus, term, in_scope) for meta, term in pairs}

    def _given(
        self, formula: Formula, values: Mapping[str, Term | str | int]
    ) -> dict[Meta, terms.Term]:
        unknowns = {meta.name: meta for meta in free_metas(formula)}
        given = {}
        for name, value in values.items():
            if name not in unknowns:
                hint = suggest(name, unknowns, "unknowns")
                raise RefuteError(f"the goal has no unknown `?{name}`", hint=hint)
            given[unknowns[name]] = self._unwrap(value, unknowns[name].sort)
        return given

    def _unwrap(self, value: Term | str | int, sort: str) -> terms.Term:
        if isinstance(value, str | int):
            return read_term(self._calculus, str(value), sort)
        if not isinstance(value, Term):
            raise TypeError(f"expected a Term, a str or an int, not {type(value).__name__}")
        if value._calculus.syntax is not self._calculus.syntax:
            # Tags belong to one syntax, and the notation is what two calculi can have in common.
            return read_term(self._calculus, str(value), sort)
        if value.sort == sort:
            return value._term
        if tag := self._calculus.syntax.injection(value.sort, sort):
            return (tag, value._term)
        raise RefuteError(f"`{value}` has sort {value.sort}, where sort {sort} is needed")

    def _assemble(
        self, production: Production, children: tuple[Term | str | int, ...]
    ) -> terms.Term:
        if len(children) != len(production.fields):
            wanted = f"`{show_form(production.form)}` has {len(production.fields)} children"
            raise RefuteError(f"{wanted}, not {len(children)}")
        fields = [self._unwrap(c, f.sort) for c, f in zip(children, production.fields, strict=True)]
        parts = []
        for child in production.children:
            part = fields[child.field]
            for binder in reversed(child.binders):
                part = terms.close_scope(fields[binder], part)
            parts.append(part)
        return (production.tag, *parts)
