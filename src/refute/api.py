"""The public API: load a calculus, ask it goals, and draw its terms in Hypothesis tests."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TYPE_CHECKING, TypeVar

from refute.check.jobs.runner import Job, load_one, replay_then_check
from refute.check.results import Result, Settings, Verdict
from refute.core import calculus as core
from refute.core import terms
from refute.core.calculus import Status
from refute.core.errors import RefuteError, Undecided, suggest
from refute.core.logic import Formula, Meta, free_metas
from refute.elaborate import read_goal
from refute.elaborate.goals import room
from refute.python.generators import MARK, Generator
from refute.python.terms import Notation, Term

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

__all__ = [
    "Answers",
    "Calculus",
    "RefuteError",
    "Result",
    "Status",
    "Term",
    "Undecided",
    "Verdict",
    "generator",
    "load",
]

_Marked = TypeVar("_Marked", bound=Callable[["Calculus"], object])


def load(target: str | os.PathLike[str]) -> Calculus:
    """Load a calculus by its name, its file, or `FILE:NAME`."""
    with room():
        return Calculus(load_one(os.fspath(target)))


def generator(goal: str, *, calculus: str | None = None) -> Callable[[_Marked], _Marked]:
    """Mark a function in generators/ that takes a calculus, and gives a strategy for this goal."""
    if not isinstance(goal, str):
        raise TypeError('write `@refute.generator("GOAL with ?unknowns")`')

    def mark(function: _Marked) -> _Marked:
        marked = Generator(goal, calculus, function, lambda loaded: function(Calculus(loaded)))
        setattr(function, MARK, (*getattr(function, MARK, ()), marked))
        return function

    return mark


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


class Calculus(Notation):
    """A calculus that is ready to run. `load` makes one."""

    def __init__(self, calculus: core.Calculus) -> None:
        super().__init__(calculus)
        # A test asks the same goal of every case, and reading it costs more than running it.
        self._read_goal = lru_cache(maxsize=256)(partial(read_goal, calculus))

    @property
    def theorems(self) -> tuple[str, ...]:
        return tuple(self._calculus.theorems)

    def ask(self, goal: str, limit: int = 20, /, **values: Term | str | int) -> Answers:
        """Run a goal, for at most `limit` answers. `?A` is an unknown, unless `A=` gives it."""
        from refute.check.asking.goals import ask

        with room():
            formula = self._read_goal(goal)
            given = self._given(formula, values)
            status, found, complete = ask(self._calculus, formula, given, limit)
            taken = tuple(given.values())
            unknowns = [{m: t for m, t in each.items() if m not in given} for each in found]
            return Answers(status, tuple(self._wrap(each, taken) for each in unknowns), complete)

    def strategy(self, goal: str, *, size: int | None = None) -> SearchStrategy[Mapping[str, Term]]:
        """Values for the unknowns of a goal that make it hold. They still do as they shrink."""
        from refute.search.strategy import instances

        with room():
            formula = read_goal(self._calculus, goal, bare_unknowns=True)
            return instances(self._calculus, formula, size, self._wrap)

    def near_misses(
        self, goal: str, *, size: int | None = None
    ) -> SearchStrategy[Mapping[str, Term]]:
        """Values for the inputs of a goal that fails, but would hold if one premise did."""
        from refute.search.strategy import near_misses

        with room():
            formula = read_goal(self._calculus, goal, bare_unknowns=True)
            return near_misses(self._calculus, formula, size, self._wrap)

    def check(
        self,
        theorem: str,
        *,
        seed: int = 0,
        cases: int | None = None,
        seconds: float | None = None,
        regressions: bool = True,
        save: bool = False,
    ) -> Result:
        """Try the saved counterexamples to a theorem and then search, as `refute check` does."""
        from refute.check.saved import regressions as saved
        from refute.check.theorem import check_theorem

        theorems = self._calculus.theorems
        if theorem not in theorems:
            hint = suggest(theorem, theorems, "theorems")
            raise RefuteError(f"there is no theorem `{theorem}`", hint=hint)
        job = Job(self._calculus, theorems[theorem], self._calculus.name)
        settings = Settings(seed, cases, seconds, regressions=regressions)
        if save:
            saved.require_home(job.calculus, job.theorem)
        with room():
            result = replay_then_check(job, settings, check_theorem)
        if save:
            saved.save(job.calculus, job.theorem, result)
        return result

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
