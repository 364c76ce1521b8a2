"""Flat clauses: the one form of the rules that the compiler and the searches all work from.

Connectives, binders, substitutions and function calls have become steps, so a pattern here is
only ever a metavariable, a constant or a node.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

from refute.core.calculus import JudgmentKind
from refute.core.logic import Const, Meta, Node, Pattern, free_metas

Mode: TypeAlias = tuple[int, ...]
"""The positions that are given."""

DIFFER = "primitive differ"
ABSENT = "primitive absent"
BIND = "primitive bind"


@dataclass(frozen=True, slots=True)
class Goal:
    relation: str
    args: tuple[Pattern, ...]
    negated: bool = False


@dataclass(frozen=True, slots=True)
class Unify:
    left: Pattern
    right: Pattern


@dataclass(frozen=True, slots=True)
class Bind:
    """`scope` is `body` with `name` bound."""

    name: Pattern
    body: Pattern
    scope: Meta


@dataclass(frozen=True, slots=True)
class Fresh:
    name: Meta


@dataclass(frozen=True, slots=True)
class Pick:
    """If no other step can give this name a value, try those at hand, and one new for the rest."""

    name: Meta


Step: TypeAlias = Goal | Unify | Bind | Fresh | Pick


@dataclass(frozen=True, slots=True)
class Clause:
    label: str
    head: tuple[Pattern, ...]
    steps: tuple[Step, ...]

    @property
    def goals(self) -> list[Goal]:
        return [step for step in self.steps if isinstance(step, Goal)]

    @property
    def patterns(self) -> list[Pattern]:
        found = list(self.head)
        for step in self.steps:
            found += step.args if isinstance(step, Goal) else ()
            found += (step.left, step.right) if isinstance(step, Unify) else ()
            found += (step.name, step.body) if isinstance(step, Bind) else ()
        return found

    @property
    def tags(self) -> list[str]:
        """The productions that it spells out."""
        patterns = [*self.head, *(arg for goal in self.goals for arg in goal.args)]
        return [tag for pattern in patterns for part in nodes_in(pattern) if (tag := top_tag(part))]


@dataclass(frozen=True, eq=False)
class Relation:
    name: str
    kind: JudgmentKind | Literal["auxiliary", "substitution", "primitive"]
    sorts: tuple[str, ...]
    modes: tuple[Mode, ...]
    """An auxiliary relation runs in whichever mode its caller needs."""
    clauses: tuple[Clause, ...] = ()
    operator: str | None = None
    is_opaque: bool = False
    """Python answers it, or nothing does. It has no clauses, and only runs on ground inputs."""
    heeds_outputs: bool = False
    """If it has to guess, it searches from what is known of its outputs, and keeps no table."""

    @property
    def inputs(self) -> Mode:
        return self.modes[0]

    def outputs(self, mode: Mode) -> tuple[int, ...]:
        return tuple(i for i in range(len(self.sorts)) if i not in mode)

    @cached_property
    def overlapping(self) -> tuple[tuple[Clause, Clause], ...]:
        """The pairs of clauses whose heads may match the same inputs."""
        return tuple(
            (first, second)
            for index, first in enumerate(self.clauses)
            for second in self.clauses[index + 1 :]
            if all(_may_meet(first.head[i], second.head[i]) for i in self.inputs)
            and not (self.kind == "function" and told_apart(first, second, self.inputs))
        )


def told_apart(first: Clause, second: Clause, inputs: Mode) -> tuple[Meta, Meta] | None:
    """Two metavariables of a function's later clause that are equal just when the earlier applies.

    A search through a list has such a pair: the key at hand, and the key that is looked for.
    """
    if first.steps:
        return None
    images: dict[Meta, Meta] = {}
    merged = []
    pairs = [(first.head[i], second.head[i]) for i in inputs]
    for early, late in pairs:
        if isinstance(early, Meta) and isinstance(late, Meta):
            if images.setdefault(early, late) != late:
                merged.append((images[early], late))
        elif isinstance(early, Node) and isinstance(late, Node) and early.tag == late.tag:
            pairs += zip(early.args, late.args, strict=True)
        elif not (isinstance(early, Const) and early == late):
            return None
    return merged[0] if len(merged) == 1 else None


def metas_of(step: Step) -> tuple[Meta, ...]:
    match step:
        case Goal(_, args):
            return free_metas(*args)
        case Unify(left, right):
            return free_metas(left, right)
        case Bind(name, body, scope):
            return free_metas(name, body, scope)
        case Fresh(name) | Pick(name):
            return (name,)


def top_tag(pattern: Pattern) -> str | None:
    if isinstance(pattern, Node):
        return pattern.tag
    if isinstance(pattern, Const) and type(pattern.term) is tuple:
        return str(pattern.term[0])
    return None


def scope_sort(binder: str, body: str) -> str:
    """The sort of a subterm together with one binder around it."""
    return f"{binder}\t{body}"


def split_sort(sort: str) -> tuple[list[str], str]:
    """The sorts of the binders in a scope's sort, outermost first, and that of the body."""
    *binders, body = sort.split("\t")
    return binders, body


def child_sort(binders: tuple[str, ...], body: str) -> str:
    return "\t".join((*binders, body))


def nodes_in(pattern: Pattern) -> Iterator[Pattern]:
    yield pattern
    if isinstance(pattern, Node):
        for arg in pattern.args:
            yield from nodes_in(arg)


def _may_meet(first: Pattern, second: Pattern) -> bool:
    if isinstance(first, Meta) or isinstance(second, Meta):
        return True
    if isinstance(first, Node) and isinstance(second, Node) and first.tag == second.tag:
        return all(map(_may_meet, first.args, second.args))
    if isinstance(first, Const) and isinstance(second, Const):
        return first == second
    return top_tag(first) == top_tag(second)
