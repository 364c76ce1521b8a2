"""Relations as code for unification: each clause unifies its head, and gives its goals."""

from collections.abc import Iterator
from dataclasses import dataclass

from refute import kernel
from refute.compiled.encoding import Slots
from refute.compiled.linker import Linker
from refute.core.logic import COMPARISONS, Meta, Node, Pattern, free_metas
from refute.core.terms import SCOPE
from refute.lower.clauses import (
    ABSENT,
    BIND,
    DIFFER,
    Bind,
    Clause,
    Fresh,
    Pick,
    Relation,
    Unify,
    top_tag,
)
from refute.lower.focusing import KNOWN
from refute.lower.substitution import can_mention

_KINDS = {
    "relation": kernel.RELATION,
    "function": kernel.FUNCTION,
    "subset": kernel.SUBSET,
    "lookup": kernel.LOOKUP,
    "closure": kernel.CLOSURE,
    "substitution": kernel.SUBSTITUTION,
}
_PRIMITIVES = {
    ABSENT: kernel.ABSENCE,
    BIND: kernel.BINDING,
    DIFFER: kernel.DIFFERENCE,
    "primitive <": kernel.LESS_THAN,
}
_OPERATORS = {"+": kernel.PLUS, "-": kernel.MINUS, "*": kernel.TIMES}


def operator_number(symbol: str) -> int:
    if holds := COMPARISONS.get(symbol):
        return sum(holds(n, 1) << n for n in range(3))
    return int(_OPERATORS.get(symbol, kernel.OTHER_OPERATOR))


@dataclass(frozen=True, slots=True)
class Instruction:
    """A unification of two patterns, a name to make new, or a goal."""

    code: int
    args: tuple[Pattern, ...]
    relation: str = ""
    role: str = ""
    when: int = kernel.ALWAYS


class Procedure:
    """A relation, or with `role` its negation or the check that a function has this result."""

    def __init__(self, linker: Linker, relation: Relation, role: str = "") -> None:
        self.linker = linker
        self.relation = relation
        self.role = role
        everything = tuple(range(len(relation.sorts)))
        self.inputs = everything if role else relation.inputs
        self.outputs = relation.outputs(self.inputs)
        self.waits = bool(role) or relation.is_opaque or relation.kind in ("primitive", "closure")
        self.waits |= relation.kind == "substitution" and not relation.clauses
        judgment = linker.calculus.judgments.get(relation.name)
        self.is_guard = not role and judgment is not None and judgment.only_orders
        """Whether it only keeps rows in order, and so has no say in what is built."""
        clauses = () if self.waits else relation.clauses
        self.indexed = tuple(i for i in everything if any(top_tag(c.head[i]) for c in clauses))
        inspected = [
            i for i in self.inputs if any(not isinstance(c.head[i], Meta) for c in clauses)
        ]
        if relation.kind == "substitution" and not self.waits:
            inspected = [0]
        self.is_closed = self.waits or linker.modes.is_closed(relation, self.inputs)
        sorts = [linker.encoding.sort(sort) for sort in relation.sorts]
        self.compiled = kernel.Procedure(
            linker.machine, sorts, self.inputs, self.outputs, inspected, self.indexed
        )

    def link(self) -> None:
        """Apart from making it, because what it calls may lead back to it."""
        linker, relation, compiled = self.linker, self.relation, self.compiled
        kind = kernel.KNOWN if relation.name.startswith(KNOWN) else _PRIMITIVES.get(relation.name)
        compiled.operator = operator_number(relation.operator) if relation.operator else 0
        compiled.kind = (
            kernel.OTHER if self.role else kind or _KINDS.get(relation.kind, kernel.OTHER)
        )
        compiled.waits, compiled.is_closed = self.waits, self.is_closed
        compiled.is_guard = self.is_guard
        compiled.is_untabled = relation.heeds_outputs and bool(self.outputs) and not self.is_closed
        compiled.is_finite = relation.name in linker.calculus.finite_recursions
        compiled.recurs = relation.kind == "relation" and bool(linker.calls.cycle(relation.name))
        compiled.makes_names = self.is_closed and linker.new_names.in_answers(relation, self.inputs)
        compiled.variable_tag = -1
        if relation.kind == "substitution":
            compiled.variable_tag = linker.encoding.variable_tag(*relation.sorts[1:3])
        if self.role:
            compiled.function = linker.test(relation, self.role == "not")
        elif relation.name != BIND and (self.is_closed or not self.outputs):
            compiled.function = linker.function(relation, self.inputs)
        if relation.kind == "closure" and not self.role:
            compiled.test = linker.function(relation, (*self.inputs, *self.outputs))

    def load(self) -> None:
        rules, is_named = self.linker.encoding.rules, self.relation.kind in ("relation", "function")
        self.compiled.clauses = kernel.Stack(
            word
            for clause in self.relation.clauses
            for word in (self._written(clause), rules[clause.label] if is_named else -1)
        )

    def rechecks(self, clause: Clause) -> bool:
        """Whether a function's clause ends in a check that no earlier clause applies instead."""
        overlapping = self.relation.overlapping if self.relation.kind == "function" else ()
        return any(clause is later for _, later in overlapping)

    @property
    def parameters(self) -> tuple[Meta, ...]:
        return tuple(Meta(f"#a{n}", sort) for n, sort in enumerate(self.relation.sorts))

    def instructions(self, clause: Clause) -> Iterator[Instruction]:
        relation, params = self.relation, self.parameters
        for pair in zip(clause.head, params, strict=True):
            yield Instruction(kernel.LET, pair)
        for step in clause.steps:
            if isinstance(step, Unify):
                yield Instruction(kernel.LET, (step.left, step.right))
        spelt = [step.name for step in clause.steps if isinstance(step, Pick)]
        spelt += free_metas(*clause.head) if relation.kind != "substitution" else ()
        postponed = []
        # Outer scopes come last in a clause, and must be matched first.
        for step in (step for step in reversed(clause.steps) if isinstance(step, Bind)):
            # Matching would give the binder a new name, where any may be meant.
            waits = step.name in spelt and relation.kind != "plug"
            scope = Node(SCOPE, (step.name, step.body))
            yield Instruction(kernel.SHARE if waits else kernel.LET, (step.scope, scope))
            postponed += [(step.name, step.body, step.scope)] * waits
        fresh = [step.name for step in clause.steps if isinstance(step, Fresh)]
        yield from (Instruction(kernel.MAKE_NEW, (meta,)) for meta in fresh)
        # These come first, as a substitution for the name may need them.
        for meta in fresh if relation.kind != "auxiliary" else ():
            for i in relation.inputs:
                if can_mention(self.linker.calculus.syntax, relation.sorts[i], meta.sort):
                    yield Instruction(kernel.GOAL, (meta, params[i]), ABSENT, "", kernel.AS_GUARD)
        for goal in clause.goals:
            yield Instruction(kernel.GOAL, goal.args, goal.relation, "not" if goal.negated else "")
        if self.rechecks(clause):
            yield Instruction(kernel.GOAL, params, relation.name, "check", kernel.IF_RECHECKING)
        yield from (Instruction(kernel.GOAL, args, BIND, "", kernel.IF_EXACT) for args in postponed)

    def _written(self, clause: Clause) -> int:
        encoding, params = self.linker.encoding, self.parameters
        slots, words = Slots(len(params)), list[int]()
        slots.known |= {meta: n for n, meta in enumerate(params)}

        def source(pattern: Pattern) -> int:
            for meta in free_metas(pattern):
                if meta not in slots.known:
                    words.extend((kernel.DECLARE, slots(meta) >> 2, encoding.sort(meta.sort)))
            return encoding.pattern(pattern, slots)

        for each in self.instructions(clause):
            if each.code == kernel.GOAL:
                callee = self.linker.procedure_number(each.relation, each.role)
                operands = (encoding.node(callee, [*map(source, each.args)]), each.when)
            elif each.code == kernel.MAKE_NEW:
                operands = (source(each.args[0]) >> 2, 0)
            else:
                target, value = each.args
                if value in params and slots.take_input(target, params.index(value)):
                    continue
                given = source(value)
                is_skipped_when_exact = each.code == kernel.SHARE
                operands = (
                    source(target) if is_skipped_when_exact else encoding.pattern(target, slots),
                    given,
                )
            words.extend((each.code, *operands))
        return encoding.emit((slots.count, *words, kernel.DONE))
