"""Goals and terms that a user types."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from refute.core.calculus import Calculus
from refute.core.errors import Place, RefuteError, suggest
from refute.core.logic import (
    ARITHMETIC,
    MAX_INTEGER_BITS,
    Abs,
    Apply,
    Arith,
    Const,
    Formula,
    Meta,
    Node,
    Pattern,
    Subst,
    conjoin,
    free_metas,
)
from refute.core.substitution import substituted
from refute.core.syntax import Field, Production, Sort, Syntax, Terminal
from refute.core.terms import Term, as_integer, as_name, as_tree, deep_stack
from refute.elaborate.lookups import require_clear_lookups
from refute.elaborate.stages import completed_goal
from refute.notation.grammar.dots import has_dots
from refute.notation.parsing.parser import noun, parser_of
from refute.notation.parsing.statements import read_premises
from refute.notation.printing.lists import NO_ITEMS
from refute.notation.text.source import lines_of, require_readable


def read_goal(calculus: Calculus, text: str, bare_unknowns: bool = False) -> Formula:
    """Words are concrete names and `?A` is an unknown. With `bare_unknowns`, so is `A`."""
    lines = _lines(text, "goal", "<goal>")
    with room(lines[0]):
        parts = read_premises(parser_of(calculus), lines, "sample" if bare_unknowns else "goal")
        _refuse_dots(lines[0], *parts)
        require_clear_lookups(calculus.judgments, *parts)
        seen: dict[str, Meta] = {}
        for meta in free_metas(*parts):
            if (first := seen.setdefault(meta.name, meta)) != meta:
                sorts = " and as ".join(noun(calculus.syntax.sorts[m.sort]) for m in (first, meta))
                raise RefuteError(f"`{meta.name}` is used as {sorts}", meta.place, "rename one")
        return completed_goal(calculus, conjoin(parts))


def read_term(calculus: Calculus, text: str, sort: str | None = None, file: str = "<term>") -> Term:
    """A concrete term. Without a sort, it has the smallest sort that it can."""
    if sort is not None and sort not in calculus.syntax.sorts:
        raise RefuteError(
            f"unknown sort `{sort}`", hint=suggest(sort, calculus.syntax.sorts, "sorts")
        )
    if sort is not None and calculus.syntax.sorts[sort].kind == "sequence":
        return _read_items(calculus, text, sort)
    lines, parser = _lines(text, "term", file), parser_of(calculus)
    with room(lines[0]):
        pattern = parser.pattern(parser.lexer.tokens(lines), sort, "goal")
        _refuse_dots(lines[0], pattern)
        term = _evaluate(calculus.syntax, pattern, lines[0])
    return term if sort else _as_tree(calculus.syntax, term)


def _read_items(calculus: Calculus, text: str, sort: str) -> Term:
    """A list has no notation by itself, so it is read between brackets that no calculus has."""
    syntax, name = calculus.syntax, "[items]"
    if text.strip() == NO_ITEMS:
        return (syntax.by_sort[sort][0].tag,)
    opener, closer = "items_begin_here", "items_end_here"
    form = (Terminal(opener, False), Field("items", sort, True), Terminal(closer, True))
    syntax = replace(
        syntax,
        sorts={**syntax.sorts, name: Sort(name, "tree", ())},
        productions={**syntax.productions, name: Production(name, name, form)},
    )
    wrapped = read_term(replace(calculus, syntax=syntax), f"{opener} {text} {closer}", name)
    items: Term = as_tree(wrapped)[1]
    return items


def _refuse_dots(place: Place, *items: Pattern | Formula) -> None:
    if has_dots(*items):
        message = "dots, unknown labels or patterns, and simultaneous substitution belong in a file"
        raise RefuteError(message, place, "write out the items, or state this as an example")


def _as_tree(syntax: Syntax, term: Term) -> Term:
    """A lone name or integer is meant as the term that it is, where there is one."""
    if type(term) is not tuple:
        for sort in syntax.sorts:
            if tag := syntax.injection(syntax.sort_of(term), sort):
                return (tag, term)
    return term


def _lines(text: str, what: str, file: str) -> list[Place]:
    if not (lines := lines_of(text, file)):
        raise RefuteError(f"the {what} is empty", hint="write it in the notation of the calculus")
    for line in lines:
        require_readable(line)
    return lines


@contextmanager
def room(place: Place | None = None) -> Iterator[None]:
    """A deep stack, and a plain refusal where even that is not enough."""
    try:
        with deep_stack():
            yield
    except RecursionError:
        raise RefuteError("this is nested too deeply", place, "split it up") from None


def _evaluate(syntax: Syntax, pattern: Pattern, place: Place) -> Term:
    def value(part: Pattern) -> Term:
        match part:
            case Const(term):
                return term
            case Node(tag, args):
                return (tag, *[value(arg) for arg in args])
            case Abs(name, body):
                return syntax.closed(as_name(value(name)), value(body))
            case Subst(body, name, replacement):
                if done := substituted(
                    syntax, value(body), as_name(value(name)), value(replacement)
                ):
                    return done
                raise RefuteError(
                    "this substitution gives no term", place, "write out what is meant"
                )
            case Arith(sign, (left, right)):
                if (
                    result := ARITHMETIC[sign](*map(as_integer, map(value, (left, right))))
                ) is not None:
                    if result.bit_length() > MAX_INTEGER_BITS:
                        message = f"this gives an integer of more than {MAX_INTEGER_BITS:,} bits"
                        raise RefuteError(message, place, "use smaller numbers")
                    return result
            case Meta(name):
                hint = "unknowns belong in a query"
                raise RefuteError(f"a term cannot hold the unknown `?{name}`", part.place, hint)
            case Apply(function):
                hint = "ask for its result in a query"
                raise RefuteError(f"a term cannot call `{function}`", place, hint)
        raise RefuteError("this divides by zero", place, "change the divisor")

    return value(pattern)
