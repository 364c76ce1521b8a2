"""New cases from old ones.

An edit leaves unknowns where it has no opinion, and the generator fills them as it would any. So
the hypotheses still hold by construction, and what made the case rare is likely to survive.
"""

from typing import Final

from cython import bint, cfunc
from cython import int as i32

from refute.kernel.generator import Generator
from refute.kernel.heap import (
    AT_PARTS,
    AT_SORT,
    bind,
    head_of,
    heaped,
    is_unknown,
    item,
    length,
    new_node,
    new_unknown,
    open_node,
    scribble,
    word_at,
)
from refute.kernel.inventing import under_binders
from refute.kernel.shaping import planted
from refute.kernel.sites import (
    SITE_END,
    SITE_SCOPE,
    SITE_SORT,
    SITE_WAS,
    SITE_WORDS,
    copy_of,
    held,
    lay_out,
    overwrite,
    site_between,
    site_of_sort,
    site_word,
)
from refute.kernel.stack import Stack
from refute.kernel.state import (
    FIRST_TAG,
    NUMBER,
    PRODUCTION_SORT,
    SCOPE,
    SCOPES,
    TUPLE,
    Machine,
    part_sort,
    production,
    sort_at,
    stacked,
)
from refute.kernel.terms import NAME_SORT, atom, child, name_fact, tag_of, value_of

WRAPPING_TRIES: Final = 6


@cfunc
def inherit(m: Machine, g: Generator, roots: i32, results: Stack, parent: i32, donor: i32) -> None:
    """Start the roots from an edited parent. Results of hypotheses mostly follow anew."""
    count, tuning = length(m, roots), g.tuning
    holder, starts = new_node(m, TUPLE, 2 * count), m.stack.count
    g.sites.count = 0
    for index in range(count):
        scribble(m, holder, AT_PARTS + index, 0)
        is_dropped: bint = count > 1 and g.choices.happens(
            tuning.recomputing if results.items[index] else tuning.dropping // count
        )
        if not is_dropped:
            m.stack.push(g.sites.count)
            sort = word_at(m, item(m, roots, index), AT_SORT)
            lay_out(m, g, holder, index, child(m, parent, index), sort, 0)
    own: i32 = g.sites.count
    for index in range(count if donor else 0):
        sort = word_at(m, item(m, roots, index), AT_SORT)
        lay_out(m, g, holder, count + index, child(m, donor, index), sort, 0)
    while own:
        site = site_between(g, 0, own)
        if m.stack.count - starts > 1 and g.choices.happens(128):
            # A small root, such as a program beside its class table, would seldom be edited.
            root = stacked(m, starts + g.choices.below(m.stack.count - starts))
            site = site_between(g, root, site_word(g, root, SITE_END))
        _edit(m, g, site, own)
        if not g.choices.happens(tuning.stacking):
            break
    m.stack.count = starts
    for index in range(count):
        if item(m, holder, index):
            bind(m, item(m, roots, index), item(m, holder, index))


@cfunc
def _edit(m: Machine, g: Generator, site: i32, own: i32) -> None:
    t, was, sort = g.tuning, site_word(g, site, SITE_WAS), site_word(g, site, SITE_SORT)
    left = g.choices.below(t.cutting + t.wrapping + t.splicing + t.hoisting + t.retagging + 1)
    new: i32 = 0
    if tag_of(m, was) == NUMBER and g.choices.happens(t.nudging):
        new = atom(m, NUMBER, value_of(m, was) + (1 if g.choices.happens(128) else -1))
    elif left < t.splicing:
        new = _borrowed(m, g, site, sort, 0, g.sites.count, was)
    elif left < t.splicing + t.hoisting:
        new = _borrowed(m, g, site, sort, site, site_word(g, site, SITE_END), was)
    elif left < t.splicing + t.hoisting + t.wrapping:
        new = _wrapped(m, g, site)
    elif left < t.splicing + t.hoisting + t.wrapping + t.retagging:
        new = _retagged(m, g, site)
    new = new or new_unknown(m, sort)
    overwrite(m, g, site, new)
    # A type and its copies in annotations, or two states that agree, can only change together.
    for other in range(0, own if g.choices.happens(t.echoing) else 0, SITE_WORDS):
        if other != site and site_word(g, other, SITE_WAS) == was:
            overwrite(m, g, other, copy_of(m, new, site_word(g, other, SITE_SCOPE), 0))
    if g.choices.happens(t.loosening):
        _loosen(m, g, site, own)
    sorts = (
        g.choices.below(1 << 16) | g.choices.below(1 << 16) if g.choices.happens(t.opening) else 0
    )
    for other in range(0, own if sorts else 0, SITE_WORDS):
        leaf, of = held(m, g, other), site_word(g, other, SITE_SORT)
        if leaf > 0 and tag_of(m, leaf) >= FIRST_TAG and sorts >> of % 16 & 1:
            overwrite(m, g, other, new_unknown(m, of))


@cfunc
def _borrowed(
    m: Machine, g: Generator, site: i32, sort: i32, start: i32, end: i32, unlike: i32
) -> i32:
    source = site_of_sort(g, sort, start, end, unlike)
    if source < 0:
        return 0
    copy = copy_of(m, held(m, g, source), site_word(g, site, SITE_SCOPE), 0)
    if g.choices.happens(128):
        _fray(m, g, copy, g.tuning.fraying * 3)
    return copy


@cfunc
def _fray(m: Machine, g: Generator, copy: i32, chance: i32) -> None:
    """An exact copy often clashes with its original, as two entries of one name do."""
    for index in range(length(m, copy) if copy < 0 and not is_unknown(m, copy) else 0):
        sort = part_sort(m, head_of(m, copy), index) if head_of(m, copy) != SCOPE else -1
        if sort >= 0 and sort_at(m, sort).kind != SCOPES and g.choices.happens(chance):
            scribble(m, copy, AT_PARTS + index, new_unknown(m, sort))
        else:
            _fray(m, g, item(m, copy, index), g.tuning.fraying)


@cfunc
def _loosen(m: Machine, g: Generator, site: i32, own: i32) -> None:
    """Forget the terms of another sort, such as annotations, so that they can suit the edit."""
    sort = site_word(g, site_between(g, 0, own), SITE_SORT)
    for other in range(0, own if sort != site_word(g, site, SITE_SORT) else 0, SITE_WORDS):
        is_around: bint = other < site < site_word(g, other, SITE_END)
        if site_word(g, other, SITE_SORT) == sort and not is_around:
            overwrite(m, g, other, new_unknown(m, sort))


@cfunc
def _any_production(m: Machine, g: Generator, number: i32) -> i32:
    sort = sort_at(m, number)
    return open_node(m, sort.first_tag + g.choices.below(sort.tags)) if sort.tags else 0


@cfunc
def _retagged(m: Machine, g: Generator, site: i32) -> i32:
    """Another production, with as many of the old parts as suit it."""
    old, new = held(m, g, site), _any_production(m, g, site_word(g, site, SITE_SORT))
    if not new or old > 0 or is_unknown(m, old):
        return new
    width, taken = length(m, old), 0
    turn = g.choices.below(width) if head_of(m, old) == head_of(m, new) else 0
    for index in range(length(m, new)):
        for offset in range(min(width, 30)):
            place = (turn + offset) % min(width, 30)
            wanted = part_sort(m, head_of(m, new), index)
            if not taken & 1 << place and part_sort(m, head_of(m, old), place) == wanted:
                scribble(m, new, AT_PARTS + index, item(m, old, place))
                taken |= 1 << place
                break
    return new


@cfunc
def _wrapped(m: Machine, g: Generator, site: i32) -> i32:
    """A production, or a shape that a rule looks for, with the old term somewhere in it."""
    sort, start = site_word(g, site, SITE_SORT), m.stack.count
    for _ in range(WRAPPING_TRIES if sort_at(m, sort).tags else 0):
        if sort in g.fragments and g.choices.happens(g.tuning.planting // 2):
            shape = planted(m, g, new_unknown(m, sort))
        else:
            shape = _any_production(m, g, sort)
        _push_gaps(m, shape)
        # The old term may have to go a level down, as into a list of arguments.
        for _ in range(2):
            if (gap := _gap_for(m, g, start, sort)) >= 0:
                _fill(m, g, site, start, gap)
                m.stack.count = start
                return shape
            if m.stack.count > start:
                gap = start + 2 * g.choices.below((m.stack.count - start) // 2)
                if inner := _any_production(m, g, _gap_sort(m, gap)):
                    _put(m, gap, inner)
                    _push_gaps(m, inner)
        m.stack.count = start
    return 0


@cfunc
def _push_gaps(m: Machine, shape: i32) -> None:
    """Each unknown in it, as a node and an index."""
    for index in range(length(m, shape) if shape < 0 else 0):
        if is_unknown(m, item(m, shape, index)):
            m.stack.push(shape)
            m.stack.push(index)
        else:
            _push_gaps(m, item(m, shape, index))


@cfunc
def _gap_sort(m: Machine, gap: i32) -> i32:
    """Under any binders."""
    sort = part_sort(m, head_of(m, stacked(m, gap)), stacked(m, gap + 1))
    while sort_at(m, sort).kind == SCOPES:
        sort = sort_at(m, sort).body
    return sort


@cfunc
def _is_open(m: Machine, gap: i32) -> bint:
    return is_unknown(m, item(m, stacked(m, gap), stacked(m, gap + 1)))


@cfunc
def _gap_for(m: Machine, g: Generator, start: i32, sort: i32) -> i32:
    found, count = -1, 0
    for gap in range(start, m.stack.count, 2):
        if _is_open(m, gap) and _gap_sort(m, gap) == sort:
            count += 1
            found = gap if g.choices.below(count) == 0 else found
    return found


@cfunc
def _put(m: Machine, gap: i32, term: i32) -> i32:
    holder, index = stacked(m, gap), stacked(m, gap + 1)
    whole = under_binders(m, part_sort(m, head_of(m, holder), index), term)
    scribble(m, holder, AT_PARTS + index, whole)
    return whole


@cfunc
def _fill(m: Machine, g: Generator, site: i32, start: i32, gap: i32) -> None:
    whole = _put(m, gap, held(m, g, site))
    is_binding: bint = whole != held(m, g, site) and head_of(m, whole) == SCOPE
    if is_binding and g.choices.happens(g.tuning.abstracting):
        _abstract(m, g, site, start, whole)
    elif g.choices.happens(g.tuning.doubling):
        # In a list, this makes a second item like the first.
        end = site_word(g, site, SITE_END) if g.choices.happens(128) else g.sites.count
        for other in range(start, m.stack.count, 2):
            is_due: bint = _is_open(m, other) and g.choices.happens(200)
            if is_due and (copy := _borrowed(m, g, site, _gap_sort(m, other), site, end, 0)):
                _put(m, other, copy)


@cfunc
def _abstract(m: Machine, g: Generator, site: i32, start: i32, scope: i32) -> None:
    """Put the new variable for a subterm, and that subterm beside the binder, as `let` would."""
    name, end = item(m, scope, 0), site_word(g, site, SITE_END)
    tag = sort_at(m, name_fact(m, name, NAME_SORT)).variable_tag
    sort = production(m, tag, PRODUCTION_SORT) if tag >= 0 else -1
    source = site_of_sort(g, sort, site + SITE_WORDS, end, 0)
    if source < 0:
        return
    if (gap := _gap_for(m, g, start, sort)) >= 0:
        _put(m, gap, copy_of(m, held(m, g, source), site_word(g, site, SITE_SCOPE), 0))
    m.stack.push(name)
    variable = heaped(m, tag, m.stack.count - 1)
    for other in range(site + SITE_WORDS, end, SITE_WORDS):
        if site_word(g, other, SITE_WAS) == site_word(g, source, SITE_WAS):
            overwrite(m, g, other, variable)
