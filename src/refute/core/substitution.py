"""What `t[x := u]` means."""

from refute.core.syntax import Syntax
from refute.core.terms import Term, as_name, free_names, name_sort, replace, subterms


def substituted(syntax: Syntax, body: Term, name: str, value: Term) -> Term | None:
    """None where the result would not be a term.

    That is so if a row gets one label twice, or if a name that is not a term by itself, as in
    `x.L`, is to become anything but another name.
    """
    if type(value) is not str:
        variable = (syntax.injection(name_sort(name), syntax.sort_of(value)), name)
        if name not in free_names(replace(body, variable, 0)):
            return replace(body, variable, value)
        if type(value) is not tuple or value[0] != variable[0]:
            return None
        value = as_name(value[1])
    result = syntax.renamed(body, {name: value})
    return None if _repeats_a_label(syntax, result) else result


def is_plain(syntax: Syntax, sort: str, names: str, value: str) -> bool:
    """Whether substituting in this sort is always just replacing one subterm by another."""
    reached = syntax.reaches[sort]
    if names == value:
        return names not in syntax.labels or syntax.rows.isdisjoint(reached)
    variable = syntax.injection(names, value)
    return sort != names and not any(
        child.sort == names and production.tag != variable
        for inner in reached
        for production in syntax.by_sort[inner]
        for child in production.children
    )


def _repeats_a_label(syntax: Syntax, term: Term) -> bool:
    positions = syntax.label_positions
    rows = (part for part in subterms(term) if type(part) is tuple and part[0] in positions)
    return bool(positions) and any(
        row[-1][0] == row[0] and row[positions[row[0]]] == row[-1][positions[row[0]]]
        for row in rows
    )
