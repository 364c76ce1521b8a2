"""Z3 on the conditions on integers that guessing has failed to meet."""

from collections.abc import Sequence
from random import Random

import z3

from refute.core.logic import ARITHMETIC, COMPARISONS

Condition = tuple[str, Sequence[int | str]]
"""An operator and its arguments, the result last. A string is the number of an unknown."""

_MOST_RESOURCES = 200_000
_SPREADS = (4, 20, 1_000)


def solution(conditions: Sequence[Condition], unknowns: int, seed: int) -> list[int]:
    """A value for each unknown, or none. The seed keeps them from always being the same."""
    context, random = z3.Context(), Random(seed)
    solver = z3.SimpleSolver(ctx=context)
    solver.set(rlimit=_MOST_RESOURCES)
    variables = [z3.Int(f"n{number}", context) for number in range(unknowns)]
    for symbol, args in conditions:
        terms = [variables[int(a)] if isinstance(a, str) else z3.IntVal(a, context) for a in args]
        solver.add(_formula(symbol, *terms))
    spread = random.choice(_SPREADS)
    wishes = [variable >= random.randint(-spread // 4, spread) for variable in variables]
    for assumed in (wishes, random.sample(wishes, len(wishes) // 2), []):
        if solver.check(*assumed) == z3.sat:
            model = solver.model()
            return [model.eval(variable, True).as_long() for variable in variables]
    return []


def _formula(symbol: str, left: z3.ArithRef, right: z3.ArithRef, *result: z3.ArithRef) -> object:
    if symbol in COMPARISONS:
        return COMPARISONS[symbol](left, right)
    if symbol in ("+", "-", "*"):
        return result[0] == ARITHMETIC[symbol](left, right)
    if symbol in ("min", "max"):
        return result[0] == z3.If(left < right if symbol == "min" else left > right, left, right)
    # Z3 keeps the remainder positive, and the rules round the quotient down.
    quotient = z3.If(right > 0, left / right, -left / -right)
    return z3.And(right != 0, result[0] == (left - right * quotient if symbol == "%" else quotient))
