"""Section 5.2: every binding needs the size of its value."""

from collections.abc import Mapping
from typing import ClassVar

from refute import Term

from .compilation import Assignment, Attributes, Compiler
from .inference import Inference
from .unification import Kind


class SizeInference(Inference):
    constants: ClassVar[Mapping[str, str]] = {**Inference.constants, "3.14": "real", "2.5": "real"}
    bound_kind = Kind("S")


class SizeCompiler(Compiler):
    def atoms(self, kind: Term) -> list[Term]:
        return [kind] if kind.form == "S" else []

    def attribute_type(self, atom: Term, type_: Term) -> Term:
        return self.calculus.build("size(τ)", type_)

    def constant(self, atom: Term, type_: Term) -> int:
        return 2 if type_.form == "real" else 1

    def function(self, attributes: Attributes, name: Term, type_: Term, body: Term) -> Term:
        return self.calculus.build(r"\^a x:τ. C", self.size(attributes, type_), name, type_, body)

    def bound(
        self, attributes: Attributes, assignment: Assignment, term: Term, type_: Term
    ) -> Term:
        code = self.visit(attributes, assignment, term)
        return self.calculus.build("[C]^a", code, self.size(attributes, type_))

    def size(self, attributes: Attributes, type_: Term) -> Term:
        return self.attribute(attributes, self.calculus.build("S"), type_)


infer = SizeInference.infer
reconstruct = SizeInference.reconstruct
declare = SizeInference.declare
compile_term = SizeCompiler.compile_term
compile_declared = SizeCompiler.compile_declared
