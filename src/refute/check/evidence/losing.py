"""The first step of a trace after which a property no longer holds."""

from collections.abc import Iterator, Mapping, Sequence

from refute.check.evidence.contractions import ends
from refute.core.calculus import Calculus, Status
from refute.core.logic import (
    Call,
    Const,
    Exists,
    Formula,
    Meta,
    Pattern,
    free_metas,
    instantiate,
    is_implied,
)
from refute.core.terms import Term
from refute.reference import Derivation, Interpreter

_FUEL = 20_000
_LONGEST_TRACE = 60

Property = tuple[Formula, Sequence[Pattern]]
"""A formula, and what stands for the state in it."""


def first_loss(
    calculus: Calculus,
    hypotheses: Sequence[Formula],
    conclusion: Formula,
    values: Mapping[Meta, Term],
    steps: Sequence[Derivation],
) -> tuple[int, Formula] | None:
    """How many steps it takes, and what is then false. It certainly held until then."""
    if not 0 < len(steps) <= _LONGEST_TRACE:
        return None
    states = [ends(calculus, steps[0])[0], *(ends(calculus, step)[1] for step in steps)]
    interpreter, losses = Interpreter(calculus, _FUEL), []
    for formula, metas in _properties(calculus, hypotheses, conclusion, values, states):
        for number, state in enumerate(states):
            now = _at(calculus, formula, metas, state)
            status = Status.UNKNOWN if now is None else interpreter.holds(now, {})
            if status is Status.NO and number and now:
                losses.append((number, now))
            if status is not Status.YES:
                break
    return min(losses, key=lambda loss: loss[0], default=None)


def _at(
    calculus: Calculus, formula: Formula, metas: Sequence[Pattern], state: Sequence[Term]
) -> Formula | None:
    """A result may have a larger sort than a start, as in `r ::= e | blame`."""
    syntax, filled = calculus.syntax, dict[Meta, Pattern]()
    for meta, term in zip(metas, state, strict=True):
        assert isinstance(meta, Meta)
        if tag := syntax.injection(syntax.sort_of(term), meta.sort):
            term = (tag, term)
        elif type(term) is tuple and term[0] == syntax.injection(meta.sort, syntax.sort_of(term)):
            term = term[1]
        if syntax.sort_of(term) != meta.sort:
            return None
        filled[meta] = Const(term)
    return instantiate(formula, filled)


def _properties(
    calculus: Calculus,
    hypotheses: Sequence[Formula],
    conclusion: Formula,
    values: Mapping[Meta, Term],
    states: Sequence[Sequence[Term]],
) -> Iterator[Property]:
    """What the conclusion says of the end, and then what the hypotheses say of the start."""

    def known(formula: Formula, but: Sequence[Pattern]) -> Formula:
        return instantiate(formula, {m: Const(term) for m, term in values.items() if m not in but})

    reductions = {judgment.name for judgment in calculus.reductions}
    calls = [(h, calculus.judgments[h.judgment]) for h in hypotheses if isinstance(h, Call)]
    moves = [(call, j) for call, j in calls if (j.closure_of or j.name) in reductions]
    for call, judgment in moves:
        end = [call.args[n] for n in judgment.outputs]
        if all(isinstance(m, Meta) for m in end) and [values.get(m) for m in free_metas(*end)] == [
            *states[-1]
        ]:
            yield known(conclusion, end), end
    # With a store, the start's typing is seldom meant to hold of later states.
    starts = [meta for meta, term in values.items() if (term,) == tuple(states[0])]
    for call, judgment in calls:
        if (call, judgment) not in moves and not is_implied(call) and judgment.outputs:
            for start in (m for m in starts if m in (call.args[n] for n in judgment.inputs)):
                results = free_metas(*(call.args[n] for n in judgment.outputs))
                still = known(call, (start, *results))
                yield Exists(results, still) if results else still, [start]
