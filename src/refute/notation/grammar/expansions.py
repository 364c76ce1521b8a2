"""The context-free grammar of a calculus's notation, stratified by precedence.

Each sort has a nonterminal for each level. Where forms reach as far right as they can, it has two:
an open one, which may end in such a form, and a closed one for the left of an operator.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from refute.core.calculus import PLUG, Judgment
from refute.core.syntax import Field, Form, Production, Syntax, Terminal
from refute.notation.grammar.fixity import LOOSEST, TIGHTEST, as_production, fixity
from refute.notation.grammar.list_sorts import is_tuple, kept, sequence_fields
from refute.notation.text.tokens import CLOSERS, DOTS, KEYWORDS, OPENERS, PUNCTUATION, QUANTIFIERS

FORMULA = "formula"
ANY_TERM = "any term"
COMPARISON = "$comparison"
VARIABLE = "$variable"
"""Terminals are named `'text` for a literal, `#sort` for a leaf of a sort, or one of these two."""


class Action(NamedTuple):
    """What a grammar rule builds. `pass` hands on its only subtree."""

    kind: str
    name: str = ""
    empty: tuple[int, ...] = ()
    """The fields that are sequences without items, and so have no subtree."""


PASS = Action("pass")


@dataclass(frozen=True, slots=True)
class Expansion:
    origin: str
    symbols: tuple[str, ...]
    action: Action
    stops: tuple[str | None, ...] = ()
    """For each symbol, the terminal after it, at whose first occurrence it should rather end."""
    is_lenient: bool = False


def is_terminal(symbol: str) -> bool:
    return symbol[0] in "'#$"


def term_symbol(sort: str) -> str:
    return f"term {sort}"


def conclusion_symbol(judgment: str) -> str:
    return f"conclusion {judgment}"


def terminals_of(syntax: Syntax, judgments: Iterable[Judgment]) -> frozenset[str]:
    forms = [production.form for production in syntax.productions.values()]
    forms += [judgment.form for judgment in judgments if judgment.is_declared]
    declared = {piece.text for form in forms for piece in form if isinstance(piece, Terminal)}
    declared = {text for text in declared if " " not in text}
    declared |= {s.items.separator for s in syntax.sorts.values() if s.items and s.items.separator}
    return frozenset({*declared, *KEYWORDS, *PUNCTUATION, *(DOTS if syntax.indices else ())})


def expansions(syntax: Syntax, judgments: Sequence[Judgment], lenient: bool) -> Iterator[Expansion]:
    for sort in syntax.sorts:
        if syntax.sorts[sort].is_hidden:
            yield from _sequence(syntax, sort)
            continue
        forms = [(p, Action("node", p.tag)) for p in syntax.by_sort[sort]]
        forms += [
            (as_production(j), Action("apply", j.name))
            for j in judgments
            if j.has_result and j.sorts[-1] == sort
        ]
        yield from _sort(syntax, sort, forms, lenient)
    yield from _atoms(syntax, judgments)
    yield from _connectives(has_dots=bool(syntax.indices))


def _sequence(syntax: Syntax, sort: str) -> Iterator[Expansion]:
    """One or more items and dots. A form whose sequence is empty has an expansion of its own."""
    if (items := syntax.sorts[sort].items) is None:
        return
    more, whole, element = syntax.by_sort[sort][1], term_symbol(sort), f"element {sort}"
    item = more.form[:-1]
    symbols, stops = _symbols(item), _stops(item)
    if items.separator is None and isinstance(item[-1], Field):
        symbols[-1] = f"tight {item[-1].sort}"
    between = [f"'{items.separator}"] if items.separator else []
    yield Expansion(element, tuple(symbols), Action("item", more.tag), tuple(stops))
    yield Expansion(element, ("dots",), PASS)
    yield Expansion(whole, (element,), Action("elements", sort))
    yield Expansion(whole, (whole, *between, element), Action("elements", sort))


def _variants(syntax: Syntax, form: Form, full: Expansion) -> Iterator[Expansion]:
    """A form with each choice of its sequences empty, or with dots for an entry of a context."""
    yield full
    sequences = sequence_fields(syntax, form)
    numbers = [n for n, piece in enumerate(form) if isinstance(piece, Field)]
    for count in range(1, len(sequences) + 1):
        for empty in combinations(sequences, count):
            left = kept(syntax, form, empty)
            symbols = tuple(full.symbols[n] for n in left)
            action = full.action._replace(empty=tuple(map(numbers.index, empty)))
            yield Expansion(full.origin, symbols, action, tuple(full.stops[n] for n in left))
            # Where `[]` is a terminal too, the two brackets are read as one token.
            for n in (n for n in range(len(symbols)) if symbols[n : n + 2] == ("'[", "']")):
                yield Expansion(full.origin, (*symbols[:n], "'[]", *symbols[n + 2 :]), action)
    if is_tuple(syntax, form):
        yield Expansion(full.origin, (*full.symbols[:2], "',", "')"), full.action)
    if syntax.indices and full.action.kind == "node":
        production = syntax.productions[full.action.name]
        if is_entry(syntax, production):
            yield Expansion(full.origin, (*full.symbols[:2], "dots"), Action("dots"))


def is_entry(syntax: Syntax, production: Production) -> bool:
    """Whether it adds to a context at the right, after a separator, as `G, x:A` does."""
    form = production.form
    return (
        syntax.sorts[production.sort].kind == "context"
        and [field.sort == production.sort for field in production.fields[:2]] == [True, False]
        and isinstance(form[0], Field)
        and isinstance(form[1], Terminal)
        and form[1].text not in OPENERS
        and not production.binds
    )


def _lenient(syntax: Syntax, sort: str, atom: str) -> Iterator[Expansion]:
    """A second chance for `1 : Int ,, 2`: a form that ends in another sort ends where that does."""
    for production in syntax.by_sort[sort]:
        how = fixity(syntax, production)
        if how.right is None and (how.reaches or how.level < TIGHTEST) and len(production.form) > 1:
            symbols, stops = _symbols(production.form), _stops(production.form)
            if how.left is not None:
                symbols[0], stops[0] = f"closed {sort}", None
            action = Action("node", production.tag)
            yield Expansion(atom, tuple(symbols), action, tuple(stops), is_lenient=True)


def _sort(
    syntax: Syntax, sort: str, forms: list[tuple[Production, Action]], lenient: bool
) -> Iterator[Expansion]:
    fixities = [fixity(syntax, production) for production, _ in forms]
    levels = sorted({TIGHTEST, *(f.level for f in fixities)})
    has_open = any(f.reaches for f in fixities)

    def symbol(level: int, is_open: bool) -> str:
        used = next(other for other in levels if other >= level)
        if used == levels[0] and (is_open or not has_open):
            return term_symbol(sort)
        return f"{'open' if is_open and has_open else 'closed'} {sort} {used}"

    for is_open in (False, True) if has_open else (False,):
        for level in levels[:-1]:
            yield Expansion(symbol(level, is_open), (symbol(level + 1, is_open),), PASS)
        for (production, action), how in zip(forms, fixities, strict=True):
            if production.is_injection and how.reaches:
                inner = production.fields[0].sort
                part = term_symbol(inner) if is_open else f"closed {inner}"
                yield Expansion(symbol(TIGHTEST, is_open), (part,), action)
                continue
            # An open nonterminal gets the tightest closed forms through the closed one.
            if (how.reaches and not is_open) or (
                is_open and how.level == TIGHTEST and not how.reaches
            ):
                continue
            symbols, stops = _symbols(production.form), _stops(production.form)
            if how.left is not None:
                symbols[0], stops[0] = symbol(how.left, False), None
            if action.name.startswith(PLUG) and action.kind == "apply":
                symbols[0] = f"tight {production.fields[0].sort}"
            if how.right is not None:
                symbols[-1] = symbol(how.right, is_open)
            full = Expansion(symbol(how.level, is_open), tuple(symbols), action, tuple(stops))
            yield from _variants(syntax, production.form, full)
    atom = symbol(TIGHTEST, False)
    if lenient:
        yield from _lenient(syntax, sort, atom)
    if has_open:
        yield Expansion(symbol(TIGHTEST, True), (atom,), PASS)
    yield Expansion(f"closed {sort}", (symbol(LOOSEST, False),), PASS)
    yield Expansion(f"tight {sort}", (atom,), PASS)
    yield Expansion(atom, (f"#{sort}",), PASS)
    yield Expansion(atom, ("'(", term_symbol(sort), "')"), PASS)
    yield Expansion(ANY_TERM, (term_symbol(sort),), PASS)
    if not syntax.sorts[sort].is_atomic:
        for names in syntax.sorts.values():
            if names.kind == "name":
                for value in (names.name, *syntax.variable_tags(names.name)):
                    inside = (term_symbol(names.name), "':=", term_symbol(value))
                    yield Expansion(atom, (atom, "'[", *inside, "']"), Action("substitute"))
                    if syntax.indices:
                        yield from simultaneous(atom, inside)


def simultaneous(atom: str, pair: tuple[str, ...]) -> Iterator[Expansion]:
    pairs = f"pairs {pair}"
    yield Expansion(f"pair {pair}", pair, Action("pair"))
    yield Expansion(f"pair {pair}", ("dots",), PASS)
    for first in (f"pair {pair}", pairs):
        yield Expansion(pairs, (first, "',", f"pair {pair}"), Action("elements"))
    yield Expansion(atom, (atom, "'[", pairs, "']"), Action("simultaneous"))


def _symbols(form: Form) -> list[str]:
    return [term_symbol(p.sort) if isinstance(p, Field) else f"'{p.text}" for p in form]


def _stops(form: Form) -> list[str | None]:
    return [
        following.text
        if isinstance(piece, Field)
        and isinstance(following, Terminal)
        and following.text not in (*OPENERS, *CLOSERS)
        else None
        for piece, following in zip(form, (*form[1:], None), strict=True)
    ]


def _atoms(syntax: Syntax, judgments: Sequence[Judgment]) -> Iterator[Expansion]:
    for judgment in judgments:
        symbols, stops = tuple(_symbols(judgment.form)), tuple(_stops(judgment.form))
        call, start = Action("call", judgment.name), conclusion_symbol(judgment.name)
        if not judgment.has_result:
            yield Expansion("atom", symbols, call, stops)
        if judgment.kind == "relation" or (judgment.kind == "lookup" and judgment.is_derived):
            yield Expansion(start, symbols, call, stops)
        if judgment.kind == "function":
            yield Expansion(f"head {judgment.name}", symbols, call, stops)
            yield Expansion(start, (f"head {judgment.name}",), PASS)
            yield Expansion(start, (f"head {judgment.name}", "'if", FORMULA), Action("if"))
    for sort in (name for name, sort in syntax.sorts.items() if not sort.is_hidden):
        term = term_symbol(sort)
        yield Expansion("atom", (term, "'=", term), Action("="))
        yield Expansion("atom", (term, "'!=", term), Action("!="))
        if syntax.sorts[sort].kind == "name":
            yield Expansion("atom", (term, "'notin", ANY_TERM), Action("notin"))
    yield Expansion("atom", (COMPARISON,), PASS)
    yield Expansion("atom", ("'(", FORMULA, "')"), PASS)


def _connectives(has_dots: bool) -> Iterator[Expansion]:
    if has_dots:
        yield from (Expansion("dots", (f"'{dots}",), Action("dots")) for dots in DOTS)
        for end in ("closed", "open"):
            repeat = ("not-closed", "dots", f"not-{end}")
            yield Expansion(f"and-{end}", repeat, Action("repeat"))
            yield Expansion(f"repeat-{end}", repeat, Action("repeat"))
            yield Expansion(f"and-{end}", ("and-closed", "'and", f"repeat-{end}"), Action("and"))
        for between in (("dots",), ("',", "dots", "',")):
            yield Expansion("variables", (VARIABLE, *between, "variables"), Action("variables"))
    for end in ("closed", "open"):
        iff, implies, or_, and_, not_ = (
            f"{word}-{end}" for word in ("iff", "implies", "or", "and", "not")
        )
        # Only parentheses put an `iff` to the left of anything, so it needs no closed variant.
        if end == "open":
            yield Expansion(FORMULA, (iff,), PASS)
            yield Expansion(iff, (implies,), PASS)
            yield Expansion(iff, ("implies-closed", "'iff", implies), Action("iff"))
        for tighter, looser in ((or_, implies), (and_, or_), (not_, and_), ("atom", not_)):
            yield Expansion(looser, (tighter,), PASS)
        yield Expansion(implies, ("or-closed", "'implies", implies), Action("implies"))
        yield Expansion(or_, ("or-closed", "'or", and_), Action("or"))
        yield Expansion(and_, ("and-closed", "'and", not_), Action("and"))
        yield Expansion(not_, ("'not", not_), Action("not"))
    for word in QUANTIFIERS:
        yield Expansion("not-open", (f"'{word}", "variables", "'.", FORMULA), Action(word))
    yield Expansion("variables", (VARIABLE,), Action("variables"))
    yield Expansion("variables", (VARIABLE, "variables"), Action("variables"))
    yield Expansion("variables", (VARIABLE, "',", "variables"), Action("variables"))
