"""How relations call each other, and whether their recursion is sure to end."""

from collections import Counter
from graphlib import CycleError, TopologicalSorter

from refute.core.logic import Const, Meta, Node, Pattern, free_metas
from refute.core.terms import size
from refute.lower.clauses import Bind, Clause, Mode, Relation, nodes_in
from refute.lower.program import Program

_NEVER = 8


class CallGraph:
    def __init__(self, program: Program) -> None:
        self.program = program
        self._reachable: dict[str, frozenset[str]] = {}
        self._cycles: dict[str, frozenset[str]] = {}
        self._least: dict[str, int] = {}

    def reachable(self, name: str) -> frozenset[str]:
        """The relations that this one calls, directly or not."""
        if name not in self._reachable:
            seen: set[str] = set()
            stack = [name]
            while stack:
                clauses = self.program[stack.pop()].clauses
                new = {goal.relation for clause in clauses for goal in clause.goals} - seen
                seen |= new
                stack += new
            self._reachable[name] = frozenset(seen)
        return self._reachable[name]

    def cycle(self, name: str) -> frozenset[str]:
        """The relations that are mutually recursive with this one. Empty if it never recurs."""
        if name not in self._cycles:
            called = self.reachable(name)
            self._cycles[name] = frozenset(o for o in called if name in self.reachable(o))
        return self._cycles[name]

    def least_rules(self, name: str) -> int:
        """The size of its smallest derivation, counting only the rules of its own cycle."""
        if name not in self._least:
            cycle = sorted(self.cycle(name) or [name])
            least = dict.fromkeys(cycle, _NEVER)
            for member in cycle * len(cycle):
                for clause in self.program[member].clauses:
                    needed = sum(least.get(g.relation, 0) for g in clause.goals if not g.negated)
                    least[member] = min(least[member], 1 + needed)
            self._least |= least
        return self._least[name]

    def is_structural(self, relation: Relation, mode: Mode) -> bool:
        """Whether the total size of the inputs of some sort falls around every cycle of calls."""
        cycle = self.cycle(relation.name)
        if relation.kind in ("lookup", "plug") or not cycle:
            return True
        return mode == relation.inputs and any(
            self._falls(cycle, relation.sorts[i]) for i in relation.inputs
        )

    def repeats_work(self, relation: Relation) -> bool:
        """Whether two recursive calls may visit the same subterm, so that a table pays."""
        cycle = self.cycle(relation.name)

        def visited(clause: Clause) -> list[Meta]:
            inner = [clause.head[i] for i in relation.inputs if isinstance(clause.head[i], Node)]
            parts = free_metas(*inner)
            calls = [goal for goal in clause.goals if goal.relation in cycle]
            return [m for goal in calls for m in free_metas(*goal.args) if m in parts]

        def recurs(clause: Clause) -> bool:
            return any(goal.relation in cycle for goal in clause.goals)

        return relation.kind != "lookup" and (
            any(recurs(first) and recurs(second) for first, second in relation.overlapping)
            or any(len(set(metas := visited(c))) < len(metas) for c in relation.clauses)
        )

    def _falls(self, cycle: frozenset[str], sort: str) -> bool:
        level_calls: dict[str, set[str]] = {name: set() for name in cycle}
        for name in cycle:
            for clause in self.program[name].clauses:
                nodes, metas = self._measure(name, clause.head, sort, clause)
                for goal in clause.goals:
                    if goal.relation in cycle:
                        inner_nodes, inner = self._measure(goal.relation, goal.args, sort, clause)
                        if inner_nodes > nodes or inner - metas:
                            return False
                        if inner_nodes == nodes:
                            level_calls[name].add(goal.relation)
        try:
            TopologicalSorter(level_calls).prepare()
        except CycleError:
            return False
        return True

    def _measure(
        self, name: str, args: tuple[Pattern, ...], sort: str, clause: Clause
    ) -> tuple[int, Counter[Meta]]:
        relation = self.program[name]
        bodies = {step.scope: step.body for step in clause.steps if isinstance(step, Bind)}
        patterns = [args[i] for i in relation.inputs if relation.sorts[i] == sort]
        nodes = 0
        metas: Counter[Meta] = Counter()
        while patterns:
            for part in nodes_in(patterns.pop()):
                if not isinstance(part, Meta):
                    nodes += size(part.term) if isinstance(part, Const) else 1
                elif part in bodies:
                    patterns.append(bodies[part])
                else:
                    metas[part] += 1
        return nodes, metas
