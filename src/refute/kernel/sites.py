"""A case laid out on the heap with its binders opened, so that any part can be overwritten.

A site is a few words in `Generator.sites`. They are in the order of the text, so the sites inside
one follow it. A scope is a chain of names, innermost first.
"""

from typing import Final

from cython import bint, cfunc, inline
from cython import int as i32

from refute.kernel.binders import opened
from refute.kernel.generator import Generator
from refute.kernel.heap import (
    AT_PARTS,
    couple,
    head_of,
    is_unknown,
    item,
    length,
    new_name,
    new_node,
    new_unknown,
    scribble,
)
from refute.kernel.inventing import remember
from refute.kernel.names import has_internal
from refute.kernel.state import (
    INTEGERS,
    NAME,
    SCOPE,
    SCOPES,
    TUPLE,
    Machine,
    part_sort,
    sort_at,
    tick,
)
from refute.kernel.terms import NAME_SORT, child, name_fact, tag_of, width_of

SITE_HOLDER: Final = 0
SITE_INDEX: Final = 1
SITE_SORT: Final = 2
SITE_SCOPE: Final = 3
SITE_WAS: Final = 4  # the ground term that it held at first
SITE_END: Final = 5  # the first site that is not inside it
SITE_WORDS: Final = 6


@cfunc
@inline
def site_word(g: Generator, site: i32, word: i32) -> i32:
    value: i32 = g.sites.items[site + word]
    return value


@cfunc
def held(m: Machine, g: Generator, site: i32) -> i32:
    return item(m, site_word(g, site, SITE_HOLDER), site_word(g, site, SITE_INDEX))


@cfunc
def overwrite(m: Machine, g: Generator, site: i32, term: i32) -> None:
    scribble(m, site_word(g, site, SITE_HOLDER), AT_PARTS + site_word(g, site, SITE_INDEX), term)


@cfunc
def lay_out(
    m: Machine, g: Generator, holder: i32, index: i32, term: i32, number: i32, scope: i32
) -> None:
    tick(m, 1)
    sort = sort_at(m, number)
    if sort.kind == SCOPES:
        name = new_name(m, sort.binder)
        whole = couple(m, SCOPE, name, 0)
        scribble(m, holder, AT_PARTS + index, whole)
        lay_out(m, g, whole, 1, opened(m, term, name), sort.body, couple(m, TUPLE, name, scope))
        return
    site = g.sites.claim(SITE_WORDS)
    g.sites.items[site + SITE_HOLDER] = holder
    g.sites.items[site + SITE_INDEX] = index
    g.sites.items[site + SITE_SORT] = number
    g.sites.items[site + SITE_SCOPE] = scope
    g.sites.items[site + SITE_WAS] = term
    tag, width = tag_of(m, term), width_of(m, term)
    if sort.kind == INTEGERS or (tag == NAME and not has_internal(m, term)):
        remember(g, number, term)
    whole = new_node(m, tag, width) if width else term
    scribble(m, holder, AT_PARTS + index, whole)
    for place in range(width):
        lay_out(m, g, whole, place, child(m, term, place), part_sort(m, tag, place), scope)
    g.sites.items[site + SITE_END] = g.sites.count


@cfunc
def site_between(g: Generator, start: i32, end: i32) -> i32:
    number: i32 = g.choices.below((end - start) // SITE_WORDS)
    return start + SITE_WORDS * number


@cfunc
def site_of_sort(g: Generator, sort: i32, start: i32, end: i32, unlike: i32) -> i32:
    """One that did not hold this term, or else -1."""
    count: i32 = 0
    for site in range(start, end, SITE_WORDS):
        if _is_another(g, site, sort, unlike):
            count += 1
    which = g.choices.below(count) if count else -1
    for site in range(start, end, SITE_WORDS):
        if _is_another(g, site, sort, unlike):
            if not which:
                return site
            which -= 1
    return -1


@cfunc
@inline
def _is_another(g: Generator, site: i32, sort: i32, unlike: i32) -> bint:
    return site_word(g, site, SITE_SORT) == sort and site_word(g, site, SITE_WAS) != unlike


@cfunc
def copy_of(m: Machine, term: i32, scope: i32, renaming: i32) -> i32:
    """With binders of its own, and an unknown for each bound name that is not in scope.

    A renaming is a chain of pairs of names.
    """
    tick(m, 1)
    if term > 0:
        if tag_of(m, term) != NAME or not has_internal(m, term):
            return term
        while renaming and item(m, item(m, renaming, 0), 0) != term:
            renaming = item(m, renaming, 1)
        if renaming:
            return item(m, item(m, renaming, 0), 1)
        while scope and item(m, scope, 0) != term:
            scope = item(m, scope, 1)
        return term if scope else new_unknown(m, name_fact(m, term, NAME_SORT))
    if is_unknown(m, term):
        return term
    if head_of(m, term) == SCOPE and item(m, term, 0) > 0:
        name = new_name(m, name_fact(m, item(m, term, 0), NAME_SORT))
        renaming = couple(m, TUPLE, couple(m, TUPLE, item(m, term, 0), name), renaming)
    whole = new_node(m, head_of(m, term), length(m, term))
    for index in range(length(m, term)):
        scribble(m, whole, AT_PARTS + index, copy_of(m, item(m, term, index), scope, renaming))
    return whole
