"""What stands between backticks: integer arithmetic and comparisons from a fixed list."""

import re
from collections.abc import Callable

from refute.core.errors import Place, RefuteError
from refute.core.logic import COMPARISONS, Arith, Compare, Const, Pattern
from refute.core.terms import as_integer
from refute.notation.text.source import content, part
from refute.notation.text.tokens import WORD

LEVELS = (("+", "-"), ("*", "/", "%"))
FUNCTIONS = ("min", "max")
_CALL = re.compile(rf"(?<!\w)(?!(?:min|max)\()(?:{WORD.pattern})\(")
_TOKEN = re.compile(rf"\??(?:{WORD.pattern})|[0-9]{{1,1200}}|[<>!=]=|\S")
_HINT = "backticks hold integers with + - * / % min max, compared by < <= > >= = !="


def is_comparison(text: str) -> bool:
    """The arguments of a call may hold any symbols."""
    while call := _CALL.search(text):
        text = text[: call.start()] + text[_end_of_call(text, call.end()) :]
    return any(sign in text for sign in "<>=")


def _end_of_call(text: str, start: int) -> int:
    depth, end = 1, start
    while depth and end < len(text) - 1:
        depth += (text[end] == "(") - (text[end] == ")")
        end += 1
    return end


def read_arithmetic(place: Place, variable: Callable[[Place], Pattern]) -> Pattern:
    reader = _Reader(place, variable)
    result = reader.expression()
    reader.take("`")
    return result


def read_comparison(place: Place, variable: Callable[[Place], Pattern]) -> Compare:
    reader = _Reader(place, variable)
    left, sign, right = reader.expression(), reader.take(*COMPARISONS), reader.expression()
    reader.take("`")
    return Compare(sign, left, right)


class _Reader:
    def __init__(self, place: Place, variable: Callable[[Place], Pattern]) -> None:
        """`variable` reads a metavariable, or a whole call of a function."""
        text, self._rest, end = content(place), list[Place](), 1
        while token := _TOKEN.search(text, end):
            call = _CALL.match(text, token.start())
            end = _end_of_call(text, call.end()) if call else token.end()
            self._rest.append(part(place, token.start(), end))
        self._rest.reverse()
        self._variable = variable

    def _peek(self) -> str:
        return content(self._rest[-1])

    def take(self, *allowed: str) -> str:
        if self._peek() not in allowed:
            raise RefuteError(f"unexpected `{self._peek()}` in arithmetic", self._rest[-1], _HINT)
        return content(self._rest.pop())

    def expression(self, level: int = 0) -> Pattern:
        if level == len(LEVELS):
            return self._operand()
        result = self.expression(level + 1)
        while self._peek() in LEVELS[level]:
            result = Arith(self.take(*LEVELS[level]), (result, self.expression(level + 1)))
        return result

    def _operand(self) -> Pattern:
        text = self._peek()
        if text.isascii() and text.isdigit():
            return Const(int(self.take(text)))
        if _CALL.match(text) or (text not in FUNCTIONS and WORD.fullmatch(text.removeprefix("?"))):
            return self._variable(self._rest.pop())
        if self.take("(", "-", *FUNCTIONS) == "-":
            operand = self._operand()
            if isinstance(operand, Const):
                return Const(-as_integer(operand.term))
            return Arith("-", (Const(0), operand))
        if text in FUNCTIONS:
            self.take("(")
        result = self.expression()
        if text in FUNCTIONS:
            self.take(",")
            result = Arith(text, (result, self.expression()))
        self.take(")")
        return result
