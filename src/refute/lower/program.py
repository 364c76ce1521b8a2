"""From judgments and formulas to flat clauses."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import count

from refute.core.calculus import Calculus, Judgment, Rule, matched_metas
from refute.core.logic import (
    ARITHMETIC,
    COMPARISONS,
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
    instantiate,
    memberships,
    walk,
)
from refute.core.syntax import INTEGER
from refute.core.terms import as_name
from refute.lower import substitution
from refute.lower.clauses import (
    ABSENT,
    BIND,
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
    scope_sort,
    told_apart,
)

MADE_UP = "#"
"""Marks the metavariables that lowering adds or renames."""


class Program:
    """The relations of one calculus, each lowered when it is first asked for."""

    def __init__(self, calculus: Calculus) -> None:
        self.calculus = calculus
        self._relations = {relation.name: relation for relation in _primitives()}
        self.numbers = count()
        self._auxiliaries: dict[object, Relation] = {}

    def __getitem__(self, name: str) -> Relation:
        if name not in self._relations:
            if name.startswith(substitution.PREFIX):
                self._relations[name] = substitution.substitution(self.calculus.syntax, name)
            else:
                self._relations[name] = self._judgment(self.calculus.judgments[name])
        return self._relations[name]

    def auxiliary(self, params: tuple[Meta, ...], *branches: Formula) -> Relation:
        """A relation over `params` that holds if any branch does, for some value of the rest."""
        key = (params, branches)
        if key not in self._auxiliaries:
            clauses = []
            for number, branch in enumerate(branches, 1):
                builder = _ClauseBuilder(self)
                hidden = tuple(meta for meta in free_metas(branch) if meta not in params)
                builder.require(Exists(hidden, branch))
                clauses.append(Clause(f"case {number}", params, tuple(builder.steps)))
            name = f"auxiliary {len(self._auxiliaries)}"
            sorts = tuple(meta.sort for meta in params)
            everything = tuple(range(len(params)))
            relation = Relation(name, "auxiliary", sorts, (everything,), tuple(clauses))
            self._auxiliaries[key] = self._relations[name] = relation
        return self._auxiliaries[key]

    def added(self, name: str, sorts: tuple[str, ...], clause: Clause) -> Relation:
        """An auxiliary relation whose one clause is already flat."""
        return self.add(Relation(name, "auxiliary", sorts, (tuple(range(len(sorts))),), (clause,)))

    def add(self, relation: Relation) -> Relation:
        return self._relations.setdefault(relation.name, relation)

    def _judgment(self, judgment: Judgment) -> Relation:
        clauses = tuple(self.clause(judgment, rule) for rule in judgment.rules)
        if judgment.kind == "function":
            clauses = tuple(_exclusive(clauses, judgment.inputs))
        elif judgment.kind == "relation" and not judgment.outputs:
            clauses = tuple(sorted(clauses, key=lambda clause: _fits_anything(judgment, clause)))
        relation = Relation(judgment.name, judgment.kind, judgment.sorts, judgment.modes, clauses)
        return replace(relation, is_opaque=True) if judgment.is_opaque else relation

    def clause(self, judgment: Judgment, rule: Rule) -> Clause:
        builder = _ClauseBuilder(self)
        builder.steps += map(Fresh, rule.fresh)
        builder.introduce(rule.metas, _names_to_pick(judgment, rule))
        head = {i: builder.flatten(rule.conclusion[i]) for i in judgment.inputs}
        for premise in rule.premises:
            builder.require(premise)
        head |= {i: builder.flatten(rule.conclusion[i]) for i in judgment.outputs}
        return Clause(rule.name, tuple(head[i] for i in sorted(head)), tuple(builder.steps))


@lru_cache(maxsize=8)
def program_of(calculus: Calculus) -> Program:
    return Program(calculus)


def _names_to_pick(judgment: Judgment, rule: Rule) -> list[Meta]:
    """Those that only a binder or a `notin` may speak of. The others are matched, or guessed."""
    parts = walk(*rule.conclusion, *rule.premises)
    tested = {part.name for part in parts if isinstance(part, Abs | NotIn)}
    given = [
        {meta for n in mode for meta in matched_metas(rule.conclusion[n], bare=True)}
        for mode in judgment.modes
    ]
    always = set(rule.fresh) | set.intersection(*given)
    return [meta for meta in rule.metas if meta in tested and meta not in always]


def _fits_anything(judgment: Judgment, clause: Clause) -> bool:
    """Like transitivity. Tried first on a goal with unknowns, it would never give way."""
    recurs = any(goal.relation == judgment.name for goal in clause.goals)
    is_general = all(isinstance(part, Meta) for part in clause.head)
    return recurs and is_general and not any(isinstance(step, Bind) for step in clause.steps)


def _exclusive(clauses: Sequence[Clause], inputs: Mode) -> Iterator[Clause]:
    """Say outright where a clause gives way, so that a search knows before its terms are ground."""
    for index, clause in enumerate(clauses):
        pairs = filter(None, (told_apart(earlier, clause, inputs) for earlier in clauses[:index]))
        yield replace(clause, steps=(*(Goal(DIFFER, pair) for pair in pairs), *clause.steps))


def _primitives() -> Iterable[Relation]:
    yield Relation(DIFFER, "primitive", ("", ""), ((0, 1),))
    yield Relation(ABSENT, "primitive", ("", ""), ((0, 1),))
    yield Relation(BIND, "primitive", ("", "", ""), ((0, 1),))
    for symbol in ARITHMETIC:
        yield Relation(f"primitive {symbol}", "primitive", (INTEGER,) * 3, ((0, 1),), (), symbol)
    for symbol in COMPARISONS:
        yield Relation(f"primitive {symbol}", "primitive", (INTEGER,) * 2, ((0, 1),), (), symbol)


class _ClauseBuilder:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.calculus = program.calculus
        self.steps: list[Step] = []

    def introduce(self, metas: Sequence[Meta], names: Sequence[Meta]) -> None:
        self.steps += map(Pick, names)
        for membership in memberships(metas):
            self.require(membership)

    def require(self, formula: Formula) -> None:
        match formula:
            case Call(_, args):
                self._call(self.calculus.callee(formula).name, args)
            case Equal(left, right):
                self.steps.append(Unify(self.flatten(left), self.flatten(right)))
            case NotIn(name, term):
                self._call(ABSENT, (name, term))
            case Compare(symbol, left, right):
                self._call(f"primitive {symbol}", (left, right))
            case And(parts):
                for part in parts:
                    self.require(part)
            case Or(parts):
                params = free_metas(formula)
                self._call(self.program.auxiliary(params, *parts).name, params)
            case Implies(left, right):
                self.require(Or((Not(left), right)))
            case Iff(left, right):
                self.require(Or((And((left, right)), And((Not(left), Not(right))))))
            case Exists(bound, body):
                own = {m: self._temporary(m.sort, m) for m in bound}
                body = instantiate(body, own)
                metas = tuple(own.values())
                sorts = self.calculus.syntax.sorts
                self.introduce(metas, [m for m in metas if sorts[m.sort].kind == "name"])
                self.require(body)
            case Forall(bound, body):
                self._forbid(Exists(bound, Not(body)))
            case Not(body):
                self._forbid(body)

    def _forbid(self, formula: Formula) -> None:
        match formula:
            case Not(body):
                self.require(body)
            case Or(parts):
                self.require(And(tuple(map(Not, parts))))
            case Implies(left, right):
                self.require(And((left, Not(right))))
            case Iff(left, right):
                self.require(Iff(left, Not(right)))
            case Forall(bound, body):
                self.require(Exists(bound, Not(body)))
            case Equal(left, right) if _always_defined(formula):
                self._call(DIFFER, (left, right))
            case Call(_, args) if _always_defined(formula):
                self._call(self.calculus.callee(formula).name, args, negated=True)
            case _:
                params = free_metas(formula)
                self._call(self.program.auxiliary(params, formula).name, params, negated=True)

    def _call(self, relation: str, args: Sequence[Pattern], negated: bool = False) -> None:
        self.steps.append(Goal(relation, tuple(map(self.flatten, args)), negated))

    def flatten(self, pattern: Pattern) -> Pattern:
        match pattern:
            case Meta() | Const():
                return pattern
            case Node(tag, args):
                flat = tuple([self.flatten(arg) for arg in args])
                terms = [arg.term for arg in flat if isinstance(arg, Const)]
                return Const((tag, *terms)) if len(terms) == len(flat) else Node(tag, flat)
            case Abs(name, body):
                inner = self.flatten(body)
                if isinstance(name, Const) and isinstance(inner, Const):
                    return Const(self.calculus.syntax.closed(as_name(name.term), inner.term))
                scope = self._temporary(self._sort(pattern))
                self.steps.append(Bind(name, inner, scope))
                return scope
            case Subst(body, name, value):
                sorts = [self._sort(part) for part in (body, name, value)]
                if not substitution.can_mention(self.calculus.syntax, sorts[0], sorts[1]):
                    return self.flatten(body)
                relation = substitution.substitution_name(*sorts)
                return self._result(relation, (body, name, value), sorts[0])
            case Apply(function, args):
                return self._result(function, args, self._sort(pattern))
            case Arith(symbol, args):
                return self._result(f"primitive {symbol}", args, INTEGER)

    def _result(self, relation: str, args: Sequence[Pattern], sort: str) -> Meta:
        result = self._temporary(sort)
        self._call(relation, (*args, result))
        return result

    def _sort(self, pattern: Pattern) -> str:
        if isinstance(pattern, Abs):
            return scope_sort(self._sort(pattern.name), self._sort(pattern.body))
        return self.calculus.sort_of(pattern)

    def _temporary(self, sort: str, like: Meta | None = None) -> Meta:
        name = f"{like.name if like else ''}{MADE_UP}{next(self.program.numbers)}"
        return Meta(name, sort, like.subset if like else None, like.place if like else None)


def _always_defined(formula: Formula) -> bool:
    return not any(isinstance(part, Apply | Arith) for part in walk(formula))
