"""What compiled rules need as they run: fuel, tables, fixpoints and multi-step search."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from refute.compiled.names import renamings
from refute.core.logic import ARITHMETIC, MAX_INTEGER_BITS, Apply, Const, Subst, parts_of
from refute.core.renaming import most_general
from refute.core.substitution import substituted
from refute.core.syntax import Syntax
from refute.core.terms import Term, free_names, height, size
from refute.python.calls import Plugin, PluginError

Table = dict[Any, Any]

RESERVE = -200_000
"""Recursion that is sure to end may overdraw the fuel this far, so found answers get out."""
_MAX_TABLE_ENTRIES = 30_000
_MAX_PYTHON_ENTRIES = 20_000
_PYTHON_FUEL = 10
_FREELY_RENAMED = 150


@dataclass(frozen=True, slots=True)
class Limits:
    """How far one goal may go before it ends unknown."""

    fuel: int
    depth: int
    steps: int
    term_size: int
    renamings: int
    """How many answers to try in which a new name is one that the caller has."""


CHECKING = Limits(fuel=6_000, depth=150, steps=200, term_size=2_000, renamings=24)
INTERACTIVE = Limits(fuel=300_000, depth=2_000, steps=20_000, term_size=100_000, renamings=3_000)


class OutOfFuel(Exception):
    pass


@dataclass(frozen=True, slots=True)
class Flaw:
    """A function with several results, or a substitution that gives no term."""

    call: Apply | Subst
    results: tuple[Term, ...] = ()

    @property
    def size(self) -> int:
        return sum(size(part.term) for part in parts_of(self.call) if isinstance(part, Const))


@dataclass(slots=True, eq=False)
class _Call:
    """A tabled call that is not settled yet, and its answers so far."""

    table: Table
    args: tuple[Term, ...]
    answers: Any
    leans_on: int | None = None
    """The level of the outermost running call that they rest on. None if they are stale."""
    is_cut: bool = False
    fired: int = 0


def _cost_of(answer: Any) -> int:
    """Of looking through it. Each binder that is opened copies all that is below it."""
    measured = size(answer, CHECKING.term_size)
    levels = height(answer) if measured <= CHECKING.term_size else 0
    return 1 + measured // 32 + levels**2 // 64


class Runtime:
    def __init__(self, syntax: Syntax) -> None:
        self.syntax = syntax
        self.limits = CHECKING
        self.fuel = self.renamings = 0
        self.doubts: list[int | None] = []
        """Why answers may be missing: None for a search cut short, or the level of a running call.

        Code that needs a failure to be real checks that this did not grow meanwhile.
        """
        self.fired = 0
        """A bit for each rule that has succeeded since a search last cleared this."""
        self.crash: PluginError | None = None
        """The last exception in a user's Python during this goal. That call ended unknown."""
        self.flaw: Flaw | None = None
        """The first that was met since a search last cleared this."""
        self._bits: dict[str, int] = {}
        self._tables: list[Table] = []
        self._calls: dict[Any, _Call] = {}
        self._provisional: list[_Call] = []
        self._partial: Table = {}
        self._goals = self._level = self._grown = 0

    def bit(self, rule: str) -> int:
        return self._bits.setdefault(rule, 1 << len(self._bits))

    def fired_rules(self) -> set[str]:
        return {rule for rule, bit in self._bits.items() if self.fired & bit}

    def new_table(self) -> Table:
        self._tables.append({})
        return self._tables[-1]

    def forget(self) -> None:
        for table in self._tables:
            table.clear()

    def begin(self, limits: Limits) -> None:
        self.limits = limits
        self.fuel, self.renamings = limits.fuel, limits.renamings
        self.crash = None
        if self.doubts or self._partial or self._calls:
            self.doubts.clear()
            self._partial.clear()
            self._calls.clear()
            self._provisional.clear()
            self._level = 0
        self._goals += 1
        if not self._goals % 64 and sum(map(len, self._tables)) > _MAX_TABLE_ENTRIES:
            self.forget()

    def restart(self) -> None:
        """Make what follows independent of what ran before."""
        self.forget()
        self._goals = 0
        self.flaw = None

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

    def chosen(self, mark: int, found: list[Term], function: str, *args: Term) -> list[Term]:
        """End a function at this clause. If it only may apply, later ones cannot be trusted."""
        if not found:
            self.failed(mark, holds=False)
        if len(found) < 2 or len(found := list(dict.fromkeys(found))) < 2:
            return found
        if (general := most_general(self.syntax, found, free_names(*args))) is not None:
            return [general]
        self.flawed(Flaw(Apply(function, tuple(map(Const, args))), tuple(found[:2])))
        return []

    def instances(
        self, answers: Iterable[Any], width: int, inputs: Sequence[Term], *at_hand: Term
    ) -> Iterator[Any]:
        """The answers of a call that makes up names. Closures multiply them, hence a limit."""
        for answer in answers:
            whole = answer if width == 1 else ("", *answer)
            measured = size(whole, self.limits.term_size)
            if measured > self.limits.term_size:
                self.doubts.append(None)
                continue
            for number, each in enumerate(renamings(self.syntax, whole, inputs, at_hand)):
                self.renamings -= bool(number)
                # Renaming copies the answer, and so undoes the sharing that made it cheap.
                self.fuel -= (cost := max(measured - _FREELY_RENAMED, 0) // 2)
                if (number and self.renamings < 0) or (cost and self.fuel < 0):
                    self.doubts.append(None)
                    break
                yield each if width == 1 else each[1:]

    def substitute(self, body: Term, name: str, value: Term) -> tuple[Term, ...]:
        if (result := substituted(self.syntax, body, name, value)) is not None:
            return (result,)
        self.flawed(Flaw(Subst(Const(body), Const(name), Const(value))))
        return ()

    def flawed(self, flaw: Flaw) -> None:
        self.flaw = self.flaw or flaw
        self.doubts.append(None)

    def tabled(
        self,
        table: Table,
        rules: Callable[..., Any],
        nothing: Any,
        depth: int,
        args: tuple[Term, ...],
        max_rounds: int = 100,
    ) -> Any:
        """Run a relation that may loop. Calls that need each other run once in each round of the
        outermost, until a round adds no answer to any of them.
        """
        if (entry := table.get(args)) is not None:
            self.fired |= entry[1]
            return entry[0]
        doubts, key = self.doubts, (id(table), args)
        call = self._calls.get(key)
        if call and call.leans_on:
            doubts += (call.leans_on, None) if call.is_cut else (call.leans_on,)
            self.fired |= call.fired
            return call.answers
        self.fuel -= 1
        if key in self._partial or self.fuel < 0 or self._too_deep(args):
            doubts.append(None)
            return self._partial.get(key, nothing)
        call = self._calls[key] = call or _Call(table, args, nothing)
        level = self._level = call.leans_on = self._level + 1
        mark, members, outer, self.fired = len(doubts), len(self._provisional), self.fired, 0
        for rounds in range(1, max_rounds + 1):
            grown, found = self._grown, rules(depth, *args)
            if found is True or len(doubts) == mark:
                del doubts[mark:]
                leans_on, is_cut, call.answers = None, False, found
                break
            leans_on, is_cut = min(filter(None, doubts[mark:]), default=None), None in doubts[mark:]
            del doubts[mark:]
            self._extend(call, found)
            if leans_on != level or grown == self._grown:
                break
            latest = (call.answers or ())[-8:]
            if rounds == max_rounds or self.fuel < 0 or any(map(self.too_large, latest)):
                is_cut = True
                break
            self._retract(members)
        self._level -= 1
        call.is_cut, call.fired = is_cut, call.fired | self.fired
        self.fired |= outer
        if leans_on is None and len(self._provisional) > members:
            self._retract(members)
        self._provisional.append(call)
        if leans_on is None or leans_on == level:
            self._settle(members, level, is_cut)
        else:
            for member in self._provisional[members:]:
                member.leans_on = min(leans_on, member.leans_on or leans_on)
                member.is_cut |= is_cut
            doubts.append(leans_on)
        if is_cut:
            doubts.append(None)
        return call.answers

    def _extend(self, call: _Call, found: Any) -> None:
        merged = list(dict.fromkeys((*call.answers, *found))) if found else ()
        if merged and len(merged) > len(call.answers):
            # The next round will go through them all again.
            self.fuel -= len(merged) * _cost_of(merged[-1]) if call.answers else 0
            self._grown += 1
            call.answers = merged

    def _retract(self, start: int) -> None:
        for member in self._provisional[start:]:
            member.leans_on = None
        del self._provisional[start:]

    def _settle(self, start: int, level: int, is_cut: bool) -> None:
        for member in self._provisional[start:]:
            if (member.leans_on or 0) >= level:
                key = (id(member.table), member.args)
                del self._calls[key]
                if is_cut or member.is_cut:
                    self._partial[key] = member.answers
                else:
                    member.table[member.args] = member.answers, member.fired
        self._retract(start)

    def _too_deep(self, args: tuple[Term, ...]) -> bool:
        depth = self._level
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
