"""A guess at how much rewriting separates a term from a target.

It is a tree edit distance, whose edits are what reduction rules commonly do: rewrite the parts
of a term in place, drop to one part, build a production from copies of the term, and substitute
one part into a binder's body.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from refute.core.calculus import Judgment
from refute.core.logic import Abs, Const, Formula, Meta, Node, Pattern, Subst, parts_of, walk
from refute.core.terms import SCOPE, Bound, Term, size, subterms

EDIT = 4
"""The cost of one ordinary edit."""
_INVENTION = 250 * EDIT
"""Rules seldom make up a name, a number or a binder's body: to lose one is usually a dead end."""
_LARGE_TERM = 20


@dataclass(frozen=True, slots=True)
class Edits:
    """Which edits a relation's rules appear to make. Counting on others leads to dead ends."""

    dropped: frozenset[str]
    """Productions that give way to one of their parts."""
    built: frozenset[str]
    redexes: tuple[tuple[str, int], ...]
    """Productions rewritten by substitution, each with the position that has the binder."""


def edits_of(judgments: Iterable[Judgment]) -> Edits:
    dropped: set[str] = set()
    built: set[str] = set()
    redexes: set[tuple[str, int]] = set()
    for judgment in judgments:
        for rule in judgment.rules:
            before = [p for i in judgment.inputs if isinstance(p := rule.conclusion[i], Node)]
            tags = {pattern.tag for pattern in before}
            for after in (rule.conclusion[i] for i in judgment.outputs):
                if isinstance(after, Meta):
                    dropped |= _tags_in(*before)
                is_congruence = isinstance(after, Node) and after.tag in tags
                built |= _tags_in(*parts_of(after)) if is_congruence else _tags_in(after)
            if any(isinstance(part, Subst) for part in walk(*rule.conclusion, *rule.premises)):
                redexes |= {
                    (pattern.tag, position)
                    for pattern in before
                    for position, arg in enumerate(pattern.args)
                    if any(isinstance(part, Abs) for part in walk(arg))
                }
    return Edits(frozenset(dropped), frozenset(built), tuple(sorted(redexes)))


def _tags_in(*patterns: Pattern | Formula) -> set[str]:
    parts = list(walk(*patterns))
    constants = [t for part in parts if isinstance(part, Const) for t in subterms(part.term)]
    tags = {term[0] for term in constants if type(term) is tuple}
    return tags | {part.tag for part in parts if isinstance(part, Node)}


class Distance:
    """Terms are numbered, equal ones alike, so a state costs only what its step changed."""

    def __init__(self, target: Term, edits: Edits) -> None:
        self._edits = edits
        self.comparisons = 0
        self._by_identity: dict[int, tuple[int, Term]] = {}
        """Holding the term keeps its identity from being reused."""
        self._by_shape: dict[object, int] = {}
        self._terms: list[Term] = []
        self._tags: list[str | None] = []
        self._parts: list[tuple[int, ...]] = []
        self._costs: dict[tuple[int, int], int] = {}
        self._target = self._number(target)

    def of(self, term: Term) -> int:
        return self._cost(self._number(term), self._target)

    def _number(self, term: Term) -> int:
        if known := self._by_identity.get(id(term)):
            return known[0]
        is_node = type(term) is tuple
        parts = tuple(map(self._number, term[1:])) if is_node else ()
        shape = (term[0], parts) if is_node else (type(term), term)
        number = self._by_shape.setdefault(shape, len(self._terms))
        if number == len(self._terms):
            self._terms.append(term)
            self._tags.append(term[0] if is_node else None)
            self._parts.append(parts)
        self._by_identity[id(term)] = number, term
        return number

    def _cost(self, source: int, goal: int) -> int:
        if source == goal:
            return 0
        cost = self._costs.get((source, goal))
        if cost is None:
            self.comparisons += 1
            cost = self._costs[source, goal] = self._cheapest(source, goal)
        return cost

    def _cheapest(self, source: int, goal: int) -> int:
        cost, tags = self._cost, self._tags
        have, want = self._parts[source], self._parts[goal]
        if tags[goal] is None:
            return _INVENTION
        options = []
        if tags[source] == tags[goal] and len(have) == len(want):
            in_place = sum(map(cost, have, want))
            if tags[goal] == SCOPE:
                in_place += _INVENTION
            if in_place < _INVENTION:
                return in_place
            options.append(in_place)
        if tags[goal] == SCOPE:
            if not self._parts[want[0]]:
                # A constant body, which a rule may well spell out.
                return EDIT + cost(source, want[0])
            return min([*options, self._invented(goal)])
        if tags[goal] in self._edits.built:
            options.append(EDIT + sum([cost(source, part) for part in want]))
        if tags[source] in self._edits.dropped:
            options += [EDIT + cost(part, goal) for part in have if tags[part] not in (None, SCOPE)]
        for tag, position in self._edits.redexes:
            if tag == tags[source]:
                options += self._substitutions(source, position, goal)
        return min(options) if options else self._invented(goal)

    def _invented(self, goal: int) -> int:
        return _INVENTION * (1 + size(self._terms[goal], _LARGE_TERM))

    def _substitutions(self, source: int, position: int, goal: int) -> list[int]:
        """The costs of getting the goal as an instance of the body that a redex binds in.

        Work on the argument counts half. It is best done first, as its copies may land where
        no step can get at them.
        """
        costs = []
        parts = self._parts[source]
        binder, others = parts[position], parts[:position] + parts[position + 1 :]
        for scope in (binder,) if self._tags[binder] == SCOPE else self._parts[binder]:
            found: set[int] = set()
            if self._tags[scope] != SCOPE:
                continue
            if not self._is_instance(self._parts[scope][0], goal, 0, found) or len(found) > 1:
                continue
            if found <= {source}:
                costs.append(1)
            else:
                costs += [1 + self._cost(other, min(found)) // 2 for other in others]
        return costs

    def _is_instance(self, body: int, goal: int, depth: int, found: set[int]) -> bool:
        """Whether they agree except at the bound variable. What stands there goes in `found`."""
        parts, wanted = self._parts[body], self._parts[goal]
        if len(parts) == 1 and type(index := self._terms[parts[0]]) is Bound and index == depth:
            found.add(goal)
            return True
        if body == goal:
            return True
        tag = self._tags[body]
        if tag is None or tag != self._tags[goal] or len(parts) != len(wanted):
            return False
        self.comparisons += 1
        depth += tag == SCOPE
        pairs = zip(parts, wanted, strict=True)
        return all(self._is_instance(part, other, depth, found) for part, other in pairs)
