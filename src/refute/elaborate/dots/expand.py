"""A calculus with dots, as one without."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from refute.core.calculus import Calculus, Judgment, Rule, Theorem, is_imported, matched_metas
from refute.core.errors import Place, RefuteError
from refute.core.logic import (
    And,
    Apply,
    Arith,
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
    instantiate,
    map_parts,
    parts_of,
    walk,
)
from refute.elaborate.dots.collecting import Collection, collections_in
from refute.elaborate.dots.families import Families, metas_in
from refute.elaborate.dots.helpers import Helpers
from refute.elaborate.dots.pieces import Each, Hoister, Nested, Segment, mentioned
from refute.elaborate.dots.planning import Knowledge, Planner
from refute.notation.grammar.dots import ELEMENTS, has_dots, is_ellipsis

_CONNECTIVE = Not | And | Or | Implies | Iff | Exists | Forall


def expanded(calculus: Calculus) -> Calculus:
    rules = [rule for judgment in calculus.judgments.values() for rule in judgment.rules]
    items = [part for rule in rules for part in (*rule.conclusion, *rule.premises)]
    items += [formula for theorem in calculus.theorems.values() for formula in theorem.formulas]
    # A simultaneous substitution needs no index.
    collections = collections_in(calculus.syntax)
    if not (calculus.syntax.indices or collections or has_dots(*items)):
        return calculus
    helpers = Helpers(calculus)
    for sort in collections:
        Collection(helpers, sort).define_test()
    for name, judgment in calculus.judgments.items():
        is_implied = judgment.kind in ("lookup", "closure") or judgment.is_membership
        is_implied |= judgment.is_shorthand or judgment.kind == "sequence"
        if not (is_implied or judgment.compatible_with or is_imported(name)):
            rules = [_Expander(helpers, r.place).rule(judgment, r) for r in judgment.rules]
            helpers.judgments[name] = replace(judgment, rules=tuple(rules))
    theorems = {n: _Expander(helpers, t.place).theorem(t) for n, t in calculus.theorems.items()}
    return replace(calculus, syntax=helpers.syntax, judgments=helpers.judgments, theorems=theorems)


def with_rule(calculus: Calculus, judgment: Judgment, old: Rule, new: Rule | None) -> Calculus:
    """The calculus with one rule taken out, or replaced by one that may have dots."""
    helpers = Helpers(calculus)
    if new and (calculus.syntax.indices or has_dots(*new.conclusion, *new.premises)):
        new = _Expander(helpers, new.place).rule(judgment, new)
    rules = filter(None, (new if rule is old else rule for rule in judgment.rules))
    helpers.judgments[judgment.name] = replace(judgment, rules=tuple(rules))
    return replace(calculus, syntax=helpers.syntax, judgments=helpers.judgments)


class _Expander:
    """For one rule or theorem."""

    def __init__(self, helpers: Helpers, place: Place | None) -> None:
        self._helpers = helpers
        self._indices = helpers.syntax.indices
        self._families = Families(helpers.syntax, place)
        self._written: list[Meta] = []
        self._unreached: set[str] = set()
        """The indices whose quantifier is further in than the scope at hand."""

    def _survey(self, *items: Pattern | Formula) -> None:
        """Learn all the families first, wherever their dots are."""
        self._written = metas_in(*items)
        hoister = Hoister(self._helpers, self._families)
        for item in items:
            if isinstance(item, Pattern):
                hoister.pattern(item)
        for part in walk(*items):
            if isinstance(part, Exists | Forall):
                self._unreached.update(m.name for m in part.bound if m.name in self._indices)
            elif isinstance(part, Repeated):
                hoister.repeat(part)
            elif isinstance(part, Atom):
                hoister.formula(part)

    def rule(self, judgment: Judgment, rule: Rule) -> Rule:
        if not has_dots(*rule.conclusion, *rule.premises):
            return rule
        self._survey(*rule.conclusion, *rule.premises)
        hoister = Hoister(self._helpers, self._families)
        head = [hoister.pattern(pattern) for pattern in rule.conclusion]
        self._collect(hoister, self._opened(hoister, rule.premises))
        known = {meta for n in judgment.inputs for meta in matched_metas(head[n])}
        planner = self._planner(hoister, Knowledge(known), head)
        planner.splits = judgment.kind == "plug"
        results = planner.plan([head[n] for n in judgment.outputs])
        for position, result in zip(judgment.outputs, results, strict=True):
            head[position] = result
        arbitrary = self._left_open(rule, hoister, planner.guessed)
        made = Rule(rule.name, tuple(planner.premises), tuple(head), arbitrary, rule.place, rule)
        return replace(made, is_lax=rule.is_lax)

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
                members, lone = [meta], []
            else:
                members = lone = [m for m in self._written if meta.name.endswith(f"..., {m.name}")]
                lone = [m for m in members if uses.count(m) == 1]
            if rule.is_lax or not allowed.isdisjoint(members):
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
        if not has_dots(*theorem.formulas):
            return theorem
        self._survey(*theorem.formulas)
        hoister = Hoister(self._helpers, self._families)
        own = free_metas(*theorem.formulas)
        hypotheses, conclusion = self._claim(
            own, theorem.hypotheses, theorem.conclusion, hoister, Knowledge()
        )
        return replace(theorem, hypotheses=hypotheses, conclusion=conclusion)

    def _claim(
        self,
        own: Sequence[Meta],
        hypotheses: Sequence[Formula],
        conclusion: Formula,
        hoister: Hoister,
        known: Knowledge,
    ) -> tuple[tuple[Formula, ...], Formula]:
        """`own` are universal, so the lists that give them a value belong with the hypotheses."""
        while isinstance(conclusion, Implies) and has_dots(conclusion):
            hypotheses, conclusion = (*hypotheses, conclusion.left), conclusion.right
        self._collect(hoister, self._opened(hoister, hypotheses))
        self._require_terms(own, And((*hypotheses, Not(conclusion))), hoister, known)
        planner = self._planner(hoister, known, [conclusion])
        planner.plan(None)
        planner.supply(free_metas(conclusion))
        known.metas.update(self._scalars(conclusion))
        return tuple(planner.premises), self._scope(conclusion, (), hoister, known)

    def _require_terms(
        self, own: Sequence[Meta], witness: Formula, hoister: Hoister, known: Knowledge
    ) -> None:
        """A witness cannot be one for which a denied sequence does not exist, as `{l, l}` does not.

        So these sequences are built outside the `not`, beside the quantifier of their variables.
        """
        families = set(filter(None, map(self._families.last_of, own)))
        for part in _denied_sequences(witness, frozenset(), is_denied=False):
            given = {meta for piece in (*hoister.pieces, *known.lists) for meta in mentioned(piece)}
            item = next(e for e in part.args if isinstance(e, Node) and not is_ellipsis(e))
            is_row = self._helpers.calculus.sort_of(item) in self._helpers.syntax.rows
            metas = set(free_metas(part))
            if (is_row and not metas.isdisjoint(own)) or (metas & families) - given:
                hoister.pattern(part)

    def _scalars(self, *items: Pattern | Formula) -> list[Meta]:
        """The free metavariables that are no members of a family."""
        return [meta for meta in free_metas(*items) if not self._families.last_of(meta)]

    def _opened(self, hoister: Hoister, formulas: Iterable[Formula]) -> Iterator[Formula]:
        """A list that `f(e) = (fun(x1, ..., xn) _)` finds is known outside its quantifier too."""
        for formula in (part for whole in formulas for part in conjuncts(whole)):
            match formula:
                case Exists(bound, Call() | Equal() as atom) if has_dots(atom) and not any(
                    m.subset or m.name in self._indices or self._families.last_of(m) for m in bound
                ):
                    yield instantiate(atom, {meta: hoister.temporary(meta.sort) for meta in bound})
                case _:
                    yield formula

    def _collect(self, hoister: Hoister, formulas: Iterable[Formula]) -> None:
        for formula in (part for whole in formulas for part in conjuncts(whole)):
            if isinstance(formula, Repeated):
                hoister.repeat(formula)
            elif isinstance(formula, _CONNECTIVE) and self._needs_expanding(formula):
                hoister.pieces.append(Nested(formula))
            else:
                plain = hoister.formula(formula)
                hoister.pieces.append(plain)

    def _needs_expanding(self, formula: Formula) -> bool:
        quantified = (m for p in walk(formula) if isinstance(p, Exists | Forall) for m in p.bound)
        return has_dots(formula) or any(
            meta.name in self._indices or self._families.last_of(meta) for meta in quantified
        )

    def _planner(
        self, hoister: Hoister, known: Knowledge, after: Sequence[Pattern | Formula]
    ) -> Planner:
        plain = [piece for piece in hoister.pieces if isinstance(piece, Formula)]
        self._families.check_outside(metas_in(*plain, *(p for p in after if not has_dots(p))))
        in_sight = [
            meta
            for meta in self._written
            if (self._families.index_of(meta) or meta.name) not in self._unreached
        ]
        indices = [meta for meta in in_sight if meta.name in self._indices]
        later = [*indices, *filter(self._families.last_of, metas_in(*after))]
        return Planner(hoister, known, in_sight, self._nested, later)

    def _nested(self, formula: Formula, outer: Hoister, known: Knowledge) -> Formula:
        match formula:
            case Exists(bound, body):
                return self._scope(body, bound, outer, known)
            case Forall(bound, body):
                inner, hoister = known.copy(), Hoister(self._helpers, self._families, outer)
                inner.metas.update(self._scalars(formula))
                with self._within(bound, body, hoister):
                    hypotheses, body = self._claim(bound, (), body, hoister, inner)
                body = Implies(conjoin(hypotheses), body) if hypotheses else body
                hidden = self._locals(body, formula, known)
                return Forall(hidden, body) if hidden else body
        return map_parts(formula, lambda part: self._scope(part, (), outer, known))

    @contextmanager
    def _within(self, bound: Sequence[Meta], body: Formula, hoister: Hoister) -> Iterator[None]:
        """Under a quantifier over `k`, a list from outside is walked again to pick `ak`."""
        indices = self._unreached.intersection(meta.name for meta in bound)
        for meta in free_metas(body):
            last = self._families.last_of(meta)
            if last and meta not in bound and self._families.index_of(meta) in indices:
                index = self._families.index_of(last)
                hoister.pieces.append(Each(index, Equal(last, last), f"some {meta.name}"))
        self._unreached -= indices
        yield
        self._unreached |= indices

    def _locals(self, made: Formula, written: Formula, known: Knowledge) -> tuple[Meta, ...]:
        """What is to be quantified in `made`, which stands for `written`."""
        outside = {*self._scalars(written), *known.metas}
        return tuple(meta for meta in free_metas(made) if meta not in outside)

    def _scope(
        self, body: Formula, bound: Sequence[Meta], outer: Hoister, known: Knowledge
    ) -> Formula:
        """`exists bound. body`, with lists in place of the families that it binds."""
        written = Exists(tuple(bound), body) if bound else body
        if not self._needs_expanding(written):
            return written
        hoister, inner = Hoister(self._helpers, self._families, outer), known.copy()
        with self._within(bound, body, hoister):
            parts = self._opened(hoister, [body]) if isinstance(body, And) else [body]
            self._collect(hoister, parts)
            self._require_terms(bound, body, hoister, inner)
            results = [meta for meta in self._scalars(written) if meta not in inner.metas]
            planner = self._planner(hoister, inner, ())
            found = planner.plan(results)
        same = [Equal(old, new) for old, new in zip(results, found, strict=True) if old != new]
        made = conjoin((*planner.premises, *same))
        hidden = self._locals(made, written, known)
        return Exists(hidden, made) if hidden else made


def _denied_sequences(
    item: Pattern | Formula, bound: frozenset[Meta], is_denied: bool
) -> Iterator[Node]:
    """Those under a `not` that mention nothing quantified, and compute nothing."""
    match item:
        case Repeated():
            return
        case Node(tag) if tag == ELEMENTS and is_denied and bound.isdisjoint(free_metas(item)):
            if not any(isinstance(part, Apply | Arith) for part in walk(item)):
                yield item
        case Not(body):
            yield from _denied_sequences(body, bound, not is_denied)
        case Implies(left, right):
            yield from _denied_sequences(Or((Not(left), right)), bound, is_denied)
        case _:
            if isinstance(item, Exists | Forall):
                bound |= set(item.bound)
            for part in parts_of(item):
                yield from _denied_sequences(part, bound, is_denied or isinstance(item, Iff))
