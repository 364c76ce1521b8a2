"""The enumeration engine: every case of each size in turn.

A case grows one production at a time, where a hypothesis is waiting to look. The hypotheses run on
the unfinished case, so one that fails rules out all the ways to finish it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, pairwise

from refute.compiled import CHECKING
from refute.compiled.machine import Machine, Partial, Var, walk
from refute.compiled.procedures import Task
from refute.compiled.runtime import OutOfFuel
from refute.compiled.solver import Solver, Waiting
from refute.core.logic import And, Formula, free_metas, memberships
from refute.core.syntax import INTEGER, Syntax
from refute.core.terms import SCOPE, name_sort
from refute.lower.clauses import child_sort, split_sort
from refute.search.bounds import SMALL_INTEGERS, among, notable_integers, relations_of
from refute.search.cases import Assignment, Case, Judge, Outcome, Tally

_FIRST_SLICE = 100
_SLICE = 1_500
_PRUNING_FUEL = 1_500
_MAX_SIZE = 60
_REMEMBERED = 50_000
_MAX_UNDECIDED = 12
_MAX_INTEGERS = 12
_MAX_BLIND_WAYS = 40


class _CannotPrune(Exception):
    """A hypothesis ran away on an unfinished case, as a rule like subsumption does."""


@dataclass(slots=True)
class _Survey:
    """An unfinished case at a glance."""

    size: int
    """At least this, however it is finished."""
    height: int
    holes: dict[Var, tuple[str, ...]]
    """The unknowns, each with the names bound around it."""
    atoms: dict[str | int, None]
    """The free names and the integers."""


class Enumeration:
    name = "enumerate"

    def __init__(self, judge: Judge, height: int | None, work: int | None) -> None:
        """With no limit on work, it goes on for as long as it is asked to."""
        self.judge = judge
        self.tally = Tally()
        self.size = 0
        """The size that it has got to."""
        self._height = height
        self._limit = work
        self.work = 0
        self._syntax = judge.calculus.syntax
        self._runtime = judge.engine.runtime
        # The judge has the engine's own solver, and other engines run between the slices.
        self._solver = Solver(judge.engine, judge.engine.oracles)
        self._machine = Machine(self._syntax, judge.engine.binding, "e", exact=True)
        self._solver.machine = self._machine
        self._integers = _integers_that_matter(judge)
        self._sampled = False
        self._cut = False

    def run(self) -> Iterator[Assignment | None]:
        tally, pruners = self.tally, self._pruners()
        is_gapless, pause = True, _FIRST_SLICE
        for size in range(_MAX_SIZE):
            self.size = size
            seen: set[Case] = set()
            for case in self._cases_of_size(size, pruners):
                if case is not None and case not in seen:
                    # Past this many, a case may be a repeat. It is judged, but not counted.
                    if is_counted := len(seen) < _REMEMBERED:
                        seen.add(case)
                    before = self.judge.work
                    outcome, values = self.judge.judge(case)
                    self.work += 3 + (self.judge.work - before) // 2
                    if is_counted or outcome is not Outcome.HOLDS:
                        tally.count(outcome, values)
                    is_gapless &= outcome is Outcome.UNMET or (
                        outcome is Outcome.HOLDS and self.judge.was_complete
                    )
                    if outcome is Outcome.FAILS:
                        yield values
                most = 0 if self.judge.claim.must_decide else _MAX_UNDECIDED
                if self._limit is not None and (
                    self.work > self._limit or tally.unknown + tally.unsure > most
                ):
                    return
                if self.work > pause:
                    pause = self.work + min(self.work, _SLICE)
                    yield None
            if is_gapless:
                self._covered(size)
            if not self._cut:
                return

    def _covered(self, size: int) -> None:
        tally = self.tally
        if self._sampled:
            tally.size = tally.height = None
            tally.note = f"all up to size {size} with {among(self._integers or ())}"
            return
        sorts = [root.sort for root in self.judge.roots]
        height = _height_within(self._syntax, sorts, size)
        if self._height is None:
            tally.exhaustive = not self._cut
            tally.size, tally.height = size or None, height
        else:
            tally.height = min(height or 0, self._height) or None if self._cut else self._height
            tally.size = min(size, self._height)

    def _pruners(self) -> list[tuple[Formula, ...]]:
        """The hypotheses to run on unfinished cases, and fewer for when those run away."""
        calculus, engine, hypotheses = self.judge.calculus, self.judge.engine, []
        for hypothesis in self.judge.claim.hypotheses:
            called = engine.program.auxiliary(free_metas(hypothesis), hypothesis).name
            reached = engine.calls.reachable(called) & calculus.judgments.keys()
            hypotheses.append((hypothesis, all(engine.procedure(n).is_closed for n in reached)))
        closed = tuple(hypothesis for hypothesis, is_closed in hypotheses if is_closed)
        return list(dict.fromkeys([self.judge.claim.hypotheses, closed, ()]))

    def _cases_of_size(
        self, size: int, pruners: list[tuple[Formula, ...]]
    ) -> Iterator[Case | None]:
        """Some come more than once. None is a sign of life."""
        while True:
            self._machine.reset()
            self._cut = False
            unknowns = {meta: Var(meta.sort) for meta in self.judge.claim.metas}
            roots = [unknowns[meta] for meta in self.judge.roots]
            formula = And((*memberships(self.judge.roots), *pruners[0]))
            params = free_metas(formula)
            relation = self.judge.engine.program.auxiliary(params, formula)
            task = (self.judge.engine.procedure(relation.name), tuple(unknowns[m] for m in params))
            try:
                yield from self._grow(roots, (task,), (), size)
                return
            except _CannotPrune:
                if len(pruners) == 1:
                    raise
                del pruners[0]

    def _grow(
        self, roots: list[Var], tasks: tuple[Task, ...], waiting: Waiting, size: int
    ) -> Iterator[Case | None]:
        machine = self._machine
        for left in self._surviving(tasks, waiting):
            self.work += 1
            survey = self._survey(roots)
            if self._height is not None and survey.height > self._height:
                continue
            if survey.size > size:
                self._cut = True
            elif survey.holes:
                yield None
                hole = next((var for var, _ in left if var in survey.holes), None)
                hole = hole or next(iter(survey.holes))
                mark = len(machine.trail)
                for shape, growth in self._shapes(hole, survey):
                    if survey.size + growth > size and self._cut:
                        continue
                    machine.unify(hole, shape)
                    yield from self._grow(roots, (), left, size)
                    machine.undo(mark)
            elif survey.size == size:
                yield self._syntax.presentable(tuple([machine.ground(root) for root in roots]))

    def _surviving(self, tasks: tuple[Task, ...], waiting: Waiting) -> Iterator[Waiting]:
        """What is left of the hypotheses, for each way in which they may still hold."""
        if not tasks and all(var.ref is None for var, _ in waiting):
            yield waiting
            return
        runtime, ways = self._runtime, self._solver.reduce(tasks, waiting, 0)
        # With nothing known yet, only left recursion gives way after way.
        for _ in range(_MAX_BLIND_WAYS) if tasks else count():
            runtime.begin(CHECKING)
            runtime.fuel = _PRUNING_FUEL
            try:
                left = next(ways, None)
            except (OutOfFuel, RecursionError):
                raise _CannotPrune from None
            self.work += (_PRUNING_FUEL - runtime.fuel) // 2
            if runtime.doubts:
                raise _CannotPrune
            if left is None:
                return
            yield left
        raise _CannotPrune

    def _shapes(self, hole: Var, survey: _Survey) -> list[tuple[Partial, int]]:
        """Each outermost shape, and how much it adds to the least size."""
        binders, sort = split_sort(hole.sort)
        if binders:
            body = Var(child_sort(tuple(binders[1:]), sort))
            return [([SCOPE, self._machine.new_name(binders[0]), body], 0)]
        if sort == INTEGER:
            self._sampled |= self._integers is not None
            used = [atom for atom in survey.atoms if type(atom) is int]
            values = self._integers or [*used, next(n for n in count() if n not in used)]
            return [(value, 0) for value in values]
        if self._syntax.sorts[sort].kind == "name":
            names = [*survey.holes[hole], *(atom for atom in survey.atoms if type(atom) is str)]
            at_hand = [name for name in dict.fromkeys(names) if name_sort(name) == sort]
            if sort in self._syntax.labels:
                return [(name, 0) for name in (*at_hand, *_labels_between(sort, at_hand))]
            return [(name, 0) for name in (*at_hand, self._machine.new_name(sort))]
        shapes: list[tuple[Partial, int]] = []
        for production in self._syntax.by_sort[sort]:
            holes = [Var(s) for s in self.judge.engine.child_sorts[production.tag]]
            growth = sum(not self._syntax.sorts[c.sort].is_atomic for c in production.children)
            shapes.append(([production.tag, *holes] if holes else (production.tag,), growth))
        return shapes

    def _survey(self, roots: Sequence[Partial]) -> _Survey:
        survey = _Survey(0, 0, {}, {})
        stack: list[tuple[Partial, int, tuple[str, ...]]] = [(r, 1, ()) for r in reversed(roots)]
        while stack:
            term, level, scope = stack.pop()
            term = walk(term)
            if type(term) is Var:
                survey.holes.setdefault(term, scope)
                if self._syntax.sorts[term.sort.rpartition("\t")[2]].is_atomic:
                    continue
            elif type(term) is not list and type(term) is not tuple:
                if type(term) is int or (type(term) is str and term not in scope):
                    survey.atoms[term] = None
                continue
            elif term[0] == SCOPE:
                name = walk(term[1]) if type(term) is list else None
                if type(name) is Var:
                    name = self._machine.named(name)
                stack.append((term[-1], level, (*scope, name) if name else scope))
                continue
            else:
                stack += [(child, level + 1, scope) for child in term[:0:-1]]
            survey.size += 1
            survey.height = max(survey.height, level)
        return survey


def _labels_between(sort: str, labels: Sequence[str]) -> list[str]:
    """A new label for each place in the order of these. Each is spelt as a fraction.

    Any other that is at hand was bound or made up by a rule, and comes after them all.
    """
    places = (label.partition("#")[2] for label in labels)
    ends = [0.0, *sorted(float(place) for place in places if place.startswith("0.")), 1.0]
    return [f"{sort} #{(low + high) / 2:.40f}" for low, high in pairwise(ends)]


def _integers_that_matter(judge: Judge) -> list[int] | None:
    """The integers to try, or None if the rules can only tell whether two are equal."""
    notable = notable_integers(judge)
    if not notable and not any(r.operator or r.is_python for r in relations_of(judge)):
        return None
    return list(dict.fromkeys((*SMALL_INTEGERS, *notable)))[:_MAX_INTEGERS]


def _height_within(syntax: Syntax, sorts: Sequence[str], size: int) -> int | None:
    """The greatest height at which no case is larger than this size."""
    largest = {name: 0 for name, sort in syntax.sorts.items() if sort.is_atomic}
    covered = None
    for height in range(1, size + 1):
        below = dict(largest)
        for production in syntax.productions.values():
            if all(child.sort in below for child in production.children):
                total = 1 + sum(below[child.sort] for child in production.children)
                largest[production.sort] = max(largest.get(production.sort, 0), total)
        if sum(largest.get(sort, 0) for sort in sorts) > size or largest == below:
            break
        covered = height if all(sort in largest for sort in sorts) else None
    return covered
