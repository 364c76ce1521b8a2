"""The bundled algorithms of ml_records, each with one bug."""

from refute_spec.ml.records import RecordCompiler, RecordInference


class OffByOne(RecordCompiler):
    def constant(self, atom, type_):
        return super().constant(atom, type_) + 1


class Reversed(RecordCompiler):
    def arguments(self, attributes, parameters, types):
        return super().arguments(attributes, parameters, types)[::-1]


class KeepsVacuous(RecordInference):
    def remove_vacuous(self, variables):
        for variable in variables:
            if variable.name is None and variable.solution is None:
                self.name(variable)


off_by_one_term = OffByOne.compile_term
off_by_one_declared = OffByOne.compile_declared
reversed_term = Reversed.compile_term
reversed_declared = Reversed.compile_declared
infer_keeping_vacuous = KeepsVacuous.infer
