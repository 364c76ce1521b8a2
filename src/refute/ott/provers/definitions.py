"""The functions that `embed` sections define. What cannot be parsed is passed over."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import reduce

from refute.ott.homs.terms import (
    Applied,
    Expression,
    Lambda,
    Match,
    Name,
    Reader,
    Several,
    Unreadable,
    parse,
    spine,
)
from refute.ott.model import Word, languages_of

Equation = tuple[str, list[Expression], Expression]

_COMMENT = re.compile(r"\(\*.*?\*\)", re.DOTALL)
_STARTS = {
    "coq": re.compile(r"\b(?:Definition|Fixpoint|Function|Notation)\s+(?=\w)(.*?)\.(?!\S)", re.S),
    "ml": re.compile(
        r"^let\s+(?:rec\s+)?(.*?)(?=^(?:let|val|type|open|declare)\b|\Z)", re.S | re.M
    ),
    "hol": re.compile(r"Define\s*(?:\"\w+\"\s*)?`([^`]*)`"),
    "isa": re.compile(r"\"([^\"]*(?:=|\\<equiv>)[^\"]*)\""),
}


class Definitions:
    def __init__(self, embedded: Sequence[Word]) -> None:
        found: dict[tuple[str, str], list[Equation]] = {}
        for word in embedded:
            for language in languages_of(str(word.hom).partition("-")[0]):
                for equation in _equations(_COMMENT.sub(" ", word.text), language):
                    found.setdefault((language, equation[0]), []).append(equation)
        self._bodies = {key: _function(equations) for key, equations in found.items()}

    def find(self, name: str, language: str) -> tuple[str, Expression] | None:
        """A prover that only imports a function may have a peer that defines it."""
        others = (own for own, defined in self._bodies if defined == name and language)
        owner = language if (language, name) in self._bodies else next(others, None)
        return (owner, self._bodies[owner, name]) if owner else None

    def recurs(self, name: str, language: str) -> bool:
        reached = list(dict.fromkeys(names_in(self._bodies[language, name])))
        for each in reached:
            reached += set(names_in(self._bodies.get((language, each), 0))).difference(reached)
        return name in reached


def names_in(term: Expression) -> Iterator[str]:
    match term:
        case Name(text):
            yield text
        case Applied(first, second) | Lambda(first, second):
            yield from (*names_in(first), *names_in(second))
        case Several(parts):
            yield from (name for part in parts for name in names_in(part))
        case Match(subject, arms):
            yield from (name for part in (subject, *arms) for name in names_in(part))


def _equations(text: str, language: str) -> Iterator[Equation]:
    for source in _STARTS.get(language, _STARTS["ml"]).findall(text):
        with suppress(Unreadable, RecursionError):
            if language in ("hol", "isa"):
                yield from _conjoined(parse(source, language))
                continue
            reader = Reader(source, language)
            while True:
                name, parameters = reader.take(), reader.parameters(":=", "=")
                reader.take()
                equation = name, parameters, reader.term()
                if reader.peek() not in ("", "with", "and", ";"):
                    break
                yield equation
                if not reader.accept("with", "and"):
                    break


def _conjoined(term: Expression) -> Iterator[Equation]:
    match spine(term):
        case Name("Std.and"), [left, right]:
            yield from (*_conjoined(left), *_conjoined(right))
        case Name("Std.eq" | "Std.iff"), [left, right]:
            head, parameters = spine(left)
            if not isinstance(head, Name):
                raise Unreadable("an equation defines no name")
            yield head.text, parameters, right


def _function(equations: Sequence[Equation]) -> Expression:
    _, parameters, body = equations[0]
    if equations[1:] and parameters:
        parameters = [Name(f"argument {n}") for n in range(len(parameters))]
        arms = (Lambda(Several(tuple(patterns)), right) for _, patterns, right in equations)
        body = Match(Several(tuple(parameters)), tuple(arms))
    return reduce(lambda inner, each: Lambda(each, inner), reversed(parameters), body)
