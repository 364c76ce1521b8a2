"""Full trees: one symbolic term that stands for every term of a sort, up to a height."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

from refute.core.syntax import INTEGER, Syntax
from refute.core.terms import SCOPE, Term, name_sort
from refute.search.bounds import SMALL_INTEGERS, among
from refute.search.smt.values import Leaf, Value, Values

_NAMES = 3
_MAX_INTEGERS = 20

Pools = Mapping[str, Sequence[Leaf]]


def pools_of(
    syntax: Syntax, sorts: Iterable[str], written: Sequence[Term], notable: Sequence[int]
) -> Pools:
    """The names and integers that terms of these sorts draw on: a few, and those of the rules."""
    reached = {inner for sort in sorts for inner in syntax.reaches[sort]}
    pools: dict[str, Sequence[Leaf]] = {}
    for sort in syntax.sorts.values():
        if sort.name in reached and sort.kind == "integer":
            pools[sort.name] = list(dict.fromkeys((*SMALL_INTEGERS, *notable)))[:_MAX_INTEGERS]
        elif sort.name in reached and sort.kind == "name":
            named = sorted({t for t in written if type(t) is str and name_sort(t) == sort.name})
            plain = (name for name in syntax.names(sort.name) if name not in named)
            pools[sort.name] = [*islice(plain, _NAMES), *named]
    return pools


def limits_of(syntax: Syntax, pools: Pools) -> list[str]:
    """What the pools leave out, in words."""
    limits = []
    if any(syntax.sorts[sort].kind == "name" for sort in pools):
        limits.append(f"at most {_NAMES} free names of each sort")
    if INTEGER in pools:
        limits.append(among(n for n in pools[INTEGER] if isinstance(n, int)))
    return limits


class Trees:
    def __init__(self, syntax: Syntax, pools: Pools, values: Values) -> None:
        self.syntax = syntax
        self.pools = pools
        self.values = values
        self.is_whole = True
        """Whether no production has been left out for want of height."""

    def any_term(self, sort: str, height: int, binders: tuple[str, ...] = ()) -> Value | None:
        """None if the sort has no term so low. `binders` are the sorts bound, innermost first."""
        circuit = self.values.circuit
        if self.syntax.sorts[sort].is_atomic:
            indices = [(index,) for index, binder in enumerate(binders) if binder == sort]
            leaves: list[Leaf] = [*self.pools[sort], *indices]
            return self.values.leaf(zip(leaves, circuit.choice(len(leaves)), strict=True))
        if height < 1:
            self.is_whole = False
            return None
        # Productions share subtrees, so that rules are unrolled once for all of them.
        shared: dict[object, Value | None] = {}
        options = {}
        for production in self.syntax.by_sort[sort]:
            used: Counter[object] = Counter()
            children = []
            for child in production.children:
                kind = (child.sort, child.binder_sorts)
                used[kind] += 1
                if (slot := (kind, used[kind])) not in shared:
                    shared[slot] = self._scoped(child.sort, child.binder_sorts, height - 1, binders)
                if (value := shared[slot]) is not None:
                    children.append(value)
            if len(children) == len(production.children):
                options[production.tag] = tuple(children)
        if not options:
            return None
        branches = zip(circuit.choice(len(options)), options.values(), strict=True)
        return self.values.make(dict(zip(options, branches, strict=True)), {})

    def _scoped(
        self, sort: str, own: tuple[str, ...], height: int, outer: tuple[str, ...]
    ) -> Value | None:
        value = self.any_term(sort, height, (*own[::-1], *outer))
        for _ in own:
            value = value and self.values.node(SCOPE, (value,))
        return value
