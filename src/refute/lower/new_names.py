"""Which calls can answer with a name that they made up.

Such an answer stands for all its renamings, so the caller tries the names that it has at hand too.
"""

from refute.core.logic import Meta, free_metas
from refute.lower.clauses import Bind, Clause, Fresh, Goal, Mode, Pick, Relation, metas_of
from refute.lower.schedule import Modes
from refute.lower.substitution import can_mention

_Call = tuple[Relation, Mode]


class NewNames:
    """It may say yes where no name ever gets out, but never no where one does."""

    def __init__(self, modes: Modes) -> None:
        self._modes = modes
        self._program = modes.program
        self._syntax = modes.program.calculus.syntax
        self._steps: dict[_Call, tuple[set[str], list[_Call]]] = {}
        self._verdicts: dict[_Call, bool] = {}

    def in_answers(self, relation: Relation, mode: Mode) -> bool:
        if (relation, mode) not in self._verdicts:
            calls, made = [(relation, mode)], set[str]()
            outputs = self._mentioned(relation, mode)
            for call in calls if outputs else ():
                own, callees = self._step(*call)
                made |= own
                calls += [callee for callee in callees if callee not in calls]
            self._verdicts[relation, mode] = not made.isdisjoint(outputs)
        return self._verdicts[relation, mode]

    def _mentioned(self, relation: Relation, mode: Mode) -> set[str]:
        """The sorts of names that its outputs can hold."""
        if relation.kind in ("primitive", "substitution") or relation.is_opaque:
            return set()
        reached = (self._syntax.reaches[relation.sorts[n]] for n in relation.outputs(mode))
        return {
            sort for sorts in reached for sort in sorts if self._syntax.sorts[sort].kind == "name"
        }

    def _step(self, relation: Relation, mode: Mode) -> tuple[set[str], list[_Call]]:
        if (relation, mode) not in self._steps:
            made, callees = self._mentioned(relation, mode), list[_Call]()
            if made and self._modes.is_closed(relation, mode):
                made = {m.sort for c in relation.clauses for m in self.escaping(relation, c, mode)}
                callees = [call for c in relation.clauses for call in self._callees(c, mode)]
            if relation.kind == "closure":
                calculus = self._program.calculus
                step = calculus.step_of(calculus.judgments[relation.name])
                callees = [(self._program[step.name], step.inputs)]
            self._steps[relation, mode] = made, list(dict.fromkeys(callees))
        return self._steps[relation, mode]

    def _callees(self, clause: Clause, mode: Mode) -> list[_Call]:
        order = self._modes.schedule(clause, mode).order
        return [(self._program[s.relation], m) for s, m in order if isinstance(s, Goal)]

    def escaping(self, relation: Relation, clause: Clause, mode: Mode) -> list[Meta]:
        """Those of a clause's own new names that its outputs may mention."""
        known = set(free_metas(*(clause.head[n] for n in mode)))
        carriers: dict[Meta, set[Meta]] = {}
        for step, _ in self._modes.schedule(clause, mode).order:
            metas = set(metas_of(step))
            for name, holding in carriers.items():
                sources = metas
                if isinstance(step, Bind) and step.name == name:
                    sources = set() if known.issuperset(free_metas(step.body)) else metas
                elif isinstance(step, Goal) and self._program[step.relation].kind == "substitution":
                    _, replaced, value, _ = step.args
                    sources = set(free_metas(value)) if replaced == name else metas
                if sources & holding:
                    holding |= {
                        m for m in metas - known if can_mention(self._syntax, m.sort, name.sort)
                    }
            if isinstance(step, Fresh | Pick):
                carriers[step.name] = {step.name}
            known |= metas
        outputs = set(free_metas(*(clause.head[n] for n in relation.outputs(mode))))
        return [name for name, holding in carriers.items() if holding & outputs]
