"""Between the terms of a calculus and the types that unification works on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from refute import Calculus, Term

from .unification import RECORD, RECORD_KIND, Constructed, Kind, Type, Variable, resolved

Scope = Mapping[Term, Type]
"""What each type variable's name stands for."""


@dataclass(frozen=True, slots=True)
class Scheme:
    variables: Sequence[Variable]
    body: Type


def entries(context: Term) -> Iterator[tuple[Term, ...]]:
    """The parts of each entry, oldest first."""
    if context.children:
        rest, *entry = context.children
        yield from entries(rest)
        yield tuple(entry)


def row(term: Term) -> dict[Term, Term]:
    """The fields of a record, a record type or a record kind, in the order of their labels."""
    (fields,) = term.children
    return {item[0]: item[1] for item in (each.children for each in fields.children)}


def read_type(type_: Term, scope: Scope) -> Type:
    """Raises KeyError if the type is not well formed."""
    if type_.form == "t":
        return scope[type_.children[0]]
    if type_.form == RECORD:
        return Constructed(RECORD, {k: read_type(part, scope) for k, part in row(type_).items()})
    return Constructed(type_.form, {k: read_type(p, scope) for k, p in enumerate(type_.children)})


def read_kind(kind: Term, scope: Scope) -> Kind:
    fields = row(kind) if kind.form == RECORD_KIND else {}
    return Kind(kind.form, {label: read_type(part, scope) for label, part in fields.items()})


def read_scheme(polytype: Term, scope: Scope) -> Scheme:
    variables = []
    while polytype.form == "All t::κ. σ":
        name, kind, polytype = polytype.children
        variables.append(Variable(read_kind(kind, scope), name))
        scope = {**scope, name: variables[-1]}
    if polytype.form != "τ":
        raise KeyError(polytype)
    return Scheme(variables, read_type(polytype.children[0], scope))


def write_type(calculus: Calculus, type_: Type) -> Term:
    match resolved(type_):
        case Variable(name=name):
            assert name is not None, "a type variable was neither generalised nor removed"
            return calculus.build("t", name)
        case Constructed(form, parts) if form == RECORD:
            return calculus.build(form, [(k, write_type(calculus, p)) for k, p in parts.items()])
        case Constructed(form, parts):
            return calculus.build(form, *(write_type(calculus, part) for part in parts.values()))


def write_kind(calculus: Calculus, kind: Kind) -> Term:
    if kind.form != RECORD_KIND:
        return calculus.build(kind.form)
    return calculus.build(kind.form, [(k, write_type(calculus, p)) for k, p in kind.fields.items()])


def write_binders(calculus: Calculus, form: str, variables: Sequence[Variable], body: Term) -> Term:
    for variable in reversed(variables):
        assert variable.name is not None
        body = calculus.build(form, variable.name, write_kind(calculus, variable.kind), body)
    return body


def write_scheme(calculus: Calculus, scheme: Scheme) -> Term:
    body = calculus.build("τ", write_type(calculus, scheme.body))
    return write_binders(calculus, "All t::κ. σ", scheme.variables, body)


def is_closed(calculus: Calculus, term: Term) -> bool:
    """Whether no type variable is free in the term."""

    def visit(part: Term, bound: frozenset[Term]) -> bool:
        children = part.children
        if part.form == "t":
            return children[0] in bound
        if part.form in ("All t::κ. σ", r"/\t::κ. L"):
            name, kind, body = children
            return visit(kind, bound) and visit(body, bound | {name})
        return all(visit(child, bound) for child in children)

    return visit(term, frozenset())
