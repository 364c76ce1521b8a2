"""New names, as atoms that no user can write and that differ from every name in sight.

A new name in an answer is numbered from the call's inputs alone, so a table can keep the answer.
It stands for any name that those inputs lack, and each caller renames it to suit itself.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import Any

from refute.core.syntax import Syntax
from refute.core.terms import Term, free_names, is_internal, make_name, name_sort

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


def picks(new: str, *at_hand: Term) -> list[str]:
    """Names that are not at hand are all alike, so one of them stands for the rest."""
    sort = name_sort(new)
    return [new, *[name for name in free_names(*at_hand) if name_sort(name) == sort]]


def made_up(answer: Term, inputs: Iterable[str]) -> list[str]:
    return [name for name in free_names(answer) if is_internal(name) and name not in inputs]


def numbered(syntax: Syntax, outputs: tuple[Term, ...], *inputs: Term) -> tuple[Term, ...]:
    """The same for any two answers that differ only in their new names."""
    if not (internal := made_up(("", *outputs), ())):
        return outputs
    taken = set(free_names(*inputs))
    new = [name for name in internal if name not in taken]
    spelling = {name: _unused(name_sort(name), taken) for name in new}
    return tuple([syntax.renamed(term, spelling) for term in outputs])


def instances(
    syntax: Syntax, answers: Iterable[Any], width: int, inputs: Sequence[Term], *at_hand: Term
) -> Iterator[Any]:
    """The answers of a call, with each new name also as each other name that the caller has."""
    given = others = None
    for answer in answers:
        whole = answer if width == 1 else ("", *answer)
        if made_up(whole, ()):
            given = given or set(free_names(*inputs))
            if new := made_up(whole, given):
                others = others or [name for name in free_names(*at_hand) if name not in given]
                spare = [name for name in others if name in new or name not in free_names(whole)]
                for spelling in _spellings(new, spare, {*given, *others}):
                    renamed = syntax.renamed(whole, spelling)
                    yield renamed if width == 1 else renamed[1:]
                continue
        yield answer


def _spellings(
    new: Sequence[str], spare: Sequence[str], taken: set[str]
) -> Iterator[dict[str, str]]:
    if not new:
        yield {}
        return
    sort, taken = name_sort(new[0]), set(taken)
    for name in (_unused(sort, taken), *[name for name in spare if name_sort(name) == sort]):
        for rest in _spellings(new[1:], [other for other in spare if other != name], taken):
            yield {new[0]: name, **rest}


def _unused(sort: str, taken: set[str]) -> str:
    """It is added to `taken`."""
    names = (make_name(sort, f"#n{number}") for number in count())
    taken.add(name := next(name for name in names if name not in taken))
    return name
