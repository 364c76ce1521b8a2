"""The types and terms of `sums` as plain data, and the way to and from Refute's terms."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, TypeAlias
from weakref import WeakValueDictionary

import refute

_TYPES: WeakValueDictionary[object, Any] = WeakValueDictionary()


class _Interned(type):
    """Equal types are one object. Hashing them by structure was most of the cost of normalising."""

    def __call__(cls, *fields: object) -> Any:
        known = _TYPES.get((cls, fields))
        if known is None:
            known = _TYPES[cls, fields] = super().__call__(*fields)
        return known


@dataclass(frozen=True, eq=False)
class Base(metaclass=_Interned):
    name: str


@dataclass(frozen=True, eq=False)
class Unit(metaclass=_Interned):
    pass


@dataclass(frozen=True, eq=False)
class Zero(metaclass=_Interned):
    pass


@dataclass(frozen=True, eq=False)
class Product(metaclass=_Interned):
    parts: tuple[Type, Type]


@dataclass(frozen=True, eq=False)
class Sum(metaclass=_Interned):
    parts: tuple[Type, Type]


@dataclass(frozen=True, eq=False)
class Arrow(metaclass=_Interned):
    domain: Type
    result: Type


Type: TypeAlias = Base | Unit | Zero | Product | Sum | Arrow
Context: TypeAlias = Mapping[str, Type]
Side: TypeAlias = Literal[0, 1]
SIDES: tuple[Side, Side] = (0, 1)


class Node:
    """What is known of a term once it is built. Residual terms share parts, so walks are costly."""

    size: int
    free: frozenset[str]
    absurd_under: frozenset[frozenset[Type]]
    """For each `absurd`, the types of the binders above it."""

    def __post_init__(self) -> None:
        size = 1
        free = frozenset([self.name] if isinstance(self, Var) else [])
        absurd_under = frozenset([frozenset[Type]()] if isinstance(self, Absurd) else [])
        for child in children(self):
            size += child.size
            free |= child.free
            absurd_under |= child.absurd_under
        if isinstance(self, Lambda):
            free -= {self.name}
            absurd_under = frozenset(types | {self.type} for types in absurd_under)
        vars(self).update(size=size, free=free, absurd_under=absurd_under)


@dataclass(frozen=True)
class Var(Node):
    name: str


@dataclass(frozen=True)
class Trivial(Node):
    pass


@dataclass(frozen=True)
class Pair(Node):
    first: Term
    second: Term


@dataclass(frozen=True)
class Project(Node):
    side: Side
    pair: Term


@dataclass(frozen=True)
class Lambda(Node):
    """An abstraction, or a branch of a case."""

    name: str
    type: Type
    body: Term


@dataclass(frozen=True)
class Apply(Node):
    function: Term
    argument: Term


@dataclass(frozen=True)
class Absurd(Node):
    type: Type


@dataclass(frozen=True)
class Inject(Node):
    side: Side
    type: Sum
    content: Term


@dataclass(frozen=True)
class Case(Node):
    guard: Term
    branches: tuple[Lambda, Lambda]


Term: TypeAlias = Var | Trivial | Pair | Project | Lambda | Apply | Absurd | Inject | Case

PROJECTIONS = ("fst(t)", "snd(t)")
INJECTIONS = ("inl[A, B](t)", "inr[A, B](t)")
CASE = "case(t, x1. t1, x2. t2)"


class IllTyped(Exception):
    """The term has no type in its context."""


def children(term: Node) -> tuple[Term, ...]:
    match term:
        case Pair(first, second) | Apply(first, second):
            return first, second
        case Project(_, part) | Lambda(_, _, part) | Inject(_, _, part):
            return (part,)
        case Case(guard, branches):
            return guard, *branches
    return ()


def written_types(term: Term) -> Iterator[Type]:
    if isinstance(term, Lambda | Absurd | Inject):
        yield term.type
    for child in children(term):
        yield from written_types(child)


@lru_cache(maxsize=4096)
def leaves(type_: Type) -> frozenset[Type]:
    match type_:
        case Product((left, right)) | Sum((left, right)) | Arrow(left, right):
            return leaves(left) | leaves(right)
    return frozenset({type_})


def leaves_in(context: Context, *terms: Term) -> frozenset[Type]:
    """The base types and constants that a typing of these terms can mention."""
    types = {*context.values(), *(type_ for term in terms for type_ in written_types(term))}
    return frozenset[Type]().union(*map(leaves, types))


@lru_cache(maxsize=4096)
def spelling(name: refute.Term) -> str:
    return str(name)


# The calculus is in each cache's key: equal terms of two calculi need not mean the same.
@lru_cache(maxsize=4096)
def read_type(calculus: refute.Calculus, type_: refute.Term) -> Type:
    if type_.form == "a":
        # Section 6.2.4 defines `bool`. The search never gives a base type that name.
        return Sum((Unit(), Unit())) if spelling(type_) == "bool" else Base(spelling(type_))
    parts = [read_type(calculus, part) for part in type_.children]
    match type_.form, parts:
        case "Unit", []:
            return Unit()
        case "Zero", []:
            return Zero()
        case "A * B", [left, right]:
            return Product((left, right))
        case "A + B", [left, right]:
            return Sum((left, right))
        case "A -> B", [left, right]:
            return Arrow(left, right)
    raise ValueError(f"`{type_.form}` is not a type of the calculus with sums")


@lru_cache(maxsize=4096)
def read_context(calculus: refute.Calculus, context: refute.Term) -> Context:
    if context.form == "empty":
        return {}
    rest, name, type_ = context.children
    return {**read_context(calculus, rest), spelling(name): read_type(calculus, type_)}


def read_term(calculus: refute.Calculus, context: Context, term: refute.Term) -> tuple[Term, Type]:
    """A term and its type. Whether each `absurd` is allowed is left to `contexts.is_term_of`."""

    # Binders are renamed apart from the context: hiding an entry could make it consistent.
    def under(
        scope: Mapping[str, tuple[str, Type]], name: refute.Term, type_: Type, body: refute.Term
    ) -> tuple[Lambda, Type]:
        own = f"{name}#{len(scope)}"
        inner, result = read({**scope, own: (own, type_), spelling(name): (own, type_)}, body)
        return Lambda(own, type_, inner), result

    def read(scope: Mapping[str, tuple[str, Type]], term: refute.Term) -> tuple[Term, Type]:
        form = term.form
        match form, term.children:
            case "x", [name] if spelling(name) in scope:
                own, type_ = scope[spelling(name)]
                return Var(own), type_
            case "unit", []:
                return Trivial(), Unit()
            case "<t1, t2>", [left, right]:
                (first, first_type), (second, second_type) = read(scope, left), read(scope, right)
                return Pair(first, second), Product((first_type, second_type))
            case _, [part] if form in PROJECTIONS:
                side, (pair, type_) = SIDES[PROJECTIONS.index(form)], read(scope, part)
                if isinstance(type_, Product):
                    return Project(side, pair), type_.parts[side]
            case "\\x:A. t", [name, annotation, body]:
                abstraction, type_ = under(scope, name, read_type(calculus, annotation), body)
                return abstraction, Arrow(abstraction.type, type_)
            case "t1 t2", [left, right]:
                (function, type_), (argument, domain) = read(scope, left), read(scope, right)
                if isinstance(type_, Arrow) and type_.domain == domain:
                    return Apply(function, argument), type_.result
            case "absurd[A]", [annotation]:
                type_ = read_type(calculus, annotation)
                return Absurd(type_), type_
            case _, [left, right, part] if form in INJECTIONS:
                side, (content, type_) = SIDES[INJECTIONS.index(form)], read(scope, part)
                whole = Sum((read_type(calculus, left), read_type(calculus, right)))
                if whole.parts[side] == type_:
                    return Inject(side, whole, content), whole
            case _, [part, left_name, left, right_name, right] if form == CASE:
                guard, type_ = read(scope, part)
                if isinstance(type_, Sum):
                    on_left, left_type = under(scope, left_name, type_.parts[0], left)
                    on_right, right_type = under(scope, right_name, type_.parts[1], right)
                    if left_type == right_type:
                        return Case(guard, (on_left, on_right)), left_type
        raise IllTyped

    return read({name: (name, type_) for name, type_ in context.items()}, term)


@lru_cache(maxsize=4096)
def write_type(calculus: refute.Calculus, type_: Type) -> refute.Term:
    match type_:
        case Base(name):
            return calculus.term(name, "type")
        case Unit():
            return calculus.build("Unit")
        case Zero():
            return calculus.build("Zero")
        case Product((left, right)):
            form = "A * B"
        case Sum((left, right)):
            form = "A + B"
        case Arrow(left, right):
            form = "A -> B"
    return calculus.build(form, write_type(calculus, left), write_type(calculus, right))


def write_term(calculus: refute.Calculus, context: refute.Term, term: Term) -> refute.Term:
    build = calculus.build

    def under(scope: Mapping[str, refute.Term], binder: Lambda) -> tuple[refute.Term, refute.Term]:
        name = calculus.fresh("x", *scope.values())
        return name, write({**scope, binder.name: name}, binder.body)

    def write(scope: Mapping[str, refute.Term], term: Term) -> refute.Term:
        match term:
            case Var(name):
                return build("x", scope[name])
            case Trivial():
                return build("unit")
            case Pair(first, second):
                return build("<t1, t2>", write(scope, first), write(scope, second))
            case Project(side, pair):
                return build(PROJECTIONS[side], write(scope, pair))
            case Lambda(_, type_, _):
                bound, body = under(scope, term)
                return build("\\x:A. t", bound, write_type(calculus, type_), body)
            case Apply(function, argument):
                return build("t1 t2", write(scope, function), write(scope, argument))
            case Absurd(type_):
                return build("absurd[A]", write_type(calculus, type_))
            case Inject(side, Sum(parts), content):
                types = (write_type(calculus, part) for part in parts)
                return build(INJECTIONS[side], *types, write(scope, content))
            case Case(guard, (left, right)):
                return build(CASE, write(scope, guard), *under(scope, left), *under(scope, right))
        raise AssertionError(term)

    return write(_names(calculus, context), term)


@lru_cache(maxsize=4096)
def _names(calculus: refute.Calculus, context: refute.Term) -> Mapping[str, refute.Term]:
    if context.form == "empty":
        return {}
    rest, name, _ = context.children
    return {**_names(calculus, rest), spelling(name): name}
