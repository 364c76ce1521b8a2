"""The chart must find every reading, and stop at the first token that none can take."""

from functools import cache
from itertools import product
from random import Random

import pytest

from refute.notation.grammar.expansions import FORMULA
from refute.notation.parsing.chart import Chart, Stuck

TERMINALS = ("'a", "'b", "'c")
ORIGINS = (FORMULA, "x", "y")


def random_grammar(random):
    rules = [(origin, (random.choice(TERMINALS),)) for origin in ORIGINS]
    rules += random.sample([(FORMULA, ("x",)), (FORMULA, ("y",)), ("x", ("y",))], 2)
    for origin in ORIGINS * 2:
        rules.append((origin, tuple(random.choices(TERMINALS + ORIGINS, k=random.randint(2, 3)))))
    return list(dict.fromkeys(rules))


def readings(forest):
    """Each as the number of a rule, and the readings of its symbols."""
    if not isinstance(forest, list):
        return {forest}
    return {
        (*(start or (dot.rule,)), end)
        for dot, before, last in forest
        for start, end in product(readings(before), readings(last))
    }


def by_brute_force(rules, line):
    @cache
    def phrases(symbol, start, end):
        if symbol in TERMINALS:
            return {start} if line[start:end] == (symbol,) else set()
        own = [
            (number, symbols) for number, (origin, symbols) in enumerate(rules) if origin == symbol
        ]
        return {(number, *parts) for number, symbols in own for parts in runs(symbols, start, end)}

    def runs(symbols, start, end):
        if len(symbols) == 1:
            return [(phrase,) for phrase in phrases(symbols[0], start, end)]
        return [
            (first, *rest)
            for middle in range(start + 1, end)
            for first in phrases(symbols[0], start, middle)
            for rest in runs(symbols[1:], middle, end)
        ]

    return phrases(FORMULA, 0, len(line))


def can_begin(rules, line):
    """Whether some phrase starts so. Every symbol here has a phrase, so the rest can be met."""
    seen, forms = set(), [(0, (FORMULA,))]
    for read, symbols in forms:
        if read == len(line):
            return True
        if not symbols or (read, symbols) in seen:
            continue
        seen.add((read, symbols))
        if symbols[0] == line[read]:
            forms.append((read + 1, symbols[1:]))
        rest, room = symbols[1:], len(line) - read
        forms += [(read, (*body, *rest)[:room]) for origin, body in rules if origin == symbols[0]]
    return False


@pytest.mark.parametrize("seed", range(12))
def test_the_chart_agrees_with_brute_force(seed):
    rules = random_grammar(Random(seed))
    chart, outcomes = Chart(rules), set()
    for length in range(5):
        for line in product(TERMINALS, repeat=length):
            found = chart.parse([frozenset([terminal]) for terminal in line], FORMULA)
            outcomes.add(isinstance(found, Stuck))
            if not isinstance(found, Stuck):
                assert readings(found) == by_brute_force(rules, line)
                continue
            read = line[: found.position]
            assert not by_brute_force(rules, line)
            assert can_begin(rules, read)
            assert found.expected == {t for t in TERMINALS if can_begin(rules, (*read, t))}
            assert found.expected.isdisjoint(line[found.position :][:1])
    assert outcomes == {True, False}
