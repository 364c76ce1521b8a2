"""The two operations on strings that rules cannot state."""

from refute import Calculus, Term


def _characters(string: Term) -> str:
    return str(string).strip('"')


def concatenation(calculus: Calculus, left: Term, right: Term) -> str:
    return f'"{_characters(left)}{_characters(right)}"'


def numeral(calculus: Calculus, number: Term) -> str:
    return f'"{int(number)}"'
