"""Not every tree is a member of its sort, so each variable that nothing computes gets a test.

A tree is left out if a field that was written with a subset's root, as in `box v`, is not in that
subset, if a row is out of order or has a label twice, if a frame cannot be filled, or if the
binders around a pattern are not its names. What rules compute is not tested: a rule that leaves the
grammar must show, and not make a theorem vacuous.
"""

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace

from refute.core.calculus import PLUG, Calculus, Judgment, Rule, Theorem, matched_metas, numbered
from refute.core.logic import (
    And,
    Call,
    Compare,
    Const,
    Exists,
    Forall,
    Formula,
    Iff,
    Implies,
    Meta,
    Node,
    conjoin,
    conjuncts,
    free_metas,
    map_parts,
    negation,
)
from refute.core.syntax import Field, Production, Syntax, Terminal
from refute.elaborate.dataflow import Dataflow
from refute.elaborate.dots.collecting import test_of
from refute.elaborate.rewriting import restated
from refute.elaborate.subsets import subset_heading
from refute.notation.grammar.dots import label_of, spread
from refute.notation.grammar.list_sorts import sequence_fields

_NAME = "wellformed_{}"
_BEFORE = "[before {}]"


def tests_of(calculus: Calculus) -> Iterator[Judgment]:
    """One judgment for each sort that has trees which are not its members."""
    syntax = calculus.syntax
    restricted = {
        production.sort
        for production in syntax.productions.values()
        if any(f.subset for f in production.fields)
        or _is_dotted_frame(syntax, production)
        or (production.telescope and production.telescope.collects)
    }
    declared = {j.sorts[-1] for j in calculus.judgments.values() if is_test_of_its_sort(j)}
    limited = restricted | syntax.rows | declared
    tested = [sort for sort in syntax.sorts if syntax.reaches[sort] & limited]
    for sort in tested:
        rules = [rule for p in syntax.by_sort[sort] for rule in _rules(calculus, p, tested)]
        yield replace(
            subset_heading(_NAME.format(sort), syntax.sorts[sort]),
            rules=numbered(_NAME.format(sort), rules),
            is_membership=True,
            only_orders=restricted.isdisjoint(syntax.reaches[sort]),
        )
    for sort in sorted(syntax.rows):
        yield _precedes(syntax, sort)


def is_test_of_its_sort(judgment: Judgment) -> bool:
    """Whether `tests_of` makes it. A used calculus brings tests of its own as well."""
    names = (name.format(judgment.sorts[-1]) for name in (_NAME, _BEFORE))
    return judgment.is_membership and judgment.name in names


def _is_dotted_frame(syntax: Syntax, production: Production) -> bool:
    """Its lists are those of its term, so only filling it shows whether they hold values."""
    is_frame = syntax.sorts[production.sort].kind == "frame"
    return is_frame and bool(sequence_fields(syntax, production.form))


def _rules(calculus: Calculus, production: Production, tested: Sequence[str]) -> Iterator[Rule]:
    syntax, sort = calculus.syntax, production.sort
    pattern, metas = spread(production)
    premises = [Call(_NAME.format(meta.sort), (meta,)) for meta in metas if meta.sort in tested]
    if sort in syntax.rows and metas and (label := label_of(syntax, pattern)):
        premises.insert(0, Call(_BEFORE.format(sort), (label, metas[-1])))
    if (telescope := production.telescope) and telescope.collects:
        premises[:0] = (Call(test_of(m.sort), (m,)) for m in metas if m.sort == telescope.sort)
    if _is_dotted_frame(syntax, production):
        of = calculus.judgments[PLUG + sort].sorts[1]
        premises.append(Call(PLUG + sort, (pattern, Const(syntax.smallest[of]), Meta("e", of))))
    yield Rule("", tuple(premises), (pattern,))


def _precedes(syntax: Syntax, row: str) -> Judgment:
    """A label comes before those of a row."""
    end, more = syntax.by_sort[row]
    first, _ = spread(more, restricted=False)
    later = label_of(syntax, first)
    assert isinstance(later, Meta)
    label = Meta("l", later.sort)
    rules = [
        Rule("", (), (label, Node(end.tag, ()))),
        Rule("", (Compare("<", label, later),), (label, first)),
    ]
    name, sorts = _BEFORE.format(row), (label.sort, row)
    form = (Field("0", label.sort, False), Terminal("before", True), Field("1", row, True))
    rules_named = numbered(name, rules)
    return Judgment(
        name, "sequence", form, sorts, (), rules_named, is_membership=True, only_orders=True
    )


def guards(calculus: Calculus, metas: Iterable[Meta]) -> tuple[Formula, ...]:
    calls = (Call(_NAME.format(meta.sort), (meta,), is_implied=True) for meta in metas)
    return tuple(call for call in calls if call.judgment in calculus.judgments)


class Guard:
    """For formulas without dots, in which no quantifier shadows another."""

    def __init__(self, calculus: Calculus) -> None:
        self._calculus = calculus
        self._flow = Dataflow(calculus.judgments)
        self._is_needed = any(judgment.is_membership for judgment in calculus.judgments.values())

    def rule(self, judgment: Judgment, rule: Rule) -> Rule:
        if not self._is_needed or judgment.is_membership:
            return rule
        given = {meta for n in judgment.inputs for meta in matched_metas(rule.conclusion[n])}
        tests = self._tests(And(rule.premises), rule.metas, given)
        premises = (*map(self._inside, rule.premises), *tests)
        if premises == rule.premises:
            return rule
        return replace(rule, premises=premises, written=rule.written or rule)

    def theorem(self, theorem: Theorem) -> Theorem:
        if not self._is_needed:
            return theorem
        metas = free_metas(*theorem.formulas)
        tests, conclusion = self._universal(metas, theorem.hypotheses, theorem.conclusion, set())
        return restated(theorem, (*map(self._inside, theorem.hypotheses), *tests, conclusion))

    def goal(self, goal: Formula) -> Formula:
        if not self._is_needed:
            return goal
        return conjoin((self._inside(goal), *self._tests(goal, free_metas(goal), set())))

    def _tests(
        self, formula: Formula, metas: Sequence[Meta], known: Set[Meta]
    ) -> tuple[Formula, ...]:
        if not guards(self._calculus, metas):
            return ()
        return guards(self._calculus, self._flow.guessed(formula, metas, known))

    def _inside(self, formula: Formula) -> Formula:
        match formula:
            case Exists(bound, body):
                tests = self._tests(body, bound, set(free_metas(formula)))
                return Exists(bound, conjoin((self._inside(body), *tests)))
            case Forall(bound, body):
                tests, body = self._universal(bound, (), body, set(free_metas(formula)))
                return Forall(bound, _assuming(tests, body))
        return map_parts(formula, self._inside)

    def _universal(
        self, metas: Sequence[Meta], assumed: Sequence[Formula], claim: Formula, known: Set[Meta]
    ) -> tuple[tuple[Formula, ...], Formula]:
        """The tests that all of a claim needs, and the claim with those that only a part does.

        In `(e --> e' implies P) and Q`, only the first part computes `e'`.
        """
        match claim:
            case Implies(left, right):
                tests, right = self._universal(metas, (*assumed, left), right, known)
                return tests, Implies(self._inside(left), right)
            case Forall(bound, body):
                tests, body = self._universal((*metas, *bound), assumed, body, known)
                own = [test for test in tests if free_metas(test)[0] in bound]
                return tuple(t for t in tests if t not in own), Forall(bound, _assuming(own, body))
            case And(parts) if parts:
                return self._shared(
                    [self._universal(metas, assumed, p, known) for p in parts], assumed
                )
            case Iff(left, right):
                both = And((Implies(left, right), Implies(right, left)))
                tests, guarded = self._universal(metas, assumed, both, known)
                return tests, (self._inside(claim) if guarded == self._inside(both) else guarded)
        failure = And((*assumed, negation(claim)))
        used = [meta for meta in metas if meta in free_metas(failure)]
        return self._tests(failure, used, known), self._inside(claim)

    def _shared(
        self, parts: Sequence[tuple[tuple[Formula, ...], Formula]], assumed: Sequence[Formula]
    ) -> tuple[tuple[Formula, ...], Formula]:
        def is_shared(test: Formula) -> bool:
            meta = free_metas(test)[0]
            return all(test in own or meta not in free_metas(*assumed, part) for own, part in parts)

        shared = tuple(filter(is_shared, dict.fromkeys(test for own, _ in parts for test in own)))
        rest = (_assuming([t for t in own if t not in shared], part) for own, part in parts)
        return shared, And(tuple(rest))


def _assuming(tests: Sequence[Formula], claim: Formula) -> Formula:
    if not tests:
        return claim
    if isinstance(claim, Implies):
        return Implies(conjoin((*conjuncts(claim.left), *tests)), claim.right)
    return Implies(conjoin(tests), claim)
