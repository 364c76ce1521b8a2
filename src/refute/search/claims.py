"""A theorem, restated as claims whose quantifiers are all outermost where logic allows.

The engines then build cases from every hypothesis, also those written inside the conclusion.
"""

from dataclasses import dataclass

from refute.compiled import engine_of
from refute.core.calculus import Calculus, Theorem
from refute.core.logic import (
    And,
    Call,
    Exists,
    Forall,
    Formula,
    Iff,
    Implies,
    Meta,
    Not,
    Or,
    conjoin,
    conjuncts,
    free_metas,
    instantiate,
    is_implied,
    negation,
    primed,
    walk,
)


@dataclass(frozen=True, slots=True)
class Claim:
    hypotheses: tuple[Formula, ...]
    conclusion: Formula
    must_decide: bool = False

    @property
    def metas(self) -> tuple[Meta, ...]:
        return free_metas(*self.hypotheses, self.conclusion)


def claims_of(calculus: Calculus, theorem: Theorem) -> list[Claim]:
    """Claims that hold together exactly if the theorem does."""
    if theorem.is_example:
        return [Claim(theorem.hypotheses, theorem.conclusion)]
    taken = {meta.name for meta in free_metas(*theorem.hypotheses, theorem.conclusion)}
    hypotheses = _assumed(calculus, conjoin(theorem.hypotheses), taken)
    if theorem.decidable:
        return [Claim(hypotheses, Or((theorem.conclusion, Not(theorem.conclusion))), True)]
    conclusion = theorem.conclusion if taken or hypotheses else _universal(theorem.conclusion)
    claims = _split(calculus, hypotheses, conclusion, taken)
    return [_contraposed(calculus, claim) for claim in claims]


def _universal(closed: Formula) -> Formula:
    """`not exists` has cases to try, as `forall` has."""
    match closed:
        case Not(Not(body)):
            return _universal(body)
        case Not(Exists(bound, body)):
            tests = tuple(filter(is_implied, conjuncts(body)))
            denial = negation(conjoin(part for part in conjuncts(body) if not is_implied(part)))
            return Forall(bound, Implies(conjoin(tests), denial))
    return closed


def _split(
    calculus: Calculus, hypotheses: tuple[Formula, ...], conclusion: Formula, taken: set[str]
) -> list[Claim]:
    match _unfolded(calculus, conclusion):
        case Forall(bound, body):
            taken = set(taken)
            return _split(calculus, hypotheses, _freed(bound, body, taken), taken)
        case Implies(left, right):
            taken = set(taken)
            return _split(calculus, hypotheses + _assumed(calculus, left, taken), right, taken)
        case Iff(left, right):
            both = And((Implies(left, right), Implies(right, left)))
            return _split(calculus, hypotheses, both, taken)
        case And(parts):
            claims = [c for part in parts for c in _split(calculus, hypotheses, part, taken)]
            plain = [claim.conclusion for claim in claims if claim.hypotheses == hypotheses]
            others = [claim for claim in claims if claim.hypotheses != hypotheses]
            return [Claim(hypotheses, conjoin(plain)), *others] if plain else others
    return [Claim(hypotheses, conclusion)]


def _assumed(calculus: Calculus, formula: Formula, taken: set[str]) -> tuple[Formula, ...]:
    found: list[Formula] = []
    for part in conjuncts(formula):
        if isinstance(part, Exists):
            found += _assumed(calculus, _freed(part.bound, part.body, taken), taken)
        else:
            found.append(part)
    return tuple(found)


def _freed(bound: tuple[Meta, ...], body: Formula, taken: set[str]) -> Formula:
    return instantiate(body, {meta: primed(meta, taken) for meta in bound})


def _unfolded(calculus: Calculus, formula: Formula) -> Formula:
    """The body of a definition that quantifies, in place of a call to it."""
    if not isinstance(formula, Call):
        return formula
    judgment = calculus.callee(formula)
    if judgment.kind != "relation" or len(judgment.rules) != 1:
        return formula
    rule = judgment.rules[0]
    params = [arg for arg in rule.conclusion if isinstance(arg, Meta)]
    parts = list(walk(*rule.premises))
    if (
        len(set(params)) != len(formula.args)
        or set(rule.metas) != set(params)
        or not any(isinstance(part, Forall) for part in parts)
        or any(isinstance(part, Call) and part.judgment == judgment.name for part in parts)
        or not all(isinstance(arg, Meta) for arg in formula.args)
    ):
        return formula
    values = dict(zip(params, formula.args, strict=True))
    subsets = [
        Call(param.subset, (arg,))
        for param, arg in values.items()
        if param.subset and not (isinstance(arg, Meta) and arg.subset == param.subset)
    ]
    return conjoin([*subsets, *(instantiate(premise, values) for premise in rule.premises)])


def _contraposed(calculus: Calculus, claim: Claim) -> Claim:
    """No search can establish a hypothesis about all terms, but a witness can refute one."""
    universal = [h for h in claim.hypotheses if _is_unbounded(calculus, h)]
    if not universal or _is_unbounded(calculus, claim.conclusion):
        return claim
    rest = tuple(h for h in claim.hypotheses if h not in universal)
    denials = tuple(Not(hypothesis) for hypothesis in universal)
    return Claim((*rest, Not(claim.conclusion)), denials[0] if len(denials) == 1 else Or(denials))


def _is_unbounded(calculus: Calculus, formula: Formula) -> bool:
    engine = engine_of(calculus)
    for part in conjuncts(_unfolded(calculus, formula)):
        if isinstance(part, Forall):
            witness = engine.program.auxiliary(free_metas(part), Not(part))
            if not engine.modes.is_closed(witness, witness.inputs):
                return True
    return False
