"""The finite sets of terms from which saturation draws its middle terms."""

from collections.abc import Iterator, Sequence
from itertools import islice, product

from refute.core.logic import Abs, Node, free_metas, walk
from refute.core.syntax import Syntax
from refute.core.terms import SCOPE, Term, size
from refute.declarative.plans import Plan, builder

Universe = dict[str, list[Term]]

_INSTANCES_PER_PATTERN = 300


def parts(term: Term) -> Iterator[Term]:
    """The term, and its subterms that are under no binder."""
    if type(term) is not tuple:
        yield term
    elif term[0] != SCOPE:
        yield term
        for child in term[1:]:
            yield from parts(child)


def universes(
    syntax: Syntax, plans: Sequence[Plan], args: Sequence[Term], growth: Sequence[int]
) -> Iterator[Universe]:
    """The goal's subterms, and then more and more instances of the rules' own patterns."""
    patterns = dict.fromkeys(
        part
        for plan in plans
        for part in walk(*plan.head, *(arg for call in plan.calls for arg in call))
        if isinstance(part, Node) and not any(isinstance(p, Abs) for p in walk(part))
    )
    leaves = [(tag,) for tag, production in syntax.productions.items() if not production.children]
    terms = dict.fromkeys([*(part for arg in args for part in parts(arg)), *leaves])
    yield (universe := _by_sort(syntax, list(terms)))
    for room in growth:
        instances: dict[Term, None] = {}
        for pattern in patterns:
            metas, build = free_metas(pattern), builder(syntax, pattern)
            choices = product(*(universe.get(meta.sort, ()) for meta in metas))
            for choice in islice(choices, _INSTANCES_PER_PATTERN):
                instances[build({m.name: t for m, t in zip(metas, choice, strict=True)})] = None
        for new in _by_sort(syntax, [term for term in instances if term not in terms]).values():
            terms |= dict.fromkeys(new[:room])
        yield (universe := _by_sort(syntax, list(terms)))


def _by_sort(syntax: Syntax, terms: Sequence[Term]) -> Universe:
    universe: Universe = {}
    for term in sorted(terms, key=size):
        universe.setdefault(syntax.sort_of(term), []).append(term)
    return universe
