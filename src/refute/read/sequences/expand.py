"""A calculus with dots, as one without."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from refute.core.calculus import Calculus, Judgment, Rule, Theorem, is_imported, matched_metas
from refute.core.errors import Place, RefuteError
from refute.core.logic import (
    And,
    Atom,
    Call,
    Equal,
    Exists,
    Forall,
    Formula,
    Iff,
    Implies,
    Meta,
    Node,
    Not,
    Or,
    Pattern,
    Repeated,
    conjoin,
    conjuncts,
    free_metas,
    map_parts,
    parts_of,
    walk,
)
from refute.read.implied import is_well_formedness
from refute.read.sequences.families import Families, metas_in
from refute.read.sequences.helpers import Helpers
from refute.read.sequences.pieces import Hoister, Nested, Segment, mentioned
from refute.read.sequences.planning import Knowledge, Planner
from refute.read.sequences.written import ELEMENTS, has_dots

_CONNECTIVE = Not | And | Or | Implies | Iff | Exists | Forall


def expanded(calculus: Calculus) -> Calculus:
    if not calculus.syntax.indices:
        return calculus
    helpers = Helpers(calculus)
    for name, judgment in calculus.judgments.items():
        is_implied = judgment.kind in ("lookup", "closure") or is_well_formedness(judgment)
        if not is_implied and not is_imported(name):
            rules = [_Expander(helpers, r.place).rule(judgment, r) for r in judgment.rules]
            helpers.judgments[name] = replace(judgment, rules=tuple(rules))
    theorems = {n: _Expander(helpers, t.place).theorem(t) for n, t in calculus.theorems.items()}
    for sort in filter(helpers.has_rows, calculus.syntax.sorts):
        helpers.ordered(sort)
    return replace(calculus, syntax=helpers.syntax, judgments=helpers.judgments, theorems=theorems)


def with_rule(calculus: Calculus, judgment: Judgment, old: Rule, new: Rule | None) -> Calculus:
    """The calculus with one rule taken out, or replaced by one that may have dots."""
    helpers = Helpers(calculus)
    if new and calculus.syntax.indices:
        new = _Expander(helpers, new.place).rule(judgment, new)
    rules = filter(None, (new if rule is old else rule for rule in judgment.rules))
    helpers.judgments[judgment.name] = replace(judgment, rules=tuple(rules))
    return replace(calculus, syntax=helpers.syntax, judgments=helpers.judgments)


def guarded(calculus: Calculus, goal: Formula) -> Formula:
    """A goal without dots, kept from answers whose rows are out of order."""
    if not calculus.syntax.rows:
        return goal
    return _Expander(Helpers(calculus), None).goal(goal)


class _Expander:
    """For one rule or theorem."""

    def __init__(self, helpers: Helpers, place: Place | None) -> None:
        self._helpers = helpers
        self._families = Families(helpers.syntax, place)
        self._written: list[Meta] = []

    def _survey(self, *items: Pattern | Formula) -> None:
        """Learn all the families first, wherever their dots are."""
        self._written = metas_in(*items)
        hoister = Hoister(self._helpers, self._families)
        for item in items:
            if isinstance(item, Pattern):
                hoister.pattern(item)
        for part in walk(*items):
            if isinstance(part, Repeated):
                hoister.repeat(part)
            elif isinstance(part, Atom):
                hoister.formula(part)

    def rule(self, judgment: Judgment, rule: Rule) -> Rule:
        self._survey(*rule.conclusion, *rule.premises)
        hoister = Hoister(self._helpers, self._families)
        head = [hoister.pattern(pattern) for pattern in rule.conclusion]
        self._collect(hoister, rule.premises)
        known = {meta for n in judgment.inputs for meta in matched_metas(head[n])}
        planner = self._planner(hoister, Knowledge(known), head)
        planner.splits = judgment.kind == "plug"
        results = planner.plan([head[n] for n in judgment.outputs])
        for position, result in zip(judgment.outputs, results, strict=True):
            head[position] = result
        if not has_dots(*rule.conclusion, *rule.premises) and set(planner.premises) <= set(
            rule.premises
        ):
            return rule
        arbitrary = self._left_open(rule, hoister, planner.guessed)
        return Rule(rule.name, tuple(planner.premises), tuple(head), arbitrary, rule.place, rule)

    def _left_open(self, rule: Rule, hoister: Hoister, guessed: Sequence[Meta]) -> tuple[str, ...]:
        """`%any` covers a member's whole list. Without it, what stands alone is a slip."""
        declared = [meta for meta in self._written if meta.name in rule.arbitrary]
        allowed = {self._families.last_of(meta) or meta for meta in declared}
        uses = [meta for piece in hoister.pieces for meta in mentioned(piece)]
        names = list(rule.arbitrary)
        for meta in guessed:
            segment = next((p for p in hoister.pieces if getattr(p, "whole", None) == meta), None)
            if isinstance(segment, Segment):
                members = list(filter(self._families.is_last, free_metas(segment.item)))
                lone = [m for m in members if uses.count(m) == 1]
            elif meta in self._written:
                members = [meta]
                is_lone = [*walk(*rule.conclusion, *rule.premises)].count(meta) == 1
                lone = [meta] * (is_lone and self._helpers.has_rows(meta.sort))
            else:
                members = lone = [m for m in self._written if meta.name.endswith(f"..., {m.name}")]
                lone = [m for m in members if uses.count(m) == 1]
            if not allowed.isdisjoint(members):
                names.append(meta.name)
            elif lone:
                name = lone[0].name
                message = (
                    f"`{name}` is unbound in {rule.name}: no input and no premise gives it a value"
                )
                hint = f"if any value is meant, write `%any {name}` after the rule's name"
                raise RefuteError(message, lone[0].place or rule.place, hint)
        return tuple(names)

    def theorem(self, theorem: Theorem) -> Theorem:
        self._survey(*theorem.hypotheses, theorem.conclusion)
        hoister = Hoister(self._helpers, self._families)
        hypotheses, conclusion = self._claim(
            theorem.hypotheses, theorem.conclusion, hoister, Knowledge()
        )
        if (set(hypotheses), conclusion) == (set(theorem.hypotheses), theorem.conclusion):
            return theorem
        return replace(theorem, hypotheses=hypotheses, conclusion=conclusion, written=theorem)

    def goal(self, goal: Formula) -> Formula:
        hoister = Hoister(self._helpers, self._families)
        self._collect(hoister, [goal])
        planner = self._planner(hoister, Knowledge(), ())
        planner.plan(None)
        pieces = [piece for piece in hoister.pieces if isinstance(piece, Formula)]
        return conjoin([*pieces, *filter(self._is_guard, planner.premises)])

    def _claim(
        self, hypotheses: Sequence[Formula], conclusion: Formula, hoister: Hoister, known: Knowledge
    ) -> tuple[tuple[Formula, ...], Formula]:
        """What no quantifier binds is universal, and so belongs with the hypotheses."""
        while isinstance(conclusion, Implies) and has_dots(conclusion):
            hypotheses, conclusion = (*hypotheses, conclusion.left), conclusion.right
        self._collect(hoister, hypotheses)
        for part in _unquantified(conclusion, frozenset()):
            given = {meta for piece in (*hoister.pieces, *known.lists) for meta in mentioned(piece)}
            probe = Hoister(self._helpers, self._families)
            probe.pattern(part)
            members = [m for piece in probe.pieces for m in mentioned(piece)]
            if not all(meta in given for meta in members if self._families.is_last(meta)):
                hoister.pattern(part)
        planner = self._planner(hoister, known, [conclusion])
        planner.plan(None)
        premises = planner.premises
        universal = [m for m in self._scalars(conclusion) if m not in known.metas]
        known.metas.update(universal)
        guards = [self._guard(meta) for meta in universal if self._helpers.has_rows(meta.sort)]
        # The searches start from the first hypotheses, so those that were written go first.
        ordered = sorted((*premises, *guards), key=self._is_guard)
        return tuple(ordered), self._scope(conclusion, (), hoister, known)

    def _guard(self, meta: Meta) -> Call:
        return Call(self._helpers.ordered(meta.sort), (meta,))

    def _is_guard(self, formula: Formula) -> bool:
        return isinstance(formula, Call) and self._helpers.judgments[formula.judgment].is_guard

    def _scalars(self, *items: Pattern | Formula) -> list[Meta]:
        """The free metavariables that are no members of a family, nor count them."""
        last_of = self._families.last_of
        counting = {self._families.index_of(m) for m in self._written if last_of(m)}
        return [m for m in free_metas(*items) if not last_of(m) and m.name not in counting]

    def _is_nested(self, formula: Formula) -> bool:
        quantified = (m for p in walk(formula) if isinstance(p, Exists | Forall) for m in p.bound)
        return isinstance(formula, _CONNECTIVE) and (
            has_dots(formula) or any(self._helpers.has_rows(meta.sort) for meta in quantified)
        )

    def _collect(self, hoister: Hoister, formulas: Iterable[Formula]) -> None:
        for formula in (part for whole in formulas for part in conjuncts(whole)):
            if isinstance(formula, Repeated):
                hoister.repeat(formula)
            elif self._is_nested(formula) and has_dots(formula):
                hoister.pieces.append(Nested(formula))
            elif self._is_nested(formula):
                known = Knowledge(set(free_metas(formula)))
                hoister.pieces.append(self._nested(formula, hoister, known))
            else:
                plain = hoister.formula(formula)
                hoister.pieces.append(plain)

    def _planner(
        self, hoister: Hoister, known: Knowledge, after: Sequence[Pattern | Formula]
    ) -> Planner:
        plain = [piece for piece in hoister.pieces if isinstance(piece, Formula)]
        self._families.check_outside(metas_in(*plain, *(p for p in after if not has_dots(p))))
        inside = [meta for piece in hoister.pieces for meta in mentioned(piece)]
        indices = [
            m for m in (*inside, *metas_in(*after)) if m.name in self._helpers.syntax.indices
        ]
        later = [*indices, *filter(self._families.last_of, metas_in(*filter(has_dots, after)))]
        return Planner(hoister, known, self._written, self._nested, later)

    def _nested(self, formula: Formula, outer: Hoister, known: Knowledge) -> Formula:
        def scope(part: Formula, bound: Sequence[Meta] = ()) -> Formula:
            return self._scope(part, bound, outer, known)

        match formula:
            case Exists(bound, body):
                return scope(body, bound)
            case Forall(bound, body):
                inner, hoister = known.copy(), Hoister(self._helpers, self._families, outer)
                inner.metas.difference_update(bound)
                inner.metas.update(m for m in self._scalars(formula))
                hypotheses: tuple[Formula, ...] = ()
                if isinstance(body, Implies):
                    hypotheses, body = (body.left,), body.right
                hypotheses, body = self._claim(hypotheses, body, hoister, inner)
                body = Implies(conjoin(hypotheses), body) if hypotheses else body
                return Forall(self._locals(body, formula, known), body)
            case Implies(left, right) if has_dots(formula):
                return Not(scope(And((left, Not(right)))))
        return map_parts(formula, scope)

    def _locals(self, made: Formula, written: Formula, known: Knowledge) -> tuple[Meta, ...]:
        """What is to be quantified in `made`, which stands for `written`."""
        outside = {*self._scalars(written), *known.metas}.difference(getattr(written, "bound", ()))
        return tuple(meta for meta in free_metas(made) if meta not in outside)

    def _scope(
        self, body: Formula, bound: Sequence[Meta], outer: Hoister, known: Knowledge
    ) -> Formula:
        """`exists bound. body`, where the families not known yet are existential too."""
        written = Exists(tuple(bound), body) if bound else body
        if not (has_dots(body) or self._is_nested(written)):
            return written
        hoister, inner = Hoister(self._helpers, self._families, outer), known.copy()
        inner.metas.difference_update(bound)
        self._collect(hoister, [body])
        results = [meta for meta in self._scalars(written) if meta not in inner.metas]
        planner = self._planner(hoister, inner, ())
        found = planner.plan(results)
        same = [Equal(old, new) for old, new in zip(results, found, strict=True) if old != new]
        made = conjoin((*planner.premises, *same))
        hidden = self._locals(made, written, known)
        return Exists(hidden, made) if hidden else made


def _unquantified(item: Pattern | Formula, bound: frozenset[Meta]) -> list[Pattern]:
    """The sequences that mention nothing quantified."""
    if isinstance(item, Node) and item.tag == ELEMENTS and bound.isdisjoint(free_metas(item)):
        return [item]
    if isinstance(item, Exists | Forall):
        bound |= set(item.bound)
    return [found for part in parts_of(item) for found in _unquantified(part, bound)]
