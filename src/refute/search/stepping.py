"""Running the programs in a case: the states that they reach are cases too."""

from dataclasses import dataclass

from refute.compiled import Query, engine_of
from refute.core.calculus import Calculus, Judgment
from refute.core.logic import Call, Meta, free_metas, walk
from refute.core.terms import Term, as_tree
from refute.python.calls import PluginError
from refute.search.cases import Case
from refute.search.claims import Claim


@dataclass(frozen=True)
class Stepper:
    judgment: Judgment
    call: Call
    """A step from some of the roots, to metavariables of its own."""
    positions: tuple[int, ...]
    wrappers: tuple[str | None, ...]
    query: Query

    def inputs(self, case: Case) -> dict[Meta, Term]:
        given = free_metas(*(self.call.args[i] for i in self.judgment.inputs))
        return {meta: case[i] for meta, i in zip(given, self.positions, strict=True)}

    def unwrapped(self, answer: tuple[Term, ...]) -> tuple[Term, ...] | None:
        """The state after a step. None for a result that is no state, such as an error."""
        pairs = list(zip(self.wrappers, answer, strict=True))
        if any(tag is not None and as_tree(term)[0] != tag for tag, term in pairs):
            return None
        return tuple(term if tag is None else as_tree(term)[1] for tag, term in pairs)

    def successors(self, case: Case) -> list[Case]:
        try:
            answers, _ = self.query.answers([case[i] for i in self.positions])
        except PluginError:
            return []  # Only the claim's own calls count, and this step was the search's idea.
        found = []
        for state in filter(None, map(self.unwrapped, answers)):
            changed = dict(zip(self.positions, state, strict=True))
            found.append(tuple([changed.get(i, term) for i, term in enumerate(case)]))
        return found


def stepper_of(calculus: Calculus, judgment: Judgment) -> Stepper:
    """For cases that are just the inputs of a reduction."""
    roots = tuple(Meta(f"state {i}", judgment.sorts[i]) for i in judgment.inputs)
    return _stepper(calculus, judgment, tuple(range(len(roots))), roots)


def stepper_for(calculus: Calculus, claim: Claim, roots: tuple[Meta, ...]) -> Stepper | None:
    """The reduction that the claim applies to its roots, or else one that fits them."""
    reductions = {judgment.name: judgment for judgment in calculus.reductions}
    for part in walk(*claim.hypotheses, claim.conclusion):
        if isinstance(part, Call):
            called = calculus.judgments[part.judgment]
            if judgment := reductions.get(called.closure_of or called.name):
                inputs = [arg for i in called.inputs if (arg := part.args[i]) in roots]
                if len(set(inputs)) == len(judgment.inputs):
                    return _stepper(calculus, judgment, tuple(map(roots.index, inputs)), roots)
    for judgment in calculus.reductions[:1]:
        fitting = [
            [
                n
                for n, root in enumerate(roots)
                if root.sort == judgment.sorts[i] and not root.subset
            ]
            for i in judgment.inputs
        ]
        if all(len(places) == 1 for places in fitting) and len({p[0] for p in fitting}) == len(
            fitting
        ):
            return _stepper(calculus, judgment, tuple(places[0] for places in fitting), roots)
    return None


def _stepper(
    calculus: Calculus, judgment: Judgment, positions: tuple[int, ...], roots: tuple[Meta, ...]
) -> Stepper:
    before = [roots[position] for position in positions]
    after = [Meta(f"next {i}", judgment.sorts[i]) for i in judgment.outputs]
    args = dict(zip((*judgment.inputs, *judgment.outputs), (*before, *after), strict=True))
    call = Call(judgment.name, tuple(args[i] for i in sorted(args)))
    query = engine_of(calculus).query(call, before, after)
    return Stepper(judgment, call, positions, calculus.wrappers(judgment) or (), query)
