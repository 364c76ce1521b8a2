"""Taking lists and telescopes apart, for those who show them."""

from collections.abc import Callable

from refute.core.logic import Abs, Const, Node, Pattern, Subst
from refute.core.syntax import Production, Syntax, Telescope
from refute.core.terms import as_name, open_scope
from refute.notation.grammar.dots import BINDERS, ELEMENTS, empty

NO_ITEMS = "(no items)"


def as_node(pattern: Pattern) -> Pattern:
    if isinstance(pattern, Const) and type(pattern.term) is tuple:
        return Node(pattern.term[0], tuple(map(Const, pattern.term[1:])))
    return pattern


def elements_of(syntax: Syntax, items: Pattern) -> list[Pattern]:
    """The items and dots of a list, and last whatever stands for the rest."""
    found: list[Pattern] = []
    while isinstance(items := as_node(items), Node):
        if items.tag == ELEMENTS or not items.args:
            return [*found, *items.args]
        sort = syntax.productions[items.tag].sort
        found.append(Node(items.tag, (*items.args[:-1], empty(syntax, sort))))
        items = items.args[-1]
    return [*found, items]


def unbound(
    syntax: Syntax, production: Production, whole: Pattern, new_name: Callable[[str], str]
) -> tuple[Pattern, tuple[Pattern, ...]] | None:
    """A telescope's list of binders and the subterms in their scope, if they can be seen."""
    assert production.telescope
    if production.telescope.collects:
        return _collected(syntax, production.telescope, whole, new_name)
    items = production.fields[production.telescope.field].sort
    more = syntax.by_sort[production.telescope.sort][1]
    elements = []
    while isinstance(whole := as_node(whole), Node) and whole.tag == more.tag:
        parts = {child.field: arg for child, arg in zip(more.children, whole.args, strict=True)}
        last = more.children[-1]
        whole = parts.pop(last.field)
        for binder, sort in zip(last.binders, last.binder_sorts, strict=True):
            if isinstance(whole, Abs):
                parts[binder], whole = whole.name, whole.body
            elif isinstance(whole, Const):
                name = new_name(sort)
                parts[binder], whole = Const(name), Const(open_scope(whole.term, name))
            else:
                return None
        args = (*(parts[number] for number in sorted(parts)), empty(syntax, items))
        elements.append(Node(syntax.by_sort[items][1].tag, args))
    if not isinstance(whole, Node):
        return None
    if whole.tag == BINDERS:
        written, body = whole.args
        assert isinstance(body, Node)
        return written, body.args
    return Node(ELEMENTS, tuple(elements)), whole.args


def _collected(
    syntax: Syntax, telescope: Telescope, whole: Pattern, new_name: Callable[[str], str]
) -> tuple[Pattern, tuple[Pattern, ...]] | None:
    more, back = syntax.by_sort[telescope.sort][1], {}
    while isinstance(whole, Subst) and isinstance(whole.name, Const):
        assert isinstance(whole.value, Const)
        back[as_name(whole.name.term)], whole = as_name(whole.value.term), whole.body
    while isinstance(whole := as_node(whole), Node) and whole.tag in (more.tag, BINDERS):
        scope = whole.args[-1]
        if isinstance(scope, Const):
            whole = Const(open_scope(scope.term, new_name(more.fields[0].sort)))
        else:
            whole = scope.body if isinstance(scope, Abs) else scope
    if not isinstance(whole, Node):
        return None
    pattern, *scoped = whole.args
    return Const(syntax.renamed(pattern.term, back)) if isinstance(pattern, Const) else pattern, (
        *scoped,
    )
