"""A generator and a soundness check written by hand for the model in redex/stlc.rules.

They show what Python can do for one calculus when nothing is derived from its rules.
A type is INT, LIST or a pair. A term is an integer, the name of a constant, (VAR, de Bruijn index),
(LAM, type, body) or (APP, function, argument).
"""

from random import Random
from typing import Any

Type = Any
Term = Any

INT, LIST = "int", "list int"
VAR, LAM, APP = "var", "lam", "app"
ERROR = "error"
CONSTANTS = {
    "plus": (INT, (INT, INT)),
    "nil": LIST,
    "cons": (INT, (LIST, LIST)),
    "hd": (LIST, INT),
    "tl": (LIST, LIST),
}
_OF_TYPE = {type_: name for name, type_ in CONSTANTS.items()}


def random_type(random: Random, depth: int = 2) -> Type:
    draw = random.random()
    if depth and draw < 0.25:
        return random_type(random, depth - 1), random_type(random, depth - 1)
    return INT if draw < 0.65 else LIST


def random_term(random: Random, context: tuple[Type, ...], wanted: Type, budget: int) -> Term:
    draw = random.random()
    is_function = type(wanted) is tuple
    if budget > 1 and not (is_function and draw < 0.5):
        given, share = random_type(random), int(random.random() * budget)
        function = random_term(random, context, (given, wanted), share)
        return APP, function, random_term(random, context, given, budget - 1 - share)
    if wanted in context and draw < 0.7 and budget <= 1:
        return VAR, random.choice([i for i, type_ in enumerate(context) if type_ == wanted])
    if wanted == INT:
        return int(random.random() * 10)
    if wanted in _OF_TYPE and (budget <= 1 or draw < 0.25):
        return _OF_TYPE[wanted]
    return LAM, wanted[0], random_term(random, (wanted[0], *context), wanted[1], budget - 1)


def type_of(context: tuple[Type, ...], term: Term) -> Type | None:
    if type(term) is not tuple:
        return CONSTANTS.get(term, INT)
    if term[0] is VAR:
        return context[term[1]]
    if term[0] is LAM:
        result = type_of((term[1], *context), term[2])
        return result and (term[1], result)
    function = type_of(context, term[1])
    if type(function) is tuple and function[0] == type_of(context, term[2]):
        return function[1]
    return None


def substitute(term: Term, index: int, closed: Term) -> Term:
    if type(term) is not tuple:
        return term
    if term[0] is VAR:
        return closed if term[1] == index else term
    if term[0] is LAM:
        return LAM, term[1], substitute(term[2], index + 1, closed)
    return APP, substitute(term[1], index, closed), substitute(term[2], index, closed)


def is_value(term: Term) -> bool:
    if type(term) is not tuple or term[0] is LAM:
        return True
    match term:
        case ("app", "plus" | "cons", argument):
            return is_value(argument)
        case ("app", ("app", "cons", head), tail):
            return is_value(head) and is_value(tail)
    return False


def step(term: Term) -> Term | None:
    """The successor of a closed application: a term, ERROR, or None if it is stuck."""
    _, function, argument = term
    if not is_value(function):
        after = step(function)
        return after if after in (None, ERROR) else (APP, after, argument)
    if not is_value(argument):
        after = step(argument)
        return after if after in (None, ERROR) else (APP, function, after)
    match function, argument:
        case ("lam", _, body), _:
            return substitute(body, 0, argument)
        case ("app", "plus", int(left)), int(right):
            return left + right
        case "hd" | "tl", "nil":
            return ERROR
        case "hd" | "tl", ("app", ("app", "cons", head), tail):
            return head if function == "hd" else tail
    return None


def is_sound(term: Term) -> bool:
    """Whether the term has a type, and is a value or steps to an error or a term of that type."""
    before = type_of((), term)
    if before is None or is_value(term):
        return before is not None
    after = step(term)
    return after == ERROR or (after is not None and type_of((), after) == before)


def size(term: Term) -> int:
    """Productions of redex/stlc.rules, where a constant is two: itself, and the term that it is."""
    if type(term) is not tuple:
        return 2
    if term[0] is VAR:
        return 1
    return 1 + (_type_size(term[1]) if term[0] is LAM else size(term[1])) + size(term[2])


def nodes(term: Term) -> int:
    if type(term) is not tuple or term[0] is VAR:
        return 1
    return 1 + (0 if term[0] is LAM else nodes(term[1])) + nodes(term[2])


def _type_size(type_: Type) -> int:
    return 1 + sum(map(_type_size, type_)) if type(type_) is tuple else 1
