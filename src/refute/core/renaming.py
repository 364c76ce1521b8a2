"""A result with new names stands for all that renaming them gives."""

from collections.abc import Collection, Iterator, Sequence

from refute.core.syntax import Syntax
from refute.core.terms import Term, free_names, is_internal, name_sort, subterms


def most_general(syntax: Syntax, results: Sequence[Term], old: Collection[str]) -> Term | None:
    """The one that gives each of the others when its new names are renamed, if there is one."""

    def new_names(term: Term) -> list[str]:
        return [name for name in free_names(term) if is_internal(name) and name not in old]

    general = max(results, key=lambda term: len(new_names(term)))
    new = new_names(general)

    def gives(other: Term) -> bool:
        pairs = zip(subterms(general), subterms(other), strict=False)
        spelling = {a: b for a, b in pairs if type(a) is str and type(b) is str and a in new}
        return bool(syntax.renamed(general, spelling) == other)

    return general if all(map(gives, results)) else None


def identifications(new: Sequence[str], spare: Sequence[str]) -> Iterator[dict[str, str]]:
    """The ways to give some of the new names a spare one each, and first to give none."""
    if not (new and spare):
        yield {}
        return
    yield from identifications(new[1:], spare)
    for name in (name for name in spare if name_sort(name) == name_sort(new[0])):
        for rest in identifications(new[1:], [other for other in spare if other != name]):
            yield {new[0]: name, **rest}
