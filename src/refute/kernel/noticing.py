"""What judging a case was seen to do, so that a search can tell when a case does something new.

A feature is a hash of a few facts, such as a rule and the premise that called it. Those that share
a slot are taken for one. A call that is answered from a table shows only which rules it used, and
that hides nothing but what an earlier case has shown.
"""

from typing import Final

from cython import cfunc, inline
from cython import int as i32

from refute.kernel.state import (
    BOUND,
    FIRST_TAG,
    NUMBER,
    PARTS,
    RULES_PER_WORD,
    SCOPE,
    Machine,
    stacked,
    tick,
)
from refute.kernel.tables import Function, call
from refute.kernel.terms import (
    CELL_LOOSE,
    CELL_NAMES,
    cell,
    child,
    mixed,
    tag_of,
    value_of,
    width_of,
)
from refute.kernel.tuning import Tuning

# The kinds of feature.
NESTING: Final = 0  # a rule with its result's production, and the premise that it proves
EQUALITIES: Final = 1  # a rule, and which of its metavariables have the same value
USES: Final = 2  # a binder, and where its variable is used
ROLES: Final = 3  # a rule, and which of the claim's own goals used it
COMPANY: Final = 4  # such a role, and the rarest one of the same case
KINDS: Final = 5

MOST_SLOTS_NOTICED: Final = 12
SLOTS_PER_KIND: Final = 1 << 12
SLOTS: Final = KINDS * SLOTS_PER_KIND


@cfunc
def kinds_in(t: Tuning) -> i32:
    kinds: i32 = t.nesting << NESTING | t.equalities << EQUALITIES | t.uses << USES
    return kinds | t.roles << ROLES | t.company << COMPANY if t.varying else 0


@cfunc
def start_noticing(m: Machine, kinds: i32) -> None:
    """It has a bit for each kind."""
    if not m.sightings.count:
        m.sightings.claim_zeros(SLOTS)
    for index in range(m.noticed.count):
        m.sightings.items[m.noticed.items[index]] = 0
    for word in range(m.rule_words, (1 + PARTS) * m.rule_words):
        m.entries.items[word] = 0
    m.noticed.count = m.caller = 0
    m.noticing = kinds


@cfunc
@inline
def slot_of(kind: i32, feature: i32) -> i32:
    return kind * SLOTS_PER_KIND + (feature >> 4 & (SLOTS_PER_KIND - 1))


@cfunc
@inline
def notice(m: Machine, kind: i32, feature: i32) -> None:
    slot = slot_of(kind, feature)
    if m.noticing >> kind & 1 and not m.sightings.items[slot]:
        m.sightings.items[slot] = 1
        m.noticed.push(slot)


@cfunc
def notice_success(m: Machine, site: i32, frame: i32, slots: i32, answer: i32) -> None:
    tick(m, 2 + slots // 2)
    partition: i32 = site
    notice(m, NESTING, mixed(mixed(site, m.caller), _outline(m, answer)))
    for index in range(min(slots, MOST_SLOTS_NOTICED)):
        value, first = stacked(m, frame + index), 0
        while stacked(m, frame + first) != value:
            first += 1
        partition = mixed(partition, first)
    notice(m, EQUALITIES, partition)


@cfunc
def call_as_part(m: Machine, function: Function, args: i32, depth: i32, part: i32) -> i32:
    """The rules that it uses are also kept under that part of the claim."""
    outer, own = m.fired, (1 + part) * m.rule_words
    m.fired = own
    answers = call(m, function, args, depth)
    m.fired = outer
    for word in range(m.rule_words):
        m.entries.items[outer + word] |= m.entries.items[own + word]
    return answers


@cfunc
def role_of(m: Machine, rule: i32) -> i32:
    role: i32 = rule
    for part in range(1, 1 + PARTS):
        word: i32 = m.entries.items[part * m.rule_words + rule // RULES_PER_WORD]
        role = 2 * role + (word >> rule % RULES_PER_WORD & 1)
    return mixed(role, 0)


@cfunc
def notice_binders(m: Machine, term: i32) -> None:
    tag, beside = tag_of(m, term), 0
    if tag < FIRST_TAG:
        return
    tick(m, 1)
    for index in range(width_of(m, term)):
        part, place = child(m, term, index), mixed(tag, index << 16)
        while tag_of(m, part) == SCOPE:
            part = child(m, part, 0)
            m.last_use = 0
            _notice_uses(m, part, 0, mixed(place, beside), 0, 0, 0)
        beside = tag_of(m, part)
        notice_binders(m, part)


@cfunc
def _notice_uses(
    m: Machine, term: i32, depth: i32, binder: i32, own: i32, holder: i32, outer: i32
) -> None:
    tag = tag_of(m, term)
    if cell(m, term, CELL_LOOSE) <= depth:
        return
    if tag == BOUND and value_of(m, term) == depth:
        use = mixed(holder, outer)
        notice(m, USES, mixed(binder, use))
        notice(m, USES, mixed(mixed(binder, m.last_use), holder))
        m.last_use = holder
    tick(m, 1)
    for index in range(width_of(m, term)):
        if tag == SCOPE:
            _notice_uses(m, child(m, term, 0), depth + 1, binder, own, holder, outer)
        else:
            place = mixed(tag, index << 16)
            _notice_uses(m, child(m, term, index), depth, binder, place, own, holder)


@cfunc
@inline
def _outline(m: Machine, term: i32) -> i32:
    if tag_of(m, term) == NUMBER:
        return 8 + min(max(value_of(m, term), -1), 3) << 16
    return 2 * tag_of(m, term) + (1 if cell(m, term, CELL_NAMES) else 0)
