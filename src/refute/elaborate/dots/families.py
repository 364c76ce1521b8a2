"""Families of metavariables: what the first and the last item of a dot form have in common."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TypeVar, cast

from refute.core.errors import Place, RefuteError
from refute.core.logic import (
    Const,
    Exists,
    Forall,
    Formula,
    Meta,
    Pattern,
    map_parts,
    map_pattern,
    walk,
)
from refute.core.syntax import INTEGER, Syntax
from refute.notation.grammar.dot_forms import DOT_HINT

Item = TypeVar("Item", bound=Pattern | Formula)

POSITION = Meta("position#", INTEGER)
"""In an item, its place in the sequence, from 1."""


def renamed(item: Item, change: Callable[[Meta], Pattern]) -> Item:
    """Change every metavariable, quantified or not."""

    def on_pattern(pattern: Pattern) -> Pattern:
        return map_pattern(pattern, lambda p: change(p) if isinstance(p, Meta) else p)

    def on_formula(formula: Formula) -> Formula:
        formula = map_parts(formula, on_formula, on_pattern)
        if isinstance(formula, Exists | Forall):
            return replace(formula, bound=cast(tuple[Meta, ...], tuple(map(change, formula.bound))))
        return formula

    is_pattern = isinstance(item, Pattern)
    return cast(
        Item, on_pattern(cast(Pattern, item)) if is_pattern else on_formula(cast(Formula, item))
    )


def substituted(item: Item, values: Mapping[Meta, Pattern]) -> Item:
    return renamed(item, lambda meta: values.get(meta, meta))


def metas_in(*items: Pattern | Formula) -> list[Meta]:
    return list(dict.fromkeys(part for part in walk(*items) if isinstance(part, Meta)))


class Families:
    """Those of one rule or theorem. A family's last member, `en`, stands for each member."""

    def __init__(self, syntax: Syntax, place: Place | None) -> None:
        self._syntax = syntax
        self.place = place
        self._last: dict[str, Meta] = {}

    def _member(self, meta: Meta) -> tuple[str, str]:
        return self._syntax.member(meta.name) or (meta.name, "")

    def index_of(self, meta: Meta) -> str:
        return self._member(meta)[1]

    def last_of(self, meta: Meta) -> Meta | None:
        """The family that a metavariable is a member of."""
        return self._last.get(self._member(meta)[0]) if self.index_of(meta) else None

    def is_last(self, meta: Meta) -> bool:
        return self.last_of(meta) == meta

    def picked(self, metas: Iterable[Meta], index: str) -> Iterator[tuple[Meta, Meta, str]]:
        """Each member that is neither first nor last, with its family and its own index."""
        for meta in metas:
            last = self.last_of(meta)
            if last and self.index_of(last) == index and self.index_of(meta) not in ("1", index):
                yield meta, last, self.index_of(meta)

    def where(self, *items: Pattern | Formula) -> Place | None:
        return next((meta.place for meta in metas_in(*items) if meta.place), self.place)

    def template(self, first: Item, last: Item) -> tuple[Item, str]:
        """Any item, and the index that they run to."""
        for index in self._syntax.indices:
            members = [meta for meta in metas_in(last) if self.index_of(meta) == index]
            length = Meta(index, INTEGER)
            for counts in (False, True):
                item = substituted(last, {length: POSITION}) if counts else last
                if members and self._at(item, index, "1") == self._at(first, "1", "1"):
                    self._note(members, item)
                    return renamed(item, self._spelt_alike), index
        hint = f"{DOT_HINT}; the indices are {', '.join(self._syntax.indices)}"
        message = "the items around these dots differ in more than their index"
        if first == last:
            message = "the items around these dots have no index"
        raise RefuteError(message, self.where(last), hint)

    def middle_index(self, item: Pattern, index: str) -> str:
        """The `k` of an item between two runs of dots."""
        indices = [self.index_of(meta) or meta.name for meta in metas_in(item)]
        found = {other for other in indices if other in self._syntax.indices} - {index}
        if len(found) != 1:
            hint = "give it an index of its own, as in `e1, ..., ek, ..., en`"
            raise RefuteError("this item does not say which one it is", self.where(item), hint)
        return found.pop()

    def _at(self, item: Item, old: str, new: str) -> Item:
        def change(meta: Meta) -> Pattern:
            if meta == POSITION:
                return Const(1)
            family, index = self._member(meta)
            return replace(meta, name=f"{family}#{new}") if index in (old, new) else meta

        return renamed(item, change)

    def _spelt_alike(self, meta: Meta) -> Meta:
        last = self.last_of(meta)
        return last if last and self.index_of(last) == self.index_of(meta) else meta

    def _note(self, members: Iterable[Meta], item: Pattern | Formula) -> None:
        for meta in members:
            other = self._last.setdefault(self._member(meta)[0], meta)
            if self.index_of(other) != self.index_of(meta):
                message = f"one family runs to `{other.name}` and to `{meta.name}`"
                hint = "a family has one length; use one index, or add a prime to one family"
                raise RefuteError(message, meta.place or self.where(item), hint)

    def check_outside(self, metas: Iterable[Meta]) -> None:
        """These occur outside any dots, where a family may have no first or last member."""
        for meta in metas:
            last = self.last_of(meta)
            if last and self.index_of(meta) in ("1", self.index_of(last)):
                message = f"`{meta.name}` stands outside the dots of its family"
                hint = "the family may be empty; pick a member with another index, or rename this"
                raise RefuteError(message, meta.place or self.place, hint)
