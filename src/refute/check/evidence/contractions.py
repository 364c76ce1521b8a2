"""Which part of a state a step contracts, and where that part stands."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from refute.check.results import Step
from refute.core.calculus import Calculus
from refute.core.logic import Abs, Call, Const, Node, Pattern, walk
from refute.core.terms import SCOPE, Bound, Term, size
from refute.notation import show_term
from refute.notation.printing.spans import span_of
from refute.reference import Derivation

Path = tuple[int, ...]
"""Indices into a state, and then into one term after another."""
State = tuple[Term, ...]


@dataclass(frozen=True, slots=True)
class Contraction:
    rules: tuple[str, ...] = ()
    """Outermost first."""
    path: Path | None = None
    """Where the redex stands. None if that is in doubt, as a wrong mark would mislead."""


def ends(calculus: Calculus, step: Derivation) -> tuple[State, State]:
    """The inputs and the outputs of a derivation's conclusion."""
    judgment = calculus.judgments[step.judgment or ""]
    terms = [part.term for part in walk(step.formula) if isinstance(part, Const)]
    return tuple(terms[i] for i in judgment.inputs), tuple(terms[i] for i in judgment.outputs)


def contraction(calculus: Calculus, chain: Sequence[Derivation]) -> Contraction:
    """Each step of the chain is a premise of the one before, and the last contracts the redex."""
    rules = tuple(part.rule for part in chain if part.rule)
    path: Path = (_contracted_part(calculus, chain[-1]),)
    for outer, inner in reversed([*pairwise(chain)]):
        if (way := _way_in(calculus, outer, inner, path[0])) is None:
            return Contraction(rules)
        path = way + path[1:]
    return Contraction(rules, path)


def marked_step(
    calculus: Calculus, state: State, separator: str, rules: tuple[str, ...], path: Path | None
) -> Step:
    texts = [show_term(calculus, term) for term in state]
    span = span_of(calculus, state[path[0]], path[1:], texts[path[0]]) if path else None
    if not path or not span:
        return Step(separator.join(texts), rules)
    offset = sum(len(text + separator) for text in texts[: path[0]])
    return Step(separator.join(texts), rules, texts[path[0]][slice(*span)], offset + span[0])


def _contracted_part(calculus: Calculus, step: Derivation) -> int:
    """A store may change along with the program, which is the part that can be a value."""
    before, after = ends(calculus, step)
    value = calculus.judgments.get("value")
    programs = value.sorts if value and value.kind == "subset" else ()
    return max(
        range(len(before)),
        key=lambda i: (before[i] != after[i], calculus.syntax.sort_of(before[i]) in programs),
    )


def _way_in(calculus: Calculus, outer: Derivation, inner: Derivation, part: int) -> Path | None:
    """Where, in the state of the outer step, one part of the state of the inner step stands."""
    before, after = ends(calculus, outer)
    sought = ends(calculus, inner)[0][part]
    found = [
        (index, *path)
        for index, term in enumerate(before)
        for path, each in _places(term, size(sought))
        if _is_opened(each, sought)
    ]
    if len(found) > 1:
        written = set(_written_ways(calculus, outer, inner, part))
        found = [path for path in found if path in written] or found
    if len(found) > 1:
        # A frame or dots leave the place open. The other copies come through the step unchanged.
        found = [path for path in found if _at(before, path) != _at(after, path)]
    return found[0] if len(found) == 1 else None


def _written_ways(
    calculus: Calculus, outer: Derivation, inner: Derivation, part: int
) -> Iterator[Path]:
    """Where the rule's conclusion has the pattern that its premise steps from."""
    judgment, step = (calculus.judgments[each.judgment or ""] for each in (outer, inner))
    premises = (
        (rule, premise)
        for rule in judgment.rules
        if rule.name == outer.rule
        for premise in rule.premises
        if isinstance(premise, Call) and calculus.callee(premise) is step
    )
    if first := next(premises, None):
        rule, premise = first
        for index, position in enumerate(judgment.inputs):
            yield from _ways(rule.conclusion[position], premise.args[step.inputs[part]], (index,))


def _ways(pattern: Pattern, sought: Pattern, path: Path) -> Iterator[Path]:
    if pattern == sought:
        yield path
    elif isinstance(pattern, Node | Abs):
        children = pattern.args if isinstance(pattern, Node) else (pattern.body,)
        for index, child in enumerate(children, 1):
            yield from _ways(child, sought, (*path, index))


def _places(term: Term, least: int) -> Iterator[tuple[Path, Term]]:
    """The subterms of at least this size."""
    stack: list[tuple[Path, Term]] = [((), term)]
    while stack:
        path, current = stack.pop()
        if size(current, least) >= least:
            yield path, current
            if type(current) is tuple:
                stack += [((*path, index), current[index]) for index in range(1, len(current))]


def _is_opened(closed: Term, opened: Term, depth: int = 0) -> bool:
    """Whether they are the same term, once the binders that a step went under are given names."""
    if type(closed) is Bound and closed >= depth:
        return type(opened) is str
    if type(closed) is not tuple or type(opened) is not tuple:
        return type(closed) is type(opened) and bool(closed == opened)
    depth += closed[0] == SCOPE
    return closed[0] == opened[0] and all(
        _is_opened(*pair, depth) for pair in zip(closed[1:], opened[1:], strict=True)
    )


def _at(term: Term, path: Path) -> Term | None:
    for index in path:
        if type(term) is not tuple or index >= len(term):
            return None
        term = term[index]
    return term
