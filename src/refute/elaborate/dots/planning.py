"""Turning pieces into premises, in an order in which each has its inputs.

A hidden judgment has one mode, so this works out what is known when. A walk is put off until
nothing else can run, so that it takes in as much as it can.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

from refute.core.calculus import matched_metas
from refute.core.errors import RefuteError
from refute.core.logic import (
    Abs,
    Call,
    Equal,
    Exists,
    Formula,
    Meta,
    Or,
    Pattern,
    free_metas,
    walk,
)
from refute.core.syntax import INTEGER, Field
from refute.elaborate.dots.families import POSITION, metas_in
from refute.elaborate.dots.helpers import Clause
from refute.elaborate.dots.pieces import (
    Binding,
    Each,
    Hoister,
    Join,
    Nested,
    Piece,
    Segment,
    mentioned,
)
from refute.elaborate.dots.walks import Walk, Walker
from refute.notation.grammar.dots import empty, label_of, node


@dataclass
class Knowledge:
    metas: set[Meta] = field(default_factory=set)
    lists: list[Segment] = field(default_factory=list)
    """The known lists, from which a later walk can read the families."""
    picked: set[Meta] = field(default_factory=set)
    """The middle members and lengths that a walk has tied to their lists."""

    def copy(self) -> "Knowledge":
        return Knowledge(set(self.metas), list(self.lists), set(self.picked))


class Planner:
    def __init__(
        self,
        hoister: Hoister,
        known: Knowledge,
        written: Collection[Meta],
        on_nested: Callable[[Formula, Hoister, Knowledge], Formula],
        later: Collection[Meta] = (),
    ) -> None:
        """`written` are the metavariables in sight here. `later` are needed after these pieces."""
        self._hoister = hoister
        self._helpers = hoister.helpers
        self._families = hoister.families
        self._waiting = list(hoister.pieces)
        self._written = written
        self._on_nested = on_nested
        self._later = later
        self.known = known
        self.premises: list[Formula] = []
        self.guessed: list[Meta] = []
        """What nothing computes: the subjects of a theorem, or what a rule leaves open."""
        self.splits = False
        """Whether the premises must also run from a whole to its parts, as in a frame."""

    def plan(self, results: Sequence[Pattern] | None) -> Sequence[Pattern]:
        """The results, as they are to be written now. Without any, no name is made up."""
        while self._waiting:
            if self._run_plain() or self._run_walk():
                continue
            opening = next((p for p in self._waiting if self._can_open(p)), None)
            if isinstance(opening, Binding) and results is not None:
                return self._open(opening, results)
            self._guess()
        self._assume(free_metas(*results or ()))
        return results or ()

    def supply(self, metas: Iterable[Meta]) -> None:
        """Go on until the families of these are known, for what comes after the premises."""
        for meta in metas:
            if (last := self._families.last_of(meta)) and not self._is_listed(last):
                self._guess_list(last)
                self.plan(None)

    def _is_listed(self, family: Meta) -> bool:
        return any(family in self._given_by(segment) for segment in self.known.lists)

    def _has(self, *items: Pattern | Formula) -> bool:
        return self.known.metas.issuperset(free_metas(*items))

    def _assume(self, metas: Iterable[Meta]) -> None:
        for meta in metas:
            if meta not in self.known.metas:
                self.known.metas.add(meta)
                self.guessed.append(meta)

    def _needs(self, formula: Formula, known: Collection[Meta]) -> list[Meta]:
        """What a formula lacks in order to run."""
        options: list[tuple[Sequence[Pattern], Sequence[Pattern]]] = []
        if isinstance(formula, Call):
            for mode in self._helpers.judgments[formula.judgment].modes:
                outputs = [arg for n, arg in enumerate(formula.args) if n not in mode]
                options.append(([formula.args[n] for n in mode], outputs))
        elif isinstance(formula, Equal):
            options = [([formula.right], [formula.left]), ([formula.left], [formula.right])]
        else:
            supplied = self._helpers.calculus.supplied_by(formula)
            return [m for m in free_metas(formula) if m not in known and m not in supplied]
        lacks = []
        for inputs, matched in options:
            given = {m for p in matched for m in matched_metas(p)} - set(free_metas(*inputs))
            lacks.append([m for m in free_metas(formula) if m not in known and m not in given])
        return lacks[0] if all(lacks) else []

    def _run_plain(self) -> bool:
        for piece in self._waiting:
            if (premises := self._premises_for(piece)) is not None:
                self._waiting.remove(piece)
                self.premises += premises
                self.known.metas.update(free_metas(*premises))
                return True
        return False

    def _premises_for(self, piece: Piece) -> Sequence[Formula] | None:
        match piece:
            case Segment() | Each() | Nested():
                return None
            case Join(whole, parts, building, splitting):
                if self._has(*parts):
                    return splitting if self.splits else building
                return splitting if self._has(whole) else None
            case Binding(whole, binders, body):
                if not (self._has(binders) and (self._has(body) or self._has(whole))):
                    return None
                if piece.closing and self._has(body):
                    return [Call(piece.closing, (binders, body, whole))]
                sort = self._helpers.calculus.sort_of(binders)
                name = self._helpers.telescope(sort, whole.sort, not self._has(body))
                return [Call(name, (binders, body, whole))]
            case _:
                return None if self._needs(piece, self.known.metas) else [piece]

    def _members(self, metas: Iterable[Meta]) -> list[Meta]:
        return [meta for meta in metas if self._families.is_last(meta)]

    def _given_by(self, segment: Segment) -> list[Meta]:
        return self._members(matched_metas(segment.item))

    def _run_walk(self) -> bool:
        indices = [p.index for p in self._waiting if isinstance(p, Segment | Each)]
        return any(self._walk(index) for index in dict.fromkeys(indices))

    def _at_hand(self, index: str, pieces: Sequence[Piece]) -> set[Meta]:
        """What is known at each step of a walk that has these pieces."""
        lists = [segment for segment in self.known.lists if segment.index == index]
        members = {meta for piece in (*lists, *pieces) for meta in self._members(mentioned(piece))}
        return {*self.known.metas, *members, POSITION}

    def _lacks(self, piece: Segment | Each, pieces: Sequence[Piece]) -> list[Meta]:
        have = self._at_hand(piece.index, pieces)
        if isinstance(piece, Each):
            return self._needs(piece.formula, have)
        if piece.whole in have:
            have.update(matched_metas(piece.item))
            have.update(meta for _, item in piece.middles for meta in matched_metas(item))
        lacking = [meta for meta in free_metas(piece.item) if meta not in have]
        for own, item in piece.middles:
            have.add(Meta(own, INTEGER))
            picked = self._families.picked(free_metas(item), piece.index)
            have.update(meta for meta, last, k in picked if k == own and last in have)
            lacking += [meta for meta in free_metas(item) if meta not in have]
        return lacking

    def _walk(self, index: str) -> bool:
        waiting = [p for p in self._waiting if isinstance(p, Segment | Each) and p.index == index]
        lists = [segment for segment in self.known.lists if segment.index == index]
        if not lists and not any(isinstance(p, Segment) and self._has(p.whole) for p in waiting):
            return False
        pieces: list[Segment | Each] = []
        while ready := [p for p in waiting if p not in pieces and not self._lacks(p, pieces)]:
            pieces += ready
        if not pieces:
            return False
        self._waiting = [piece for piece in self._waiting if piece not in pieces]
        own = [piece for piece in pieces if isinstance(piece, Segment)]
        read = [segment for segment in own if self._has(segment.whole)]
        used = {meta for piece in pieces for meta in self._members(mentioned(piece))}
        carriers = [s for s in lists if not used.isdisjoint(self._given_by(s))]
        self._check_carried(carriers, used)
        read = [*(carriers or lists[:1]), *read]
        built = [segment for segment in own if segment not in read]
        built += self._columns(index, used, [*read, *built])
        columns = {segment: self._unsorted(segment, read) for segment in built}
        premises = [piece for piece in pieces if isinstance(piece, Each)]
        self._emit(index, [*read, *columns.values()], premises)
        for segment, column in columns.items():
            if column != segment:
                sort = self._helpers.sort(segment.whole.sort)
                self.premises.append(Call(sort, (column.whole, segment.whole)))
                self.known.metas.add(segment.whole)
        return True

    def _check_carried(self, carriers: Iterable[Segment], used: Collection[Meta]) -> None:
        for segment in carriers:
            for part in walk(segment.item):
                if isinstance(part, Abs) and any(meta in used for meta in free_metas(part)):
                    message = f"`{segment.whole.name}` binds names that are needed in two passes"
                    hint = "move what is said of its items to a judgment of their own"
                    raise RefuteError(message, segment.whole.place, hint)

    def _columns(self, index: str, used: set[Meta], segments: Sequence[Segment]) -> list[Segment]:
        """Lists to keep the families that only a premise gives, for later walks."""
        wanted = [*self._later, *(meta for piece in self._waiting for meta in mentioned(piece))]
        columns = []
        for meta in dict.fromkeys(filter(None, map(self._families.last_of, wanted))):
            if meta in used and not any(meta in self._given_by(s) for s in segments):
                more = self._helpers.list_of((Field("a", meta.sort, False),))
                item = node(more, (meta, empty(self._helpers.syntax, more.sort)))
                columns.append(Segment(self._hoister.temporary(more.sort), index, item))
        return columns

    def _unsorted(self, segment: Segment, read: Sequence[Segment]) -> Segment:
        """A row needs sorting, unless its labels come straight from another row."""
        syntax = self._helpers.syntax
        label = label_of(syntax, segment.item)
        if label is None:
            return segment

        def keeps_labels(row: Segment) -> bool:
            return label_of(syntax, row.item) == label and all(
                isinstance(own := label_of(syntax, item), Meta)
                and (self._families.last_of(own), self._families.index_of(own)) == (label, k)
                for k, item in row.middles
            )

        if keeps_labels(segment) and any(keeps_labels(s) and "#" not in s.whole.name for s in read):
            return segment
        return replace(segment, whole=self._hoister.temporary(segment.whole.sort))

    def _emit(self, index: str, segments: Sequence[Segment], premises: Sequence[Each]) -> None:
        pieces: list[Piece] = [*segments, *premises]
        members = self._members(meta for piece in pieces for meta in mentioned(piece))
        picks: dict[str, dict[Meta, Meta]] = {k: {} for s in segments for k, _ in s.middles}
        picked = [p for p in self._families.picked(self._written, index) if p[1] in members]
        picks |= {k: {} for meta, _, k in picked if meta not in self.known.picked}
        for meta, last, k in picked:
            if k in picks:
                picks[k][last] = meta
        length = Meta(index, INTEGER)
        is_measured = length in self._later and length not in self.known.picked
        again = self._later or any(getattr(p, "index", index) == index for p in self._waiting)
        counted = [k for k in picks if again or self._has(Meta(k, INTEGER))]
        found = Walk(segments, premises, members, picks, length if is_measured else None, counted)
        if not found.is_needless():
            self.premises.append(Walker(self._helpers, found, self.known.metas).call())
            self.known.metas.update(free_metas(self.premises[-1]))
        self.known.picked.update((length, *(meta for meta, _, _ in picked)))
        self.known.lists += [segment for segment in segments if segment not in self.known.lists]

    def _guess(self) -> None:
        """Take as given the least that lets some piece run."""
        walked = [piece for piece in self._waiting if isinstance(piece, Segment | Each)]
        anchored = {segment.index for segment in self.known.lists}
        anchored |= {p.index for p in walked if isinstance(p, Segment) and self._has(p.whole)}
        for piece in self._waiting:
            if isinstance(piece, Formula):
                self._assume(self._needs(piece, self.known.metas))
                return
        for piece in walked:
            if piece.index in anchored and not self._members(lacks := self._lacks(piece, ())):
                self._assume(lacks)
                return
        for piece in walked:
            if isinstance(piece, Segment) and not self._has(piece.whole):
                self._assume([piece.whole])
                return
        piece = min(self._waiting, key=lambda p: isinstance(p, Nested))
        match piece:
            case Join(_, parts):
                self._assume(free_metas(*parts))
            case Binding(whole, binders, body):
                self._assume(free_metas(binders, *[body] * (not self._has(whole))))
            case Nested():
                self._enter(piece)
            case Segment() | Each():
                self._guess_list(self._members(self._lacks(piece, ()) or mentioned(piece))[0])

    def _enter(self, piece: Nested) -> None:
        """Its families must be known first, unless they are its own to find."""
        formula, others = piece.formula, [p for p in self._waiting if p is not piece]
        elsewhere = {*self._later, *(meta for other in others for meta in mentioned(other))}
        shared = set(map(self._families.last_of, elsewhere))
        for last in map(self._families.last_of, free_metas(formula)):
            is_own = isinstance(formula, Or | Exists) and last not in shared
            if last and not is_own and not self._is_listed(last):
                self._guess_list(last)
                return
        self._waiting = others
        self.premises.append(self._on_nested(formula, self._hoister, self.known))
        self.known.metas.update(free_metas(self.premises[-1]))

    def _guess_list(self, last: Meta) -> None:
        """A family that is in no sequence gets a list of its own."""
        more = self._helpers.list_of((Field("a", last.sort, False),))
        index = self._families.index_of(last)
        first = "1".join(last.name.rsplit(index, 1))
        whole = Meta(f"{first}, ..., {last.name}", more.sort, place=last.place)
        item = node(more, (last, empty(self._helpers.syntax, more.sort)))
        self._waiting.append(Segment(whole, index, item))
        self._assume([whole])

    def _can_open(self, piece: Piece) -> bool:
        return isinstance(piece, Binding) and self._has(piece.whole)

    def _open(self, binding: Binding, results: Sequence[Pattern]) -> Sequence[Pattern]:
        """A new name lasts as long as the rule that makes it, so all the rest goes inside."""
        helpers, sort = self._helpers, binding.whole.sort
        self._waiting.remove(binding)
        before, outside, self.premises = self.premises, self.known.metas.copy(), []
        items = helpers.calculus.sort_of(binding.binders)
        so_far, longer = self._hoister.temporary(items), self._hoister.temporary(items)
        self.known.metas.update((so_far, *free_metas(binding.body)))
        self._waiting[:0] = (Equal(binding.binders, so_far), *binding.after_opening)
        inner = self.plan(results)
        inside = self.premises
        given = [m for m in metas_in(binding.body, *inside, *inner) if m in outside]
        outputs = [self._hoister.temporary(helpers.calculus.sort_of(p)) for p in inner]
        name, rest = helpers.new_name("inside"), self._hoister.temporary(sort)
        item = helpers.item(items, "#")
        more = node(helpers.syntax.by_sort[sort][1], (*item.args[:-1], rest))
        onward = [
            Call(helpers.append(items), (so_far, item, longer)),
            Call(name, (rest, longer, *given, *outputs)),
        ]
        clauses: list[Clause] = [
            ((binding.body, so_far, *given, *inner), inside),
            ((more, so_far, *given, *outputs), onward),
        ]
        args: tuple[Pattern, ...] = (binding.whole, empty(helpers.syntax, items), *given, *outputs)
        sorts = [helpers.calculus.sort_of(arg) for arg in args]
        positions = range(2 + len(given), len(args))
        helpers.define(name, [binding.whole.name], sorts, positions, lambda: clauses)
        self.premises = [*before, Call(name, args)]
        return outputs
