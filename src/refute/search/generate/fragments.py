"""Shapes that the rules single out, such as redexes and values, to start a subterm from.

Built one production at a time, `head (cons v1 v2)` takes four lucky choices in a row. But what a
rule looks for is where its bugs are, so the generator often plants such a shape and fills it in.
"""

from collections.abc import Iterable

from refute.core.logic import Const, Node, Pattern
from refute.derive.clauses import nodes_in
from refute.derive.compiled import Engine
from refute.derive.compiled.machine import Partial, Var


def fragments_of(engine: Engine, relations: Iterable[str]) -> dict[str, list[Node]]:
    """For each sort, the patterns that these relations have with one production inside another."""
    syntax = engine.calculus.syntax
    found: dict[str, dict[object, Node]] = {}
    for relation in map(engine.program.__getitem__, sorted(relations)):
        if relation.kind in ("substitution", "sequence", "lookup"):
            continue
        for clause in relation.clauses:
            patterns = [*clause.head, *(arg for goal in clause.goals for arg in goal.args)]
            for part in (part for pattern in patterns for part in nodes_in(pattern)):
                if isinstance(part, Node) and any(map(_is_production, part.args)):
                    production = syntax.productions[part.tag]
                    if syntax.sorts[production.sort].kind == "tree":
                        found.setdefault(production.sort, {}).setdefault(_outline(part), part)
    return {sort: list(shapes.values()) for sort, shapes in found.items()}


def planted(engine: Engine, pattern: Pattern, sort: str) -> Partial:
    """The pattern with a new unknown for each metavariable."""
    if isinstance(pattern, Node):
        sorts = engine.child_sorts[pattern.tag]
        return [pattern.tag, *map(planted, [engine] * len(sorts), pattern.args, sorts)]
    return pattern.term if isinstance(pattern, Const) else Var(sort)


def _is_production(pattern: Pattern) -> bool:
    return isinstance(pattern, Node) or (isinstance(pattern, Const) and type(pattern.term) is tuple)


def _outline(pattern: Pattern) -> object:
    if isinstance(pattern, Node):
        return pattern.tag, *map(_outline, pattern.args)
    return pattern if isinstance(pattern, Const) else None
