"""Lists and telescopes as terms, for Python code that takes them apart and builds them."""

from collections.abc import Sequence
from itertools import pairwise

from refute.core.declaring import bound
from refute.core.errors import RefuteError
from refute.core.syntax import Production, Syntax
from refute.core.terms import Term, Tree, as_tree, name_text


def linked(syntax: Syntax, sort: str, items: Sequence[Tree]) -> Term:
    """The list of these lists of one. A row is sorted."""
    end, more = syntax.by_sort[sort]
    about = syntax.sorts[sort].items
    if about and about.key is not None:
        at = 1 + [child.field for child in more.children].index(about.key)
        items = sorted(items, key=lambda item: item[at])
        for first, second in pairwise(items):
            if first[at] == second[at]:
                raise RefuteError(f"the label `{name_text(first[at])}` is in a row twice")
    whole: Term = (end.tag,)
    for item in reversed(items):
        whole = (*item[:-1], whole)
    return whole


def open_telescope(
    syntax: Syntax, production: Production, whole: Tree, taken: set[str]
) -> tuple[Term, tuple[Term, ...]]:
    """The binders, with new names that are added to `taken`, and the subterms in their scope."""
    assert production.telescope
    sort = production.fields[production.telescope.field].sort
    more, items = syntax.by_sort[production.telescope.sort][1], []
    while whole[0] == more.tag:
        parts = {child.field: part for child, part in zip(more.children, whole[1:], strict=True)}
        last = more.children[-1]
        whole = parts.pop(last.field)
        for binder, names in zip(last.binders, last.binder_sorts, strict=True):
            parts[binder] = syntax.fresh_name(names, taken)
            taken.add(parts[binder])
            whole = as_tree(syntax.opened(whole, parts[binder]))
        items.append([parts[n] for n in sorted(parts)])
    if production.telescope.collects:
        return whole[1], whole[2:]
    tag = syntax.by_sort[sort][1].tag
    return linked(syntax, sort, [(tag, *item, None) for item in items]), whole[1:]


def close_telescope(syntax: Syntax, production: Production, fields: Sequence[Term]) -> Term:
    assert production.telescope
    end, more = syntax.by_sort[production.telescope.sort]
    rest, items = as_tree(fields[production.telescope.field]), []
    scoped = [fields[number] for number in production.telescope.scoped]
    if production.telescope.collects:
        return bound(syntax, production.telescope, rest, scoped)
    while len(rest) > 1:
        items.append(rest[1:-1])
        rest = rest[-1]
    whole: Term = (end.tag, *scoped)
    for item in reversed(items):
        for binder in reversed(more.children[-1].binders):
            whole = syntax.closed(item[binder], whole)
        whole = (more.tag, *(item[child.field] for child in more.children[:-1]), whole)
    return whole
