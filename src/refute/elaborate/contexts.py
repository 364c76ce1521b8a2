"""`G, D`, `M(l)` and `M[l ↦ v]` as rules."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from refute.core.calculus import PLUG, Judgment, Rule, metas_for, numbered
from refute.core.logic import Apply, Call, Equal, Formula, Meta, Node, Not, Pattern, primed
from refute.core.syntax import Field, Form, Production, Syntax, Terminal
from refute.elaborate.lookups import keys_of
from refute.notation.grammar.dots import node
from refute.notation.grammar.expansions import is_entry
from refute.notation.grammar.shorthands import empty_of
from refute.notation.parsing.spelling_out import has_entry
from refute.notation.printing.printer import show_form
from refute.notation.text.tokens import UPDATES

_EQUALS = Terminal("=", True)


def operations(syntax: Syntax, judgments: Mapping[str, Judgment]) -> Iterator[Judgment]:
    lookups = [j for j in judgments.values() if j.is_implied_lookup and not j.unclear]
    for sort in (name for name, sort in syntax.sorts.items() if sort.kind == "context"):
        entries = [p for p in syntax.by_sort[sort] if is_entry(syntax, p)]
        if entries and empty_of(syntax, sort) and len(entries) + 1 == len(syntax.by_sort[sort]):
            yield _join(syntax, entries)
        for lookup in (j for j in lookups if j.sorts[-1] == sort and len(j.outputs) == 1):
            here = lookup.rules[0].conclusion[-1]
            if isinstance(here, Node) and (entry := syntax.productions[here.tag]) in entries:
                yield _application(syntax, lookup, entries)
                yield _update(syntax, lookups, lookup, entry, entries)


def _entry(production: Production, taken: set[str]) -> list[Meta]:
    """The rest of the context comes first."""
    return [replace(meta, subset=None) for meta in metas_for(production.form, taken)]


def _field(meta: Meta, spaced: bool = False) -> Field:
    return Field(meta.name, meta.sort, spaced)


def _join(syntax: Syntax, entries: Sequence[Production]) -> Judgment:
    """Like a frame, it can also be matched: that gives every way to split a context in two."""
    sort, taken = entries[0].sort, set[str]()
    name, empty = PLUG + sort, empty_of(syntax, sort)
    assert empty
    left, right, whole = (primed(Meta(syntax.sorts[sort].roots[0], sort), taken) for _ in range(3))
    rules = [Rule("", (), (left, Node(empty.tag, ()), left))]
    for entry in entries:
        parts = _entry(entry, set(taken))[1:]
        conclusion = (left, node(entry, [right, *parts]), node(entry, [whole, *parts]))
        rules.append(Rule("", (Call(name, (left, right, whole)),), conclusion))
    form = (_field(left), entries[0].form[1], _field(right, True), _EQUALS, _field(whole, True))
    return Judgment(
        name, "plug", form, (sort,) * 3, (2,), numbered("join", rules), is_shorthand=True
    )


def _function(form: Form, result: Meta, rules: Sequence[Rule] = ()) -> Judgment:
    name, whole = show_form(form), (*form, _EQUALS, _field(result, True))
    sorts = tuple(piece.sort for piece in whole if isinstance(piece, Field))
    outputs = (len(sorts) - 1,)
    return Judgment(
        name, "function", whole, sorts, outputs, numbered(name, rules), is_shorthand=True
    )


def _application(syntax: Syntax, lookup: Judgment, entries: Sequence[Production]) -> Judgment:
    """If the context starts from a value, as in `else j`, every other key has that value."""
    metas = [replace(meta, subset=None) for meta in lookup.metas]
    context, key, value = metas[-1], metas[lookup.inputs[0]], metas[lookup.outputs[0]]
    form = (_field(context), Terminal("(", False), _field(key), Terminal(")", False))
    rules = [Rule("", (Call(lookup.name, tuple(metas)),), (context, key, value))]
    starts = [p for p in syntax.by_sort[context.sort] if p not in entries]
    if [[field.sort for field in start.fields] for start in starts] == [[value.sort]]:
        rules.append(Rule("", (), (node(starts[0], [value]), key, value)))
        for entry in entries:
            parts = _entry(entry, {key.name})
            rules.append(
                Rule("", (), (node(entry, parts), key, Apply(show_form(form), (parts[0], key))))
            )
    return _function(form, value, rules)


def _update(
    syntax: Syntax,
    lookups: Sequence[Judgment],
    lookup: Judgment,
    entry: Production,
    entries: Sequence[Production],
) -> Judgment:
    """It replaces the newest entry for the key where that stands, or else adds one."""
    taken: set[str] = set()
    new, at = _entry(entry, taken), keys_of(syntax, entry)[0]
    context, key, value = new[0], new[at], new[3 - at]
    arrow = Terminal(UPDATES[0], True)
    form = (_field(context), Terminal("[", False), _field(key), arrow, _field(value, True))
    closed = (*form, Terminal("]", False))
    is_absent = Not(has_entry(lookups, key.sort, key, context, context.sort))
    rules = [Rule("", (is_absent,), (context, key, value, node(entry, new)))]
    for other in entries:
        old = _entry(other, set(taken))
        rival, given = old[keys_of(syntax, other)[0]], (node(other, old), key, value)
        if rival.sort == key.sort:
            is_same: Formula = Equal(key, rival)
            rules.append(Rule("", (is_same,), (*given, node(entry, [old[0], *new[1:]]))))
        rest: Pattern = Apply(show_form(closed), (old[0], key, value))
        rules.append(Rule("", (), (*given, node(other, [rest, *old[1:]]))))
    return _function(closed, primed(context, taken), rules)
