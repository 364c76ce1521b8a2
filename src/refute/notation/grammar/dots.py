"""Dot forms as they are written, before they become lists and judgments.

They are nodes with tags that no production has.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from refute.core.declaring import apart
from refute.core.errors import Place, RefuteError
from refute.core.logic import (
    Abs,
    Const,
    Formula,
    Meta,
    Node,
    Pattern,
    Repeated,
    Subst,
    parts_of,
    walk,
)
from refute.core.substitution import substituted
from refute.core.syntax import PREVIOUS, Production, Syntax, Telescope
from refute.core.terms import Term, as_name, free_names, name_text

ELLIPSIS = "…"
"""The dots: an element of a sequence, or, around a context, the entries that are left out."""
ELEMENTS = "…elements"
"""Items and dots. An item is a list of one."""
BINDERS = "…binders"
"""A sequence of binders, and then the subterms in their scope."""
COLLECTED = "…collected"
"""In place of that sequence: the names that the first of those subterms declares."""
SIMULTANEOUS = "…substitute"
"""A term, and then pairs and dots."""
PAIR = "…pair"


def is_written(tag: str) -> bool:
    return tag.startswith(ELLIPSIS) and ": " not in tag


def has_dots(*items: Pattern | Formula) -> bool:
    return any(
        isinstance(part, Repeated) or (isinstance(part, Node) and is_written(part.tag))
        for part in walk(*items)
    )


def is_ellipsis(pattern: Pattern) -> bool:
    return isinstance(pattern, Node) and pattern.tag == ELLIPSIS


def is_previous(item: Pattern | Formula) -> bool:
    return isinstance(item, Meta) and item.name.endswith(PREVIOUS)


def require_chained(formula: Formula) -> None:
    """`sn-1` means something only in the last of some repeated premises, beside `sn`."""
    lasts = [part.parts[1] for part in walk(formula) if isinstance(part, Repeated)]
    for meta in (part for part in walk(formula) if isinstance(part, Meta) and is_previous(part)):
        current = replace(meta, name=meta.name.removesuffix(PREVIOUS))
        homes = [[*walk(last)] for last in lasts if current in walk(last)]
        if not any(part is meta for parts in homes for part in parts):
            hint = "write `s0 ~> s1 ... sn-1 ~> sn`"
            raise RefuteError(f"`{meta.name}` is not in the last of a chain", meta.place, hint)


def last_items(*items: Pattern | Formula) -> Iterator[Pattern | Formula]:
    """What each dot form runs to."""
    for part in walk(*items):
        if isinstance(part, Repeated):
            yield part.parts[-1]
        elif isinstance(part, Node):
            marks = [*map(is_ellipsis, part.args), False, False]
            for n in (n for n, is_dots in enumerate(marks) if is_dots and not marks[n + 2]):
                yield from part.args[n + 1 : n + 2] if is_written(part.tag) else part.args[1:]


def node(production: Production, fields: Sequence[Pattern]) -> Node:
    """A production applied to a pattern for each field, the binders among them."""
    args = []
    for child in production.children:
        body = fields[child.field]
        for binder in reversed(child.binders):
            name = fields[binder]
            assert isinstance(name, Meta | Const)
            body = Abs(name, body)
        args.append(body)
    return Node(production.tag, tuple(args))


def applied(
    syntax: Syntax, production: Production, args: Sequence[Pattern], place: Place | None
) -> Node:
    """As `node`, for fields as a user wrote them."""
    if telescope := production.telescope:
        at, scoped = telescope.field, [args[number] for number in telescope.scoped]
        if telescope.collects:
            whole = _collected(syntax, telescope, args[at], scoped)
        else:
            whole = binders(syntax, telescope.sort, args[at], scoped, place)
        args = (*args[:at], whole, *args[at + 1 :])
    _require_names(production, args, place)
    return node(production, args)


def _collected(
    syntax: Syntax, telescope: Telescope, pattern: Pattern, scoped: Sequence[Pattern]
) -> Pattern:
    """A telescope, unless the pattern's names are not known yet."""
    end, more = syntax.by_sort[telescope.sort]
    if (term := _ground(syntax, pattern)) is None:
        return Node(BINDERS, (Node(COLLECTED, ()), Node(end.tag, (pattern, *scoped))))
    names, term, back = apart(syntax, telescope, term)
    whole: Pattern = Node(end.tag, (Const(term), *scoped))
    for name in names:
        whole = Node(more.tag, (Abs(Const(name), whole),))
    for stand_in in (name for name in free_names(term) if name in back):
        whole = Subst(whole, Const(stand_in), Const(back[stand_in]))
    return whole


def _ground(syntax: Syntax, pattern: Pattern) -> Term | None:
    if isinstance(pattern, Const):
        return pattern.term
    found = [_ground(syntax, part) for part in parts_of(pattern) if isinstance(part, Pattern)]
    if len(parts := [part for part in found if part is not None]) < len(found):
        return None
    match pattern:
        case Node(tag) if not is_written(tag):
            return (tag, *parts)
        case Abs():
            return syntax.closed(str(parts[0]), parts[1])
        case Subst():
            return substituted(syntax, parts[0], str(parts[1]), parts[2])
    return None


def _require_names(production: Production, args: Sequence[Pattern], place: Place | None) -> None:
    if not all(isinstance(args[binder], Meta | Const) for binder, _ in production.binds):
        hint = "name the result in a premise, and bind that name"
        raise RefuteError("a binder must be a plain name", place, hint)


def fields_of(production: Production, pattern: Node) -> list[Pattern]:
    """The inverse of `node`."""
    found: dict[int, Pattern] = {}
    for child, arg in zip(production.children, pattern.args, strict=True):
        for binder in child.binders:
            assert isinstance(arg, Abs)
            found[binder], arg = arg.name, arg.body
        found[child.field] = arg
    return [found[number] for number in sorted(found)]


def empty(syntax: Syntax, sort: str) -> Node:
    return Node(syntax.by_sort[sort][0].tag, ())


def prepended(item: Node, rest: Pattern) -> Node:
    return Node(item.tag, (*item.args[:-1], rest))


def label_of(syntax: Syntax, item: Node) -> Pattern | None:
    production = syntax.productions[item.tag]
    items = syntax.sorts[production.sort].items
    return fields_of(production, item)[items.key] if items and items.key is not None else None


def sequence(syntax: Syntax, sort: str, elements: Sequence[Node], place: Place) -> Node:
    """A plain list, unless there are dots, or labels whose order is not known yet."""
    if any(map(is_ellipsis, elements)):
        return Node(ELEMENTS, tuple(elements))
    labels = [label_of(syntax, item) for item in elements]
    for number, label in enumerate(labels):
        if isinstance(label, Meta | Const) and label in labels[:number]:
            text = label.name if isinstance(label, Meta) else name_text(as_name(label.term))
            raise RefuteError(f"the label `{text}` is in a row twice", place, "remove one")
    if len(labels) > 1 and labels[0] is not None:
        spellings = [as_name(label.term) for label in labels if isinstance(label, Const)]
        if len(spellings) < len(labels):
            return Node(ELEMENTS, tuple(elements))
        elements = [elements[spellings.index(spelling)] for spelling in sorted(spellings)]
    result = empty(syntax, sort)
    for item in reversed(elements):
        result = prepended(item, result)
    return result


def is_written_out(items: Pattern) -> bool:
    """Whether a list shows its items or its dots, and does not end in a metavariable."""
    while isinstance(items, Node) and items.args and items.tag != ELEMENTS:
        items = items.args[-1]
    return isinstance(items, Node)


def binders(
    syntax: Syntax, sort: str, items: Pattern, scoped: Sequence[Pattern], place: Place | None
) -> Node:
    """A telescope, unless its list has dots."""
    end, more = syntax.by_sort[sort]
    assert isinstance(items, Node)
    if items.tag == ELEMENTS:
        return Node(BINDERS, (items, Node(end.tag, tuple(scoped))))
    if not items.args:
        return Node(end.tag, tuple(scoped))
    _require_names(more, items.args, place)
    return node(more, (*items.args[:-1], binders(syntax, sort, items.args[-1], scoped, place)))


def spread(
    production: Production, mark: str = "", restricted: bool = True
) -> tuple[Node, list[Meta]]:
    """A production around metavariables, and the one for each subterm."""
    metas, args = [], []
    for child in production.children:
        field = production.fields[child.field]
        metas.append(
            Meta(f"a{child.field}{mark}", child.sort, field.subset if restricted else None)
        )
        args.append(
            _bound([(f"a{n}{mark}", production.fields[n].sort) for n in child.binders], metas[-1])
        )
    return Node(production.tag, tuple(args)), metas


def _bound(binders: Sequence[tuple[str, str]], body: Pattern) -> Pattern:
    for name, sort in reversed(binders):
        body = Abs(Meta(name, sort), body)
    return body
