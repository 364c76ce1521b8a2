"""A guess at how much rewriting separates a term from a target.

It is a tree edit distance, whose edits are what reduction rules commonly do: rewrite the parts
of a term in place, drop to one part, build a production from copies of the term, and substitute
one part into a binder's body.
"""

from refute.core.terms import SCOPE, Bound, Term, size

EDIT = 4
"""The cost of one ordinary edit."""
_INVENTION = 10 * EDIT
"""Rules seldom make up a name, a number or a binder's body: to lose one is usually a dead end."""
_MAX_BODY = 20


class Distance:
    """Terms are numbered, equal ones alike, so a state costs only what its step changed."""

    def __init__(self, target: Term) -> None:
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
            invented = _INVENTION * size(self._terms[goal], _MAX_BODY)
            return min([*options, invented + cost(source, want[0])])
        options.append(EDIT + sum([cost(source, part) for part in want]))
        for part in have:
            if tags[part] is not None and tags[part] != SCOPE:
                options.append(EDIT + cost(part, goal))
        return min(options + self._substitutions(source, goal))

    def _substitutions(self, source: int, goal: int) -> list[int]:
        """The costs of getting the goal as an instance of a binder's body in, or just below, here.

        Work on the argument counts half. It is best done first, as its copies may land where
        no step can get at them.
        """
        costs = []
        parts = self._parts[source]
        for position, part in enumerate(parts):
            for scope in (part,) if self._tags[part] == SCOPE else self._parts[part]:
                if self._tags[scope] != SCOPE:
                    continue
                others = parts[:position] + parts[position + 1 :]
                found: set[int] = set()
                if not (others or scope == part):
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
