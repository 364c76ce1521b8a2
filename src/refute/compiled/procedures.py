"""Relations as the unification machine runs them: each clause's head is a Python function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, TypeAlias

from refute.compiled.codegen import Linker
from refute.compiled.machine import Machine, Partial, Var, walk
from refute.compiled.names import made_up
from refute.compiled.source import Block, comment, tuple_of
from refute.core.calculus import Calculus
from refute.core.logic import COMPARISONS, Meta, Node, Pattern, free_metas
from refute.core.terms import SCOPE, Term, name_sort
from refute.lower.clauses import (
    ABSENT,
    BIND,
    DIFFER,
    Bind,
    Clause,
    Fresh,
    Mode,
    Pick,
    Relation,
    Unify,
    top_tag,
)
from refute.lower.substitution import can_mention, substitution_name

Task: TypeAlias = tuple["Procedure", tuple[Partial, ...]]
"""A goal on the machine."""


class Host(Linker, Protocol):
    """What the unification machine needs of the engine."""

    calculus: Calculus
    child_sorts: dict[str, tuple[str, ...]]

    @property
    def judging_machine(self) -> Machine: ...
    def function(self, relation: Relation, mode: Mode) -> Callable[..., Any]: ...
    def test(self, relation: Relation) -> Callable[..., bool]: ...
    def procedure(self, relation: str, role: str = "") -> Procedure: ...
    def equality(self, sort: str) -> Procedure: ...
    def grounding(self, sort: str) -> Procedure: ...


@dataclass(frozen=True, eq=False)
class Alternative:
    """One clause. Applying it unifies its head, and gives its goals or else None."""

    clause: Clause
    apply: Callable[..., tuple[Task, ...] | None]
    tags: tuple[str | None, ...]


class Procedure:
    """A relation, or with `role` its negation or the check that a function has this result."""

    def __init__(self, engine: Host, relation: Relation, role: str = "") -> None:
        self.engine = engine
        self.relation = relation
        self.role = role
        everything = tuple(range(len(relation.sorts)))
        self.inputs = everything if role else relation.inputs
        self.outputs = relation.outputs(self.inputs)
        self.waits = bool(role) or relation.is_python or relation.kind in ("primitive", "closure")
        self.waits |= relation.kind == "substitution" and not relation.clauses
        """Whether it can only be run, once its inputs are ground, and never unfolded."""
        judgment = engine.calculus.judgments.get(relation.name)
        self.is_guard = not role and judgment is not None and judgment.only_orders
        """Whether it only keeps rows in order, and so has no say in what is built."""
        clauses = () if self.waits else relation.clauses
        self.indexed = tuple(i for i in everything if any(top_tag(c.head[i]) for c in clauses))
        self.inspected = tuple(
            i for i in self.inputs if any(not isinstance(c.head[i], Meta) for c in clauses)
        )
        if relation.kind == "substitution" and not self.waits:
            self.inspected = (0,)
        self.is_closed = self.waits or engine.modes.is_closed(relation, self.inputs)

    @cached_property
    def alternatives(self) -> tuple[Alternative, ...]:
        return tuple(_HeadWriter(self, clause).compile() for clause in self.relation.clauses)

    @cached_property
    def run(self) -> Callable[..., Any]:
        """The compiled relation, for ground inputs."""
        relation, engine = self.relation, self.engine
        if self.role:
            holds = engine.test(relation)
            if self.role == "check":
                return holds
            runtime = engine.runtime
            return lambda *args: runtime.failed(len(runtime.doubts), holds(*args))
        if relation.name == DIFFER:
            return lambda _, left, right: left != right
        if symbol := relation.operator:
            if symbol in COMPARISONS:
                return lambda _, left, right: COMPARISONS[symbol](left, right)
            return lambda _, left, right: engine.runtime.compute(symbol, left, right)
        if relation.kind == "substitution" and self.waits:
            return lambda _, *args: engine.runtime.substitute(*args)
        if relation.kind == "substitution":
            _, names, value, _ = relation.sorts
            replaced = engine.binding(names).replaced
            tag = None if names == value else engine.calculus.syntax.injection(names, value)
            return lambda _, body, old, new: (replaced(body, (tag, old) if tag else old, new),)
        return engine.function(relation, self.inputs)

    @cached_property
    def _test(self) -> Callable[..., bool]:
        return self.engine.test(self.relation)

    def rechecks(self, clause: Clause) -> bool:
        """Whether a function's clause ends in a check that no earlier clause applies instead."""
        overlapping = self.relation.overlapping if self.relation.kind == "function" else ()
        return any(clause is later for _, later in overlapping)

    def blocker(self, args: Sequence[Partial]) -> Var | None:
        """An unknown in a place where the rules look, so that unfolding them would be a guess."""
        for position in self.inspected:
            if type(arg := walk(args[position])) is Var:
                return arg
        return None

    def evaluate(self, machine: Machine, depth: int, args: Sequence[Partial]) -> Any:
        """The answers of a closed relation, or an unknown in its inputs."""
        if self.relation.name == ABSENT:
            return machine.absent(*args)
        if self.relation.name == BIND:
            return name if type(name := walk(args[0])) is Var else [[SCOPE, name, args[1]]]
        inputs = ground_inputs(machine, self.inputs, args)
        if type(inputs) is not Var:
            if self.relation.kind == "closure" and self.outputs:
                target = ground_inputs(machine, self.outputs, args)
                if type(target) is not Var:
                    found = self._test(depth, *map(machine.ground, args))
                    return [target[0] if len(target) == 1 else tuple(target)] if found else ()
            runtime = self.engine.runtime
            crash = runtime.crash
            answers = self.run(depth, *inputs)
            if runtime.crash is crash or machine is self.engine.judging_machine:
                return (
                    self._with_own_names(machine, answers, inputs) if self._makes_names else answers
                )
            # A search calls Python before it knows that the earlier hypotheses hold. It lets the
            # case through, and judging it will show whether the exception is real.
            unknowns = tuple([Var(self.relation.sorts[i]) for i in self.outputs])
            return [unknowns[0] if len(unknowns) == 1 else unknowns] if unknowns else True
        if self.relation.name == DIFFER:
            left, right = map(walk, args)
            if left is right:
                return False
            if Var not in (type(left), type(right)) and left[0] != right[0]:
                return True
        return inputs

    @cached_property
    def _makes_names(self) -> bool:
        return self.engine.new_names.in_answers(self.relation, self.inputs)

    def _with_own_names(self, machine: Machine, answers: Any, inputs: Sequence[Term]) -> Any:
        """A new name becomes one of this machine's. That it might be another is left in doubt."""
        is_single, found = len(self.outputs) == 1, []
        for answer in answers:
            whole = answer if is_single else ("", *answer)
            if new := made_up(whole, inputs):
                self.engine.runtime.doubts.append(None)
                own = {name: machine.new_name(name_sort(name)) for name in new}
                whole = machine.syntax.renamed(whole, own)
            found.append(whole if is_single else whole[1:])
        return found

    def accept(self, machine: Machine, args: Sequence[Partial], answer: Any) -> bool:
        if len(self.outputs) == 1:
            return machine.unify(args[self.outputs[0]], answer)
        return all(map(machine.unify, (args[i] for i in self.outputs), answer))


def ground_inputs(machine: Machine, positions: Sequence[int], args: Sequence[Partial]) -> Any:
    inputs = []
    for position in positions:
        value = machine.ground(args[position])
        if type(value) is Var:
            return value
        inputs.append(value)
    return inputs


def renaming_tasks(engine: Host, machine: Machine) -> tuple[Task, ...]:
    """The goals that finish unifying scopes whose binders have different names."""
    tasks: list[Task] = []
    for left, right in machine.renamings:
        old, new = walk(right[1]), walk(left[1])
        sort, names = str(machine.sort_of(right[2]) or machine.sort_of(left[2])), name_sort(old)
        if can_mention(machine.syntax, sort, names):
            rename = engine.procedure(substitution_name(sort, names, names))
            tasks += [
                (rename, (right[2], old, new, left[2])),
                (engine.procedure(ABSENT), (new, right)),
            ]
        else:
            tasks.append((engine.equality(sort), (left[2], right[2])))
    machine.renamings.clear()
    return tuple(tasks)


class _HeadWriter(Block):
    def __init__(self, procedure: Procedure, clause: Clause) -> None:
        super().__init__(procedure.engine.module, 1)
        self.procedure = procedure
        self.engine = procedure.engine
        self.clause = clause
        self.sorts: dict[str, tuple[str, ...]] = procedure.engine.child_sorts

    def compile(self) -> Alternative:
        clause, relation = self.clause, self.procedure.relation
        params = [f"a{i}" for i in range(len(clause.head))]
        self.emit(comment(clause.label))
        for pattern, param in zip(clause.head, params, strict=True):
            self.match(pattern, param)
        for step in clause.steps:
            if isinstance(step, Unify):
                self.require(self.term(step.left), self.term(step.right))
        # Outer scopes come last in a clause, and must be matched first.
        spelt = [step.name for step in clause.steps if isinstance(step, Pick)]
        spelt += free_metas(*clause.head) if relation.kind != "substitution" else ()
        postponed = []
        for step in reversed(clause.steps):
            if isinstance(step, Bind):
                name, body = self.term(step.name), self.term(step.body)
                if step.name in spelt and relation.kind != "plug":
                    # Matching would give the binder a new name, where any may be meant.
                    scope = self.term(step.scope)
                    same = f"m.unify({scope}, [{SCOPE!a}, {name}, {body}])"
                    self.emit(f"if not (m.exact or {same}): return None")
                    postponed.append(self.task(BIND, "", [name, body, scope]))
                else:
                    self.match(step.scope, f"[{SCOPE!a}, {name}, {body}]")
        fresh = [step.name for step in clause.steps if isinstance(step, Fresh)]
        for meta in fresh:
            self.emit(f"m.named({self.term(meta)})")
        tasks = [
            self.task(goal.relation, "not" if goal.negated else "", [*map(self.term, goal.args)])
            for goal in clause.goals
        ]
        if self.procedure.rechecks(clause):
            tasks.append(self.task(relation.name, "check", params))
        guards = [
            self.task(ABSENT, "", [self.known[meta], params[i]])
            for meta in fresh
            for i in relation.inputs
            if relation.kind != "auxiliary"
            and can_mention(self.engine.calculus.syntax, relation.sorts[i], meta.sort)
        ]
        if guards or postponed:
            self.emit(f"if m.exact: return {tuple_of([*tasks, *postponed, *guards])}")
        if guards:
            self.emit(f"m.guards += {tuple_of(guards)}")
        self.emit(f"return {tuple_of(tasks)}")
        name = self.module.new_name(f"unify {clause.label}")
        self.module.define([f"def {name}({', '.join(['m', *params])}):", *self.lines])
        return Alternative(clause, self.module.namespace[name], tuple(map(top_tag, clause.head)))

    def task(self, relation: str, role: str, args: list[str]) -> str:
        procedure = self.module.refer(self.engine.procedure(relation, role), relation)
        return f"({procedure}, {tuple_of(args)})"

    def term(self, pattern: Pattern) -> str:
        for meta in free_metas(pattern):
            if meta not in self.known:
                self.known[meta] = self.local(meta)
                self.emit(f"{self.known[meta]} = Var({meta.sort!a})")
        return self.build(pattern, "[]")

    def require(self, left: str, right: str) -> None:
        self.emit(f"if not m.unify({left}, {right}): return None")

    def match(self, pattern: Pattern, value: str) -> None:
        if isinstance(pattern, Meta) and pattern not in self.known:
            self.known[pattern] = value if value.isidentifier() else self.local(pattern)
            if not value.isidentifier():
                self.emit(f"{self.known[pattern]} = {value}")
            return
        if not isinstance(pattern, Node):
            self.require(value, self.term(pattern))
            return
        parts = [self.local(arg) for arg in pattern.args]
        self.emit(f"while type({value}) is Var and {value}.ref is not None: {value} = {value}.ref")
        self.emit(f"if type({value}) is Var:")
        for part, sort in zip(parts, self.sorts[pattern.tag], strict=True):
            self.emit(f"    {part} = Var({sort!a})")
        self.emit(f"    {value}.ref = [{pattern.tag!a}, {', '.join(parts)}]")
        self.emit(f"    m.trail.append({value})")
        self.emit(f"elif {value}[0] == {pattern.tag!a}: _, {', '.join(parts)} = {value}")
        self.emit("else: return None")
        for arg, part in zip(pattern.args, parts, strict=True):
            self.match(arg, part)
