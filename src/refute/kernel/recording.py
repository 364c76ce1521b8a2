"""The steps of a random derivation as ground terms, for the reference interpreter to check."""

from typing import Any

from cython import cfunc
from cython import int as i32

from refute.kernel.crossing import constant, decode
from refute.kernel.generator import Generator
from refute.kernel.heap import (
    AT_SORT,
    RECORDED,
    bind,
    couple,
    head_of,
    item,
    length,
    new_name,
    new_unknown,
    register,
    word_at,
)
from refute.kernel.state import NAMES, SCOPE, SCOPES, Machine, sort_at
from refute.kernel.unification import ground


@cfunc
def write_record(m: Machine, g: Generator) -> None:
    """For each rule that was applied: its number, its goal, and the goals of its premises."""
    link = register(m, RECORDED)
    while link:
        rule, goal, goals = item(m, link, 0), item(m, link, 1), item(m, link, 2)
        link = item(m, link, 3)
        premises = []
        for index in range(length(m, goals)):
            premises.append(_spelt(m, item(m, goals, index)))
        g.record.append((rule, _spelt(m, goal), premises))


@cfunc
def _spelt(m: Machine, goal: i32) -> tuple[int, Any]:
    """Its procedure and its arguments. Nothing constrains what is still unknown."""
    args = []
    for index in range(length(m, goal)):
        while (term := ground(m, item(m, goal, index))) < 0:
            number = word_at(m, term, AT_SORT)
            sort = sort_at(m, number)
            if sort.kind == SCOPES:
                bind(m, term, couple(m, SCOPE, new_name(m, sort.binder), new_unknown(m, sort.body)))
            else:
                bind(
                    m,
                    term,
                    new_name(m, number) if sort.kind == NAMES else constant(m, sort.smallest),
                )
        args.append(decode(m, term))
    return head_of(m, goal), tuple(args)
