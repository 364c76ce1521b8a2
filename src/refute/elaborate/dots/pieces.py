"""Taking the dots out of patterns: each dot form leaves a metavariable, and a piece to be met."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TypeAlias

from refute.core.errors import RefuteError
from refute.core.logic import (
    Abs,
    Apply,
    Call,
    Equal,
    Formula,
    Meta,
    Node,
    Pattern,
    Repeated,
    Subst,
    map_parts,
    walk,
)
from refute.core.syntax import Field, Production, Terminal
from refute.elaborate.dots.collecting import Collection
from refute.elaborate.dots.families import Families, metas_in, substituted
from refute.elaborate.dots.helpers import Helpers
from refute.notation.grammar.dot_forms import DOT_HINT
from refute.notation.grammar.dots import (
    BINDERS,
    COLLECTED,
    ELEMENTS,
    ELLIPSIS,
    SIMULTANEOUS,
    empty,
    is_ellipsis,
    is_previous,
    prepended,
)
from refute.notation.printing.printer import Printer


@dataclass(frozen=True, slots=True)
class Segment:
    """`whole` is the list `e1, ..., en`."""

    whole: Meta
    index: str
    item: Node
    middles: tuple[tuple[str, Node], ...] = ()
    """The items that are written between dots, each with its index."""


@dataclass(frozen=True, slots=True)
class Each:
    """A premise for each member."""

    index: str
    formula: Formula
    text: str


@dataclass(frozen=True, slots=True)
class Join:
    """`whole` is made of the parts. It may take other premises to build it than to split it."""

    whole: Meta
    parts: tuple[Pattern, ...]
    building: tuple[Formula, ...]
    splitting: tuple[Formula, ...]


@dataclass(frozen=True, slots=True)
class Binding:
    """`whole` is the telescope of these binders around the body."""

    whole: Meta
    binders: Pattern
    body: Node
    closing: str | None = None
    """For the names of a pattern, the judgment that builds the whole."""
    after_opening: tuple[Formula, ...] = ()


@dataclass(frozen=True, slots=True)
class Nested:
    """A connective or quantifier, whose dots are its own."""

    formula: Formula


Piece: TypeAlias = Segment | Each | Join | Binding | Nested | Formula


def mentioned(piece: Piece) -> list[Meta]:
    match piece:
        case Segment(whole, _, item, middles):
            return metas_in(whole, item, *(middle for _, middle in middles))
        case Each(_, formula) | Nested(formula):
            return metas_in(formula)
        case Join(whole, parts):
            return metas_in(whole, *parts)
        case Binding(whole, binders, body):
            return metas_in(whole, binders, body)
        case _:
            return metas_in(piece)


class Hoister:
    def __init__(
        self, helpers: Helpers, families: Families, outer: "Hoister | None" = None
    ) -> None:
        self.helpers = helpers
        self.families = families
        self.pieces: list[Piece] = []
        self._numbers: count[int] = outer._numbers if outer else count(1)
        self._seen: dict[object, Pattern] = dict(outer._seen) if outer else {}

    def temporary(self, sort: str) -> Meta:
        return Meta(f"items#{next(self._numbers)}", sort)

    def formula(self, formula: Formula) -> Formula:
        if isinstance(formula, Repeated):
            hint = "define a judgment for the inner dots, and repeat that"
            message = "a repeated premise cannot hold another"
            raise RefuteError(message, self.families.where(formula), hint)
        return map_parts(formula, self.formula, self.pattern)

    def repeat(self, formula: Repeated) -> None:
        first, last = map(self.formula, formula.parts)
        # In `s0 ~> s1 ... sn-1 ~> sn`, the walk carries `sn-1` along, and starts it from `s0`.
        pairs = zip(walk(last), walk(first), strict=False)
        starts = {new: old for old, new in pairs if is_previous(old) and isinstance(new, Meta)}
        carried = {start: each for start, each in starts.items() if isinstance(each, Meta)}
        self.pieces += [Equal(each, start) for start, each in carried.items()]
        item, index = self.families.template(substituted(first, carried), last)
        self.pieces.append(Each(index, item, Printer(self.helpers.calculus).formula(formula)))

    def pattern(self, pattern: Pattern) -> Pattern:
        if pattern not in self._seen:
            self._seen[pattern] = self._hoisted(pattern)
        return pattern if isinstance(pattern, Meta) else self._seen[pattern]

    def _hoisted(self, pattern: Pattern) -> Pattern:
        match pattern:
            case Node(tag, elements) if tag == ELEMENTS:
                return self._sequence(elements)
            case Node(tag, (Node(mark), Node() as body)) if (tag, mark) == (BINDERS, COLLECTED):
                return self._collected(self._node(body))
            case Node(tag, (items, Node() as body)) if tag == BINDERS:
                whole = self._named(items, self._production(body).sort, body)
                self.pieces.append(Binding(whole, self.pattern(items), self._node(body)))
                return whole
            case Node(tag, (body, *pairs)) if tag == SIMULTANEOUS:
                return self._substitution(self.pattern(body), pairs)
            case Node(tag, args) if tag == ELLIPSIS or (args and is_ellipsis(args[0])):
                return self._context(pattern)
            case Node():
                return self._node(pattern)
            case Apply(function, args):
                return Apply(function, tuple(map(self.pattern, args)))
            case Abs(name, body):
                return Abs(name, self.pattern(body))
            case Subst(body, name, value):
                return Subst(self.pattern(body), self.pattern(name), self.pattern(value))
        return pattern

    def _collected(self, body: Node) -> Meta:
        sort, pattern = self._production(body).sort, body.args[0]
        collection = Collection(self.helpers, sort)
        whole, names = self.temporary(sort), self.temporary(collection.list_sort)
        checks = tuple(collection.after_opening(pattern, names))
        self.pieces.append(collection.names_of(pattern, names))
        self.pieces.append(Binding(whole, names, body, collection.closing(), checks))
        return whole

    def _node(self, pattern: Node) -> Node:
        return Node(pattern.tag, tuple(map(self.pattern, pattern.args)))

    def _production(self, pattern: Node) -> Production:
        return self.helpers.syntax.productions[pattern.tag]

    def _named(self, written: Pattern, sort: str, body: Node | None = None) -> Meta:
        """A metavariable that is shown as the dot form it stands for."""
        printer = Printer(self.helpers.calculus)
        text = ". ".join(map(printer.pattern, (written, *(body.args if body else ()))))
        while any(
            isinstance(m, Meta) and m.name == text and m.sort != sort for m in self._seen.values()
        ):
            text += " "
        return Meta(text, sort, place=self.families.where(written))

    def _stray(self, *around: Pattern) -> RefuteError:
        message = "these dots do not stand between two items"
        return RefuteError(message, self.families.where(*around), DOT_HINT)

    def _sequence(self, elements: Sequence[Pattern]) -> Pattern:
        runs: list[list[Node]] = []
        goes_on = False
        for number, element in enumerate(elements):
            assert isinstance(element, Node)
            if is_ellipsis(element) and (goes_on or number in (0, len(elements) - 1)):
                raise self._stray(*elements)
            if goes_on:
                runs[-1].append(element)
            elif not is_ellipsis(element):
                runs.append([element])
            goes_on = is_ellipsis(element)
        parts = [self._node(run[0]) if len(run) == 1 else self._segment(run) for run in runs]
        sort = self._production(runs[0][0]).sort
        if len(parts) == 1:
            return parts[0]
        whole = self._named(Node(ELEMENTS, tuple(elements)), sort)
        if sort not in self.helpers.syntax.rows:
            joined, premises = self._appended(parts, whole)
            if premises:
                self.pieces.append(Join(whole, tuple(parts), premises, premises))
            return joined
        building = splitting = self._merged(parts, whole)
        if [isinstance(part, Meta) for part in parts] == [True, False, True]:
            splitting = self._appended(parts, whole)[1]
        self.pieces.append(Join(whole, tuple(parts), building, splitting))
        return whole

    def _segment(self, run: Sequence[Node]) -> Meta:
        dots = Node(ELLIPSIS, ())
        written = Node(ELEMENTS, tuple(element for item in run for element in (dots, item))[1:])
        whole = self._named(written, self._production(run[0]).sort)
        if whole not in self._seen:
            self._seen[whole] = whole
            first, *between, last = map(self._node, run)
            item, index = self.families.template(first, last)
            middles = tuple((self.families.middle_index(m, index), m) for m in between)
            self.pieces.append(Segment(whole, index, item, middles))
        return whole

    def _appended(
        self, parts: Sequence[Pattern], whole: Meta
    ) -> tuple[Pattern, tuple[Formula, ...]]:
        rest: Pattern = empty(self.helpers.syntax, whole.sort)
        premises: list[Formula] = []
        first = next((n for n, part in enumerate(parts) if isinstance(part, Meta)), None)
        for number, part in reversed(list(enumerate(parts))):
            if isinstance(part, Node):
                rest = prepended(part, rest)
            elif number == len(parts) - 1:
                rest = part
            else:
                joined = whole if number == first else self.temporary(whole.sort)
                premises.append(Call(self.helpers.append(whole.sort), (part, rest, joined)))
                rest = joined
        return rest, tuple(premises)

    def _merged(self, parts: Sequence[Pattern], whole: Meta) -> tuple[Formula, ...]:
        *others, rest = sorted(parts, key=lambda part: isinstance(part, Meta))
        premises = []
        for number, part in reversed(list(enumerate(others))):
            joined = self.temporary(whole.sort) if number else whole
            join = self.helpers.insert if isinstance(part, Node) else self.helpers.merge
            premises.append(Call(join(whole.sort), (part, rest, joined)))
            rest = joined
        return tuple(premises)

    def _items(self, more: Production, entries: Sequence[Sequence[Pattern]]) -> Pattern:
        """The list of these entries, where an empty one stands for dots."""
        none = empty(self.helpers.syntax, more.sort)
        elements = (Node(more.tag, (*e, none)) if e else Node(ELLIPSIS, ()) for e in entries)
        return self.pattern(Node(ELEMENTS, tuple(elements)))

    def _substitution(self, body: Pattern, pairs: Sequence[Pattern]) -> Pattern:
        entries = [pair.args for pair in pairs if isinstance(pair, Node)]
        if not entries[0]:
            raise self._stray(body)
        name, value = map(self.helpers.calculus.sort_of, map(self.pattern, entries[0]))
        item = (Field("x", name, False), Terminal(":=", True), Field("e", value, True))
        more = self.helpers.list_of(item)
        function = self.helpers.substitute(self.helpers.calculus.sort_of(body), more.sort)
        return Apply(function, (body, self._items(more, entries)))

    def _context(self, last: Node) -> Pattern:
        if last.tag == ELLIPSIS:
            raise self._stray(last)
        entries: list[Sequence[Pattern]] = [last.args[1:]]
        rest = last.args[0]
        while isinstance(rest, Node) and rest.tag == ELLIPSIS:
            before = rest.args[0]
            if not isinstance(before, Node) or before.tag != last.tag:
                raise self._stray(last)
            entries[:0], rest = [before.args[1:], ()], before.args[0]
        entry = self._production(last)
        more = self.helpers.list_of((replace(entry.form[2], spaced=False), *entry.form[3:]))
        function = self.helpers.extend(entry, more.sort)
        return Apply(function, (self.pattern(rest), self._items(more, entries)))
