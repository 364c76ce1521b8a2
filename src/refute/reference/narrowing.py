"""Solving goals that all wait: guess their variables, or run their rules backwards.

Every search here is bounded by its attempt's budget, and marks the attempt if it meets the bound.
"""

from collections.abc import Hashable, Sequence

from refute.core.terms import Term, Var
from refute.reference.choices import STEP, choose, guesses
from refute.reference.goals import Goal, State
from refute.reference.searcher import Receiver, Searcher
from refute.reference.tables import Attempt
from refute.reference.unify import (
    Bindings,
    generalises,
    numbering,
    resolve_all,
    substitute_all,
    variables,
)

_GUESSES_PER_BUDGET = 16
_MAX_FINITE_INSTANCES = 64


def satisfy(machine: Searcher, state: State, attempt: Attempt) -> State | None:
    """One way to meet all the goals of a state."""
    return discharge(machine, state, (), attempt)


def discharge(
    machine: Searcher, state: State, visible: tuple[Term, ...], attempt: Attempt
) -> State | None:
    """Meet the goals that have no bearing on the visible terms, and keep the others."""
    return _discharge(machine, state, visible, attempt, attempt.budget * STEP, ())


def instances(
    machine: Searcher, state: State, visible: tuple[Term, ...], attempt: Attempt, receive: Receiver
) -> bool:
    """Pass on the ways to meet all goals that differ in the visible terms, guesses first."""
    kept = discharge(machine, state, visible, attempt)
    if kept is None:
        return False
    if not kept.goals:
        return receive(kept)
    return _guess(machine, kept, attempt, receive) or _instances(
        machine, kept, visible, attempt, attempt.budget * STEP, receive
    )


def two_instances(
    machine: Searcher, state: State, visible: tuple[Term, ...], attempt: Attempt
) -> list[State]:
    """Enough of the ways to meet the goals to tell whether there is just one."""
    found: dict[tuple[Term, ...], State] = {}

    def collect(branch: State) -> bool:
        found.setdefault(resolve_all(visible, branch.bindings), branch)
        return len(found) > 1

    instances(machine, state, visible, attempt, collect)
    return list(found.values())


def finite_instances(
    machine: Searcher, state: State, visible: tuple[Term, ...], outer: Attempt
) -> list[State] | None:
    """All the ways to meet the goals, if they are few."""
    found: list[State] = []
    attempt = Attempt(outer.budget)

    def collect(branch: State) -> bool:
        found.append(branch)
        return attempt.cut or branch.is_sample or len(found) > _MAX_FINITE_INSTANCES

    stopped = _instances(machine, state, visible, attempt, attempt.budget * STEP, collect, True)
    outer.depend(attempt.leans_on)
    return None if stopped or attempt.cut else found


def _instances(
    machine: Searcher,
    state: State,
    visible: tuple[Term, ...],
    attempt: Attempt,
    allowance: int,
    receive: Receiver,
    all_or_nothing: bool = False,
) -> bool:
    if all_or_nothing and attempt.cut:
        return True
    kept = _discharge(machine, state, visible, attempt, allowance, ())
    if kept is None:
        return False
    if not kept.goals:
        return receive(kept)
    choice = choose(machine, kept)
    left = allowance - choice.cost
    attempt.cut |= not choice.is_exhaustive

    def go_on(branch: State) -> bool:
        return _instances(machine, branch, visible, attempt, left, receive, all_or_nothing)

    return _explore(machine, choice.branches, attempt, left, go_on)


def _discharge(
    machine: Searcher,
    state: State,
    visible: tuple[Term, ...],
    attempt: Attempt,
    allowance: int,
    ancestors: tuple[Sequence[Goal], ...],
) -> State | None:
    if not state.goals:
        return state
    state = state.fork(state.goals)
    shown = set(variables(*resolve_all(visible, state.bindings)))
    kept: list[Goal] = []
    is_undecided = False
    for unknowns, goals in _components(machine, state):
        if unknowns & shown:
            kept += goals
            continue
        inner = Attempt(attempt.budget)
        solved = _solve(machine, state.fork(goals), inner, allowance, ancestors)
        attempt.inherit(inner)
        if solved is not None:
            solved.is_sample = state.is_sample
            state = solved
        elif inner.cut:
            is_undecided = True
        else:
            return None
    attempt.cut |= is_undecided
    state.goals = kept
    return None if is_undecided else state


def _solve(
    machine: Searcher,
    state: State,
    attempt: Attempt,
    allowance: int,
    ancestors: tuple[Sequence[Goal], ...],
) -> State | None:
    """One solution of connected goals."""
    # Goals that include an instance of those they came from have no shorter proof than those
    # have, so a shortest proof never passes through them.
    for depth in reversed(range(len(ancestors))):
        if _includes(machine, state.goals, ancestors[depth], {}):
            attempt.repeats = depth
            return None
    shape = _shape(state.goals)
    if shape in machine.unsatisfiable:
        return None
    found: list[State] = []

    def keep(branch: State | None) -> bool:
        found.extend([branch] if branch else [])
        return bool(found)

    choice = choose(machine, state)
    is_first = allowance == attempt.budget * STEP
    if is_first and choice.branches and _guess(machine, state, attempt, keep):
        return found[0]
    left = allowance - choice.cost
    attempt.cut |= not choice.is_exhaustive
    history = (*ancestors, state.goals) if choice.applies_rule else ancestors

    def go_on(branch: State) -> bool:
        return keep(_discharge(machine, branch, (), attempt, left, history))

    if _explore(machine, choice.branches, attempt, left, go_on):
        return found[0]
    if attempt.is_exhaustive and attempt.repeats >= len(ancestors):
        machine.unsatisfiable.add(shape)
    return None


def _shape(goals: Sequence[Goal]) -> Hashable:
    """The same for goals that differ only in their variables."""
    numbers = numbering(variables(*[arg for goal in goals for arg in goal.args]))
    return frozenset(Goal(g.kind, substitute_all(g.args, numbers), g.detail) for g in goals)


def _explore(
    machine: Searcher, branches: list[State], attempt: Attempt, allowance: int, receive: Receiver
) -> bool:
    if allowance < 0:
        attempt.cut |= bool(branches)
        return False
    inner = Attempt(allowance // STEP)
    stopped = False
    for branch in branches:
        stopped = stopped or machine.run(branch, inner, receive)
    attempt.cut |= inner.cut
    attempt.depend(inner.leans_on)
    return stopped


def _guess(machine: Searcher, start: State, outer: Attempt, receive: Receiver) -> bool:
    """Try the ground parts of the goals as values. Failing proves nothing."""
    if not outer.budget:
        return False
    attempt = Attempt(outer.budget - 1, cut=True)
    tries = iter(range(_GUESSES_PER_BUDGET * outer.budget**2))

    def go_on(state: State) -> bool:
        if not state.goals:
            return receive(state)
        for branch, _ in zip(guesses(machine, state), tries, strict=False):
            if machine.run(branch, attempt, go_on):
                return True
        return False

    stopped = go_on(start)
    outer.depend(attempt.leans_on)
    return stopped


def _components(machine: Searcher, state: State) -> list[tuple[set[Var], list[Goal]]]:
    """The goals, resolved and each once, in groups that share no variable."""
    distinct: dict[Goal, Goal] = {}
    for waiting in state.goals:
        goal = waiting.resolved(state.bindings)
        machine.burn(*goal.args)
        content = Goal(goal.kind, goal.args, goal.detail)
        twin = distinct.setdefault(content, goal)
        if twin is not goal and goal.slot:
            if twin.slot:
                state.bindings[goal.slot] = twin.slot
            else:
                distinct[content] = goal
    groups: list[tuple[set[Var], list[Goal]]] = []
    for goal in distinct.values():
        unknowns = set(variables(*goal.args))
        linked = [group for group in groups if group[0] & unknowns]
        groups = [group for group in groups if not group[0] & unknowns]
        members = [member for _, others in linked for member in others]
        groups.append((unknowns.union(*[shared for shared, _ in linked]), [*members, goal]))
    return groups


def _includes(
    machine: Searcher, goals: Sequence[Goal], patterns: Sequence[Goal], found: Bindings
) -> bool:
    """Whether one substitution takes the patterns to distinct goals."""
    if not patterns or len(patterns) > len(goals):
        return not patterns
    first = patterns[0]
    for index, goal in enumerate(goals):
        if (goal.kind, goal.detail) == (first.kind, first.detail):
            extended = dict(found)
            if generalises(("", *first.args), ("", *goal.args), extended):
                machine.burn()
                rest = [*goals[:index], *goals[index + 1 :]]
                if _includes(machine, rest, patterns[1:], extended):
                    return True
    return False
