"""Kinded unification: types with variables that can be solved, each within its kind."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from refute import Term


class IllTypedError(Exception):
    """The program has no type."""


@dataclass(frozen=True, slots=True)
class Kind:
    """A production of the sort `kind`, with the fields that it asks for."""

    form: str
    fields: Mapping[Term, Type] = field(default_factory=dict)


@dataclass(eq=False, slots=True)
class Variable:
    kind: Kind
    name: Term | None = None
    """Given once the variable is bound by a kind assignment. From then on it cannot be solved."""
    solution: Type | None = None


@dataclass(frozen=True, slots=True)
class Constructed:
    """A production of the sort `type`. A record's parts are labelled, and others numbered."""

    form: str
    parts: Mapping[Term | int, Type] = field(default_factory=dict)


Type = Variable | Constructed

UNIVERSAL = Kind("U")
RECORD = "{l1 : τ1, ..., ln : τ_n}"
RECORD_KIND = "{{l1 : τ1, ..., ln : τ_n}}"


def constructed(form: str, *parts: Type) -> Constructed:
    return Constructed(form, dict(enumerate(parts)))


def resolved(type_: Type) -> Type:
    while isinstance(type_, Variable) and type_.solution is not None:
        type_ = type_.solution
    return type_


def essential(types: Iterable[Type]) -> list[Variable]:
    """The paper's EFTV, in an order in which each kind mentions only earlier variables."""

    def visit(type_: Type) -> Iterator[Variable]:
        type_ = resolved(type_)
        if isinstance(type_, Constructed):
            for part in type_.parts.values():
                yield from visit(part)
        elif type_ not in seen:
            seen.add(type_)
            for part in type_.kind.fields.values():
                yield from visit(part)
            yield type_

    seen: set[Variable] = set()
    return [variable for type_ in types for variable in visit(type_)]


def unify(left: Type, right: Type) -> None:
    left, right = resolved(left), resolved(right)
    if left is right:
        return
    match left, right:
        case Variable(name=None) as variable, other:
            _solve(variable, other)
        case other, Variable(name=None) as variable:
            _solve(variable, other)
        case Constructed(form, ours), Constructed(other_form, theirs) if (
            form == other_form and ours.keys() == theirs.keys()
        ):
            for key, part in ours.items():
                unify(part, theirs[key])
        case _:
            raise IllTypedError


def constrain(type_: Type, kind: Kind) -> None:
    """Make the type have the kind."""
    if kind.form == UNIVERSAL.form:
        return
    match resolved(type_):
        case Variable(name=None) as variable:
            if variable.kind.form not in (UNIVERSAL.form, kind.form):
                raise IllTypedError
            _check_absent(variable, kind.fields.values())
            known = {**kind.fields, **variable.kind.fields}
            variable.kind = Kind(kind.form, known)
        case Variable(own) if own.form == kind.form:
            known = dict(own.fields)
        case Constructed(form, parts) if form == RECORD or kind.form != RECORD_KIND:
            known = {label: part for label, part in parts.items() if isinstance(label, Term)}
        case _:
            raise IllTypedError
    for label, wanted in kind.fields.items():
        if label not in known:
            raise IllTypedError
        unify(known[label], wanted)


def _solve(variable: Variable, type_: Type) -> None:
    _check_absent(variable, [type_])
    variable.solution = type_
    constrain(type_, variable.kind)


def _check_absent(variable: Variable, types: Iterable[Type]) -> None:
    """The occurs check looks through kinds, since a kind assignment cannot be cyclic."""
    if variable in essential(types):
        raise IllTypedError
