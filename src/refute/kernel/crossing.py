"""Terms on their way in and out, and emptying the memory between cases.

Nothing is collected: all terms and tables go at once. What must last is kept as Python's terms, or
packed into words that mean the same afterward.
"""

from typing import Any, Final

from cython import bint, cfunc, inline
from cython import int as i32

from refute.kernel.stack import Exhausted, Stack
from refute.kernel.state import (
    BIG,
    BOUND,
    MAX_HEIGHT,
    NAME,
    NUMBER,
    PARTS,
    PRODUCTION_WIDTH,
    SLOT,
    TICKS_BETWEEN_GOALS,
    TUPLE,
    Machine,
    allow,
    production,
    tick,
)
from refute.kernel.terms import (
    FEWEST_BUCKETS,
    atom,
    child,
    integer,
    integer_of,
    name_number,
    node,
    tag_of,
    value_of,
    width_of,
)

FULL_CELLS: Final = 400_000
"""Words of terms after which to start afresh. More would fall out of the processor's cache."""


@cfunc
def encode(m: Machine, term: Any) -> i32:
    # Which tuples Python shares is chance, so that must not show in the work.
    ticks = m.ticks
    whole = _encode(m, term, {}, 0)
    m.ticks = ticks
    return whole


@cfunc
def _encode(m: Machine, term: Any, shared: dict[int, int], level: i32) -> i32:
    if type(term) is str:
        return atom(m, NAME, name_number(m, term))
    if type(term) is not tuple:
        return atom(m, BOUND, term) if type(term) is m.bound_type else integer(m, term)
    if level > MAX_HEIGHT:
        raise Exhausted
    identity = id(term)
    if identity not in shared:
        start: i32 = m.stack.count
        for index in range(1, len(term)):
            m.stack.push(_encode(m, term[index], shared, level + 1))
        tag: i32 = m.tag_numbers[term[0]]
        if tag != TUPLE and len(term) - 1 != production(m, tag, PRODUCTION_WIDTH):
            raise ValueError(f"a term `{term[0]}` has the wrong number of parts")
        shared[identity] = node(m, tag, start)
    return shared[identity]


@cfunc
def encode_all(m: Machine, terms: Any) -> i32:
    return encode(m, ("", *terms))


@cfunc
def decode(m: Machine, term: i32) -> Any:
    tag = tag_of(m, term)
    if tag == NAME:
        return m.names[value_of(m, term)]
    if tag == BOUND:
        return m.bound_type(value_of(m, term))
    if tag in (NUMBER, BIG):
        return integer_of(m, term)
    found = m.decoded.get(term)
    if found is None:
        parts: list[Any] = [m.tag_names[tag]]
        for index in range(width_of(m, term)):
            parts.append(decode(m, child(m, term, index)))
        found = m.decoded[term] = tuple(parts)
    return found


@cfunc
def decode_all(m: Machine, terms: i32) -> Any:
    return decode(m, terms)[1:]


@cfunc
@inline
def constant(m: Machine, number: i32) -> i32:
    term: i32 = m.constants.items[number]
    return term if term else _first_use(m, number)


@cfunc
def _first_use(m: Machine, number: i32) -> i32:
    term = encode(m, m.constant_terms[number])
    m.constants.items[number] = term
    return term


@cfunc
def pack(m: Machine, term: i32, words: Stack) -> None:
    """The parts first, then the tag and one number."""
    tick(m, 1)
    tag = tag_of(m, term)
    if tag == BIG:
        digits = f"{integer_of(m, term):x}".encode()
        words.extend((BIG, len(digits), *digits))
        return
    for index in range(width_of(m, term)):
        pack(m, child(m, term, index), words)
    words.push(tag)
    words.push(value_of(m, term) if tag <= SLOT else width_of(m, term))


@cfunc
def unpack(m: Machine, words: Stack, start: i32, end: i32) -> i32:
    while start < end:
        tag: i32 = words.items[start]
        number: i32 = words.items[start + 1]
        start += 2
        if tag == BIG:
            digits = bytes([words.items[index] for index in range(start, start + number)])
            m.stack.push(integer(m, int(digits, 16)))
            start += number
        elif tag <= SLOT:
            m.stack.push(atom(m, tag, number))
        else:
            m.stack.push(node(m, tag, m.stack.count - number))
    m.stack.count -= 1
    term: i32 = m.stack.items[m.stack.count]
    return term


@cfunc
@inline
def is_full(m: Machine) -> bint:
    count: i32 = m.cells.count
    return count > FULL_CELLS


@cfunc
def forget(m: Machine) -> None:
    """No word that stands for a term is good after this."""
    allow(m, TICKS_BETWEEN_GOALS)
    is_swollen = m.cells.room > 8 * FULL_CELLS
    buckets: i32 = FEWEST_BUCKETS if is_swollen else max(m.buckets.count, FEWEST_BUCKETS)
    m.cells.count = m.buckets.count = m.entries.count = m.filled = m.serial = m.goal = 0
    if is_swollen:
        m.cells.resize(FEWEST_BUCKETS)
        m.buckets.resize(FEWEST_BUCKETS)
    m.buckets.claim_zeros(buckets)
    m.entries.claim_zeros((1 + PARTS) * m.rule_words)
    for number in range(m.constants.count):
        m.constants.items[number] = 0
    m.bigs.clear()
    m.big_numbers.clear()
    m.decoded.clear()
    node(m, TUPLE, m.stack.count)
