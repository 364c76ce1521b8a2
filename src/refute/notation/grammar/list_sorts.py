"""The hidden sorts: lists of items, and telescopes, in which each item binds a name in the rest."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from refute.core.syntax import Field, Form, Items, Production, Sort, Syntax, Terminal, fields

Hidden = tuple[Sort, Production, Production]
"""A sort, its production that ends, and the one that goes on."""


def shape(form: Form) -> str:
    """A form without its labels and spacing. Two forms of one shape cannot be told apart."""
    return " ".join(f"<{p.sort}>" if isinstance(p, Field) else p.text for p in form)


def list_sort(item: Form, items: Items, binds: tuple[tuple[int, int], ...] = ()) -> Hidden:
    name = _name("list" if items.key is None else f"row{items.key}", item, binds, items.separator)
    sort = Sort(name, "sequence", ("items",), items=items)
    more = (*item, Field("rest", name, True))
    return sort, _production(name, (Terminal("no items", False),)), _production(name, more, binds)


def telescope_sort(
    item: Form, binders: Sequence[int], scoped: Sequence[Field], kind: str = "binders"
) -> Hidden:
    binds = tuple((binder, len(fields(item))) for binder in binders)
    end: Form = (Terminal("no binders", False), *scoped)
    name = _name(kind, (*item, *end), binds, None)
    more = _production(name, (*item, Field("rest", name, True)), binds)
    return Sort(name, "telescope", ("binders",)), _production(name, end), more


def _name(kind: str, form: Form, binds: Sequence[tuple[int, int]], separator: str | None) -> str:
    words = [p.subset or p.sort if isinstance(p, Field) else repr(p.text) for p in form]
    words += [f"{binder}>{scope}" for binder, scope in binds]
    return f"[{kind} {' '.join(words)}{separator or ''}]"


def _production(sort: str, form: Form, binds: tuple[tuple[int, int], ...] = ()) -> Production:
    return Production(f"{sort}: {shape(form)}", sort, form, binds=binds)


def with_hidden(syntax: Syntax, *hidden: Hidden) -> Syntax:
    new = [entry for entry in hidden if entry[0].name not in syntax.sorts]
    if not new:
        return syntax
    return replace(
        syntax,
        sorts={**syntax.sorts, **{sort.name: sort for sort, _, _ in new}},
        productions={**syntax.productions, **{p.tag: p for _, *ps in new for p in ps}},
    )


def sequence_fields(syntax: Syntax, form: Form) -> list[int]:
    """The positions in a form of the fields that are sequences."""
    return [n for n, p in enumerate(form) if isinstance(p, Field) and syntax.sorts[p.sort].items]


def kept(syntax: Syntax, form: Form, empty: Collection[int]) -> list[int]:
    """The positions that are written when these sequences are empty: each takes a separator."""
    left = list(range(len(form)))
    for position in empty:
        field, at = form[position], left.index(position)
        assert isinstance(field, Field)
        items = syntax.sorts[field.sort].items
        for other in (*left[at + 1 : at + 2], *left[max(at - 1, 0) : at]):
            piece = form[other]
            if items and isinstance(piece, Terminal) and piece.text == items.separator:
                left.remove(other)
                break
        left.remove(position)
    return left


def is_tuple(syntax: Syntax, form: Form) -> bool:
    """Whether a form is a sequence in parentheses, so that with one item it looks like grouping."""
    ends = [piece.text for piece in form[::2] if isinstance(piece, Terminal)]
    return len(form) == 3 and ends == ["(", ")"] and sequence_fields(syntax, form) == [1]
