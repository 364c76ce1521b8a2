"""A claim as a circuit, over all its cases up to one height."""

from dataclasses import dataclass

from refute.core.logic import And, memberships
from refute.search.bounds import notable_integers
from refute.search.cases import Case, Judge
from refute.search.smt.circuit import FALSE, Bit, Circuit
from refute.search.smt.plans import NotApplicableError, Planner, Procedure
from refute.search.smt.trees import Pools, Trees, pools_of
from refute.search.smt.unroll import Row, Unroller
from refute.search.smt.values import Values

_LEAST_DEPTH = 8
_DEPTH_PER_LEVEL = 6


@dataclass(frozen=True, slots=True)
class Subject:
    """What the encodings of one claim share."""

    judge: Judge
    hypotheses: Procedure
    conclusion: Procedure
    pools: Pools


@dataclass(frozen=True, slots=True)
class Conditions:
    met: Bit
    """The hypotheses surely hold."""
    fails: Bit
    """They surely hold, and the conclusion surely does not."""
    may_fail: Bit
    """Where this is false, the claim holds."""


def subject_of(judge: Judge) -> Subject:
    """Raises NotApplicableError if the claim cannot be unrolled."""
    if not judge.roots:
        raise NotApplicableError("nothing is quantified")
    syntax = judge.calculus.syntax
    for production in syntax.productions.values():
        if any(production.fields[binder].sort in syntax.labels for binder, _ in production.binds):
            raise NotApplicableError("the labels of a row can be bound")
    program, planner = judge.engine.program, Planner(judge.engine.modes)
    metas = (*judge.roots, *judge.derived)
    assumed = program.auxiliary(metas, And((*memberships(metas), *judge.claim.hypotheses)))
    claimed = program.auxiliary(metas, judge.claim.conclusion)
    hypotheses = planner.procedure(assumed, tuple(range(len(judge.roots))))
    conclusion = planner.procedure(claimed, claimed.inputs)
    sorts = [root.sort for root in judge.roots]
    pools = pools_of(syntax, sorts, list(planner.written()), notable_integers(judge))
    return Subject(judge, hypotheses, conclusion, pools)


class Encoding:
    def __init__(self, subject: Subject, height: int) -> None:
        syntax = subject.judge.calculus.syntax
        self.subject = subject
        self.height = height
        self.circuit = Circuit()
        self.values = Values(self.circuit)
        self.trees = Trees(syntax, subject.pools, self.values)
        self.roots: Row = ()
        self._unroller = Unroller(syntax, self.values, _LEAST_DEPTH + _DEPTH_PER_LEVEL * height)

    def grow_roots(self) -> None:
        """They stay empty if some root has no value of this height."""
        trees = [self.trees.any_term(root.sort, self.height) for root in self.subject.judge.roots]
        self.roots = tuple(tree for tree in trees if tree) if all(trees) else ()

    def conditions(self, roots: Row) -> Conditions:
        """After an OutOfWorkError, another call picks up the goals that were finished."""
        if not roots:
            return Conditions(FALSE, FALSE, FALSE)
        circuit, call = self.circuit, self._unroller.call
        listed, more = call(self.subject.hypotheses, roots)
        fails, may_fail = [], [more]
        for answer in listed:
            surely, maybe = call(self.subject.conclusion, roots + answer.row).truth
            fails.append(circuit.all((answer.surely, -maybe)))
            may_fail.append(circuit.all((answer.maybe, -surely)))
        met = circuit.any([answer.surely for answer in listed])
        return Conditions(met, circuit.any(fails), circuit.any(may_fail))

    def decode(self, model: dict[Bit, bool]) -> Case:
        return tuple(self.values.decode(root, model) for root in self.roots)

    def is_case(self, case: Case) -> Bit:
        return self.circuit.all(map(self.values.equal, self.roots, map(self.values.constant, case)))
