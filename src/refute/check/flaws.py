"""Saying why a call has no meaning."""

from refute.compiled.runtime import Flaw
from refute.core.calculus import Calculus
from refute.core.logic import Const, Subst
from refute.notation import show_pattern, show_term


def describe_flaw(calculus: Calculus, flaw: Flaw) -> str:
    call = show_pattern(calculus, flaw.call)
    if not isinstance(flaw.call, Subst):
        first, second = (show_term(calculus, result) for result in flaw.results)
        return f"a function has one result, but `{call}` is both `{first}` and `{second}`"
    if isinstance(value := flaw.call.value, Const) and type(value.term) is str:
        return f"`{call}` is no term: a row in it would have one label twice"
    return f"`{call}` is no term: the name also stands where only a name can"
