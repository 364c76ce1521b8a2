"""What papers abbreviate. These rules are tried only on a line that has no reading without them.

So they take nothing from a calculus whose own notation looks the same.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from refute.core.calculus import PLUG, Judgment
from refute.core.syntax import Field, Production, Syntax, Terminal, fields
from refute.notation.grammar.expansions import (
    ANY_TERM,
    PASS,
    Action,
    Expansion,
    conclusion_symbol,
    expansions,
    is_entry,
    simultaneous,
    term_symbol,
)
from refute.notation.grammar.list_sorts import shape
from refute.notation.text.tokens import UPDATES

BLANK = "$blank"
_FREE_NAMES = ("fv", "FV", "ftv", "FTV", "fn")


def with_shorthands(
    syntax: Syntax, judgments: Sequence[Judgment], lenient: bool
) -> Iterator[Expansion]:
    # A used calculus may bring the same abbreviation for a sort that is shared.
    extra = {(shape(j.form), j.sorts): j for j in judgments if j.is_shorthand}.values()
    joins = {
        j.sorts[0]: j.name for j in judgments if j.is_shorthand and j.name == PLUG + j.sorts[0]
    }
    own = {j.name: j for j in judgments if not j.is_shorthand}
    functions = [j for j in extra if j.kind == "function"]
    for rule in expansions(syntax, [*own.values(), *functions], lenient):
        yield rule
        kind, name, _ = rule.action
        if rule.action == PASS and rule.symbols[0][0] == "#":
            yield Expansion(rule.origin, (BLANK,), Action("wildcard", rule.symbols[0][1:]))
        elif kind == "node" and is_entry(syntax, syntax.productions[name]):
            yield from _entries(syntax, rule, joins)
        elif kind == "node" and syntax.productions[name].is_bare and len(rule.symbols) == 3:
            yield from _unbracketed(syntax, syntax.productions[name], rule)
        elif kind == "substitute" and not syntax.indices:
            yield from simultaneous(rule.origin, rule.symbols[2:5])
        elif kind == "apply" and f"'{UPDATES[0]}" in rule.symbols and name not in own:
            for arrow in UPDATES[1:]:
                spelt = (f"'{arrow}" if s == f"'{UPDATES[0]}" else s for s in rule.symbols)
                yield replace(rule, symbols=tuple(spelt))
        elif kind == "call" and name in own and own[name].kind == "function":
            yield Expansion(conclusion_symbol(name), (rule.origin, "'otherwise"), PASS)
        elif kind == "call" and name in own:
            yield from _calls(syntax, own[name], rule)
    for sort in (sort for sort in syntax.sorts.values() if not sort.is_hidden):
        yield from _list_of(term_symbol(sort.name))
        if sort.kind == "name":
            yield from _of_names(syntax, sort.name, own.values())
    yield from _list_of(ANY_TERM)


def empty_of(syntax: Syntax, sort: str) -> Production | None:
    leaves = [production for production in syntax.by_sort[sort] if not production.fields]
    return leaves[0] if len(leaves) == 1 and syntax.sorts[sort].kind == "context" else None


def _list_of(item: str) -> Iterator[Expansion]:
    """`some` is one or more, and `several` two or more."""
    yield Expansion(f"some {item}", (item,), Action("list"))
    yield Expansion(f"some {item}", (f"several {item}",), PASS)
    yield Expansion(f"several {item}", (f"some {item}", "',", item), Action("list"))


def _entries(syntax: Syntax, entry: Expansion, joins: dict[str, str]) -> Iterator[Expansion]:
    """`x:A` for `empty, x:A`, and `G, D`."""
    sort = syntax.productions[entry.action.name].sort
    if empty_of(syntax, sort) and not entry.action.empty:
        action = entry.action._replace(kind="first entry")
        yield replace(entry, symbols=entry.symbols[2:], stops=entry.stops[2:], action=action)
    for right in ((f"#{sort}",), ("'(", term_symbol(sort), "')")) if sort in joins else ():
        yield Expansion(entry.origin, (*entry.symbols[:2], *right), Action("apply", joins[sort]))


def _unbracketed(syntax: Syntax, owner: Production, bracketed: Expansion) -> Iterator[Expansion]:
    """Items of the owner's own sort must be tight, and one of them alone is just itself."""
    sort = syntax.sorts[owner.fields[0].sort]
    assert sort.items
    more, item, items = syntax.by_sort[sort.name][1], f"item {owner.tag}", f"items {owner.tag}"
    is_nested = any(field.sort == owner.sort for field in more.fields[:-1])
    symbols = tuple(
        f"'{p.text}"
        if isinstance(p, Terminal)
        else f"tight {p.sort}"
        if is_nested
        else term_symbol(p.sort)
        for p in more.form[:-1]
    )
    between, action = (
        [f"'{sort.items.separator}"] * bool(sort.items.separator),
        Action("elements", sort.name),
    )
    yield Expansion(item, symbols, Action("item", more.tag))
    yield Expansion(items, (item, *between, item) if is_nested else (item,), action)
    yield Expansion(items, (items, *between, item), action)
    yield Expansion(term_symbol(owner.sort), (items,), bracketed.action)


def _calls(syntax: Syntax, judgment: Judgment, call: Expansion) -> Iterator[Expansion]:
    form = judgment.form
    for place, piece in enumerate(form):
        if isinstance(piece, Field) and syntax.sorts[piece.sort].kind != "context":
            symbols = (
                *call.symbols[:place],
                f"several {call.symbols[place]}",
                *call.symbols[place + 1 :],
            )
            yield Expansion(call.origin, symbols, call.action)
    if isinstance(form[0], Field) and empty_of(syntax, form[0].sort) and len(fields(form)) > 1:
        is_bare = isinstance(form[1], Terminal) and form[1].text not in (",", ";")
        action = call.action._replace(kind="call in empty")
        yield from [Expansion(call.origin, call.symbols[1:], action, call.stops[1:])] * is_bare
    places = [place for place, piece in enumerate(form) if isinstance(piece, Field)]
    sorts = judgment.sorts
    if call.origin == "atom" and places[-1:] == [len(form) - 1] and sorts[-2:-1] == sorts[-1:]:
        # `G |- A <: B <: C` may go on with any judgment that begins alike.
        start, sign = places[-2] + 1, call.symbols[places[-2] + 1 :]
        chain, link = (f"{word} {call.symbols[:start]}" for word in ("chain", "link"))
        if len(sign) > 1:
            yield Expansion(link, sign, Action("link", judgment.name))
            yield Expansion(chain, call.symbols, call.action)
            yield Expansion(chain, (chain, link), Action("chain"))
            yield Expansion("atom", (chain, link), Action("chain"))


def _of_names(syntax: Syntax, sort: str, judgments: Iterable[Judgment]) -> Iterator[Expansion]:
    names, terms = f"some {term_symbol(sort)}", f"some {ANY_TERM}"
    yield Expansion("atom", (names, "'fresh"), Action("fresh"))
    yield Expansion("atom", (names, "'notin", terms), Action("notin fv"))
    lookups = (j for j in judgments if j.is_implied_lookup and j.sorts[j.inputs[0]] == sort)
    contexts = dict.fromkeys(lookup.sorts[-1] for lookup in lookups)
    for sign in ("in", "notin"):
        for word in _FREE_NAMES:
            symbols = (names, f"'{sign}", f"'{word}", "'(", terms, "')")
            yield Expansion("atom", symbols, Action(f"{sign} fv"))
        for context in contexts:
            symbols = (names, f"'{sign}", "'dom", "'(", term_symbol(context), "')")
            yield Expansion("atom", symbols, Action(f"{sign} dom", context))
