"""The fast chart must find the readings that Lark finds, and stop where Lark stops."""

from itertools import product
from random import Random

import pytest

from refute.read.chart import Chart, Stuck
from refute.read.grammar import FORMULA
from refute.read.ties import LarkChart

TERMINALS = ("'a", "'b", "'c")
ORIGINS = (FORMULA, "x", "y")


def random_grammar(random):
    rules = [(origin, (random.choice(TERMINALS),)) for origin in ORIGINS]
    rules += random.sample([(FORMULA, ("x",)), (FORMULA, ("y",)), ("x", ("y",))], 2)
    for origin in ORIGINS * 2:
        rules.append((origin, tuple(random.choices(TERMINALS + ORIGINS, k=random.randint(2, 3)))))
    return list(dict.fromkeys(rules))


def readings(forest):
    if not isinstance(forest, list):
        return {forest}
    return {
        (dot, *parts)
        for dot, before, last in forest
        for parts in product(readings(before), readings(last))
    }


@pytest.mark.parametrize("seed", range(12))
def test_the_chart_agrees_with_lark(seed):
    rules = random_grammar(Random(seed))
    chart, lark = Chart(rules), LarkChart(rules)
    outcomes = set()
    for length in range(5):
        for line in product(TERMINALS, repeat=length):
            tokens = [frozenset([terminal]) for terminal in line]
            found = chart.parse(tokens, FORMULA)
            assert readings(found) == readings(lark.parse(tokens, FORMULA))
            outcomes.add(isinstance(found, Stuck))
    assert outcomes == {True, False}
