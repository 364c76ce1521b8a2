"""`%bind p in e`, where `p` is a pattern or a declaration that has the names inside it."""

from collections.abc import Collection
from dataclasses import replace

from refute.core.declaring import declaring
from refute.core.errors import RefuteError
from refute.core.syntax import Field, Production, Syntax, Telescope
from refute.notation.grammar.list_sorts import telescope_sort, with_hidden
from refute.notation.text.source import Attribute, content


def collecting(
    production: Production, pattern: int, scopes: Collection[int], attribute: Attribute
) -> Production:
    """Its telescope gets a sort from `with_collections`, once all productions are read."""
    if production.telescope:
        raise RefuteError("a form has one list of binders", attribute.place, "nest two forms")
    scoped = tuple(sorted(set(scopes) - {pattern}))
    text = content(attribute.value)
    telescope = Telescope(pattern, scoped, "", text, "at once" if pattern in scopes else "in turn")
    return replace(production, telescope=telescope)


def with_collections(syntax: Syntax) -> Syntax:
    for production in list(syntax.productions.values()):
        if (telescope := production.telescope) and telescope.collects:
            inside = [production.fields[n] for n in (telescope.field, *telescope.scoped)]
            name = Field("x", _names_in(syntax, production, inside[0]), False)
            made = telescope_sort((name,), [0], inside, f"collected {telescope.collects}")
            if made[0].name != telescope.sort:
                changed = replace(production, telescope=replace(telescope, sort=made[0].name))
                productions = {**syntax.productions, production.tag: changed}
                syntax = with_hidden(replace(syntax, productions=productions), made)
    return syntax


def _names_in(syntax: Syntax, owner: Production, pattern: Field) -> str:
    places = declaring(syntax, pattern.sort)
    sorts = {syntax.productions[tag].children[n].sort for tag in places for n in places[tag]}
    names = sorted(sort for sort in sorts if syntax.sorts[sort].kind == "name")
    hint = "write `%declares x` after each production of its sort, to say what that declares"
    # A term or a type in place of its binder is more often a slip than a pattern.
    is_term = any(syntax.sorts[sort].of == pattern.sort for sort in names)
    is_meant = pattern.subset or any(syntax.productions[tag].declares for tag in places)
    if not names or (is_term and not is_meant):
        message = f"`{pattern.label}` is not a name, and declares none"
        raise RefuteError(message, owner.place, f"bind a root of `names`, or {hint}")
    if names[1:]:
        message = f"`{pattern.label}` declares both `{names[0]}` and `{names[1]}`: a form binds one"
        raise RefuteError(f"{message} sort of names so", owner.place, hint)
    return names[0]
