"""What compiled rules need as they run: fuel, tables, fixpoints and multi-step search."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from refute.core.logic import ARITHMETIC, MAX_INTEGER_BITS
from refute.core.syntax import Syntax
from refute.core.terms import Term, free_names, name_sort, rename, size
from refute.derive.plugins import Plugin, PluginError

Table = dict[Any, Any]

RESERVE = -200_000
"""Recursion that is sure to end may overdraw the fuel this far, so found answers get out."""
_MAX_TABLE_ENTRIES = 30_000
_MAX_PYTHON_ENTRIES = 20_000
_PYTHON_FUEL = 10


@dataclass(frozen=True, slots=True)
class Limits:
    """How far one goal may go before it ends unknown."""

    fuel: int
    depth: int
    steps: int
    term_size: int


CHECKING = Limits(fuel=6_000, depth=150, steps=200, term_size=2_000)
INTERACTIVE = Limits(fuel=300_000, depth=2_000, steps=20_000, term_size=100_000)


class OutOfFuel(Exception):
    pass


@dataclass(slots=True, eq=False)
class _Call:
    """A tabled call in progress, and its answers so far."""

    answers: Any


class Runtime:
    def __init__(self, syntax: Syntax) -> None:
        self.syntax = syntax
        self.limits = CHECKING
        self.fuel = 0
        self.doubts: list[_Call | None] = []
        """Why answers may be missing: None for a search cut short, or a call that is not over.

        Code that needs a failure to be real checks that this did not grow meanwhile.
        """
        self.released = False
        """Whether an answer stands for many that differ in the choice of a new name."""
        self.fired: set[str] = set()
        """The compiled rules that have succeeded since a search last emptied this."""
        self.crash: PluginError | None = None
        """The last exception in a user's Python during this goal. That call ended unknown."""
        self._tables: list[Table] = []
        self._active: dict[Any, _Call] = {}
        self._partial: Table = {}
        self._goals = 0

    def new_table(self) -> Table:
        self._tables.append({})
        return self._tables[-1]

    def forget(self) -> None:
        for table in self._tables:
            table.clear()

    def begin(self, limits: Limits) -> None:
        self.limits = limits
        self.fuel = limits.fuel
        self.crash = None
        if self.doubts or self._partial or self._active:
            self.doubts.clear()
            self._partial.clear()
            self._active.clear()
        self._goals += 1
        if not self._goals % 64 and sum(map(len, self._tables)) > _MAX_TABLE_ENTRIES:
            self.forget()

    def restart(self) -> None:
        """Make what follows independent of what ran before."""
        self.forget()
        self._goals = 0
        self.released = False

    @property
    def spent(self) -> int:
        """The fuel that the last goal used."""
        return self.limits.fuel - max(self.fuel, -self.limits.fuel)

    def spend(self) -> bool:
        self.fuel -= 1
        if self.fuel < RESERVE:
            raise OutOfFuel
        return True

    def failed(self, mark: int, holds: bool) -> bool:
        """Whether a goal that began at this mark definitely failed."""
        sure = len(self.doubts) == mark
        del self.doubts[mark:]
        if not holds and not sure:
            self.doubts.append(None)
        return sure and not holds

    def chosen(self, mark: int, found: list[Term]) -> list[Term]:
        """End a function at this clause. If it only may apply, later ones cannot be trusted."""
        if not found:
            self.failed(mark, holds=False)
        return found if len(found) < 2 else list(dict.fromkeys(found))

    def tabled(
        self,
        table: Table,
        rules: Callable[..., Any],
        nothing: Any,
        depth: int,
        args: tuple[Term, ...],
        max_rounds: int = 100,
    ) -> Any:
        """Run a relation that may loop, up to a fixpoint if it calls itself on the same inputs."""
        found = table.get(args)
        if found is not None:
            return found
        doubts, key = self.doubts, (id(table), args)
        if call := self._active.get(key):
            doubts.append(call)
            return call.answers
        self.fuel -= 1
        if key in self._partial or self.fuel < 0 or self._too_deep(args):
            doubts.append(None)
            return self._partial.get(key, nothing)
        call = self._active[key] = _Call(nothing)
        mark = len(doubts)
        for rounds in range(1, max_rounds + 1):
            found = rules(depth, *args)
            if found is True:
                del doubts[mark:]
            if len(doubts) == mark or call not in doubts[mark:]:
                break
            doubts[mark:] = {doubt for doubt in doubts[mark:] if doubt is not call}
            if not found or len(found) == len(call.answers):
                break
            self.fuel -= len(found)
            call.answers = found
            if rounds == max_rounds or self.fuel < 0 or any(map(self.too_large, found[-8:])):
                doubts.append(None)
                break
        del self._active[key]
        if len(doubts) == mark:
            table[args] = found
        elif not any(doubts[mark:]):
            self._partial[key] = found
        return found

    def _too_deep(self, args: tuple[Term, ...]) -> bool:
        depth = len(self._active)
        if depth < 12 or depth % 4:
            return False
        if depth >= self.limits.depth:
            # Each level hashed a larger term than the last, which one unit of fuel does not cover.
            self.fuel -= 10 * depth
            return True
        return any(map(self.too_large, args))

    def too_large(self, term: Term) -> bool:
        measured = size(term, self.limits.term_size)
        self.fuel -= measured // 64
        return measured > self.limits.term_size

    def reachable(
        self,
        step: Callable[..., Any],
        wrappers: tuple[str | None, ...],
        depth: int,
        start: tuple[Term, ...],
    ) -> Iterator[Term]:
        """The outputs of a closure, nearest first."""
        single = len(start) == 1
        first = tuple(
            t if tag is None else (tag, t) for tag, t in zip(wrappers, start, strict=True)
        )
        seen = {first[0] if single else first}
        queue = deque([start])
        yield from tuple(seen)
        while queue:
            for answer in step(depth, *queue.popleft()):
                if answer in seen:
                    continue
                seen.add(answer)
                yield answer
                parts = (answer,) if single else answer
                too_large = not len(seen) % 4 and any(map(self.too_large, parts))
                if too_large or len(seen) > self.limits.steps or self.fuel < 0:
                    self.doubts.append(None)
                    return
                pairs = list(zip(wrappers, parts, strict=True))
                if all(tag is None or t[0] == tag for tag, t in pairs):
                    queue.append(tuple(t if tag is None else t[1] for tag, t in pairs))

    def compute(self, symbol: str, left: int, right: int) -> tuple[int, ...]:
        result = ARITHMETIC[symbol](left, right)
        if result is not None and result.bit_length() > MAX_INTEGER_BITS:
            self.doubts.append(None)
            return ()
        return () if result is None else (result,)

    def call(self, plugin: Plugin, table: Table, _depth: int, *inputs: Term) -> Any:
        """Run a relation that is written in Python, like one that was compiled."""
        if any(map(self.too_large, inputs)):
            found: Any = ()
            complete = False
        elif inputs in table:
            found, complete = table[inputs]
        else:
            self.fuel -= _PYTHON_FUEL + 2 * sum(map(size, inputs))
            try:
                answers, complete = plugin.answers(inputs)
            except PluginError as error:
                self.crash, found, complete = error, (), False
                self.fuel -= 10 * _PYTHON_FUEL
            else:
                found = [answer[0] if len(answer) == 1 else answer for answer in answers]
                if len(table) >= _MAX_PYTHON_ENTRIES:
                    table.clear()
                table[inputs] = found, complete
        if not complete:
            self.doubts.append(None)
        return found if plugin.judgment.outputs else bool(found)

    def release(self, name: str, outputs: tuple[Term, ...], *inputs: Term) -> tuple[Term, ...]:
        """Respell a new name that escapes into an answer, as it will be used again."""
        taken = free_names(*outputs)
        if name not in taken:
            return outputs
        self.released = True
        spelling = {name: self.syntax.fresh_name(name_sort(name), {*taken, *free_names(*inputs)})}
        return tuple(rename(term, spelling) for term in outputs)
