"""The names that a pattern or a declaration declares, and the term in which they are bound.

Such a term is a telescope with one binder for each name, the last declared outermost. It ends in
the pattern itself, followed by the subterms in its scope.
"""

from collections.abc import Iterator, Mapping, Sequence

from refute.core.syntax import Production, Syntax, Telescope
from refute.core.terms import Term, make_name, name_sort

Declaring = Mapping[str, tuple[int, ...]]
"""For each production that a pattern can have, the places of the children that declare."""


def declaring(syntax: Syntax, pattern: str) -> Declaring:
    """Without `%declares`, these are its variables, and its parts that have no variables."""
    items = syntax.by_sort[pattern][1].fields if syntax.sorts[pattern].items else ()
    own = items[0].sort if len(items) == 2 else pattern
    terms = {of for s in syntax.sorts.values() if s.is_atomic for of in (s.of, *s.also_of)} - {own}

    def declares(production: Production, field: int) -> bool:
        if production.declares is not None:
            return field in production.declares
        sort = syntax.sorts[production.fields[field].sort]
        return sort.of is not None if sort.is_atomic else sort.name not in terms

    found: dict[str, tuple[int, ...]] = {}
    sorts = [pattern]
    for production in (each for sort in sorts for each in syntax.by_sort[sort]):
        places = found[production.tag] = tuple(
            place
            for place, child in enumerate(production.children)
            if declares(production, child.field)
            and not child.binders
            and not (production.telescope and production.telescope.field == child.field)
        )
        sorts += sorted({production.children[n].sort for n in places}.difference(sorts))
    return found


def sorts_of(syntax: Syntax, telescope: Telescope) -> tuple[str, str]:
    """That of the pattern, and that of its names."""
    end, more = syntax.by_sort[telescope.sort]
    return end.fields[0].sort, more.fields[0].sort


def apart(
    syntax: Syntax, telescope: Telescope, pattern: Term
) -> tuple[list[str], Term, dict[str, str]]:
    """Its names, innermost first; it with stand-ins for their outer uses; and the way back."""
    sort, names = sorts_of(syntax, telescope)
    places = declaring(syntax, sort)

    def declared(part: Term) -> Iterator[str]:
        if type(part) is tuple:
            for place in places[part[0]]:
                yield from declared(part[place + 1])
        elif type(part) is str and name_sort(part) == names:
            yield part

    def guarded(part: Term, hidden: dict[str, str]) -> Term:
        if type(part) is not tuple:
            return part
        children, left = [], dict(hidden)
        for place, child in enumerate(part[1:]):
            if place in places[part[0]]:
                children.append(guarded(child, left))
                left = {old: new for old, new in left.items() if old not in declared(child)}
            else:
                children.append(syntax.renamed(child, hidden))
        return (part[0], *children)

    found = list(dict.fromkeys(declared(pattern)))
    if telescope.collects == "at once":
        return found, pattern, {}
    stand_ins = {name: make_name(names, f"#o{number}") for number, name in enumerate(found)}
    return found, guarded(pattern, stand_ins), {new: old for old, new in stand_ins.items()}


def bound(syntax: Syntax, telescope: Telescope, pattern: Term, scoped: Sequence[Term]) -> Term:
    names, pattern, back = apart(syntax, telescope, pattern)
    end, more = syntax.by_sort[telescope.sort]
    whole: Term = (end.tag, pattern, *scoped)
    for name in names:
        whole = (more.tag, syntax.closed(name, whole))
    return syntax.renamed(whole, back)
