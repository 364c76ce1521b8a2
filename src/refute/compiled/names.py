"""New names, as atoms that no user can write and that differ from every name in sight.

A new name in an answer is numbered from the call's inputs alone, so a table can keep the answer.
It stands for any name that those inputs lack, and each caller renames it to suit itself.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import count

from refute.core.renaming import identifications
from refute.core.syntax import Syntax
from refute.core.terms import Term, free_names, is_internal, make_name, name_sort

_NEW = " #n"
_NONE = frozenset[str]()
_SEEN: dict[int, tuple[Term, frozenset[str]]] = {}
_MAX_SEEN = 20_000
_OPENED = re.compile(r" #d(\d+)$")


class NamesByDepth(dict[int, str]):
    """The name for a binder opened under so many others. It differs from every name above it."""

    def __init__(self, sort: str) -> None:
        self.sort = sort

    def __missing__(self, depth: int) -> str:
        self[depth] = make_name(self.sort, f"#d{depth}")
        return self[depth]


def depth_past(terms: Sequence[Term]) -> int:
    """Where to start a goal whose terms come from under binders that another goal opened."""
    opened = filter(None, map(_OPENED.search, free_names(*terms)))
    return max((int(found[1]) + 1 for found in opened), default=0)


def names_in(*terms: Term) -> frozenset[str]:
    return _NONE.union(*[_names_in(term) for term in terms])


def _names_in(term: Term) -> frozenset[str]:
    """Remembered by identity: an environment is shared by many closures, and asked about often."""
    if type(term) is not tuple:
        return frozenset([term]) if type(term) is str else _NONE
    if (entry := _SEEN.get(id(term))) is None:
        if len(_SEEN) > _MAX_SEEN:
            _SEEN.clear()
        entry = _SEEN[id(term)] = term, _NONE.union(*[_names_in(child) for child in term[1:]])
    return entry[1]


def picks(new: str, *at_hand: Term) -> list[str]:
    """Names that are not at hand are all alike, so one of them stands for the rest."""
    sort = name_sort(new)
    return [new, *sorted(name for name in names_in(*at_hand) if name_sort(name) == sort)]


def made_up(answer: Term, inputs: Sequence[Term]) -> list[str]:
    internal = [name for name in _names_in(answer) if is_internal(name)]
    return sorted(set(internal) - names_in(*inputs)) if internal else []


def numbered(syntax: Syntax, outputs: tuple[Term, ...], *inputs: Term) -> tuple[Term, ...]:
    """With a name of its own in place of each that is only lent, as for opening a binder."""
    whole = ("", *outputs)
    if not (lent := [name for name in made_up(whole, inputs) if _NEW not in name]):
        return outputs
    taken = set(names_in(whole, *inputs))
    spelling = {name: _unused(name_sort(name), taken) for name in free_names(whole) if name in lent}
    return tuple([syntax.renamed(term, spelling) for term in outputs])


def renamings(
    syntax: Syntax, answer: Term, inputs: Sequence[Term], at_hand: Sequence[Term]
) -> Iterator[Term]:
    """First the answer with names that are new to the caller too. Then with those that it has."""
    if not (new := made_up(answer, inputs)):
        yield answer
        return
    given, own = names_in(*inputs), _names_in(answer)
    others = names_in(*at_hand) - given
    taken = {*given, *others, *own}
    apart = {name: _unused(name_sort(name), taken) if name in others else name for name in new}
    for spelling in identifications(new, sorted(others - own.difference(new))):
        yield syntax.renamed(answer, apart | spelling)


def _unused(sort: str, taken: set[str]) -> str:
    """It is added to `taken`."""
    names = (make_name(sort, f"#n{number}") for number in count())
    taken.add(name := next(name for name in names if name not in taken))
    return name
