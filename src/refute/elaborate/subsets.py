"""`subset value v of term ::= ...` as the judgment `e is value`."""

from collections.abc import Iterator
from dataclasses import replace

from refute.core.calculus import Judgment, Rule
from refute.core.errors import Place
from refute.core.logic import (
    Compare,
    Const,
    Meta,
    Pattern,
    binders_in,
    free_metas,
    map_pattern,
    primed,
)
from refute.core.syntax import INTEGER, NATURAL, Field, Sort, Syntax, Terminal
from refute.notation.parsing.parser import Parser
from refute.notation.text.source import split_attributes


def subset_heading(name: str, sort: Sort, place: Place | None = None) -> Judgment:
    form = (Field(sort.roots[0], sort.name, False), Terminal("is", True), Terminal(name, True))
    return Judgment(name, "subset", form, (sort.name,), (), place=place)


def naturals(syntax: Syntax) -> Iterator[Judgment]:
    """The subset that `naturals` declares the roots of."""
    if any(root.subset == NATURAL and root.sort == INTEGER for root in syntax.roots.values()):
        number = Meta("n", INTEGER)
        rule = Rule(f"{NATURAL}-1", (Compare(">=", number, Const(0)),), (number,))
        yield replace(subset_heading(NATURAL, syntax.sorts[INTEGER]), rules=(rule,))


def subset_rule(parser: Parser, subset: Judgment, place: Place) -> Rule:
    """As in any grammar, two occurrences of a metavariable in an alternative are unrelated."""
    text, _ = split_attributes(place)
    pattern = parser.pattern(parser.lexer.tokens([text]), subset.sorts[0])
    taken = {meta.name for meta in free_metas(pattern)}
    binders = binders_in(pattern)
    seen: set[Meta] = set()

    def apart(part: Pattern) -> Pattern:
        if not isinstance(part, Meta) or part in binders:
            return part
        is_repeated = part in seen
        seen.add(part)
        return primed(part, taken) if is_repeated else part

    return Rule("", (), (map_pattern(pattern, apart),), place=place, lines=(place,))
