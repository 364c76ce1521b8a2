"""The ways to split a branch whose goals all wait."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

from refute.core.calculus import Calculus
from refute.core.logic import Const, Node, Pattern
from refute.core.syntax import Child, Syntax
from refute.core.terms import SCOPE, Bound, Term, Var, free_names, name_sort, subterms
from refute.reference.goals import Goal, Kind, State, candidates
from refute.reference.searcher import Searcher
from refute.reference.unify import follow, is_ground, resolve_all, variables

STEP = 8
"""The cost of a split that invents part of a term. One that only follows a term costs 1."""


@dataclass(frozen=True, slots=True)
class Choice:
    branches: list[State]
    cost: int
    applies_rule: bool = False
    is_exhaustive: bool = True


def choose(machine: Searcher, state: State) -> Choice:
    """The cheapest and narrowest split of resolved goals."""
    syntax = machine.calculus.syntax
    unknowns = _unknowns(state.goals)
    unfoldings = [_unfold(machine, state, index) for index in range(len(state.goals))]
    best = min(filter(None, unfoldings), key=lambda c: (c.cost, len(c.branches)), default=None)
    finite = next((var for var in unknowns if is_finite(syntax, var.sort)), None)
    if finite and (best is None or best.branches):
        return Choice(_split(machine, state, finite).branches, 1)
    if best is None and not unknowns:
        # All that is unknown is a scope, whose name and body only the caller has.
        return Choice([], STEP, is_exhaustive=False)
    return best or _split(machine, state, unknowns[0])


def is_finite(syntax: Syntax, sort: str) -> bool:
    return not syntax.sorts[sort].is_atomic and not any(p.children for p in syntax.by_sort[sort])


def guesses(machine: Searcher, state: State) -> Iterator[State]:
    """Branches that give one variable a ground part of the goals, or else a very small term."""
    syntax = machine.calculus.syntax
    goals = [goal.resolved(state.bindings) for goal in state.goals]
    var = next(iter(_unknowns(goals)), None)
    if var is None:
        return
    parts = [part for goal in goals for arg in goal.args for part in subterms(arg)]
    pool = [part for part in parts if _is_value(syntax, part, var.sort)]
    pool += [(p.tag,) for p in syntax.by_sort[var.sort] if not p.children]
    for term in dict.fromkeys([*pool, syntax.smallest[var.sort]]):
        machine.burn(term)
        branch = _assigned(state, var, term)
        branch.names |= set(free_names(term))
        yield branch


def _unknowns(goals: list[Goal]) -> list[Var]:
    """The variables worth splitting: first those that no other goal is waiting to compute."""
    computed = {
        var
        for goal in goals
        if goal.kind in (Kind.SUBSTITUTE, Kind.ARITHMETIC)
        or (goal.kind is Kind.CALL and goal.slot is None and len(goal.args) > 1)
        for var in variables(goal.args[-1])
    }
    found = variables(*[arg for goal in goals for arg in goal.args])
    return sorted([var for var in found if not var.is_scope], key=computed.__contains__)


def _is_value(syntax: Syntax, term: Term, sort: str) -> bool:
    if type(term) in (Var, Bound) or (type(term) is tuple and term[0] == SCOPE):
        return False
    return syntax.sort_of(term) == sort and _is_closed(term, 0)


def _is_closed(term: Term, depth: int) -> bool:
    if type(term) is not tuple:
        return type(term) is not Var and not (type(term) is Bound and term >= depth)
    return False not in [_is_closed(child, depth + (term[0] == SCOPE)) for child in term[1:]]


def _unfold(machine: Searcher, state: State, index: int) -> Choice | None:
    """Replace a call by the premises of each rule that could conclude it."""
    goal = state.goals[index]
    if goal.kind is not Kind.CALL:
        return None
    judgment = machine.calculus.judgments[goal.detail]
    if judgment.is_opaque:
        return None
    # Where the order of clauses cannot matter, they run backwards from a result as rules do.
    is_function = judgment.kind == "function" and (
        type(goal.args[-1]) is Var or _overlaps(machine.calculus, judgment.name)
    )
    args = (*goal.args[:-1], Var(judgment.sorts[-1])) if is_function else goal.args
    open_inputs = variables(*[args[i] for i in judgment.inputs])
    others = state.goals[:index] + state.goals[index + 1 :]
    branches, invents = [], False
    for rule in candidates(judgment, args, state.bindings):
        machine.burn(*args)
        branch = state.fork(())
        proof = machine.translator.rule(judgment, rule, args, judgment.inputs, branch)
        if proof is None:
            continue
        after = [follow(var, branch.bindings) for var in open_inputs]
        invents |= any(type(t) is not Var for t in after) or len(set(after)) < len(after)
        if is_function and (invents or branch.goals):
            # Whether this clause applies, and so whether a later one may, is still open.
            return None
        if goal.slot:
            branch.bindings[goal.slot] = proof
        branch.goals += others
        branches.append(branch)
        if is_function:
            branch.goals.insert(0, Goal(Kind.EQUAL, (args[-1], goal.args[-1])))
            break
    return Choice(branches, STEP if invents and len(branches) > 1 else 1, applies_rule=True)


@lru_cache(maxsize=256)
def _overlaps(calculus: Calculus, function: str) -> bool:
    """Whether two clauses might match the same arguments."""
    heads = [rule.conclusion[:-1] for rule in calculus.judgments[function].rules]
    return not all(any(map(_clash, *pair)) for pair in combinations(heads, 2))


def _clash(left: Pattern, right: Pattern) -> bool:
    if isinstance(left, Node) and isinstance(right, Node):
        return left.tag != right.tag or any(map(_clash, left.args, right.args))
    return isinstance(left, Const) and isinstance(right, Const) and left.term != right.term


def _split(machine: Searcher, state: State, var: Var) -> Choice:
    """One branch for each shape that a variable's value can have."""
    syntax = machine.calculus.syntax
    kind = syntax.sorts[var.sort].kind
    if kind == "integer":
        args = resolve_all(tuple(arg for goal in state.goals for arg in goal.args), state.bindings)
        seen = [0, *[part for arg in args for part in subterms(arg) if type(part) is int]]
        near = dict.fromkeys(number + offset for offset in (0, 1, -1, 2, -2) for number in seen)
        return Choice([_assigned(state, var, n) for n in near], STEP, is_exhaustive=False)
    if kind == "name":
        new, *old = _named(machine, state, var)
        new.is_sample = True
        # But labels are not, where their order is asked for.
        is_ordered = var.sort in syntax.labels and any(g.kind is Kind.COMPARE for g in state.goals)
        return Choice([*old, new], STEP, is_exhaustive=not is_ordered)
    branches = []
    for production in sorted(syntax.by_sort[var.sort], key=lambda p: len(p.children)):
        branch = state.fork(state.goals)
        branch.bindings[var] = (production.tag, *[_child(c, branch) for c in production.children])
        branches.append(branch)
    return Choice(branches, STEP)


def sure_split(machine: Searcher, state: State, is_finite_table: bool) -> list[State] | None:
    """A split that loses nothing and is sure to end, so that goals need not wait for a guess.

    One is on a name that alone keeps a binder or a `notin` waiting. Another is on any unknown of
    a finite sort, while a judgment with only so many facts is running.
    """
    args = (resolve_all(goal.args, state.bindings) for goal in state.goals if is_finite_table)
    for var in variables(*(arg for each in args for arg in each)):
        if var.sort in machine.calculus.syntax.finite and not var.is_scope:
            return _split(machine, state, var).branches
    for goal in state.goals:
        if goal.kind in (Kind.SCOPE, Kind.NOT_IN):
            at = int(goal.kind is Kind.SCOPE)
            name, terms = (
                follow(goal.args[at], state.bindings),
                goal.args[:at] + goal.args[at + 1 :],
            )
            # Where a label falls in the order of a row may matter, so a label waits longer.
            if type(name) is not Var or name.sort in machine.calculus.syntax.labels:
                continue
            if any(is_ground(term, state.bindings) for term in terms):
                return _named(machine, state, name)
    return None


def _named(machine: Searcher, state: State, var: Var) -> list[State]:
    """Names that are not in play are interchangeable, so the first branch stands for them all."""
    known = state.names.union(name for name in machine.calculus.constants if type(name) is str)
    new = state.fork(state.goals)
    new.bindings[var] = new.new_name(var.sort)
    return [new, *(_assigned(state, var, n) for n in sorted(known) if name_sort(n) == var.sort)]


def _child(child: Child, state: State) -> Var:
    body = Var(child.sort)
    for sort in reversed(child.binder_sorts):
        scope = Var(child.sort, is_scope=True)
        state.goals.append(Goal(Kind.SCOPE, (scope, state.new_name(sort), body)))
        body = scope
    return body


def _assigned(state: State, var: Var, term: Term) -> State:
    branch = state.fork(state.goals)
    branch.bindings[var] = term
    return branch
