"""Which metavariables a formula gives a value, whatever the order of its parts."""

from collections.abc import Iterable, Iterator, Mapping, Set

from refute.core.calculus import PLUG, Judgment, matched_metas
from refute.core.logic import (
    And,
    Apply,
    Arith,
    Call,
    Equal,
    Exists,
    Formula,
    Meta,
    Or,
    Pattern,
    Subst,
    binders_in,
    free_metas,
    walk,
)


class Dataflow:
    def __init__(self, judgments: Mapping[str, Judgment]) -> None:
        self._judgments = judgments

    def results(self, formula: Formula, known: Set[Meta]) -> Set[Meta]:
        """What is known, and what would be if every judgment and function had its inputs."""
        return self._after(formula, known, has_inputs=True)

    def guessed(self, formula: Formula, metas: Iterable[Meta], known: Set[Meta]) -> list[Meta]:
        """Those of the metavariables that nothing computes. The others follow from them."""
        waiting, found = list(metas), set[Meta]()
        known = {*known, *binders_in(formula)}
        while True:
            known = self._after(formula, known, has_inputs=False)
            if not (missing := [meta for meta in waiting if meta not in known]):
                return [meta for meta in waiting if meta in found]
            results, inputs = self.results(formula, known), set(self._inputs(formula))
            # In a circle, as in `e --> e`, each is a result, and so the inputs have to be given.
            found.update(
                [meta for meta in missing if meta not in results]
                or [meta for meta in missing if meta in inputs]
                or missing
            )
            known = known | found

    def _after(self, formula: Formula, known: Set[Meta], has_inputs: bool) -> Set[Meta]:
        def is_ready(pattern: Pattern) -> bool:
            unbound = set(free_metas(pattern)).difference(binders_in(pattern))
            return unbound <= known or (has_inputs and any(map(_computes, walk(pattern))))

        matched: list[Pattern] = []
        match formula:
            case Call(name, args):
                for number, mode in enumerate(self._judgments[name].modes):
                    if (has_inputs and not number) or all(is_ready(args[n]) for n in mode):
                        matched += [arg for n, arg in enumerate(args) if n not in mode]
            case Equal(left, right):
                matched = [one for one, other in ((left, right), (right, left)) if is_ready(other)]
            case And(parts):
                before = -1
                while len(known) > before:
                    before = len(known)
                    for part in parts:
                        known = self._after(part, known, has_inputs)
            case Or(parts) if parts:
                first, *others = (self._after(part, known, has_inputs) for part in parts)
                return set(first).intersection(*others)
            case Exists(bound, body):
                inner = known - set(bound)
                if not has_inputs:
                    inner |= set(bound) - self.results(body, inner)
                return known | (self._after(body, inner, has_inputs) - set(bound))
        return known | {meta for side in matched for meta in matched_metas(side, bare=True)}

    def _inputs(self, formula: Formula) -> Iterator[Meta]:
        for part in walk(formula):
            if isinstance(part, Call):
                yield from free_metas(
                    *(part.args[n] for n in self._judgments[part.judgment].inputs)
                )
            elif _computes(part):
                yield from free_metas(part)


def _computes(part: Pattern | Formula) -> bool:
    """A filled frame can be matched, as a production can."""
    return isinstance(part, Subst | Arith) or (
        isinstance(part, Apply) and PLUG not in part.function
    )
