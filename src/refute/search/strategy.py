"""The derived generator as a Hypothesis strategy, with one draw for each choice."""

from collections.abc import Callable
from typing import TypeVar

from hypothesis import reject
from hypothesis import strategies as st

from refute.core.calculus import Calculus
from refute.core.logic import And, Formula, Meta, conjuncts
from refute.core.terms import Term, deep_stack
from refute.search.cases import Judge
from refute.search.claims import Claim
from refute.search.generate.tactics import CaseMaker

T = TypeVar("T")

_BYTE = st.integers(0, 255)
_TRIES = 10
_SIZES = (2, 4, 6, 8, 12)


def instances(
    calculus: Calculus, formula: Formula, size: int | None, wrap: Callable[[dict[Meta, Term]], T]
) -> st.SearchStrategy[T]:
    """Values for the unknowns of a goal that make it hold. Hypothesis shows what `wrap` gives."""
    with deep_stack():
        judge = Judge(calculus, Claim(conjuncts(formula), And(())))
        maker = CaseMaker(judge)
        tactics = st.sampled_from(maker.tactics)
    budgets = st.sampled_from([n for n in _SIZES if n < (size or 16)] + [size or 16])

    @st.composite
    def instance(draw: st.DrawFn) -> T:
        for _ in range(_TRIES):
            maker.style.change(draw(_BYTE), draw(budgets), draw(st.booleans()), False, (), None)
            with deep_stack():
                made = maker.make(draw(tactics), lambda: bytes([draw(_BYTE)]))
                found = judge.instances(*made) if made else []
            if found:
                values = draw(st.sampled_from(found))
                terms = calculus.syntax.presentable(tuple(values.values()))
                return wrap(dict(zip(values, terms, strict=True)))
        return reject()

    return instance()
