"""New cases from old ones that exercised rare rules.

A part of the old case is cut out, and the generator fills the hole as it would any unknown. So the
hypotheses still hold by construction, and what made the case rare is likely to survive.
"""

from typing import Final

from cython import cclass, cfunc, double, final
from cython import int as i32
from cython import longlong as i64

from refute.kernel.binders import opened
from refute.kernel.choices import Choices
from refute.kernel.crossing import pack, unpack
from refute.kernel.heap import (
    AT_PARTS,
    bind,
    couple,
    item,
    length,
    new_name,
    new_node,
    new_unknown,
    scribble,
)
from refute.kernel.names import presentable
from refute.kernel.stack import Stack
from refute.kernel.state import SCOPE, SCOPES, Machine, part_sort, sort_at, stacked
from refute.kernel.tallies import add_one
from refute.kernel.terms import LOW_BITS, child, ground_sort, size_of, tag_of, width_of

KEPT_IN_NICHE: Final = 6
MOST_NICHES: Final = 4_000


@final
@cclass
class Niche:
    """Cases that have the same two rarest rules."""

    rarest: i32
    cases: list[Stack]
    visits: double

    def __init__(self, rarest: i32) -> None:
        self.rarest = rarest
        self.cases = []
        self.visits = 0


@final
@cclass
class Corpus:
    uses: Stack
    is_aimed_at: Stack
    niches: list[Niche]
    by_rules: dict[int, Niche]

    def __init__(self, is_aimed_at: Stack) -> None:
        self.uses = Stack([0] * is_aimed_at.count)
        self.is_aimed_at = is_aimed_at
        self.niches = []
        self.by_rules = {}


@cfunc
def _rarity(corpus: Corpus, rule: i32) -> i64:
    if rule < 0:
        return -4 * (LOW_BITS >> 2)
    uses: i64 = corpus.uses.items[rule]
    return (LOW_BITS >> 2 if corpus.is_aimed_at.items[rule] else 0) - uses


@cfunc
def offer(m: Machine, corpus: Corpus, choices: Choices, case: i32, rules: i32) -> None:
    """The rules that it used are on the stack from `rules`."""
    first: i32 = -1
    second: i32 = -1
    for index in range(rules, m.stack.count):
        rule = stacked(m, index)
        add_one(corpus.uses, rule)
        if _rarity(corpus, rule) > _rarity(corpus, first):
            first, second = rule, first
        elif _rarity(corpus, rule) > _rarity(corpus, second):
            second = rule
    which: i64 = first
    which = which * (corpus.uses.count + 1) + second + 1
    if first < 0 or (which not in corpus.by_rules and len(corpus.niches) >= MOST_NICHES):
        return
    if which not in corpus.by_rules:
        corpus.by_rules[which] = Niche(first)
        corpus.niches.append(corpus.by_rules[which])
    niche: Niche = corpus.by_rules[which]
    niche.visits += 1
    if len(niche.cases) < KEPT_IN_NICHE:
        niche.cases.append(Stack())
        kept: Stack = niche.cases[len(niche.cases) - 1]
    else:
        # Cases would otherwise only grow.
        kept = niche.cases[choices.below(KEPT_IN_NICHE)]
        other: Stack = niche.cases[choices.below(KEPT_IN_NICHE)]
        kept = other if other.items[0] > kept.items[0] else kept
        if size_of(m, case) > kept.items[0] and choices.below(3) == 0:
            return
    kept.count = 0
    kept.push(size_of(m, case))
    pack(m, case, kept)


@cfunc
def _appeal(corpus: Corpus, niche: Niche) -> double:
    weight: double = 20 if corpus.is_aimed_at.items[niche.rarest] else 1
    uses: double = corpus.uses.items[niche.rarest]
    return weight / ((3 + uses) * (5 + niche.visits))


@cfunc
def parent_from(m: Machine, corpus: Corpus, choices: Choices) -> i32:
    """From the more appealing of a few niches."""
    best: Niche = corpus.niches[choices.below(len(corpus.niches))]
    for _ in range(5):
        niche: Niche = corpus.niches[choices.below(len(corpus.niches))]
        best = niche if _appeal(corpus, niche) > _appeal(corpus, best) else best
    best.visits += 1
    kept: Stack = best.cases[choices.below(len(best.cases))]
    return presentable(m, unpack(m, kept, 1, kept.count))


@cfunc
def inherit(m: Machine, choices: Choices, roots: i32, parent: i32, results: Stack) -> None:
    """Start the roots from a parent with a few holes. Results of hypotheses mostly follow anew."""
    kept: i32 = m.stack.count
    for index in range(length(m, roots)):
        if size_of(m, child(m, parent, index)) and (
            not results.items[index] or choices.happens(55)
        ):
            m.stack.push(index)
    count: i32 = m.stack.count - kept
    for _ in range(max(choices.below(4), 1) if count else 0):
        m.stack.push(stacked(m, kept + choices.below(count)))
    places: i32 = m.stack.count
    for number in range(count):
        index = stacked(m, kept + number)
        term = child(m, parent, index)
        for hole in range(kept + count, places):
            if stacked(m, hole) == index:
                m.stack.push(choices.below(size_of(m, term)))
        bind(m, item(m, roots, index), _cut(m, term, ground_sort(m, term), 0, places))
        m.stack.count = places
    m.stack.count = kept


@cfunc
def _cut(m: Machine, term: i32, number: i32, first: i32, places: i32) -> i32:
    """With an unknown for each production whose number is on the stack from `places`."""
    inside: i32 = 0
    for index in range(places, m.stack.count):
        inside += 1 if first <= stacked(m, index) < first + size_of(m, term) else 0
    if not inside:
        return term
    sort = sort_at(m, number)
    if sort.kind == SCOPES:
        name = new_name(m, sort.binder)
        return couple(m, SCOPE, name, _cut(m, opened(m, term, name), sort.body, first, places))
    if m.stack.holds(first, places):
        return new_unknown(m, number)
    tag = tag_of(m, term)
    whole = new_node(m, tag, width_of(m, term))
    first += 1
    for index in range(width_of(m, term)):
        part = child(m, term, index)
        scribble(m, whole, AT_PARTS + index, _cut(m, part, part_sort(m, tag, index), first, places))
        first += size_of(m, part)
    return whole
