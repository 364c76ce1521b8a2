"""Building one random derivation.

A rule is chosen for a goal, its head is unified, and its recursive premises share the size budget.
Side conditions wait until enough is known to run or unfold them, so they steer the choices that
follow. A premise that succeeded is never reopened: trying another rule nearby, or another case,
is cheaper than searching.
"""

from collections.abc import Mapping, Sequence
from itertools import islice

from refute.compiled import CHECKING, Engine
from refute.compiled.machine import Machine, Partial, Var, parts, walk
from refute.compiled.procedures import (
    Procedure,
    Task,
    ground_inputs,
    renaming_tasks,
)
from refute.compiled.runtime import OutOfFuel
from refute.core.logic import Node
from refute.core.terms import SCOPE, Term, free_names, is_internal
from refute.search.generate.choices import Choices, Style, phase_of
from refute.search.generate.fragments import abstracted, planted
from refute.search.generate.inventing import Inventor, split
from refute.search.generate.options import Menus, Option, Twins
from refute.search.generate.varying import with_holes

_PATIENCE = ((0.2, 0.45), (0.2, 0.45), (0.2, 0.6), (0.35, 0.7), (1, 1))
"""The shares of its allowance after which an attempt only finishes off, and then gives up.

Most attempts that take long never end, but some of the best cases do take long."""
_RETRIES = 3
_PLANTING_TRIES = 3
_OVERDRAFT = -8
_WORK_PER_LINK = 12
_FREE_NESTING = 48
_STEPS_BETWEEN_MEASURES = 6


class Generator:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.machine = Machine(engine.calculus.syntax, engine.binding, "g", exact=False)
        self.inventor = Inventor(engine, self.machine)
        self.style = Style(0, 1)
        self.applied: list[str] = []
        """The rules in the derivation so far."""
        self.work = 0
        self._choose: Choices = lambda: 0
        self._waiting: tuple[tuple[Var, Task], ...] = ()
        self._work_limit = self._hurry_after = 0.0
        self._excess_nesting = self._steps = 0
        self._goals: list[Partial] = []
        self._patience: tuple[float, float] = _PATIENCE[-1]
        self.menus = Menus()
        self._twins = Twins()
        self._reflexivity = self._room = self._planting = 0
        self.fragments: Mapping[str, Sequence[Node]] = {}
        self._copies: list[tuple[str, Partial]] = []
        self._lookups: list[Task] = []
        self._posted: dict[tuple[object, ...], tuple[Var, Task]] = {}
        self._unused: frozenset[str] = frozenset()
        """The sorts of name whose innermost binder has yet to be looked up."""

    def restyle(self, style: Style) -> None:
        if style is not self.style:
            self.style = style
            self._reflexivity = (0, 60, 130, 200)[style.roll("reflexivity", 4)]
            self._patience = _PATIENCE[style.roll("patience", len(_PATIENCE))]
            self._room = (2, 3, 4, 6, 9)[style.roll("room", 5)]
            self._planting = (0, 0, 50, 110, 200)[style.roll("planting", 5)]
            self.menus.restyle(style)
            self.inventor.restyle(style)

    def build(
        self,
        tasks: Sequence[tuple[Task, int | None]],
        roots: Sequence[Var],
        choose: Choices,
        old: Sequence[tuple[Var, Term, int]] = (),
    ) -> tuple[Term, ...] | None:
        """Values for the roots that meet the goals. A goal without a budget waits its turn.

        `old` gives some roots a term to start from, and the number of holes to cut in it.
        """
        self._choose = choose
        self._waiting = ()
        allowance = 150 + 30 * self.style.size
        self._hurry_after = self.work + allowance * self._patience[0]
        self._work_limit = self.work + allowance * self._patience[1]
        self._excess_nesting = -_FREE_NESTING - 2 * max(self.inventor.lengths, default=0)
        self._goals = [arg for (_, args), _ in tasks for arg in args]
        self._steps = 0
        self._lookups.clear()
        self._posted.clear()
        self._unused = frozenset()
        self.applied.clear()
        self.machine.reset()
        self.inventor.begin(choose)
        self.engine.runtime.begin(CHECKING)
        try:
            for root, term, holes in old:
                root.ref = with_holes(self.machine, term, choose, holes) if holes else term
            if all(self._solve(task, budget) for task, budget in tasks):
                self._hurry_after = self.work + allowance * self._patience[0]
                self._work_limit += allowance * self._patience[1]
                self._measure()
                return self._finish(roots)
        except (OutOfFuel, RecursionError):
            self.engine.solver.machine.undo(0)
        finally:
            self.work += self.engine.runtime.spent // 2
        return None

    def _measure(self) -> None:
        """Any rule may use a part twice. Done again and again, that explodes."""
        if any(True for _ in islice(parts(*self._goals), CHECKING.term_size, None)):
            raise OutOfFuel

    def is_sure(self, case: tuple[Term, ...]) -> bool:
        """Whether the last derivation stands, for all the shortcuts that were taken with names."""
        machine = self.machine
        is_risky = machine.shared or any(map(is_internal, free_names(*case)))
        if is_risky and machine.has_captured():
            return False
        return not any(self._is_shadowed(*task) for task in self._lookups)

    def _is_shadowed(self, procedure: Procedure, args: tuple[Partial, ...]) -> bool:
        name, context = walk(args[procedure.inputs[0]]), walk(args[-1])
        sort = procedure.relation.sorts[-1]
        entries = 0
        while type(context) is not Var and sort in (sorts := self.engine.child_sorts[context[0]]):
            entries += any(walk(part) == name for part in context[1:] if type(part) is not list)
            context = walk(context[1 + sorts.index(sort)])
        return entries > 1

    def _solve(self, task: Task, budget: int | None) -> bool:
        procedure, args = task
        for position in procedure.inspected:
            arg = args[position]
            while type(arg) is Var and arg.ref is not None:
                arg = arg.ref
            if type(arg) is Var:
                if procedure.is_guard or (budget is None and not self._can_invert(task)):
                    self._waiting += ((arg, task),)
                    return True
                if self.inventor.lengths and budget and budget > 1 and self._stretch(arg, task):
                    return True
                if self._copies and budget is not None and self._copy(arg, task, budget):
                    return True
                if self._planting and budget and budget > 0 and self._plant(arg, task, budget):
                    return True
                return self._resolve(task, budget)
        if procedure.is_closed:
            answers = procedure.evaluate(self.machine, 0, args)
            if type(answers) is not Var:
                return self._accept(task, answers) if procedure.outputs else bool(answers)
            if procedure.waits:
                self._waiting += ((answers, task),)
                return True
            if procedure.relation.kind == "lookup" and type(walk(args[procedure.inputs[0]])) is Var:
                return self._look_up(task)
        elif not procedure.outputs:
            inputs = ground_inputs(self.machine, procedure.inputs, args)
            if type(inputs) is not Var:
                return bool(procedure.run(0, *inputs))
        return self._resolve(task, budget, is_hole=not procedure.inspected)

    def _plant(self, unknown: Var, task: Task, budget: int) -> bool:
        """Sometimes start the unknown from a shape that some rule looks for."""
        shapes = self.fragments.get(unknown.sort)
        if not shapes or 255 - self._choose() >= self._planting or self.work > self._hurry_after:
            return False
        saved = self._save()
        for _ in range(_PLANTING_TRIES):
            self.work += 1
            shape = shapes[self._choose() * len(shapes) // 256]
            self.machine.unify(unknown, planted(self.engine, shape, unknown.sort))
            if self._wake() and self._solve(task, budget - 1):
                return True
            self._restore(saved)
        return False

    def _stretch(self, unknown: Var, task: Task) -> bool:
        """Now and then make the unknown as long as a number that the rules mention."""
        if not (chain := self.inventor.chain(unknown.sort, Var)):
            return False
        saved, extra = self._save(), _WORK_PER_LINK * max(self.inventor.lengths)
        self._hurry_after, self._work_limit = self._hurry_after + extra, self._work_limit + extra
        if self.machine.unify(unknown, chain) and self._wake() and self._solve(task, 1):
            return True
        self._restore(saved)
        return False

    def _copy(self, unknown: Var, task: Task, budget: int) -> bool:
        """Often let the unknown be the term that a substitution further out puts in."""
        sort, value = self._copies[-1]
        if sort != unknown.sort or self._choose() < (70 if budget <= 1 else 235):
            return False
        saved = self._save()
        if self.machine.unify(unknown, value) and self._wake() and self._solve(task, 1):
            return True
        self._restore(saved)
        return False

    def _substituted(self, branch: Task, substitution: Task, budget: int) -> bool:
        """Build `e[x := u]` with copies of `u` in it, and then get `e` by putting `x` for them."""
        procedure, (body, name, value, result) = substitution
        _, names, sort, _ = procedure.relation.sorts
        tag = self.engine.calculus.syntax.injection(names, sort)
        if tag is None or type(walk(body)) is not Var or type(walk(value)) is Var:
            return self._solve(branch, budget)
        self._copies.append((sort, walk(value)))
        try:
            is_met = self._solve(branch, budget + 2)
        finally:
            self._copies.pop()
        original = abstracted(result, walk(value), [tag, name])
        return is_met and self.machine.unify(body, original) and self._wake()

    def _can_invert(self, task: Task) -> bool:
        """Whether to work back from a result that is already fixed, which chance would miss."""
        procedure, args = task
        if procedure.relation.kind == "lookup":
            return False
        return any(type(walk(args[i])) is not Var for i in procedure.outputs) and (
            procedure.relation.kind != "relation"
            or not self.engine.calls.cycle(procedure.relation.name)
            or self._choose() < 128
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

    def _resolve(self, task: Task, budget: int | None, is_hole: bool = True) -> bool:
        procedure, args = task
        if budget is not None and budget < _OVERDRAFT:
            return False
        if procedure.is_guard:
            # Checking what was built says nothing about whether the attempt is stuck.
            self._hurry_after += 2
            self._work_limit += 2
        phase = 0 if self.work > self._hurry_after else phase_of(budget)
        key: list[object] = [procedure, phase, self._unused]
        for position in procedure.indexed:
            arg = args[position]
            while type(arg) is Var and arg.ref is not None:
                arg = arg.ref
            key.append(None if type(arg) is Var else arg[0])
        menu = self.menus[tuple(key)]
        machine, applied = self.machine, self.applied
        saved = (len(machine.trail), self._waiting, len(applied))
        retries = _RETRIES
        if self._excess_nesting > 0:
            # What is handed down grows with the depth, and so does the cost of a step.
            self.work += self._excess_nesting // 4
        while menu.options and retries:
            self.work += 1
            if self.work > self._work_limit:
                raise OutOfFuel
            index = menu.pick(self._choose()) if len(menu.options) > 1 else 0
            entry, start = menu.options[index], self.work - 1
            option = entry.option
            goals = option.alternative.apply(machine, *args)
            self._steps += 1
            if not self._steps % _STEPS_BETWEEN_MEASURES:
                self._measure()
            if goals is not None and (not (self._waiting or machine.renamings) or self._wake()):
                applied.append(option.label)
                unused = self._unused
                if option.binds:
                    self._unused = self._unused - option.writes | option.binds
                self._excess_nesting += 1
                try:
                    is_met = not goals or self._premises(option, goals, budget, is_hole)
                finally:
                    self._excess_nesting -= 1
                    entry.work += self.work - start
                if not is_met:
                    self._unused = unused
                elif option.binds:
                    self._unused = unused & (self._unused | option.binds)
                if is_met:
                    entry.wins += 1
                    return True
                retries -= bool(option.branches)
            self._restore(saved)
            menu = menu.without(index)
        return False

    def _premises(
        self, option: Option, goals: tuple[Task, ...], budget: int | None, is_hole: bool
    ) -> bool:
        solve, order = self._solve, option.order
        if budget is None:
            return all(self._post(goals[index]) for index in (*option.sides, *order))
        is_shared = False
        for index in option.sides:
            if index in option.searches and self._reflexive(goals[index]):
                is_shared |= index in option.compares
                continue
            # Left to wait, an annotation would be fixed by other means, and not use the name.
            is_eager = index in option.eager or (
                option.binds
                and index in option.searches
                and self._unused & option.may_use[index]
                and self._choose() > 110
            )
            share = self._small() + (index in option.feeds) if is_eager else None
            if not self._post(goals[index], share):
                return False
        if not is_hole and option.consumes:
            # The budget is for what is new, which may lie deep inside what is there.
            inner = budget if len(order) == 1 else budget - budget // 3
            return all(solve(goals[index], inner) for index in order)
        if len(order) == 1:
            return solve(goals[order[0]], budget - option.cost)
        if is_shared or not option.recurs:
            # One branch is likely to build what the others will only check.
            start = len(self.applied)
            return all(solve(goals[i], max(1, budget - len(self.applied) + start)) for i in order)
        for index, part in zip(order, split(budget - 1, len(order), self._choose), strict=True):
            if index in option.substituted:
                if not self._substituted(goals[index], goals[option.substituted[index]], part):
                    return False
            elif not solve(goals[index], part):
                return False
        return True

    def _post(self, task: Task, budget: int | None = None) -> bool:
        """Solve a condition once, though every leaf asks again, as whether its context is sound."""
        key = (task[0], *map(id, task[1]))
        if key not in self._posted:
            # Holding the task keeps its arguments alive, and so their identities apart.
            self._posted[key] = (Var(""), task)
        flag = self._posted[key][0]
        if flag.ref is not None:
            return True
        flag.ref = True
        self.machine.trail.append(flag)
        return self._solve(task, budget)

    def _reflexive(self, task: Task) -> bool:
        """Sometimes meet a condition between two terms with one term twice."""
        procedure, args = task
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
        byte = self._choose() if suffixes else 0
        names = procedure.relation.sorts[procedure.inputs[0]]
        start = (
            0 if not suffixes or (names in self._unused and byte < 190) else byte % len(suffixes)
        )
        order = [*suffixes[start:], *suffixes[:start]]
        # A new entry fits any goal, so an open context would gain one at every leaf.
        if type(context) is Var and (len(order) < self._room or self.work > self._hurry_after):
            order.insert(0 if byte > 255 - 60 // (1 + len(order)) else len(order), context)
        saved = self._save()
        for suffix in order:
            self.work += 1
            goals = procedure.alternatives[0].apply(self.machine, *args[:-1], suffix)
            if goals is not None and self._wake():
                self._lookups.append(task)
                if suffix is order[0] and not start:
                    self._unused -= {names}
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
        """What computes comes before what tests. Subsets allow most, and so come last."""
        ready = [
            entry for entry in self._waiting if not (entry[1][0].waits or entry[1][0].is_guard)
        ]
        return min(ready, key=_urgency) if ready else None

    def _invent(self, var: Var, is_root: bool, scope: tuple[str, ...]) -> bool:
        saved = self._save()
        for _ in range(6):
            self.work += 1
            budget = 1 + self.style.size * self._choose() // 256 if is_root else self._small()
            if var.sort in self.inventor.syntax.labels:
                orders = [task[1] for _, task in self._waiting if task[0].relation.operator == "<"]
                self.machine.unify(var, self.inventor.label(var, orders))
            else:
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


def _urgency(entry: tuple[Var, Task]) -> int:
    procedure = entry[1][0]
    if procedure.relation.kind == "subset":
        return 2
    return 0 if procedure.outputs and procedure.relation.kind == "relation" else 1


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
