"""The reflexive and transitive closure of a step, by breadth-first search."""

from collections import deque

from refute.core.calculus import Judgment
from refute.core.terms import Term, Var, as_tree
from refute.reference.proofs import Borrowed, Path
from refute.reference.searcher import Searcher
from refute.reference.tables import Attempt
from refute.reference.unify import unify_all, variables


def reachable(
    machine: Searcher, closure: Judgment, args: tuple[Term, ...], attempt: Attempt
) -> list[tuple[tuple[Term, ...], Path | None]] | None:
    """The instances of a call with ground inputs, each with a shortest path.

    None if some step has an open result, so that the closure's own rules have to be run.
    """
    calculus = machine.calculus
    step = calculus.step_of(closure)
    wrappers = calculus.wrappers(step)
    if wrappers is None or (step.sorts, step.outputs) != (closure.sorts, closure.outputs):
        return None
    start = tuple(args[i] for i in step.inputs)
    wanted = tuple(args[i] for i in step.outputs)
    has_target = not variables(*wanted)
    first = tuple(t if tag is None else (tag, t) for t, tag in zip(start, wrappers, strict=True))
    paths: dict[tuple[Term, ...], Path | None] = {first: None}
    queue = deque([first])
    unknowns = tuple(Var(step.sorts[i]) for i in step.outputs)
    while queue and not (has_target and wanted in paths):
        if len(paths) > machine.max_states:
            attempt.cut = True
            break
        current = queue.popleft()
        inputs = _unwrapped(current, wrappers)
        if inputs is None:
            continue
        for solution in machine.call(step, _arranged(step, inputs, unknowns), attempt):
            if not solution.is_plain:
                return None
            result = tuple(solution.args[i] for i in step.outputs)
            if result not in paths:
                paths[result] = Path(
                    paths[current], Borrowed(solution.proof, solution.bindings, {})
                )
                queue.append(result)
    return [
        (_arranged(step, start, end), path)
        for end, path in paths.items()
        if unify_all(wanted, end, {})
    ]


def _unwrapped(
    outputs: tuple[Term, ...], wrappers: tuple[str | None, ...]
) -> tuple[Term, ...] | None:
    pairs = list(zip(outputs, wrappers, strict=True))
    if any(tag is not None and as_tree(term)[0] != tag for term, tag in pairs):
        return None
    return tuple(term if tag is None else as_tree(term)[1] for term, tag in pairs)


def _arranged(
    step: Judgment, inputs: tuple[Term, ...], outputs: tuple[Term, ...]
) -> tuple[Term, ...]:
    placed = dict(zip((*step.inputs, *step.outputs), (*inputs, *outputs), strict=True))
    return tuple(placed[i] for i in range(len(placed)))
