"""Section 5.1: selecting a field needs its index."""

from collections.abc import Mapping
from typing import ClassVar

from refute import Term

from . import compilation, inference
from .compilation import Attributes, Compiler, NoAttributeError
from .inference import Inference, Later
from .notation import row
from .unification import RECORD, RECORD_KIND, UNIVERSAL, Constructed, Kind, Type, constrain


class RecordInference(Inference):
    constants: ClassVar[Mapping[str, str]] = {
        **Inference.constants,
        **dict.fromkeys(("str", "'a'", "'b'", "'c'"), "string"),
    }

    def visit(self, assignment: inference.Assignment, term: Term) -> tuple[Later, Type]:
        build = self.calculus.build
        match term:
            case Term("{l1 = e1, ..., ln = en}"):
                fields = {label: self.visit(assignment, part) for label, part in row(term).items()}

                def write() -> Term:
                    parts = [(label, part()) for label, (part, _) in fields.items()]
                    return build("{l1 = M1, ..., ln = Mn}", parts)

                return write, Constructed(RECORD, {k: type_ for k, (_, type_) in fields.items()})
            case Term("e.l", (record, label)):
                explicit, type_ = self.visit(assignment, record)
                selected = self.variable(UNIVERSAL)
                constrain(type_, Kind(RECORD_KIND, {label: selected}))
                return lambda: build("(M : τ).l", explicit(), self.write(type_), label), selected
        return super().visit(assignment, term)

    def inhabitant(self, kind: Kind) -> Type:
        if kind.form == RECORD_KIND:
            return Constructed(RECORD, dict(kind.fields.items()))
        return super().inhabitant(kind)


class RecordCompiler(Compiler):
    def atoms(self, kind: Term) -> list[Term]:
        return list(row(kind)) if kind.form == RECORD_KIND else []

    def attribute_type(self, atom: Term, type_: Term) -> Term:
        return self.calculus.build("index(l, τ)", atom, type_)

    def constant(self, atom: Term, type_: Term) -> int:
        if type_.form != RECORD or atom not in (fields := row(type_)):
            raise NoAttributeError
        return list(fields).index(atom)

    def visit(self, attributes: Attributes, assignment: compilation.Assignment, term: Term) -> Term:
        match term:
            case Term("{l1 = M1, ..., ln = Mn}"):
                parts = [(k, self.visit(attributes, assignment, p)) for k, p in row(term).items()]
                return self.calculus.build("{l1 = C1, ..., ln = Cn}", parts)
            case Term("(M : τ).l", (record, type_, label)):
                code = self.visit(attributes, assignment, record)
                index = self.attribute(attributes, label, type_)
                return self.calculus.build("(C : τ).l[a]", code, type_, label, index)
        return super().visit(attributes, assignment, term)


infer = RecordInference.infer
reconstruct = RecordInference.reconstruct
declare = RecordInference.declare
compile_term = RecordCompiler.compile_term
compile_declared = RecordCompiler.compile_declared
