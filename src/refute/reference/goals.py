"""What is left to show on one branch of a search, and how formulas and rules become that."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from itertools import count
from typing import Any, TypeAlias

from refute.core.calculus import Calculus, Judgment, Rule
from refute.core.logic import (
    Abs,
    And,
    Apply,
    Arith,
    Call,
    Compare,
    Const,
    Equal,
    Exists,
    Forall,
    Formula,
    Iff,
    Implies,
    Meta,
    Node,
    Not,
    NotIn,
    Or,
    Pattern,
    Subst,
    free_metas,
    negation,
)
from refute.core.syntax import INTEGER
from refute.core.terms import Term, Var, make_name
from refute.reference.proofs import Applied, Proof, Several, SideCondition
from refute.reference.unify import Bindings, follow, resolve_all, unify_all, variables

Environment: TypeAlias = dict[Meta, Term]


class Kind(Enum):
    CALL = auto()
    EQUAL = auto()
    NOT_IN = auto()
    COMPARE = auto()
    ARITHMETIC = auto()
    SUBSTITUTE = auto()
    SCOPE = auto()
    """A scope, a name and a body. It waits until the scope or the body is ground."""
    NOT = auto()
    OR = auto()


@dataclass(frozen=True, slots=True)
class Goal:
    kind: Kind
    args: tuple[Term, ...]
    detail: Any = None
    """A judgment's name, an operator, or a formula whose free metavariables `args` gives."""
    slot: Var | None = None
    """The variable to bind to the proof."""

    def resolved(self, bindings: Bindings) -> "Goal":
        return Goal(self.kind, resolve_all(self.args, bindings), self.detail, self.slot)


@dataclass(slots=True)
class State:
    """One branch. It is changed in place, and copied where the search forks."""

    names: frozenset[str]
    """Every name in play, so that a new one can avoid them."""
    goals: list[Goal] = field(default_factory=list)
    bindings: Bindings = field(default_factory=dict)
    doubtful: bool = False
    """An undecided goal was skipped: the branch may still fail, but it cannot succeed."""
    is_sample: bool = False
    """A new name was chosen to stand for infinitely many."""

    def fork(self, goals: Iterable[Goal]) -> "State":
        return State(self.names, list(goals), dict(self.bindings), self.doubtful, self.is_sample)

    def new_name(self, sort: str) -> str:
        candidates = (make_name(sort, f"#{number}") for number in count())
        name = next(name for name in candidates if name not in self.names)
        self.names |= {name}
        return name


class Translator:
    """Adds goals to a state. What unification cannot do becomes a goal of its own."""

    def __init__(self, calculus: Calculus) -> None:
        self.calculus = calculus
        self._rule_metas: dict[int, tuple[Meta, ...]] = {}

    def term(self, pattern: Pattern, env: Environment, state: State) -> Term:
        match pattern:
            case Meta():
                return env[pattern]
            case Const(term):
                return term
            case Node(tag, args):
                return (tag, *self.terms(args, env, state))
            case Abs(name, body):
                result = Var(self.calculus.sort_of(_innermost(body)), is_scope=True)
                goal = Goal(Kind.SCOPE, (result, *self.terms((name, body), env, state)))
            case Subst(body, name, value):
                result = Var(self.calculus.sort_of(body))
                parts = self.terms((body, name, value), env, state)
                goal = Goal(Kind.SUBSTITUTE, (*parts, result))
            case Apply(function, args):
                result = Var(self.calculus.sort_of(pattern))
                goal = Goal(Kind.CALL, (*self.terms(args, env, state), result), function)
            case Arith(symbol, args):
                result = Var(INTEGER)
                goal = Goal(Kind.ARITHMETIC, (*self.terms(args, env, state), result), symbol)
        state.goals.append(goal)
        return result

    def terms(
        self, patterns: Iterable[Pattern], env: Environment, state: State
    ) -> tuple[Term, ...]:
        return tuple([self.term(pattern, env, state) for pattern in patterns])

    def formula(self, formula: Formula, env: Environment, state: State) -> Proof:
        slot = None
        match formula:
            case And(parts):
                return Several(tuple([self.formula(part, env, state) for part in parts]))
            case Exists(bound, body):
                return self.formula(body, self.quantify(bound, env, state), state)
            case Implies(left, right):
                return self.formula(Or((right, Not(left))), env, state)
            case Iff(left, right):
                cases = (And((left, right)), And((Not(left), Not(right))))
                return self.formula(Or(cases), env, state)
            case Call(_, args):
                slot = Var()
                callee = self.calculus.callee(formula).name
                goal = Goal(Kind.CALL, self.terms(args, env, state), callee, slot)
            case Or():
                slot = Var()
                goal = Goal(Kind.OR, _values(formula, env), formula, slot)
            case Equal(left, right):
                goal = Goal(Kind.EQUAL, self.terms((left, right), env, state))
            case NotIn(name, term):
                goal = Goal(Kind.NOT_IN, self.terms((name, term), env, state))
            case Compare(symbol, left, right):
                goal = Goal(Kind.COMPARE, self.terms((left, right), env, state), symbol)
            case Not(body):
                goal = Goal(Kind.NOT, _values(body, env), body)
            case Forall():
                opposite = negation(formula)
                goal = Goal(Kind.NOT, _values(opposite, env), opposite)
        state.goals.append(goal)
        return slot or SideCondition(formula, env)

    @cached_property
    def made_up(self) -> frozenset[str]:
        """The sorts of the names that some rule makes up, or opens a binder with."""
        return frozenset(
            meta.sort
            for judgment in self.calculus.judgments.values()
            for rule in judgment.rules
            for meta in rule.fresh
        )

    def quantify(self, metas: tuple[Meta, ...], env: Environment, state: State) -> Environment:
        """Extend an environment with metavariables whose values are to be found."""
        inner = env | _unknowns(metas, (), state)
        self._require_memberships(metas, inner, state)
        return inner

    def rule(
        self,
        judgment: Judgment,
        rule: Rule,
        args: tuple[Term, ...],
        mode: tuple[int, ...],
        state: State,
    ) -> Proof | None:
        """Add the goals under which a rule concludes `args`, or give None if it cannot."""
        if id(rule) not in self._rule_metas:
            self._rule_metas[id(rule)] = rule.metas
        metas, fresh = self._rule_metas[id(rule)], rule.fresh
        env = _unknowns(metas, fresh, state)
        given = tuple([args[i] for i in mode])
        heads = self.terms([rule.conclusion[i] for i in mode], env, state)
        if not unify_all(heads, given, state.bindings):
            return None
        if fresh:
            for var in variables(*resolve_all(given, state.bindings)):
                state.goals += [Goal(Kind.NOT_IN, (env[meta], var)) for meta in fresh]
        self._require_memberships(metas, env, state)
        premises = tuple([self.formula(premise, env, state) for premise in rule.premises])
        others = [i for i in range(len(args)) if i not in mode]
        results = self.terms([rule.conclusion[i] for i in others], env, state)
        if not unify_all(results, tuple([args[i] for i in others]), state.bindings):
            return None
        return Applied(judgment.name, rule.name, args, premises)

    def _require_memberships(self, metas: Iterable[Meta], env: Environment, state: State) -> None:
        state.goals += [Goal(Kind.CALL, (env[m],), m.subset) for m in metas if m.subset]


def candidates(judgment: Judgment, args: tuple[Term, ...], bindings: Bindings) -> list[Rule]:
    """The rules, less those whose conclusion has another production at the top of an argument."""
    heads = [follow(arg, bindings) for arg in args]
    tags = [(i, head[0]) for i, head in enumerate(heads) if type(head) is tuple]
    return [
        rule
        for rule in judgment.rules
        if all(getattr(rule.conclusion[i], "tag", tag) == tag for i, tag in tags)
    ]


def environment_of(goal: Goal) -> Environment:
    return dict(zip(free_metas(goal.detail), goal.args, strict=True))


def _values(formula: Formula, env: Environment) -> tuple[Term, ...]:
    return tuple([env[meta] for meta in free_metas(formula)])


def _unknowns(metas: tuple[Meta, ...], fresh: tuple[Meta, ...], state: State) -> Environment:
    env: Environment = {meta: Var(meta.sort) for meta in metas}
    return env | {meta: state.new_name(meta.sort) for meta in fresh}


def _innermost(pattern: Pattern) -> Pattern:
    return _innermost(pattern.body) if isinstance(pattern, Abs) else pattern
