"""Trying a counterexample, given as text, on a theorem that may have changed since."""

import re
from collections.abc import Mapping

from refute.check.evidence.explain import confirm
from refute.check.results import Counterexample
from refute.core.calculus import Calculus, Theorem
from refute.core.errors import RefuteError
from refute.core.logic import Meta, walk
from refute.core.syntax import Syntax
from refute.core.terms import Term, as_tree
from refute.elaborate import read_term
from refute.notation import show_term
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
    values = {**_columns(calculus, theorem, values), **values}
    fitting = [judge for judge in judges if all(root.name in values for root in judge.roots)]
    if not fitting:
        missing = next(root.name for root in judges[0].roots if root.name not in values)
        raise RefuteError(f"`{theorem.name}` needs a value for `{missing}`")
    return [
        (judge, [(root, _read(calculus, root, values[root.name])) for root in judge.roots])
        for judge in fitting
    ]


def _columns(calculus: Calculus, theorem: Theorem, values: Mapping[str, str]) -> dict[str, str]:
    """A value of `l1 : A1, ..., ln : An` is one of `l1, ..., ln` and of `A1, ..., An` too."""
    syntax, found = calculus.syntax, {}
    metas = {part for part in walk(*theorem.formulas) if isinstance(part, Meta)}
    lists = {meta for meta in metas if syntax.sorts[meta.sort].kind == "sequence"}
    by_members = {_members(syntax, meta): meta for meta in lists}
    for whole in (meta for meta in lists if meta.name in values):
        members, more = _members(syntax, whole), syntax.by_sort[whole.sort][1]
        if len(members) != len(more.children) - 1 or more.binds:
            continue
        for position, member in enumerate(members, 1):
            if (column := by_members.get((member,))) and column.name not in values:
                items = _read(calculus, whole, values[whole.name])
                found[column.name] = show_term(calculus, _column(syntax, items, position, column))
    return found


def _members(syntax: Syntax, meta: Meta) -> tuple[str, ...]:
    """The metavariables of the first item of the dot form that a list is called by."""
    return tuple(filter(syntax.member, re.findall(r"[\w']+", meta.name.partition("...")[0])))


def _column(syntax: Syntax, items: Term, position: int, column: Meta) -> Term:
    end, more = syntax.by_sort[column.sort]
    if len(items := as_tree(items)) == 1:
        return (end.tag,)
    return (more.tag, items[position], _column(syntax, items[-1], position, column))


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
