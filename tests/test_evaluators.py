"""What programs need of the engine: their own `forall`, any string, and room for shared terms."""

import pytest

from refute.check.asking import running
from refute.compiled import engine
from refute.core.terms import deep_stack
from refute.elaborate import read_term
from refute.project import Library

DOUBLING = """
calculus doubling
syntax
  integers i, j
  strings s
  names X of tree
  sort tree t ::= leaf | X | node(t1, t2) | forall X. t  %bind X in t
                | s | t1 + t2  %left 10 | t1 t2  %left 20
function doubled  doubled(i, t) = t'
  doubled(0, t) = t
  doubled(i, t) = doubled(`i - 1`, node(t, t))
function height  height(t) = i
  height(node(t1, t2)) = `1 + i`  if  height(t1) = i
  height(t) = 0
function small  small(i) = j  %run
  small(i) = height(doubled(i, leaf))
function large  large(i) = t  %run
  large(i) = doubled(i, leaf)
judgment branching  i ~> j  %out j  %run
  `2 * i` ~> j
  ------------ Even
  i ~> j

  `2 * i + 1` ~> j
  ---------------- Odd
  i ~> j
"""


@pytest.fixture(scope="module")
def calculus():
    return Library().load_text(DOUBLING)[0]


def evaluated(calculus, name, number):
    with deep_stack():
        return running.evaluate(calculus, calculus.judgments[name], (number,))


def test_the_variable_of_a_forall_in_a_term_is_a_name(calculus):
    assert read_term(calculus, "forall X. X") == read_term(calculus, "forall Y. Y", "tree")


def test_a_string_that_spells_a_terminal_is_a_string(calculus):
    assert read_term(calculus, 'leaf "+" leaf') == read_term(calculus, '(leaf "+") leaf')


def test_a_state_may_be_huge_if_its_parts_are_shared(calculus):
    assert evaluated(calculus, "small", 22).steps[-1].term == "22"


def test_a_result_may_not(calculus):
    assert evaluated(calculus, "large", 16).ending == "unknown"


def test_an_endless_search_is_given_up(calculus, monkeypatch):
    monkeypatch.setattr(engine, "EVALUATING_TICKS", 1)
    assert evaluated(calculus, "branching", 1).ending == "unknown"
    assert evaluated(calculus, "small", 22).steps[-1].term == "22"
