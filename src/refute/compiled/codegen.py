"""Closed relations as Python functions, one for each mode.

A function takes the number of binders opened so far, then its inputs. With no outputs it returns
a bool. Otherwise it returns its answers: terms if there is one output, or else tuples.
"""

from collections.abc import Callable
from itertools import groupby
from typing import Any, Protocol

from refute.compiled.binding import Binding
from refute.compiled.distance import edits_of
from refute.compiled.paths import path_to
from refute.compiled.runtime import Runtime
from refute.compiled.source import Block, Module, comment, tuple_of
from refute.core.logic import ARITHMETIC, Meta, Node, Pattern, constants_in, free_metas
from refute.core.terms import SCOPE
from refute.lower.clauses import (
    ABSENT,
    DIFFER,
    Bind,
    Clause,
    Fresh,
    Goal,
    Mode,
    Pick,
    Relation,
    Step,
    Unify,
    top_tag,
)
from refute.lower.new_names import NewNames
from refute.lower.program import Program
from refute.lower.recursion import CallGraph
from refute.lower.schedule import Modes

_PYTHON_COMPARISON = {"<": "<", "<=": "<=", ">": ">", ">=": ">=", "=": "==", "!=": "!="}


class Linker(Protocol):
    """What generated code is generated against."""

    program: Program
    modes: Modes
    new_names: NewNames
    calls: CallGraph
    module: Module
    runtime: Runtime

    def name_of(self, relation: Relation, mode: Mode) -> str: ...
    def binding(self, sort: str) -> Binding: ...


def function_source(linker: Linker, name: str, relation: Relation, mode: Mode) -> list[str]:
    params = [f"a{i}" for i in mode]
    signature = ", ".join(["d", *params])
    if relation.kind == "closure":
        return [f"def {name}({signature}):", f"    return {_closure(linker, relation, mode)}"]
    structural = linker.calls.is_structural(relation, mode)
    if structural and not linker.calls.repeats_work(relation):
        return [f"def {name}({signature}):", *_rules(linker, relation, mode)]
    table = linker.module.refer(linker.runtime.new_table(), "table")
    lines = [f"def {name}_rules({signature}):", *_rules(linker, relation, mode), ""]
    lines.append(f"def {name}({signature}):")
    if not structural:
        nothing = "()" if relation.outputs(mode) else "False"
        call = f"rt.tabled({table}, {name}_rules, {nothing}, d, {tuple_of(params)})"
        return [*lines, f"    return {call}"]
    return [
        *lines,
        f"    key = {params[0] if len(params) == 1 else tuple_of(params)}",
        f"    entry = {table}.get(key)",
        "    if entry is None:",
        "        mark, outer, rt.fired = len(doubts), rt.fired, 0",
        f"        entry = {name}_rules({signature}), rt.fired",
        "        rt.fired = outer",
        "        if len(doubts) == mark:",
        f"            {table}[key] = entry",
        "    rt.fired |= entry[1]",
        "    return entry[0]",
    ]


def _closure(linker: Linker, relation: Relation, mode: Mode) -> str:
    """Every state that can be reached, or if the outputs are given too, a path to them."""
    calculus = linker.program.calculus
    step = calculus.step_of(calculus.judgments[relation.name])
    stepper = linker.name_of(linker.program[step.name], step.inputs)
    if linker.new_names.in_answers(linker.program[step.name], step.inputs):
        ends = ", ".join(f"a{i}" for i in mode)
        renamed = f"rt.instances({stepper}(d, *state), {len(step.outputs)}, state, {ends})"
        stepper = f"lambda d, *state: list({renamed})"
    start = tuple_of([f"a{i}" for i in relation.inputs])
    search = f"{stepper}, {calculus.wrappers(step)!a}, d, {start}"
    if relation.outputs(mode):
        return f"rt.reachable({search})"
    target = _answer([f"a{i}" for i in relation.outputs(relation.inputs)])
    called = {step.name, *linker.calls.reachable(step.name)} & calculus.judgments.keys()
    edits = linker.module.refer(edits_of(calculus.judgments[name] for name in called), "edits")
    return f"{linker.module.refer(path_to, 'path_to')}(rt, {search}, {target}, {edits})"


def _rules(linker: Linker, relation: Relation, mode: Mode) -> list[str]:
    """The clauses in order, with runs of them indexed by the tag of one input."""
    has_outputs = bool(relation.outputs(mode))
    lines = ["    found = []"] if has_outputs else []
    if relation.kind == "function":
        lines.append("    start = len(doubts)")
    index = max(
        mode, key=lambda i: len({top_tag(c.head[i]) for c in relation.clauses}), default=None
    )

    def tag_of(clause: Clause) -> str | None:
        return None if index is None else top_tag(clause.head[index])

    if any(map(tag_of, relation.clauses)):
        lines.append(f"    tag = a{index}[0]")
    for indexed, run in groupby(relation.clauses, key=lambda c: tag_of(c) is not None):
        groups: dict[str | None, list[Clause]] = {}
        for clause in run:
            groups.setdefault(tag_of(clause), []).append(clause)
        for number, (tag, clauses) in enumerate(groups.items()):
            if indexed:
                lines.append(f"    {'elif' if number else 'if'} tag == {tag!a}:")
            for clause in clauses:
                writer = _ClauseWriter(linker, relation, clause, mode, 2 if indexed else 1)
                lines += writer.write(index if indexed else None)
    if has_outputs:
        return [*lines, "    return found if len(found) < 2 else list(dict.fromkeys(found))"]
    return [*lines, "    return False"]


class _ClauseWriter(Block):
    def __init__(
        self, linker: Linker, relation: Relation, clause: Clause, mode: Mode, indent: int
    ) -> None:
        super().__init__(linker.module, indent)
        self.linker = linker
        self.relation = relation
        self.clause = clause
        self.mode = mode
        self.syntax = linker.program.calculus.syntax
        self.given = free_metas(*(clause.head[i] for i in mode))
        self.order = linker.modes.schedule(clause, mode).order
        self.fresh = [step.name for step in clause.steps if isinstance(step, Fresh)]
        self.made = [step.name for step, _ in self.order if isinstance(step, Fresh | Pick)]
        self.depth = f"d + {len(self.made)}" if self.made else "d"
        self.loops = 0

    def write(self, indexed: int | None) -> list[str]:
        outer = self.indent
        self.emit(comment(self.clause.label))
        for position in self.mode:
            self.match(self.clause.head[position], f"a{position}", position == indexed)
        for step, mode in self.order:
            self.run(step, mode)
        self.conclude()
        if self.relation.kind == "function":
            self.indent = outer
            self.emit("if found or len(doubts) > start:")
            call = ", ".join([ascii(self.relation.name), *(f"a{i}" for i in self.mode)])
            self.emit(f"    return rt.chosen(start, found, {call})")
        return self.lines

    def match(self, pattern: Pattern, value: str, tag_checked: bool = False) -> None:
        if isinstance(pattern, Meta) and pattern not in self.known:
            self.known[pattern] = value
        elif not isinstance(pattern, Node):
            self.nest(f"if {value} == {self.build(pattern)}:")
        else:
            if not tag_checked:
                self.nest(f"if {value}[0] == {pattern.tag!a}:")
            parts = [self.local(arg) for arg in pattern.args]
            self.emit(f"_, {', '.join(parts)} = {value}")
            for arg, part in zip(pattern.args, parts, strict=True):
                self.match(arg, part)

    def assign(self, pattern: Pattern, expression: str) -> None:
        name = self.local(pattern)
        self.emit(f"{name} = {expression}")
        self.match(pattern, name)

    def ready(self, pattern: Pattern) -> bool:
        return all(meta in self.known for meta in free_metas(pattern))

    def helper(self, names: Pattern, pick: Callable[[Binding], Any], hint: str) -> str:
        sort = self.linker.program.calculus.sort_of(names)
        return self.module.refer(pick(self.linker.binding(sort)), hint)

    def run(self, step: Step, mode: Mode) -> None:
        match step:
            case Fresh(name):
                self.assign(name, self.new_name(name))
            case Pick(name):
                self.each([name], f"picks({self.new_name(name)}, {self.at_hand()})")
            case Unify(left, right):
                source, target = (left, right) if self.ready(left) else (right, left)
                self.assign(target, self.build(source))
            case Bind(name, body, scope) if self.ready(body):
                close = self.helper(name, lambda b: b.closed, "close")
                self.assign(
                    scope, f"({SCOPE!a}, {close}({self.build(body)}, 0, {self.build(name)}))"
                )
            case Bind(name, body, scope):
                if name not in self.fresh or scope not in self.given:
                    self.require_absent(name, scope)
                opened = self.helper(name, lambda b: b.opened, "open")
                self.assign(body, f"{opened}({self.build(scope)}[1], 0, {self.build(name)})")
            case Goal():
                self.call(step, mode)

    def new_name(self, name: Meta) -> str:
        return f"{self.helper(name, lambda b: b.names, 'names')}[d + {self.made.index(name)}]"

    def at_hand(self) -> str:
        """All that may hold a name which the rest of the clause can see."""
        written = (*constants_in(*self.clause.patterns), *self.linker.program.calculus.constants)
        names = [ascii(name) for name in dict.fromkeys(written) if type(name) is str]
        return ", ".join([*(f"a{i}" for i in self.mode), *self.known.values(), *names])

    def require_absent(self, name: Pattern, term: Pattern) -> None:
        mentions = self.helper(name, lambda b: b.mentions, "mentions")
        self.nest(f"if not {mentions}({self.build(term)}, {self.build(name)}):")

    def call(self, goal: Goal, mode: Mode) -> None:
        callee = self.linker.program[goal.relation]
        if callee.name == ABSENT:
            self.require_absent(*goal.args)
            return
        if callee.kind == "closure" and all(map(self.ready, goal.args)):
            mode = tuple(range(len(goal.args)))
        inputs = [self.build(goal.args[i]) for i in mode]
        outputs = [goal.args[i] for i in callee.outputs(mode)]
        if callee.name == DIFFER:
            self.nest(f"if {inputs[0]} != {inputs[1]}:")
        elif callee.operator in _PYTHON_COMPARISON:
            self.nest(f"if {inputs[0]} {_PYTHON_COMPARISON[callee.operator]} {inputs[1]}:")
        elif callee.operator in ARITHMETIC:
            self.each(outputs, f"rt.compute({callee.operator!a}, {inputs[0]}, {inputs[1]})")
        elif callee.kind == "substitution" and not callee.clauses:
            self.each(outputs, f"rt.substitute({', '.join(inputs)})")
        elif callee.kind == "substitution":
            body, old, new = inputs
            _, names, value, _ = callee.sorts
            if names != value:
                old = f"({self.syntax.injection(names, value)!a}, {old})"
            replace = self.helper(goal.args[1], lambda b: b.replaced, "substitute")
            self.assign(outputs[0], f"{replace}({body}, {old}, {new})")
        else:
            call = f"{self.linker.name_of(callee, mode)}({', '.join([self.depth, *inputs])})"
            if self.linker.new_names.in_answers(callee, mode):
                given = tuple_of(inputs)
                call = f"rt.instances({call}, {len(outputs)}, {given}, {self.at_hand()})"
            if outputs and not all(map(self.ready, outputs)):
                self.each(outputs, call)
                return
            if outputs:
                call = f"{_answer([self.build(output) for output in outputs])} in {call}"
            self.nest(f"if rt.failed(len(doubts), {call}):" if goal.negated else f"if {call}:")

    def each(self, outputs: list[Pattern], answers: str) -> None:
        parts = [self.local(output) for output in outputs]
        self.nest(f"for {', '.join(parts)} in {answers}:")
        self.loops += 1
        if self.loops > 1:
            self.emit("rt.spend()")
        for output, part in zip(outputs, parts, strict=True):
            self.match(output, part)

    def conclude(self) -> None:
        outputs = [self.clause.head[i] for i in self.relation.outputs(self.mode)]
        if self.relation.kind in ("relation", "function"):
            self.emit(f"rt.fired |= {self.linker.runtime.bit(self.clause.label):#x}")
        if not outputs:
            self.emit("return True")
            return
        parts = [self.build(output) for output in outputs]
        if self.linker.new_names.escaping(self.relation, self.clause, self.mode):
            answer = ", ".join([tuple_of(parts), *(f"a{i}" for i in self.mode)])
            self.emit(f"found.append(numbered({answer}){'' if parts[1:] else '[0]'})")
        else:
            self.emit(f"found.append({_answer(parts)})")


def _answer(parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else tuple_of(parts)
