"""Running a term in every way that its case splits allow, one after the other."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Generic, TypeVar

from refute.core.logic import Formula, Meta
from refute.core.syntax import Syntax
from refute.ott.homs.terms import Unreadable
from refute.ott.provers.formulas import FALSE, TRUE, either, some

T = TypeVar("T")
_MOST_PATHS = 400


class Impossible(Exception):
    """The assumptions of this path cannot hold."""


@dataclass(slots=True)
class _Run:
    script: list[int]
    """The option to take at each split. Past its end, the first."""
    widths: list[int] = field(default_factory=list)
    conditions: list[Formula] = field(default_factory=list)
    exclusions: list[Formula] = field(default_factory=list)
    made: list[Meta] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Path(Generic[T]):
    result: T
    conditions: Sequence[Formula]
    exclusions: Sequence[Formula]
    """That no earlier arm of a `match` fits. In a function, the order of clauses says as much."""
    made: Sequence[Meta]


class Paths:
    def __init__(self, syntax: Callable[[], Syntax]) -> None:
        self._syntax = syntax
        self._run = _Run([])
        self._numbers = count(1)

    def explore(self, run: Callable[[], T]) -> list[Path[T]]:
        return list(self._paths(run))

    def _paths(self, run: Callable[[], T]) -> Iterator[Path[T]]:
        outer, script = self._run, list[int]()
        for _ in range(_MOST_PATHS):
            self._run = own = _Run(script)
            try:
                result = run()
            except Impossible:
                pass
            else:
                yield Path(result, own.conditions, own.exclusions, own.made)
            finally:
                self._run = outer
            while script and script[-1] + 1 >= own.widths[len(script) - 1]:
                script.pop()
            if not script:
                return
            script[-1] += 1
        raise Unreadable("it has too many cases")

    def holds(self, run: Callable[[], Formula]) -> Formula:
        paths = self.explore(run)
        return either(some(p.made, [*p.conditions, *p.exclusions, p.result]) for p in paths)

    def choose(self, options: Sequence[T]) -> T:
        if not options:
            raise Impossible
        run, at = self._run, len(self._run.widths)
        run.widths.append(len(options))
        run.script += [0] * (at == len(run.script))
        return options[run.script[at]]

    def assume(self, formula: Formula, is_exclusion: bool = False) -> None:
        if formula == FALSE:
            raise Impossible
        if formula != TRUE:
            (self._run.exclusions if is_exclusion else self._run.conditions).append(formula)

    def adopt(self, path: Path[T]) -> T:
        """Go on as one that was explored apart."""
        self._run.conditions += (*path.conditions, *path.exclusions)
        self._run.made += path.made
        return path.result

    def new(self, sort: str, is_local: bool = True) -> Meta:
        if sort not in self._syntax().sorts:
            raise Unreadable("it computes a number, and the grammar has none")
        # The zero keeps it from being the first of a family.
        meta = Meta(f"{self._syntax().sorts[sort].roots[0]}_0{next(self._numbers)}", sort)
        self._run.made += [meta] * is_local
        return meta
