"""One hidden judgment that goes down several lists in step, and meets the repeated premises.

With lists and premises in one walk, a generator builds each item together with its derivation.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from refute.core.logic import Arith, Call, Const, Equal, Formula, Meta, Pattern, free_metas
from refute.core.syntax import INTEGER, PREVIOUS
from refute.elaborate.dots.families import POSITION, metas_in, substituted
from refute.elaborate.dots.helpers import Clause, Helpers
from refute.elaborate.dots.pieces import Each, Segment
from refute.notation.grammar.dots import empty, is_previous, prepended


@dataclass(frozen=True)
class Walk:
    segments: Sequence[Segment]
    premises: Sequence[Each]
    members: Collection[Meta]
    """The metavariables that have a new value at each step."""
    picks: Mapping[str, Mapping[Meta, Meta]]
    """For each index that picks one step, its member of each family."""
    length: Meta | None
    counted: Collection[str]
    """The picking indices whose numbers are wanted."""

    def is_needless(self) -> bool:
        """Whether it only says that a list is a list."""
        parts = self.segments[0].item.args[:-1]
        return (
            len(self.segments) == 1
            and not (self.premises or self.picks or self.length)
            and len(set(parts)) == len(parts)
            and all(isinstance(p, Meta) and p in self.members and not p.subset for p in parts)
        )


class Walker:
    def __init__(self, helpers: Helpers, walk: Walk, known: Collection[Meta]) -> None:
        self._helpers = helpers
        self._walk = walk
        self._known = known
        self._name = helpers.new_name("walk")
        everywhere = [*(s.item for s in walk.segments), *(p.formula for p in walk.premises)]
        self._shared = [m for m in free_metas(*everywhere) if m not in (*walk.members, POSITION)]
        self._counts = bool(walk.length or walk.counted) or POSITION in metas_in(*everywhere)

    def call(self) -> Call:
        lists = [segment.whole for segment in self._walk.segments]
        return self._call(tuple(self._walk.picks), lists, Const(1))

    def _scalars(self, pending: Sequence[str]) -> list[Meta]:
        walk = self._walk
        found = [*self._shared, *([walk.length] if walk.length else [])]
        for index in pending:
            middles = [item for s in walk.segments for k, item in s.middles if k == index]
            found += [*walk.picks[index].values(), *free_metas(*middles)]
            found += [Meta(index, INTEGER)] * (index in walk.counted)
        return list(dict.fromkeys(found))

    def _args(
        self, pending: Sequence[str], lists: Sequence[Pattern], position: Pattern
    ) -> tuple[Pattern, ...]:
        return (*lists, *self._scalars(pending), *[position] * self._counts)

    def _call(self, pending: tuple[str, ...], lists: Sequence[Pattern], position: Pattern) -> Call:
        """`pending` are the indices that have yet to pick their step."""
        walk = self._walk
        metas = [*(segment.whole for segment in walk.segments), *self._scalars(pending)]
        name = self._helpers.define(
            " ".join((self._name, *pending)),
            self._notation(metas),
            [meta.sort for meta in metas] + [INTEGER] * self._counts,
            [n for n, meta in enumerate(metas) if meta not in self._known],
            lambda: self._clauses(pending),
        )
        return Call(name, self._args(pending, lists, position))

    def _notation(self, metas: Sequence[Meta]) -> list[str | int]:
        """The repeated premises, or else the dot forms with what they are matched against."""
        if self._walk.premises:
            return ["    ".join(each.text for each in self._walk.premises)]
        given = [(meta, n) for n, meta in enumerate(metas) if meta in self._known]
        words: list[str | int] = [
            word for meta, n in given for word in ("and", meta.name, "to be", n)
        ]
        return words[1:]

    def _clauses(self, pending: tuple[str, ...]) -> Iterator[Clause]:
        walk = self._walk
        if not pending:
            ends = [empty(self._helpers.syntax, s.whole.sort) for s in walk.segments]
            last = Arith("-", (POSITION, Const(1)))
            yield self._args((), ends, POSITION), [Equal(walk.length, last)] if walk.length else []
        for number in range(len(pending), -1, -1):
            for here in combinations(pending, number):
                yield self._step(pending, here)

    def _step(self, pending: tuple[str, ...], here: tuple[str, ...]) -> Clause:
        walk = self._walk
        values: dict[Meta, Pattern] = {}
        premises: list[Formula] = []
        for index in here:
            for family, member in walk.picks[index].items():
                if values.setdefault(family, member) != member:
                    premises.append(Equal(values[family], member))
            premises += [Equal(Meta(index, INTEGER), POSITION)] * (index in walk.counted)
        rests = [Meta(f"rest#{n}", s.whole.sort) for n, s in enumerate(walk.segments)]
        lists = []
        for segment, rest in zip(walk.segments, rests, strict=True):
            item, *others = [m for k, m in segment.middles if k in here] or [segment.item]
            premises += [Equal(item, other) for other in others]
            lists.append(prepended(substituted(item, values), rest))
        premises += [substituted(each.formula, values) for each in walk.premises]
        later = tuple(index for index in pending if index not in here)
        carried = {
            meta: substituted(replace(meta, name=meta.name.removesuffix(PREVIOUS)), values)
            for meta in filter(is_previous, self._shared)
        }
        onward = self._call(later, rests, Arith("+", (POSITION, Const(1))))
        premises.append(substituted(onward, carried))
        return self._args(pending, lists, POSITION), premises
