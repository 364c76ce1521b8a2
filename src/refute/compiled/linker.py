"""What compiling a clause needs of the engine."""

from typing import Protocol

from refute import kernel
from refute.compiled.encoding import Encoding
from refute.core.calculus import Calculus
from refute.lower.clauses import Mode, Relation
from refute.lower.new_names import NewNames
from refute.lower.program import Program
from refute.lower.recursion import CallGraph
from refute.lower.schedule import Modes


class Linker(Protocol):
    calculus: Calculus
    program: Program
    modes: Modes
    new_names: NewNames
    calls: CallGraph
    encoding: Encoding
    machine: kernel.Machine

    def function(self, relation: Relation, mode: Mode) -> kernel.Function: ...
    def primitive(self, operation: int, detail: int = 0) -> kernel.Function: ...
    def test(self, relation: Relation, is_negated: bool = False) -> kernel.Function: ...
    def procedure_number(self, relation: str, role: str = "") -> int: ...
