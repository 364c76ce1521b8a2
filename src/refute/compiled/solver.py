"""Exact search for the relations that guess.

A goal whose rules would look at an unknown waits. What is still waiting when nothing else can run
is the condition of an answer, such as `C <: Int` for the types `C -> Int` of a lambda. Conditions
that no output depends on are settled at once, by finding a witness or showing that there is none.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

from refute.compiled.machine import Machine, Partial, Var, parts, walk
from refute.compiled.names import numbered
from refute.compiled.oracles import Oracle
from refute.compiled.procedures import Host, Procedure, Task, ground_inputs, renaming_tasks
from refute.core.syntax import INTEGER
from refute.core.terms import SCOPE, Term, free_names, is_internal, name_sort
from refute.lower.clauses import Mode, Relation, child_sort, split_sort

Waiting: TypeAlias = tuple[tuple[Var, Task], ...]
Known: TypeAlias = dict[str, list[Term]]
Options: TypeAlias = Iterator[tuple[Task, ...]]
"""The ways to take a step. Each is in force until the next is asked for, and gives new goals."""

_MAX_CONDITIONAL_ANSWERS = 200
_MAX_LISTED_ANSWERS = 40
_MAX_GUESSES = 120
_MAX_JOINTS = 4
_MAX_NARROWINGS = 30
_FREE_PENDING = 64
_MAX_FINITE_ROUNDS = 100


@dataclass(frozen=True, slots=True)
class _Slot:
    """An unknown in a tabled answer."""

    number: int
    sort: str


@dataclass(frozen=True, slots=True)
class _Open:
    """A node with unknowns in a tabled answer."""

    items: tuple[Any, ...]


class Solver:
    def __init__(self, engine: Host, oracles: Mapping[str, Oracle]) -> None:
        self.engine = engine
        self._oracles = oracles
        self.runtime = engine.runtime
        self.syntax = engine.calculus.syntax
        self.machine = Machine(self.syntax, engine.binding, "s", exact=True)
        self._tables: dict[Procedure, dict[Any, Any]] = {}
        self._guesses = 0

    def holds(self, relation: Relation, depth: int, *args: Term) -> bool:
        machine, mark = self.machine, len(self.machine.trail)
        task = (self.engine.procedure(relation.name), args)
        found = any(self._settle(waiting, depth) for waiting in self.reduce((task,), (), depth))
        machine.undo(mark)
        return found

    def answers(self, relation: Relation, mode: Mode, depth: int, *inputs: Term) -> list[Any]:
        """The ground answers. If there are many, the small ones, with a doubt recorded."""
        machine, mark = self.machine, len(self.machine.trail)
        given = dict(zip(mode, inputs, strict=True))
        args = tuple(given.get(i, Var(sort)) for i, sort in enumerate(relation.sorts))
        outputs = [args[i] for i in relation.outputs(mode)]
        found: dict[Any, None] = {}
        grounding = tuple((self.engine.grounding(var.sort), (var,)) for var in outputs)
        task = (self.engine.procedure(relation.name), args)
        for waiting in self.reduce((task, *grounding), (), depth):
            start = len(machine.trail)
            has_an_end = all(var.sort in self.syntax.finite for var, _ in waiting)
            for repeats, _ in enumerate(self._solutions(waiting, depth)):
                answer = numbered(self.syntax, tuple(map(machine.ground, outputs)), *inputs)
                found[answer[0] if len(answer) == 1 else answer] = None
                if repeats > _MAX_LISTED_ANSWERS and not has_an_end:
                    self.runtime.doubts.append(None)
                    break
            machine.undo(start)
        machine.undo(mark)
        return list(found)

    def reduce(self, tasks: tuple[Task, ...], waiting: Waiting, depth: int) -> Iterator[Waiting]:
        """Run the goals in every way that needs no guess, giving what is left waiting."""
        runtime, machine = self.runtime, self.machine
        stack: list[tuple[Options, tuple[Task, ...], Waiting]] = [(iter([()]), tasks, waiting)]
        while stack:
            options, tasks, waiting = stack[-1]
            more = next(options, None)
            if more is None:
                stack.pop()
                continue
            runtime.spend()
            if machine.renamings:
                more += renaming_tasks(self.engine, machine)
            if woken := tuple([task for var, task in waiting if var.ref is not None]):
                waiting = tuple([entry for entry in waiting if entry[0].ref is None])
            tasks = woken + more + tasks
            if (pending := len(tasks) + len(waiting)) > _FREE_PENDING:
                # Where goals pile up, each step looks at them all, and so costs more.
                runtime.fuel -= pending - _FREE_PENDING
            for index, task in enumerate(tasks):
                outcome = self._options(task, depth, len(stack))
                if isinstance(outcome, Var):
                    waiting += ((outcome, task),)
                elif outcome is not True:
                    stack.append((outcome, tasks[index + 1 :], waiting))
                    break
            else:
                yield waiting

    def _options(self, task: Task, depth: int, height: int) -> Any:
        """The ways to go on, or True if the goal simply holds, or the unknown it waits for."""
        procedure, args = task
        if blocker := procedure.blocker(args):
            return blocker
        # Unfolded on an unknown it might go on for ever, where its table is sure to end.
        inputs = self._is_finite(procedure) and ground_inputs(self.machine, procedure.inputs, args)
        if type(inputs) is Var:
            return inputs
        if procedure.is_closed:
            answers = procedure.evaluate(self.machine, depth, args)
            if type(answers) is not Var:
                if procedure.outputs:
                    return self._accepted(task, answers)
                return answers or iter(())
            if procedure.waits:
                return answers
        elif type(inputs := ground_inputs(self.machine, procedure.inputs, args)) is not Var:
            tabled = self._tabled(procedure, depth, tuple(inputs))
            return self._thawed(task, tabled) if procedure.outputs else tabled or iter(())
        if self.runtime.fuel < 0 or height > 4 * self.runtime.limits.depth:
            self.runtime.doubts.append(None)
            return iter(())
        return self.unfolded(task)

    def _accepted(self, task: Task, answers: Any) -> Options:
        mark = len(self.machine.trail)
        for answer in answers:
            if task[0].accept(self.machine, task[1], answer):
                yield ()
            self.machine.undo(mark)

    def unfolded(self, task: Task) -> Options:
        mark = len(self.machine.trail)
        for alternative in task[0].alternatives:
            if (tasks := alternative.apply(self.machine, *task[1])) is not None:
                yield tasks
            self.machine.undo(mark)

    def _tabled(self, procedure: Procedure, depth: int, inputs: tuple[Term, ...]) -> Any:
        if oracle := self._oracles.get(procedure.relation.name):
            return oracle.holds(inputs, partial(self._searched, procedure, depth, inputs))
        return self._searched(procedure, depth, inputs)

    def _searched(self, procedure: Procedure, depth: int, inputs: tuple[Term, ...]) -> Any:
        if procedure not in self._tables:
            self._tables[procedure] = self.runtime.new_table()
        rules = partial(self._conditional_answers, procedure)
        nothing = () if procedure.outputs else False
        # A rule like subsumption gives longer conditions in every round, and never a fixpoint.
        rounds = _MAX_FINITE_ROUNDS if self._is_finite(procedure) else 2
        return self.runtime.tabled(self._tables[procedure], rules, nothing, depth, inputs, rounds)

    def _is_finite(self, procedure: Procedure) -> bool:
        return procedure.relation.name in self.engine.calculus.finite_recursions

    def _spelt_out(
        self, tasks: tuple[Task, ...], waiting: Waiting, depth: int
    ) -> Iterator[Waiting]:
        """Where there are only so many facts, trying each leaves no condition to grow."""
        for left in self.reduce(tasks, waiting, depth):
            if var := next((var for var, _ in left if var.sort in self.syntax.finite), None):
                for _ in self.shapes(var, left):
                    yield from self._spelt_out((), left, depth)
            else:
                yield left

    def _conditional_answers(self, procedure: Procedure, depth: int, *inputs: Term) -> Any:
        machine, runtime, relation = self.machine, self.runtime, procedure.relation
        given = dict(zip(procedure.inputs, inputs, strict=True))
        args = tuple(given[i] if i in given else Var(s) for i, s in enumerate(relation.sorts))
        outputs = [args[i] for i in procedure.outputs]
        mark, doubted = len(machine.trail), len(runtime.doubts)
        found: dict[Any, None] = {}
        reduce = self._spelt_out if self._is_finite(procedure) else self.reduce
        for alternative in procedure.alternatives:
            tasks = alternative.apply(machine, *args)
            own = tuple(task for task in tasks or () if task[0].role != "check" or task[1] != args)
            if relation.kind == "function":
                results = self._results(own, outputs[0], depth, inputs) if tasks is not None else []
                if results or len(runtime.doubts) > doubted:
                    machine.undo(mark)
                    runtime.fired |= runtime.bit(alternative.clause.label) if results else 0
                    results = runtime.chosen(doubted, results, relation.name, *inputs)
                    return [self._frozen([result], ()) for result in results]
                tasks = None
            for waiting in reduce(own, (), depth) if tasks is not None else ():
                condition, *others = _components(outputs, waiting)
                if all(self._satisfiable(other, depth) for other in others):
                    found[self._frozen(outputs, condition)] = None
                    if relation.kind == "relation":
                        runtime.fired |= runtime.bit(alternative.clause.label)
                if found and (not outputs or len(found) >= _MAX_CONDITIONAL_ANSWERS):
                    machine.undo(mark)
                    runtime.doubts += [None] if outputs else []
                    return list(found) if outputs else True
            machine.undo(mark)
        return list(found) if outputs else False

    def _results(
        self, premises: tuple[Task, ...], result: Var, depth: int, inputs: Sequence[Term]
    ) -> list[Term]:
        """Those of one clause of a function. Two are enough to show that it has too many."""
        found: dict[Term, None] = {}
        grounding = (self.engine.grounding(result.sort), (result,))
        for waiting in self.reduce((*premises, grounding), (), depth):
            condition, *others = _components([result], waiting)
            start = len(self.machine.trail)
            if all(self._satisfiable(other, depth) for other in others):
                for _ in self._solutions(condition, depth):
                    found[numbered(self.syntax, (self.machine.ground(result),), *inputs)[0]] = None
                    if len(found) > 1:
                        return list(found)
            self.machine.undo(start)
        return list(found)

    def _frozen(self, outputs: list[Partial], condition: Waiting) -> Any:
        slots: dict[Var, _Slot] = {}

        def freeze(term: Partial) -> Any:
            whole = self.machine.ground(term)
            if type(whole) is not Var:
                return whole
            term = walk(term)
            if type(term) is Var:
                return slots.setdefault(term, _Slot(len(slots), term.sort))
            return _Open(tuple([freeze(item) for item in term]))

        values = _Open(tuple(map(freeze, outputs)))
        tasks = [(procedure, tuple(map(freeze, args))) for _, (procedure, args) in condition]
        whole = (part for part in parts(*outputs) if type(part) in (str, tuple))
        names = _Open(tuple(filter(is_internal, free_names(*whole))))
        return ("answer", values, _Open(tuple(dict.fromkeys(tasks))), names)

    def _own(self, names: Sequence[str], task: Task) -> dict[str, str]:
        """Each use of an answer gets other new names. That they might be old ones is in doubt."""
        if not names:
            return {}
        given = free_names(*(self.machine.ground(task[1][i]) for i in task[0].inputs))
        return {name: self.machine.new_name(name_sort(name)) for name in names if name not in given}

    def _thawed(self, task: Task, answers: Sequence[Any]) -> Options:
        machine, mark = self.machine, len(self.machine.trail)
        procedure, args = task
        for _, values, condition, names in answers:
            own = self._own(names.items, task)
            thaw = partial(_thaw, {}, partial(self.syntax.renamed, names=own))
            results = [*map(thaw, values.items)]
            if any(machine.absent(name, ["", *results]) is False for name in own.values()):
                self.runtime.doubts.append(None)
            if all(map(machine.unify, (args[i] for i in procedure.outputs), results)):
                yield tuple((callee, tuple(map(thaw, given))) for callee, given in condition.items)
            machine.undo(mark)

    def _settle(self, waiting: Waiting, depth: int) -> bool:
        return all(self._satisfiable(part, depth) for part in _components([], waiting))

    def _satisfiable(self, waiting: Waiting, depth: int) -> bool:
        if not waiting:
            return True
        doubts = self.runtime.doubts
        mark, doubted = len(self.machine.trail), len(doubts)
        known = self._known_terms(waiting)
        found = self._guessed(waiting, known, depth, 0, _MAX_GUESSES)
        found = found or any(True for _ in islice(self._solutions(waiting, depth), 1))
        self.machine.undo(mark)
        for productions in range(1, _MAX_JOINTS + 1):
            if found or len(doubts) == doubted or self.runtime.fuel < 0:
                break
            found = self._guessed(
                waiting, known, depth, productions, self.runtime.limits.fuel // 20
            )
        if found:
            del doubts[doubted:]
        return found

    def _known_terms(self, waiting: Waiting) -> Known:
        """The terms at hand, by sort. A witness is very often one of them."""
        args = [arg for _, (_, args) in waiting for arg in args]
        whole = [t for t in map(self.machine.ground, parts(*args)) if type(t) is not Var]
        found: dict[str, dict[Term, None]] = {}
        for term in (
            *whole,
            *(t for w in whole for t in _unscoped(w)),
            *self.syntax.smallest.values(),
        ):
            if sort := self.machine.sort_of(term):
                found.setdefault(sort, {})[term] = None
        return {sort: list(terms) for sort, terms in found.items()}

    def _guessed(
        self, waiting: Waiting, known: Known, depth: int, productions: int, guesses: int
    ) -> bool:
        """A guess that fails shows nothing, so it leaves no doubt either."""
        mark, doubted = len(self.machine.trail), len(self.runtime.doubts)
        outer, self._guesses = self._guesses, guesses
        found = self._guess(waiting, known, depth, productions)
        self._guesses = outer
        del self.runtime.doubts[doubted:]
        self.machine.undo(mark)
        return found

    def _guess(self, waiting: Waiting, known: Known, depth: int, productions: int) -> bool:
        """Look for a witness made of terms at hand, joined by at most so many productions."""
        if not waiting:
            return True
        var, mark = waiting[0][0], len(self.machine.trail)
        joints = self._joints(var) if productions else []
        for index, term in enumerate([*joints, *known.get(var.sort, ())]):
            self._guesses -= 1
            if self._guesses < 0:
                return False
            self.machine.unify(var, term)
            left = productions - (index < len(joints))
            for rest in self.reduce((), waiting, depth):
                if self._guess(rest, known, depth, left):
                    return True
                if self._guesses < 0:
                    break
            self.machine.undo(mark)
        return False

    def _joints(self, var: Var) -> list[Partial]:
        productions = self.syntax.by_sort.get(var.sort, ())
        sorts = self.engine.child_sorts
        return [[p.tag, *map(Var, sorts[p.tag])] for p in productions if p.children]

    def _solutions(self, waiting: Waiting, depth: int) -> Iterator[None]:
        """Every way to meet the waiting goals, by iterative deepening."""
        runtime = self.runtime
        # One hopeless condition must leave fuel for the derivations that do without it.
        floor = max(0, runtime.fuel - runtime.limits.fuel // 3)
        for allowance in range(_MAX_NARROWINGS):
            complete = True
            for left in self._narrowed(waiting, depth, allowance, floor):
                if left == 0:
                    yield None
                complete &= left >= 0
            if complete:
                return
            if runtime.fuel < floor:
                break
        runtime.doubts.append(None)

    def _narrowed(self, waiting: Waiting, depth: int, allowance: int, floor: int) -> Iterator[int]:
        """Yields the allowance left at each solution, and -1 wherever it runs out."""
        if not waiting:
            yield allowance
        elif allowance == 0 or self.runtime.fuel < floor:
            yield -1
        else:
            index = next((i for i, (_, task) in enumerate(waiting) if not task[0].waits), None)
            finite = [var for var, task in waiting if self._is_finite(task[0])]
            if index is None or finite:
                options, rest = self.shapes((*finite, waiting[0][0])[0], waiting), waiting
            else:
                options = self.unfolded(waiting[index][1])
                rest = waiting[:index] + waiting[index + 1 :]
            for tasks in options:
                for left in self.reduce(tasks, rest, depth):
                    yield from self._narrowed(left, depth, allowance - 1, floor)
                if self.runtime.fuel < floor:
                    yield -1

    def shapes(self, var: Var, waiting: Waiting) -> Options:
        """Every outermost shape of an unknown. For a name: those at hand, and a new one."""
        machine, mark = self.machine, len(self.machine.trail)
        binders, sort = split_sort(var.sort)
        shapes: list[Partial]
        if binders:
            body = Var(child_sort(tuple(binders[1:]), sort))
            shapes = [[SCOPE, machine.new_name(binders[0]), body]]
        elif sort == INTEGER:
            near = [n + step for n in self._known_terms(waiting)[sort] for step in (0, 1, -1)]
            shapes = list(dict.fromkeys(near))
            self.runtime.doubts.append(None)
        elif self.syntax.sorts[sort].kind == "name":
            args = [arg for _, (_, args) in waiting for arg in args]
            names = free_names(*(t for t in parts(*args) if type(t) in (str, tuple)))
            shapes = [n for n in names if machine.sort_of(n) == sort] + [machine.new_name(sort)]
            if sort in self.syntax.labels and any(t[0].relation.operator for _, t in waiting):
                # Labels are ordered, so one new label does not stand for them all.
                self.runtime.doubts.append(None)
        else:
            shapes = [
                [p.tag, *map(Var, self.engine.child_sorts[p.tag])] if p.children else (p.tag,)
                for p in self.syntax.by_sort[sort]
            ]
        for shape in shapes:
            machine.unify(var, shape)
            yield ()
            machine.undo(mark)


def _thaw(variables: dict[_Slot, Var], rename: Callable[[Term], Term], frozen: Any) -> Partial:
    if type(frozen) is _Open:
        return [_thaw(variables, rename, item) for item in frozen.items]
    if type(frozen) is _Slot:
        return variables.get(frozen) or variables.setdefault(frozen, Var(frozen.sort))
    return rename(frozen)


def _unscoped(term: Term) -> Iterator[Term]:
    """The subterms that are under no binder."""
    if type(term) is tuple and term[0] != SCOPE:
        for child in term[1:]:
            yield child
            yield from _unscoped(child)


def _components(outputs: list[Partial], waiting: Waiting) -> list[Waiting]:
    """The waiting goals in groups that share no unknown, first the group tied to the outputs."""
    if not waiting:
        return [()]
    groups: list[tuple[set[Var], Waiting]] = [({t for t in parts(*outputs) if type(t) is Var}, ())]
    for entry in waiting:
        unknowns = {t for t in parts(*entry[1][1]) if type(t) is Var}
        touched = [i for i, group in enumerate(groups) if group[0] & unknowns]
        merged = (
            unknowns.union(*(groups[i][0] for i in touched)),
            (*(other for i in touched for other in groups[i][1]), entry),
        )
        groups = [group for i, group in enumerate(groups) if i not in touched]
        groups.insert(touched[0] if touched else len(groups), merged)
    return [members for _, members in groups]
