"""Boolean circuits of if-then-else gates, and whether one can be made true."""

from __future__ import annotations

from functools import cache
from typing import TypeAlias

import refute

Bit: TypeAlias = int
FALSE, TRUE = 0, 1
# With this many inputs or fewer, a truth table is quicker than starting the solver.
MOST_TABULATED = 14
SOLVER_RLIMIT = 2_000_000


class Circuit:
    """A bit is a constant, an input or a gate. A gate's number is above those that it reads."""

    def __init__(self) -> None:
        self._nodes: list[tuple[Bit, Bit, Bit] | None] = [None, None]
        self._gates: dict[tuple[Bit, Bit, Bit], Bit] = {}

    def input(self) -> Bit:
        self._nodes.append(None)
        return len(self._nodes) - 1

    def choose(self, test: Bit, yes: Bit, no: Bit) -> Bit:
        if test in (FALSE, TRUE):
            return yes if test == TRUE else no
        yes, no = TRUE if yes == test else yes, FALSE if no == test else no
        if yes == no:
            return yes
        if (yes, no) == (TRUE, FALSE):
            return test
        gate = (test, yes, no)
        if gate not in self._gates:
            self._gates[gate] = len(self._nodes)
            self._nodes.append(gate)
        return self._gates[gate]

    def differ(self, left: list[Bit], right: list[Bit]) -> Bit:
        result = FALSE
        for one, other in zip(left, right, strict=True):
            if one != other:
                unlike = self.choose(one, self.choose(other, FALSE, TRUE), other)
                result = self.choose(unlike, TRUE, result)
        return result

    def satisfiable(self, output: Bit) -> bool:
        if output in (FALSE, TRUE):
            return output == TRUE
        needed = {output}
        for bit in range(output, TRUE, -1):
            if bit in needed:
                needed.update(self._nodes[bit] or ())
        nodes = [(bit, self._nodes[bit]) for bit in sorted(needed - {FALSE, TRUE})]
        inputs = [bit for bit, gate in nodes if gate is None]
        gates = {bit: gate for bit, gate in nodes if gate is not None}
        decide = _by_table if len(inputs) <= MOST_TABULATED else _by_solver
        return decide(inputs, gates, output)


@cache
def _columns(inputs: int) -> list[int]:
    """The columns of a truth table, each as one integer with a bit for each row."""
    ones = (1 << (1 << inputs)) - 1
    return [ones // ((1 << (1 << index)) + 1) for index in range(inputs)]


def _by_table(inputs: list[Bit], gates: dict[Bit, tuple[Bit, Bit, Bit]], output: Bit) -> bool:
    column = dict(zip(inputs, _columns(len(inputs)), strict=True))
    column |= {FALSE: 0, TRUE: (1 << (1 << len(inputs))) - 1}
    for bit, (test, yes, no) in gates.items():
        column[bit] = column[test] & column[yes] | ~column[test] & column[no]
    return column[output] != 0


def _by_solver(inputs: list[Bit], gates: dict[Bit, tuple[Bit, Bit, Bit]], output: Bit) -> bool:
    import z3

    # Z3 reads one script far faster than its Python API builds the gates.
    script = [f"(declare-const b{bit} Bool)" for bit in (FALSE, TRUE, *inputs, *gates)]
    script += [f"(assert (= b{bit} (ite b{c} b{t} b{e})))" for bit, (c, t, e) in gates.items()]
    script.append(f"(assert (and (not b{FALSE}) b{TRUE} b{output}))")
    solver = z3.SimpleSolver()
    solver.set(rlimit=SOLVER_RLIMIT)
    solver.from_string("\n".join(script))
    verdict = solver.check()
    if verdict == z3.unknown:
        raise refute.Undecided
    return bool(verdict == z3.sat)
