"""Finite models of rules, and the check that one shows a goal to have no derivation.

A model maps each term to an element, production by production. If every rule preserves truth in
the model, every derivable goal is true in it. docs/declarative.md has the argument in full.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain, count, product

from refute.core.calculus import Calculus, Judgment, Rule
from refute.core.logic import (
    Abs,
    And,
    Apply,
    Arith,
    Call,
    Const,
    Equal,
    Meta,
    Node,
    Pattern,
    Subst,
    conjuncts,
    free_metas,
    map_pattern,
    memberships,
    walk,
)
from refute.core.terms import SCOPE, Term, subterms

Row = tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Model:
    sizes: Mapping[str, int]
    """The elements of a sort are 0, 1, ... A sort that is not listed has 0 alone."""
    operations: Mapping[str, Mapping[Row, int]]
    """A table for each production of the listed sorts."""
    relations: Mapping[str, frozenset[Row]]
    """Where each judgment is true. One that is not listed is true everywhere."""
    atoms: Mapping[str | int, int] = field(default_factory=dict)
    """The elements of some free names and integers. All others, and bound names, are 0."""

    def element(self, term: Term) -> int:
        if type(term) is not tuple:
            return self.atoms.get(term, 0) if type(term) is str or type(term) is int else 0
        if term[0] == SCOPE:
            return self.element(term[1])
        table = self.operations.get(term[0])
        return table[tuple([self.element(child) for child in term[1:]])] if table else 0

    def is_true(self, judgment: str, args: tuple[Term, ...]) -> bool:
        rows = self.relations.get(judgment)
        return rows is None or tuple(map(self.element, args)) in rows


def refutes(calculus: Calculus, model: Model, judgment: str, args: tuple[Term, ...]) -> bool:
    """Whether the model is one of the rules, and the goal is false in it."""
    modelled = [calculus.judgments[name] for name in model.relations]
    return (
        _is_total(calculus, model)
        and not model.is_true(judgment, args)
        and all(j.rules for j in modelled)
        and all(_obeys(calculus, model, j, rule) for j in modelled for rule in j.rules)
    )


def _is_total(calculus: Calculus, model: Model) -> bool:
    def elements(sort: str) -> range:
        return range(model.sizes.get(sort, 1))

    syntax = calculus.syntax
    for tag, production in syntax.productions.items():
        if production.sort in model.sizes or tag in model.operations:
            table = model.operations.get(tag, {})
            rows = product(*(elements(child.sort) for child in production.children))
            if any(table.get(row, -1) not in elements(production.sort) for row in rows):
                return False
    return all(size > 0 for size in model.sizes.values()) and all(
        element in elements(syntax.sort_of(atom)) for atom, element in model.atoms.items()
    )


def _obeys(calculus: Calculus, model: Model, judgment: Judgment, rule: Rule) -> bool:
    everything = list(walk(*rule.conclusion, *rule.premises))
    binders = {part.name for part in everything if isinstance(part, Abs)}
    fresh = () if judgment.outputs else rule.fresh
    told_apart = {calculus.syntax.sort_of(atom) for atom, element in model.atoms.items() if element}
    # Binding a name sends it to 0. That changes nothing only if it can be chosen to be 0 already.
    if any(name not in fresh and calculus.sort_of(name) in told_apart for name in binders):
        return False
    constants = [t for p in everything if isinstance(p, Const) for t in subterms(p.term)]
    if any(type(t) is str and calculus.syntax.sort_of(t) in told_apart for t in constants):
        return False

    numbers = count()

    def abstract(pattern: Pattern) -> Pattern:
        """A computed term might be any element, and another at each place it is written."""
        if isinstance(pattern, Subst | Apply | Arith):
            return Meta(f"computed {next(numbers)}", calculus.sort_of(pattern))
        return pattern

    def plain(*patterns: Pattern) -> tuple[Pattern, ...]:
        return tuple(map_pattern(pattern, abstract) for pattern in patterns)

    head, calls, equations = plain(*rule.conclusion), [], []
    for premise in (*conjuncts(And(rule.premises)), *memberships(rule.metas)):
        if isinstance(premise, Call) and calculus.callee(premise).name in model.relations:
            calls.append((model.relations[calculus.callee(premise).name], plain(*premise.args)))
        elif isinstance(premise, Equal):
            equations.append(plain(premise.left, premise.right))
    metas = free_metas(*head, *chain(*equations, *(args for _, args in calls)))
    ranges = [range(1 if meta in binders else model.sizes.get(meta.sort, 1)) for meta in metas]
    for choice in product(*ranges):
        given: dict[Pattern, int] = dict(zip(metas, choice, strict=True))
        if (
            _row(model, head, given) not in model.relations[judgment.name]
            and all(_row(model, args, given) in rows for rows, args in calls)
            and all(len(set(_row(model, sides, given))) == 1 for sides in equations)
        ):
            return False
    return True


def _row(model: Model, patterns: tuple[Pattern, ...], given: Mapping[Pattern, int]) -> Row:
    return tuple([_value(model, pattern, given) for pattern in patterns])


def _value(model: Model, pattern: Pattern, given: Mapping[Pattern, int]) -> int:
    match pattern:
        case Const(term):
            return model.element(term)
        case Node(tag, args):
            table = model.operations.get(tag)
            return table[_row(model, args, given)] if table else 0
        case Abs(_, body):
            return _value(model, body, given)
        case _:
            return given[pattern]
