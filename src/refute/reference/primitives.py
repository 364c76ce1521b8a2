"""The goals that need no search: equality, binders, substitution, freshness and arithmetic."""

from refute.core.calculus import Status
from refute.core.logic import ARITHMETIC, COMPARISONS, MAX_INTEGER_BITS
from refute.core.substitution import substituted
from refute.core.syntax import Syntax
from refute.core.terms import (
    Var,
    as_integer,
    as_name,
    free_names,
    name_sort,
    size,
)
from refute.reference.goals import Goal, Kind
from refute.reference.unify import Bindings, follow, is_ground, resolve, unify, variables

MAX_TERM_SIZE = 50_000


def can_run(syntax: Syntax, goal: Goal, bindings: Bindings) -> bool:
    args = goal.args
    match goal.kind:
        case Kind.EQUAL:
            return True
        case Kind.SCOPE:
            scope, name, body = args
            return is_ground(name, bindings) and (
                is_ground(scope, bindings) or is_ground(body, bindings)
            )
        case Kind.NOT_IN:
            name, term = follow(args[0], bindings), resolve(args[1], bindings)
            return type(name) is not Var and (
                name in free_names(term)
                or not any(
                    name_sort(as_name(name)) in syntax.reaches[v.sort] for v in variables(term)
                )
            )
        case Kind.SUBSTITUTE | Kind.ARITHMETIC:
            return all(is_ground(arg, bindings) for arg in args[:-1])
        case _:
            return all(is_ground(arg, bindings) for arg in args)


def run(syntax: Syntax, goal: Goal, bindings: Bindings) -> Status:
    """Decide a resolved goal that can run, and bind its result."""
    args = goal.args
    match goal.kind:
        case Kind.EQUAL:
            holds = unify(args[0], args[1], bindings)
        case Kind.NOT_IN:
            holds = args[0] not in free_names(args[1])
        case Kind.COMPARE:
            holds = COMPARISONS[goal.detail](*args)
        case Kind.SCOPE:
            scope, name, body = args[0], as_name(args[1]), args[2]
            if type(scope) is Var:
                holds = unify(scope, syntax.closed(name, body), bindings)
            else:
                opened = syntax.opened(scope, name)
                holds = name not in free_names(scope) and unify(body, opened, bindings)
        case Kind.SUBSTITUTE:
            result = substituted(syntax, args[0], as_name(args[1]), args[2])
            if result is None or size(result, MAX_TERM_SIZE) > MAX_TERM_SIZE:
                return Status.UNKNOWN
            holds = unify(args[-1], result, bindings)
        case _:
            number = ARITHMETIC[goal.detail](*map(as_integer, args[:-1]))
            if number is not None and number.bit_length() > MAX_INTEGER_BITS:
                return Status.UNKNOWN
            holds = number is not None and unify(args[-1], number, bindings)
    return Status.YES if holds else Status.NO
