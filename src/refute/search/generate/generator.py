"""Building one random derivation.

A rule is chosen for a goal, its head is unified, and its recursive premises share the size budget.
Side conditions wait until enough is known to run or unfold them, so they steer the choices that
follow. A premise that succeeded is never reopened: trying another rule nearby, or another case,
is cheaper than searching.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, islice

from refute.core.logic import Node, free_metas
from refute.core.terms import SCOPE, Term
from refute.derive.compiled import CHECKING, Engine
from refute.derive.compiled.machine import Machine, Partial, Var, walk
from refute.derive.compiled.procedures import (
    Alternative,
    Procedure,
    Task,
    ground_inputs,
    renaming_tasks,
)
from refute.derive.compiled.runtime import OutOfFuel
from refute.search.generate.choices import Choices, Menu, Style, phase_of, phase_weight
from refute.search.generate.inventing import Inventor, split

_RETRIES = 3
_OVERDRAFT = -8


@dataclass(frozen=True, slots=True)
class _Option:
    """A clause, with its goals sorted by what to do with them in this batch."""

    alternative: Alternative
    sides: tuple[tuple[int, bool], ...]
    """The side conditions, and whether to build each at once rather than let it wait."""
    branches: tuple[int, ...]
    consumes: tuple[int, ...]
    """The positions that it takes apart for its branches."""


class Generator:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.machine = Machine(engine.calculus.syntax, engine.binding, "g", exact=False)
        self.inventor = Inventor(engine, self.machine)
        self.style = Style(0, 1)
        self.applied: list[str] = []
        """The rules in the derivation so far."""
        self.offered: dict[str, tuple[str, bool]] = {}
        """The rules met so far. Each has its judgment, and whether it branches."""
        self.work = 0
        self._choose: Choices = lambda: 0
        self._waiting: tuple[tuple[Var, Task], ...] = ()
        self._work_limit = 0
        self._menus: dict[tuple[object, ...], Menu[_Option]] = {}
        self._options: dict[Procedure, list[_Option]] = {}
        self._twins: dict[Procedure, tuple[int, int] | None] = {}
        self._reflexivity = 0
        self._shadowed = False

    def restyle(self, style: Style) -> None:
        if style is not self.style:
            self.style = style
            self._reflexivity = (0, 60, 130, 200)[style.roll("reflexivity", 4)]
            self._menus.clear()
            self._options.clear()
            self.inventor.restyle(style)

    def build(
        self, tasks: Sequence[tuple[Task, int | None]], roots: Sequence[Var], choose: Choices
    ) -> tuple[Term, ...] | None:
        """Values for the roots that meet the goals. A goal without a budget waits its turn."""
        self._choose = choose
        self._waiting = ()
        self._work_limit = self.work + 150 + 30 * self.style.size
        self._shadowed = False
        self.applied.clear()
        self.machine.reset()
        self.inventor.begin(choose)
        self.engine.runtime.begin(CHECKING)
        try:
            if all(self._solve(task, budget) for task, budget in tasks):
                return self._finish(roots)
        except (OutOfFuel, RecursionError):
            self.engine.solver.machine.undo(0)
        finally:
            self.work += self.engine.runtime.spent // 2
        return None

    def is_sure(self) -> bool:
        """Whether the last derivation stands, for all the shortcuts that were taken with names."""
        return not self._shadowed and not self.machine.may_have_captured()

    def _solve(self, task: Task, budget: int | None) -> bool:
        procedure, args = task
        for position in procedure.inspected:
            arg = args[position]
            while type(arg) is Var and arg.ref is not None:
                arg = arg.ref
            if type(arg) is Var:
                if budget is None and not self._can_invert(task):
                    self._waiting += ((arg, task),)
                    return True
                return self._resolve(task, budget)
        if procedure.is_closed:
            answers = procedure.evaluate(self.machine, 0, args)
            if type(answers) is not Var:
                return self._accept(task, answers) if procedure.outputs else bool(answers)
            if procedure.waits:
                self._waiting += ((answers, task),)
                return True
            if procedure.relation.kind == "lookup" and type(walk(args[0])) is Var:
                return self._look_up(task)
        elif not procedure.outputs:
            inputs = ground_inputs(self.machine, procedure.inputs, args)
            if type(inputs) is not Var:
                return bool(procedure.run(0, *inputs))
        return self._resolve(task, budget)

    def _can_invert(self, task: Task) -> bool:
        """Whether to work back from a result that is already fixed, which chance would miss."""
        procedure, args = task
        if procedure.relation.kind == "lookup":
            return False
        return any(type(walk(args[i])) is not Var for i in procedure.outputs) and (
            procedure.relation.kind != "relation" or self._choose() < 128
        )

    def _accept(self, task: Task, answers: Sequence[Term]) -> bool:
        procedure, args = task
        if procedure.waits:
            answers = list(islice(answers, 30))
        start = self._choose() if len(answers) > 1 else 0
        saved = self._save()
        for offset in range(min(len(answers), 8)):
            answer = answers[(start + offset) % len(answers)]
            if procedure.accept(self.machine, args, answer) and self._wake():
                return True
            self._restore(saved)
        return False

    def _resolve(self, task: Task, budget: int | None) -> bool:
        procedure, args = task
        if budget is not None and budget < _OVERDRAFT:
            return False
        key: list[object] = [procedure, phase_of(budget)]
        for position in procedure.indexed:
            arg = args[position]
            while type(arg) is Var and arg.ref is not None:
                arg = arg.ref
            key.append(None if type(arg) is Var else arg[0])
        menu = self._menus.get(tuple(key)) or self._menu(procedure, budget, key)
        machine, applied = self.machine, self.applied
        saved = (len(machine.trail), self._waiting, len(applied))
        retries = _RETRIES
        while menu.options and retries:
            self.work += 1
            if self.work > self._work_limit:
                raise OutOfFuel
            index = menu.pick(self._choose()) if len(menu.options) > 1 else 0
            option = menu.options[index]
            goals = option.alternative.apply(machine, *args)
            if goals is not None and (not (self._waiting or machine.renamings) or self._wake()):
                applied.append(option.alternative.clause.label)
                if not goals or self._premises(option, goals, budget):
                    return True
                retries -= bool(option.branches)
            self._restore(saved)
            menu = menu.without(index)
        return False

    def _premises(self, option: _Option, goals: tuple[Task, ...], budget: int | None) -> bool:
        for index, eager in option.sides:
            if budget is not None and self._reflexive(goals[index]):
                continue
            if not self._solve(
                goals[index], self._small() if eager and budget is not None else None
            ):
                return False
        branches = option.branches
        if budget is None:
            return all(self._solve(goals[index], None) for index in branches)
        if len(branches) == 1:
            return self._solve(goals[branches[0]], budget - 1)
        shares = split(budget - 1, len(branches), self._choose)
        return all(map(self._solve, [goals[index] for index in branches], shares))

    def _reflexive(self, task: Task) -> bool:
        """Sometimes meet a condition between two terms with the same term twice, if that will do."""
        procedure, args = task
        if procedure not in self._twins:
            self._twins[procedure] = _twins(procedure)
        pair = self._twins[procedure]
        if pair is None or 255 - self._choose() > self._reflexivity:
            return False
        saved = self._save()
        same = self.machine.unify(args[pair[0]], args[pair[1]]) and self._wake()
        if same and self._solve(task, None):
            return True
        self._restore(saved)
        return False

    def _wake(self) -> bool:
        """Run the waiting goals whose unknown has got a value."""
        woken = [task for var, task in self._waiting if var.ref is not None]
        if woken:
            self._waiting = tuple([entry for entry in self._waiting if entry[0].ref is None])
        if self.machine.renamings:
            woken += renaming_tasks(self.engine, self.machine)
        for task in woken:
            self.work += 1
            if not self._solve(task, None):
                return False
        return True

    def _look_up(self, task: Task) -> bool:
        """Pick any entry alike. The rules, run at random, would favour the newest by far."""
        procedure, args = task
        context, sort = walk(args[-1]), procedure.relation.sorts[-1]
        suffixes = []
        while type(context) is not Var and sort in (sorts := self.engine.child_sorts[context[0]]):
            suffixes.append(context)
            context = walk(context[1 + sorts.index(sort)])
        if type(context) is Var:
            suffixes.append(context)
        # A name that the machine did not make up may be shadowed.
        self._shadowed |= type(context) is not tuple or sort in self.engine.child_sorts[context[0]]
        saved = self._save()
        start = self._choose() if len(suffixes) > 1 else 0
        for offset in range(len(suffixes)):
            suffix = suffixes[(start + offset) % len(suffixes)]
            for alternative in procedure.alternatives:
                if all(g.relation != procedure.relation.name for g in alternative.clause.goals):
                    self.work += 1
                    goals = alternative.apply(self.machine, *args[:-1], suffix)
                    if (
                        goals is not None
                        and self._wake()
                        and all(self._solve(g, None) for g in goals)
                    ):
                        name = walk(args[0])
                        self._shadowed |= type(name) is not str or " #" not in name
                        return True
                    self._restore(saved)
        return False

    def _finish(self, roots: Sequence[Var]) -> tuple[Term, ...] | None:
        """Build what still waits, and invent what nothing constrains."""
        while True:
            if entry := self._next_waiting():
                self._waiting = tuple([other for other in self._waiting if other is not entry])
                is_root = any(walk(root) is entry[0] for root in roots)
                if not self._resolve(entry[1], self.style.size if is_root else self._small()):
                    return None
                continue
            values = tuple([self.machine.ground(root) for root in roots])
            unknowns = _unknowns(roots) if Var in map(type, values) else {}
            if not unknowns and not self._waiting:
                return values
            for var, scope in (unknowns or {self._waiting[0][0]: ()}).items():
                is_root = any(walk(root) is var for root in roots)
                if var.ref is None and not self._invent(var, is_root, scope):
                    return None
                if self._waiting and self._next_waiting():
                    break

    def _next_waiting(self) -> tuple[Var, Task] | None:
        """Subsets come last: they allow much, and the others know better what is needed."""
        ready = [entry for entry in self._waiting if not entry[1][0].waits]
        return min(ready, key=lambda e: e[1][0].relation.kind == "subset") if ready else None

    def _invent(self, var: Var, is_root: bool, scope: tuple[str, ...]) -> bool:
        saved = self._save()
        for _ in range(6):
            self.work += 1
            budget = 1 + self.style.size * self._choose() // 256 if is_root else self._small()
            self.machine.unify(var, self.inventor.term(var.sort, budget, scope))
            if not self._waiting or self._wake():
                return True
            self._restore(saved)
        return False

    def _small(self) -> int:
        """A budget for a side condition or an annotation."""
        byte = self._choose()
        return 1 + byte * byte * min(self.style.size, 3 + self.style.seed % 5) // 65536

    def _save(self) -> tuple[int, tuple[tuple[Var, Task], ...], int]:
        return len(self.machine.trail), self._waiting, len(self.applied)

    def _restore(self, saved: tuple[int, tuple[tuple[Var, Task], ...], int]) -> None:
        self.machine.undo(saved[0])
        self._waiting = saved[1]
        del self.applied[saved[2] :]

    def _menu(self, procedure: Procedure, budget: int | None, key: list[object]) -> Menu[_Option]:
        if procedure not in self._options:
            options = [self._option(procedure, a) for a in procedure.alternatives]
            self._options[procedure] = sorted(options, key=lambda option: len(option.branches))
        fitting = [
            option
            for option in self._options[procedure]
            if all(
                tag is None or option.alternative.tags[position] in (None, tag)
                for position, tag in zip(procedure.indexed, key[2:], strict=True)
            )
        ]
        known = [p for p, tag in zip(procedure.indexed, key[2:], strict=True) if tag is not None]
        weights = [self._weight(procedure, option, phase_of(budget), known) for option in fitting]
        menu = self._menus[tuple(key)] = Menu(fitting, weights)
        return menu

    def _weight(self, procedure: Procedure, option: _Option, phase: int, known: list[int]) -> float:
        clause = option.alternative.clause
        weight = phase_weight(phase, len(option.branches))
        # Taking apart what is already there adds nothing to the size. Without this, a rule that
        # accepts anything, such as the one for a top type, would end most side conditions.
        if option.branches and any(i in known for i in option.consumes):
            weight = max(weight, 1.5)
        if procedure.relation.kind == "substitution":
            return weight * (8 if clause.label == "hit" else 1)
        if procedure.relation.kind == "relation":
            self.offered[clause.label] = (procedure.relation.name, bool(option.branches))
        looks_up = any(self.engine.program[g.relation].kind == "lookup" for g in clause.goals)
        there = {option.alternative.tags[position] for position in known}
        brought = [tag for tag in clause.tags if tag not in there]
        return weight * self.style.factor(clause.label, brought) * (4 if looks_up else 1)

    def _option(self, procedure: Procedure, alternative: Alternative) -> _Option:
        clause = alternative.clause
        cycle = self.engine.calls.cycle(procedure.relation.name)
        sides, branches = [], []
        for index, goal in enumerate(clause.goals):
            kind = self.engine.program[goal.relation].kind
            is_search = not goal.negated and kind in ("relation", "auxiliary")
            if goal.relation in cycle and not goal.negated if cycle else is_search:
                branches.append(index)
            else:
                sides.append(
                    (index, is_search and self.style.roll(f"{clause.label} {index}", 4) == 0)
                )
        if procedure.rechecks(clause):
            sides.append((len(clause.goals), False))
        if self.style.roll(f"{clause.label} order", 4) == 0:
            branches.reverse()
        passed = free_metas(*(arg for index in branches for arg in clause.goals[index].args))
        consumes = [
            position
            for position, pattern in enumerate(clause.head)
            if isinstance(pattern, Node) and set(free_metas(pattern)) & set(passed)
        ]
        return _Option(alternative, tuple(sides), tuple(branches), tuple(consumes))


def _twins(procedure: Procedure) -> tuple[int, int] | None:
    """Two inputs of one sort, if the relation holds when both are the smallest term of it."""
    relation, smallest = procedure.relation, procedure.engine.calculus.syntax.smallest
    if (
        relation.kind != "relation"
        or procedure.waits
        or procedure.outputs
        or not procedure.is_closed
    ):
        return None
    pairs = [
        p for p in combinations(procedure.inputs, 2) if relation.sorts[p[0]] == relation.sorts[p[1]]
    ]
    holds = pairs and procedure.run(0, *(smallest[sort] for sort in relation.sorts))
    return pairs[-1] if holds else None


def _unknowns(roots: Sequence[Partial]) -> dict[Var, tuple[str, ...]]:
    """The unknowns in the terms, each with the names that are bound wherever it stands."""
    found: dict[Var, tuple[str, ...]] = {}
    stack: list[tuple[Partial, tuple[str, ...]]] = [(root, ()) for root in reversed(roots)]
    while stack:
        term, scope = stack.pop()
        term = walk(term)
        if type(term) is Var:
            found[term] = tuple([n for n in found[term] if n in scope]) if term in found else scope
        elif type(term) is list:
            if term[0] == SCOPE and type(name := walk(term[1])) is str:
                stack.append((term[2], (*scope, name)))
            else:
                stack += [(child, scope) for child in term[:0:-1] if type(child) is not tuple]
    return found
