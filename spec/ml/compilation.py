"""The compilation of Figure 8, from the explicitly typed language to the implementation."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from refute import Calculus, Term

from .notation import entries


class NoAttributeError(Exception):
    """An attribute is neither a constant nor assumed, so the algorithm has no result."""


class Parameter(NamedTuple):
    """An attribute that a polymorphic variable takes: of which type argument, for which atom."""

    position: int
    atom: Term


Attributes = Mapping[Term, Term]
"""The paper's A_K, from each attribute type to its variable."""
Assignment = Mapping[Term, Sequence[Parameter]]


class Compiler:
    """The framework has no primitives. An instance adds them, and their attributes."""

    def __init__(self, calculus: Calculus) -> None:
        self.calculus = calculus
        self.names: list[Term] = []

    @classmethod
    def compile_term(
        cls, calculus: Calculus, kinds: Term, assignment: Term, term: Term
    ) -> Iterator[tuple[Term, Term, Term]]:
        run = cls(calculus)
        attributes = run.induced(list(entries(kinds)))
        assumed, translated = calculus.term("empty", "A"), calculus.term("empty", "T")
        for attribute_type, name in attributes.items():
            assumed = calculus.build("A, I:α", assumed, name, attribute_type)
        parameters = {}
        for name, polytype in entries(assignment):
            translated = calculus.build("T, x:σ", translated, name, run.translate(polytype))
            parameters[name] = run.parameters(polytype)
        with suppress(NoAttributeError):
            yield assumed, translated, run.visit(attributes, parameters, term)

    @classmethod
    def compile_declared(cls, calculus: Calculus, term: Term, polytype: Term) -> Iterator[Term]:
        with suppress(NoAttributeError):
            yield cls(calculus).abstract({}, {}, term, polytype)

    def atoms(self, kind: Term) -> list[Term]:
        """What tells apart the conjuncts of a kind that have an attribute."""
        return []

    def attribute_type(self, atom: Term, type_: Term) -> Term:
        """The paper's P_k(τ)."""
        return self.calculus.build("attr(κ, τ)", atom, type_)

    def constant(self, atom: Term, type_: Term) -> int:
        """The paper's |P_k(τ)|, of a type that is not a variable."""
        raise NoAttributeError

    def attribute(self, attributes: Attributes, atom: Term, type_: Term) -> Term:
        if type_.form != "t":
            return self.calculus.term(str(self.constant(atom, type_)), "attribute")
        if (name := attributes.get(self.attribute_type(atom, type_))) is None:
            raise NoAttributeError
        return name

    def attribute_types(self, kindings: Sequence[Sequence[Term]]) -> list[Term]:
        return [
            self.attribute_type(atom, self.calculus.build("t", name))
            for name, kind in kindings
            for atom in self.atoms(kind)
        ]

    def induced(self, kindings: Sequence[Sequence[Term]]) -> Attributes:
        attributes = {}
        for attribute_type in self.attribute_types(kindings):
            self.names.append(self.calculus.fresh("I", *self.names))
            attributes[attribute_type] = self.names[-1]
        return attributes

    def translate(self, polytype: Term) -> Term:
        """The paper's (σ)*."""
        kindings, result = _opened(polytype)
        for attribute_type in reversed(self.attribute_types(kindings)):
            result = self.calculus.build("α => σ", attribute_type, result)
        for name, kind in reversed(kindings):
            result = self.calculus.build("All t::κ. σ", name, kind, result)
        return result

    def parameters(self, polytype: Term) -> list[Parameter]:
        kindings, _ = _opened(polytype)
        return [
            Parameter(position, atom)
            for position, (_, kind) in enumerate(kindings)
            for atom in self.atoms(kind)
        ]

    def visit(self, attributes: Attributes, assignment: Assignment, term: Term) -> Term:
        match term:
            case Term("c" | "x", (leaf,)):
                return leaf
            case Term("x[X]", (name, types)):
                return self.instance(attributes, assignment[name], name, types)
            case Term(r"\x:τ. M", (name, type_, body)):
                code = self.visit(attributes, {**assignment, name: ()}, body)
                return self.function(attributes, name, type_, code)
            case Term("M1 M2" | "(M1, M2)" as form, parts):
                codes = [self.visit(attributes, assignment, part) for part in parts]
                return self.calculus.build(form.replace("M", "C"), *codes)
            case Term("let x:σ = L in M", (name, polytype, bound, body)):
                return self.calculus.build(
                    "let x:σ = B in C",
                    name,
                    self.translate(polytype),
                    self.abstract(attributes, assignment, bound, polytype),
                    self.visit(attributes, {**assignment, name: self.parameters(polytype)}, body),
                )
        raise ValueError(f"there is no rule to compile `{term.form}`")

    def instance(
        self, attributes: Attributes, parameters: Sequence[Parameter], name: Term, written: Term
    ) -> Term:
        types = []
        while written.form == "@τ X":
            type_, written = written.children
            types.append(type_)
        types += written.children
        build = self.calculus.build
        *arguments, code = [
            *(build("@τ1", type_) for type_ in types),
            *(build("#a", each) for each in self.arguments(attributes, parameters, types)),
        ]
        for argument in reversed(arguments):
            code = build("b, Y", argument, code)
        return build("x[Y]", name, code)

    def arguments(
        self, attributes: Attributes, parameters: Sequence[Parameter], types: Sequence[Term]
    ) -> list[Term]:
        return [self.attribute(attributes, atom, types[position]) for position, atom in parameters]

    def function(self, attributes: Attributes, name: Term, type_: Term, body: Term) -> Term:
        return self.calculus.build(r"\x:τ. C", name, type_, body)

    def abstract(
        self, attributes: Attributes, assignment: Assignment, term: Term, polytype: Term
    ) -> Term:
        kindings, body = _opened(term)
        quantified, type_ = _opened(polytype)
        names = {theirs: ours for (theirs, _), (ours, _) in zip(quantified, kindings, strict=True)}
        own = self.induced(kindings)
        code = self.bound(
            {**attributes, **own}, assignment, body.children[0], self.outermost(type_, names)
        )
        for attribute_type, name in reversed(list(own.items())):
            code = self.calculus.build("δI:α. B", name, attribute_type, code)
        for name, kind in reversed(kindings):
            code = self.calculus.build(r"/\t::κ. B", name, kind, code)
        return code

    def outermost(self, polytype: Term, names: Mapping[Term, Term]) -> Term:
        """A monotype, renamed only as far as its attributes can tell."""
        (type_,) = polytype.children
        if type_.form == "t" and type_.children[0] in names:
            return self.calculus.build("t", names[type_.children[0]])
        return type_

    def bound(
        self, attributes: Attributes, assignment: Assignment, term: Term, type_: Term
    ) -> Term:
        """What a let binds, inside its abstractions."""
        return self.calculus.build("C", self.visit(attributes, assignment, term))


def _opened(term: Term) -> tuple[list[tuple[Term, Term]], Term]:
    """The quantifiers of a polytype or the type abstractions of a term, and what is under them."""
    kindings = []
    while term.form in ("All t::κ. σ", r"/\t::κ. L"):
        name, kind, term = term.children
        kindings.append((name, kind))
    return kindings, term


compile_term = Compiler.compile_term
compile_declared = Compiler.compile_declared
