"""Substitution as clauses, for the searches that meet it before its arguments are known."""

from refute.core.logic import Const, Meta, Node, Pattern
from refute.core.substitution import is_plain
from refute.core.syntax import Syntax
from refute.lower.clauses import (
    DIFFER,
    Bind,
    Clause,
    Fresh,
    Goal,
    Relation,
    Step,
    child_sort,
    split_sort,
)

PREFIX = "substitute\n"


def substitution_name(body: str, names: str, value: str) -> str:
    return PREFIX + "\n".join((body, names, value))


def can_mention(syntax: Syntax, sort: str, names: str) -> bool:
    return names in syntax.reaches[split_sort(sort)[1]]


def substitution(syntax: Syntax, relation: str) -> Relation:
    """The relation (body, name, value, result). A value that is itself a name renames."""
    sort, names, value_sort = relation.removeprefix(PREFIX).split("\n")
    sorts = (sort, names, value_sort, sort)
    if not is_plain(syntax, split_sort(sort)[1], names, value_sort):
        # Only the whole term shows whether it has a result, and in what order its rows are.
        return Relation(relation, "substitution", sorts, ((0, 1, 2),))
    name, value = Meta("x", names), Meta("u", value_sort)
    clauses = []

    def add(label: str, before: Pattern, after: Pattern, *steps: Step) -> None:
        clauses.append(Clause(label, (before, name, value, after), steps))

    def inside(index: int, inner: str) -> tuple[Meta, Meta, list[Step]]:
        before, after = Meta(f"a{index}", inner), Meta(f"b{index}", inner)
        if not can_mention(syntax, inner, names) or (inner == names != value_sort):
            return before, before, []
        callee = substitution_name(inner, names, value_sort)
        return before, after, [Goal(callee, (before, name, value, after))]

    binders, body = split_sort(sort)
    other = Meta("y", names)
    if binders:
        bound, old, new = Meta("y", binders[0]), Meta("s", sort), Meta("t", sort)
        before, after, steps = inside(0, child_sort(tuple(binders[1:]), body))
        add(
            "under",
            old,
            new,
            Fresh(bound),
            Bind(bound, before, old),
            Bind(bound, after, new),
            *steps,
        )
    elif sort == names:
        add("hit", name, value)
        add("miss", other, other, Goal(DIFFER, (name, other)))
    else:
        for production in syntax.by_sort[sort]:
            tag = production.tag
            if sort == value_sort and tag == syntax.injection(names, sort):
                add("hit", Node(tag, (name,)), value)
                add("miss", Node(tag, (other,)), Node(tag, (other,)), Goal(DIFFER, (name, other)))
                continue
            if not production.children:
                add(tag, Const((tag,)), Const((tag,)))
                continue
            parts = [
                inside(index, child_sort(child.binder_sorts, child.sort))
                for index, child in enumerate(production.children)
            ]
            befores, afters = tuple(p[0] for p in parts), tuple(p[1] for p in parts)
            add(tag, Node(tag, befores), Node(tag, afters), *(s for p in parts for s in p[2]))
    return Relation(relation, "substitution", sorts, ((0, 1, 2),), tuple(clauses))
