"""Kinded type inference, and the reconstruction of explicitly typed terms (Section 4.2)."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import ClassVar

from refute import Calculus, Term

from .notation import (
    Scheme,
    entries,
    read_kind,
    read_scheme,
    read_type,
    write_binders,
    write_scheme,
    write_type,
)
from .unification import (
    UNIVERSAL,
    Constructed,
    IllTypedError,
    Kind,
    Type,
    Variable,
    constrain,
    constructed,
    essential,
    resolved,
    unify,
)

Assignment = Mapping[Term, Scheme]
Later = Callable[[], Term]
"""A term, to be written once the types in it are solved."""


class Inference:
    """One run of Algorithm W. An instance of the framework adds its forms in a subclass."""

    constants: ClassVar[Mapping[str, str]] = {"i": "int", "true": "bool", "false": "bool"}
    bound_kind: ClassVar[Kind] = UNIVERSAL
    """The kind of any type at which a variable is bound."""

    def __init__(self, calculus: Calculus) -> None:
        self.calculus = calculus
        self.scope: dict[Term, Type] = {}
        self.names: list[Term] = []
        self.created: list[Variable] = []

    @classmethod
    def infer(
        cls, calculus: Calculus, kinds: Term, assignment: Term, term: Term
    ) -> Iterator[tuple[Term, Term]]:
        run = cls(calculus)
        with suppress(IllTypedError):
            explicit, scheme = run.generalise(run.assume(kinds, assignment), term)
            yield explicit(), write_scheme(calculus, scheme)

    @classmethod
    def reconstruct(
        cls, calculus: Calculus, kinds: Term, assignment: Term, term: Term, type_: Term
    ) -> Iterator[Term]:
        run = cls(calculus)
        with suppress(IllTypedError):
            explicit, found = run.visit(run.assume(kinds, assignment), term)
            unify(found, read_type(type_, run.scope))
            run.remove_vacuous(run.created)
            yield explicit()

    @classmethod
    def declare(cls, calculus: Calculus, declaration: Term) -> Iterator[Term]:
        run, declared = cls(calculus), calculus.term("empty", "D")
        assignment: dict[Term, Scheme] = {}
        with suppress(IllTypedError):
            for name, term in entries(declaration):
                explicit, assignment[name] = run.generalise(assignment, term)
                polytype = write_scheme(calculus, assignment[name])
                declared = calculus.build("D, x:σ = L", declared, name, polytype, explicit())
            yield declared

    def assume(self, kinds: Term, assignment: Term) -> Assignment:
        for name, kind in entries(kinds):
            self.scope[name] = Variable(read_kind(kind, self.scope), name)
            self.names.append(name)
        return {name: read_scheme(polytype, self.scope) for name, polytype in entries(assignment)}

    def visit(self, assignment: Assignment, term: Term) -> tuple[Later, Type]:
        build = self.calculus.build
        match term:
            case Term("c", (constant,)):
                return lambda: constant, Constructed(self.constants[constant.form])
            case Term("x", (name,)) if name in assignment:
                arguments, type_ = self.instantiate(assignment[name])
                return partial(self.write_instance, name, arguments), type_
            case Term(r"\x. e", (name, body)):
                domain = self.variable(self.bound_kind)
                inner, codomain = self.visit({**assignment, name: Scheme((), domain)}, body)
                arrow = constructed("τ1 -> τ2", domain, codomain)
                return lambda: build(r"\x:τ. M", name, self.write(domain), inner()), arrow
            case Term("e1 e2", parts):
                (left, function), (right, argument) = (self.visit(assignment, p) for p in parts)
                result = self.variable(UNIVERSAL)
                unify(function, constructed("τ1 -> τ2", argument, result))
                return lambda: build("M1 M2", left(), right()), result
            case Term("(e1, e2)", parts):
                (left, first), (right, second) = (self.visit(assignment, p) for p in parts)
                pair = constructed("τ1 * τ2", first, second)
                return lambda: build("(M1, M2)", left(), right()), pair
            case Term("let x = e1 in e2", (name, bound, body)):
                left, scheme = self.generalise(assignment, bound)
                right, type_ = self.visit({**assignment, name: scheme}, body)
                polytype = partial(write_scheme, self.calculus, scheme)
                return lambda: build("let x:σ = L in M", name, polytype(), left(), right()), type_
        raise IllTypedError

    def generalise(self, assignment: Assignment, term: Term) -> tuple[Later, Scheme]:
        start = len(self.created)
        explicit, type_ = self.visit(assignment, term)
        constrain(type_, self.bound_kind)
        assumed = set(essential(scheme.body for scheme in assignment.values()))
        variables = [v for v in essential([type_]) if v.name is None and v not in assumed]
        for variable in variables:
            self.name(variable)
        # Now, and not at the end, because their kinds may mention what has just been generalised.
        self.remove_vacuous([v for v in self.created[start:] if v not in assumed])

        def write() -> Term:
            body = self.calculus.build("M", explicit())
            return write_binders(self.calculus, r"/\t::κ. L", variables, body)

        return write, Scheme(variables, type_)

    def instantiate(self, scheme: Scheme) -> tuple[list[Type], Type]:
        copies: dict[Variable, Type] = {}

        def copy(type_: Type) -> Type:
            match resolved(type_):
                case Variable() as variable:
                    return copies.get(variable, variable)
                case Constructed(form, parts):
                    return Constructed(form, {key: copy(part) for key, part in parts.items()})

        for variable in scheme.variables:
            fields = {label: copy(part) for label, part in variable.kind.fields.items()}
            copies[variable] = self.variable(Kind(variable.kind.form, fields))
        return list(copies.values()), copy(scheme.body)

    def remove_vacuous(self, variables: list[Variable]) -> None:
        for variable in variables:
            if variable.name is None and variable.solution is None:
                variable.solution = self.inhabitant(variable.kind)

    def inhabitant(self, kind: Kind) -> Type:
        """The paper's τ_k."""
        return Constructed("int")

    def variable(self, kind: Kind) -> Variable:
        self.created.append(Variable(kind))
        return self.created[-1]

    def name(self, variable: Variable) -> None:
        variable.name = self.calculus.fresh("t", *self.names)
        self.names.append(variable.name)

    def write(self, type_: Type) -> Term:
        return write_type(self.calculus, type_)

    def write_instance(self, name: Term, arguments: list[Type]) -> Term:
        if not arguments:
            return name
        *types, last = map(self.write, arguments)
        written = self.calculus.build("@τ", last)
        for type_ in reversed(types):
            written = self.calculus.build("@τ X", type_, written)
        return self.calculus.build("x[X]", name, written)


infer = Inference.infer
reconstruct = Inference.reconstruct
declare = Inference.declare
