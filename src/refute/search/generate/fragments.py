"""Shapes that the rules single out, such as redexes and values, to start a subterm from.

Built one production at a time, `head (cons v1 v2)` takes four lucky choices in a row. But what a
rule looks for is where its bugs are, so the generator often plants such a shape and fills it in.
"""

from collections.abc import Iterable, Iterator
from itertools import product

from refute.compiled import Engine
from refute.core.logic import Const, Meta, Node, Pattern
from refute.lower.clauses import Clause, Relation, nodes_in


def fragments_of(engine: Engine, relations: Iterable[str]) -> dict[str, list[Node]]:
    """For each sort, the patterns that these relations have with one production inside another."""
    syntax = engine.calculus.syntax
    found: dict[str, dict[object, Node]] = {}
    for relation in map(engine.program.__getitem__, sorted(relations)):
        if (
            relation.kind in ("substitution", "sequence", "lookup")
            or engine.procedure(relation.name).is_guard
        ):
            continue
        for clause in relation.clauses:
            patterns = [*clause.head, *(arg for goal in clause.goals for arg in goal.args)]
            patterns += _handed_on(engine, relation, clause)
            for part in (part for pattern in patterns for part in nodes_in(pattern)):
                for shape in _shapes(part):
                    sort = syntax.productions[shape.tag].sort
                    if syntax.sorts[sort].kind == "tree":
                        found.setdefault(sort, {}).setdefault(_outline(shape), shape)
    return {sort: list(shapes.values()) for sort, shapes in found.items()}


def _handed_on(engine: Engine, relation: Relation, clause: Clause) -> Iterator[Pattern]:
    """A redex may be spread over two judgments: one takes off a production, the other the next."""
    if not any(relation.name == step.name for step in engine.calculus.reductions):
        return
    redexes = [head for i in relation.inputs if isinstance(head := clause.head[i], Node)]
    for redex, goal in product(redexes, clause.goals):
        callee = engine.program[goal.relation]
        if callee is relation or callee.kind != "relation" or not callee.outputs(callee.inputs):
            continue
        for i, inner in product(callee.inputs, callee.clauses):
            if goal.args[i] in redex.args and isinstance(part := inner.head[i], Node):
                yield Node(redex.tag, tuple(part if a == goal.args[i] else a for a in redex.args))


def _shapes(pattern: Pattern) -> Iterator[Node]:
    """The pattern, and near misses of it: a missing rule shows on what no rule matches."""
    if isinstance(pattern, Node):
        fixed = [i for i, arg in enumerate(pattern.args) if _is_production(arg)]
        if fixed:
            yield pattern
        for i in fixed if len(fixed) > 1 else ():
            yield Node(pattern.tag, (*pattern.args[:i], Meta("", ""), *pattern.args[i + 1 :]))


def _is_production(pattern: Pattern) -> bool:
    return isinstance(pattern, Node) or (isinstance(pattern, Const) and type(pattern.term) is tuple)


def _outline(pattern: Pattern) -> object:
    if isinstance(pattern, Node):
        return pattern.tag, *map(_outline, pattern.args)
    return pattern if isinstance(pattern, Const) else None
