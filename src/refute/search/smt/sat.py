"""Asking Z3 whether a bit of a circuit can hold. This is the only module that imports it."""

from functools import cached_property
from typing import Any

import z3

from refute.search.smt.circuit import Bit, Circuit

# Z3 does not count setting up. These are its resource units for about the same time.
_COST_TO_START = 30_000
_COST_PER_CLAUSE = 10


class Problem:
    """One question. What the solver learns in one attempt, it keeps for the next."""

    def __init__(self, circuit: Circuit, goal: Bit) -> None:
        self._circuit = circuit
        self._goal = goal
        self._clauses = list(circuit.clauses(goal))
        self._setup = _COST_TO_START + _COST_PER_CLAUSE * len(self._clauses)
        self.spent = self._setup
        """In Z3's resource units, which count steps and not time."""

    def attempt(self, resources: int) -> bool | None:
        """Whether the goal can hold, or None if the resources ran out first."""
        self._solver.set(rlimit=max(resources, 1))
        answer = self._solver.check()
        if answer == z3.unknown:
            self.spent += resources
            return None
        self.spent = self._setup + self._solver.statistics().get_key_value("rlimit count")
        return bool(answer == z3.sat)

    def model(self) -> dict[Bit, bool]:
        model, context = self._solver.model(), self._solver.ctx
        inputs = self._circuit.inputs_of(self._goal)
        return {bit: z3.is_true(model.eval(z3.Bool(bit, context))) for bit in inputs}

    @cached_property
    def _solver(self) -> Any:
        # In a context of its own, the answer does not depend on what was solved before.
        solver = z3.SolverFor("QF_FD", ctx=z3.Context())
        solver.set(ctrl_c=False, phase="always_false")
        heading = f"p cnf {len(self._circuit)} {len(self._clauses)}"
        solver.from_string("\n".join([heading, *self._clauses, ""]))
        return solver
