"""Trying a counterexample, given as text, on a theorem that may have changed since."""

from collections.abc import Mapping

from refute.check.explain import confirm
from refute.check.results import Counterexample
from refute.core.calculus import Calculus, Theorem
from refute.core.errors import RefuteError
from refute.core.logic import Meta
from refute.core.terms import Term
from refute.elaborate import read_term
from refute.search.cases import Judge
from refute.search.claims import claims_of


def replay(
    calculus: Calculus, theorem: Theorem, values: Mapping[str, str]
) -> Counterexample | None:
    """The evidence, if the values refute the theorem. Raises RefuteError if they do not fit it.

    What the hypotheses compute is computed anew, as the rules may now give something else.
    """
    for judge, given in roots_in(calculus, theorem, values):
        claim = judge.claim
        failure = judge.failure(judge.case_of(dict(given)))
        if failure is not None and (
            found := confirm(calculus, claim.hypotheses, claim.conclusion, failure)
        ):
            return found
    return None


def roots_in(
    calculus: Calculus, theorem: Theorem, values: Mapping[str, str]
) -> list[tuple[Judge, list[tuple[Meta, Term]]]]:
    """Each claim of the theorem that the values make a case of, and that case."""
    judges = [Judge(calculus, claim) for claim in claims_of(calculus, theorem)]
    fitting = [judge for judge in judges if all(root.name in values for root in judge.roots)]
    if not fitting:
        missing = next(root.name for root in judges[0].roots if root.name not in values)
        raise RefuteError(f"`{theorem.name}` needs a value for `{missing}`")
    return [
        (judge, [(root, _read(calculus, root, values[root.name])) for root in judge.roots])
        for judge in fitting
    ]


def _read(calculus: Calculus, meta: Meta, text: str) -> Term:
    try:
        return read_term(calculus, text, meta.sort)
    except RefuteError as error:
        message = f"the value of `{meta.name}` does not parse: {error.message}"
        raise RefuteError(message, error.place, error.hint) from None


def refutes(calculus: Calculus, theorem: Theorem, found: Counterexample) -> Counterexample | None:
    """Like `replay`, for a counterexample of another version, which may not even read in this."""
    try:
        return replay(calculus, theorem, found.values)
    except RefuteError:
        return None
