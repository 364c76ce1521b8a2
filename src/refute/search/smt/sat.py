"""Asking Z3 whether a bit of a circuit can hold. This is the only module that imports it."""

import z3

from refute.search.smt.circuit import Bit, Circuit


class Problem:
    """One question. What the solver learns in one attempt, it keeps for the next."""

    def __init__(self, circuit: Circuit, goal: Bit) -> None:
        self.spent = 0
        """In Z3's resource units, which count steps and not time."""
        self._inputs = frozenset(circuit.inputs)
        # In a context of its own, the answer does not depend on what was solved before.
        self._solver = z3.SolverFor("QF_FD", ctx=z3.Context())
        self._solver.set(ctrl_c=False)
        clauses = list(circuit.clauses(goal))
        self.size = len(clauses)
        self._solver.from_string("\n".join([f"p cnf {len(circuit)} {self.size}", *clauses, ""]))

    def attempt(self, resources: int) -> bool | None:
        """Whether the goal can hold, or None if the resources ran out first."""
        self._solver.set(rlimit=max(resources, 1))
        answer = self._solver.check()
        if answer == z3.unknown:
            self.spent += resources
            return None
        self.spent = max(self.spent, self._solver.statistics().get_key_value("rlimit count"))
        return bool(answer == z3.sat)

    def model(self) -> dict[Bit, bool]:
        model, context = self._solver.model(), self._solver.ctx
        return {bit: z3.is_true(model.eval(z3.Bool(bit, context))) for bit in self._inputs}
