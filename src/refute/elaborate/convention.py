"""The variable convention: a name that is written as a binder is new, unless it is given."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from refute.core.calculus import Calculus, Judgment, Rule, Theorem, matched_metas
from refute.core.logic import (
    Abs,
    And,
    Call,
    Equal,
    Forall,
    Formula,
    Implies,
    Meta,
    Node,
    Not,
    NotIn,
    Pattern,
    Repeated,
    binders_in,
    conjoin,
    conjuncts,
    free_metas,
    parts_of,
    walk,
)
from refute.elaborate.dataflow import Dataflow
from refute.elaborate.rewriting import restated
from refute.notation.grammar.dots import BINDERS, ELEMENTS, has_dots, is_ellipsis, is_written


def with_fresh_names(calculus: Calculus, judgment: Judgment, rule: Rule) -> Rule:
    """For a rule without dots."""
    if rule.fresh or not (binders := binders_in(*rule.conclusion, *rule.premises)):
        return rule
    inputs = [rule.conclusion[n] for n in judgment.inputs]
    given = {meta for pattern in inputs for meta in matched_metas(pattern, bare=True)}
    found = Dataflow(calculus.judgments).results(And(rule.premises), given)
    opened = binders_in(*inputs)
    fresh = tuple(
        meta
        for meta in rule.metas
        if meta in binders and meta not in given and (meta in opened or meta not in found)
    )
    # As in a theorem, a premise that says otherwise overrules the convention, for that part alone.
    premises = conjuncts(And(rule.premises))
    for name in fresh:
        outside = dict.fromkeys(part for arg in inputs for part in _outside(arg, name))
        conditions = [_absent(calculus, name, part) for part in outside]
        if any(Not(each) in premises for each in conditions):
            kept = [c for c in conditions if Not(c) not in premises and c not in premises]
            rule = replace(rule, premises=(*rule.premises, *kept))
            fresh = tuple(meta for meta in fresh if meta != name)
    return replace(rule, fresh=fresh) if fresh else rule


def assuming_fresh_names(calculus: Calculus, theorem: Theorem) -> Theorem:
    """A judgment that a theorem concludes is read as one that a rule concludes."""

    def conclude(formula: Formula, assumed: tuple[Formula, ...]) -> Formula:
        match formula:
            case Implies(left, right):
                return Implies(left, conclude(right, (*assumed, *conjuncts(left))))
            case Forall(bound, body):
                return Forall(bound, conclude(body, assumed))
            case And(parts) if not isinstance(formula, Repeated):
                return And(tuple(conclude(part, assumed) for part in parts))
            case Call() if new := _freshness(calculus, formula, assumed):
                return Implies(conjoin(new), formula)
        return formula

    hypotheses = conjuncts(And(theorem.hypotheses))
    if isinstance(theorem.conclusion, Call):
        new = _freshness(calculus, theorem.conclusion, hypotheses)
        return restated(theorem, (*theorem.hypotheses, *new, theorem.conclusion))
    return restated(theorem, (*theorem.hypotheses, conclude(theorem.conclusion, hypotheses)))


def _freshness(calculus: Calculus, call: Call, assumed: Sequence[Formula]) -> list[Formula]:
    judgment, syntax = calculus.judgments[call.judgment], calculus.syntax
    if judgment.kind != "relation":
        return []
    inputs = [call.args[n] for n in judgment.inputs]
    known = {meta for meta in free_metas(*inputs) if syntax.sorts[meta.sort].kind != "name"}
    found = Dataflow(calculus.judgments).results(And(tuple(assumed)), known)
    conditions: list[Formula] = []
    earlier: list[Pattern] = []
    binders = dict(entry for arg in call.args for entry in _bound_in(calculus, arg))
    for names in sorted(binders, key=len):
        outside = dict.fromkeys(part for arg in inputs for part in _outside(arg, names[0]))
        if not found.isdisjoint(names) or not set(names).isdisjoint(free_metas(*outside)):
            continue
        for part in (*outside, *earlier):
            if has_dots(part) or names[0].sort in syntax.reaches[calculus.sort_of(part)]:
                each = tuple(_absent(calculus, name, part) for name in names)
                conditions.append(Repeated(each) if each[1:] else each[0])
        earlier.append(binders[names])
    return [each for each in conditions if Not(each) not in assumed and each not in assumed]


def _absent(calculus: Calculus, name: Meta, part: Pattern) -> Formula:
    is_name = isinstance(part, Meta) and part.sort == name.sort
    return Not(Equal(name, part)) if is_name else NotIn(name, part)


def _bound_in(calculus: Calculus, pattern: Pattern) -> Iterator[tuple[tuple[Meta, ...], Pattern]]:
    """Each binder, and the first and the last of each list of them, with what holds them all."""
    if isinstance(pattern, Abs) and isinstance(pattern.name, Meta):
        yield (pattern.name,), pattern.name
    if isinstance(pattern, Node) and pattern.tag == ELEMENTS:
        return
    if isinstance(pattern, Node) and pattern.tag == BINDERS:
        items, body = pattern.args
        assert isinstance(items, Node)
        assert isinstance(body, Node)
        more = calculus.syntax.by_sort[calculus.syntax.productions[body.tag].sort][1]
        for number, element in enumerate(items.args):
            ends = items.args[number - 1 : number + 2 : 2] if is_ellipsis(element) else ()
            for binder, _ in more.binds if ends else ():
                names = [parts_of(end)[binder] for end in ends]
                yield tuple(name for name in names if isinstance(name, Meta)), items
    for part in parts_of(pattern):
        assert isinstance(part, Pattern)
        yield from _bound_in(calculus, part)


def _outside(pattern: Pattern, name: Meta) -> Iterator[Pattern]:
    """The metavariables and dot forms that are not in the scope of a name."""
    match pattern:
        case Meta():
            yield pattern
        case Abs(binder, body):
            yield from _outside(body, name) if binder != name else ()
        case Node(tag, (items, body)) if tag == BINDERS:
            yield from _outside(body, name) if name not in walk(items) else ()
        case Node(tag, args) if (is_written(tag) and args) or any(map(is_ellipsis, args)):
            yield pattern
        case _:
            for part in parts_of(pattern):
                assert isinstance(part, Pattern)
                yield from _outside(part, name)
