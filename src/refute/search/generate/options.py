"""The rules and productions that may come next, and how likely each is before a batch leans."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import combinations, permutations, product
from math import prod
from operator import or_

from refute import kernel
from refute.compiled import Engine
from refute.compiled.encoding import salt
from refute.compiled.procedures import Procedure
from refute.core.calculus import Calculus, Judgment, Rule
from refute.core.logic import Call, Formula, Meta, Node, Pattern, free_metas, occurrences
from refute.core.syntax import Production
from refute.lower.clauses import Clause, Fresh, Goal, top_tag

Entry = tuple[kernel.Option | None, int, int, float, tuple[int, ...]]
"""An option, the subject and the salt that styles know it by, its weight, and the tags it adds."""


@dataclass(slots=True)
class _Clause:
    """What weighing a clause needs to know."""

    option: kernel.Option
    label: str
    rule: int
    heads: tuple[int | None, ...]
    has_branches: bool
    least: int
    """The fewest rules that its branches need."""
    consumes: frozenset[int]
    """The positions that it takes apart for its branches."""
    tags: tuple[int, ...]
    looks_up: int
    may_use: int
    """The bits of the names that it looks up, and of those that its annotations may come to."""


class Planner:
    """Subjects are the tags, and after them the rules."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.first_rule = kernel.FIRST_TAG + len(engine.encoding.tag_names)
        names = (*[""] * kernel.FIRST_TAG, *engine.encoding.tag_names, *engine.encoding.rule_names)
        self.salts = [salt(name) for name in names]
        self.absorbing = self.subjects(absorbing(engine.calculus))
        self._clauses: dict[int, list[_Clause]] = {}

    def subjects(self, names: Iterable[str]) -> list[int]:
        tags, rules = self._engine.encoding.tags, self._engine.encoding.rules
        names = sorted(names)
        return [tags[n] for n in names if n in tags] + [
            self.first_rule + rules[n] for n in names if n in rules
        ]

    def peers(self, relation: str) -> list[list[int]]:
        """Its rules that branch, and those that do not."""
        clauses = self._analysed(self._engine.procedure(relation))
        return [[c.rule for c in clauses if c.has_branches == b] for b in (True, False)]

    def rules(
        self, tuning: kernel.Tuning, procedure: int, phase: int, unused: int, tags: Sequence[int]
    ) -> list[Entry]:
        about = self._engine.procedures[procedure]
        kind = about.relation.kind
        known = {place: tag for place, tag in zip(about.indexed, tags, strict=True) if tag >= 0}
        found: list[Entry] = []
        for clause in self._analysed(about):
            if any(clause.heads[place] not in (None, tag) for place, tag in known.items()):
                continue
            option, weight = clause.option, _phase_weight(tuning, phase, clause.least)
            # Taking apart what is already there adds nothing to the size. Without this, a rule
            # that accepts anything, such as the one for a top type, would end most side conditions.
            if clause.has_branches and clause.consumes & known.keys():
                weight = max(weight, tuning.consuming)
            elif option.recurs and clause.has_branches and kind == "function":
                # Run on an unknown, a function would add entries that nothing asked for.
                weight *= tuning.computing or 1
            if clause.looks_up:
                weight *= (
                    (clause.looks_up & unused and tuning.unused_variable) or tuning.variable or 1
                )
            if option.binds and unused & ~option.binds & (option.writes | clause.may_use):
                # A bound type is first used in the annotation of a binder further in.
                weight = tuning.annotated * max(weight, 2 / 3) or weight
            elif option.binds & unused:
                weight *= tuning.shadowing or 1
            if kind == "substitution" and clause.label == "hit":
                weight *= tuning.substituted or 1
            subject = self.first_rule + clause.rule if clause.rule >= 0 else -1
            brings = tuple(tag for tag in clause.tags if tag not in known.values())
            found.append((option, subject, salt(clause.label), weight, brings))
        return found

    def productions(
        self, tuning: kernel.Tuning, sort: int, phase: int, is_scoped: bool
    ) -> list[Entry]:
        encoding = self._engine.encoding
        syntax = encoding.syntax

        def is_variable(production: Production) -> bool:
            return production.is_injection and encoding.is_bindable(production.fields[0].sort)

        found: list[Entry] = []
        options = syntax.by_sort[encoding.sort_names[sort]]
        for each in sorted(options, key=lambda p: (syntax.least_size[p.tag], is_variable(p))):
            branches = sum(each.sort in syntax.reaches[child.sort] for child in each.children)
            weight = _phase_weight(tuning, phase, branches)
            if is_variable(each):
                weight *= (tuning.variable if is_scoped else tuning.free_variable) or 1
            tag = encoding.tags[each.tag]
            found.append((None, tag, self.salts[tag], weight, (tag,)))
        return found

    def integers(
        self, conditions: Sequence[tuple[int, Sequence[int | str]]], unknowns: int, seed: int
    ) -> list[int]:
        from refute.search.generate.integers import solution

        procedures = self._engine.procedures
        spelt = [(procedures[n].relation.operator or "", args) for n, args in conditions]
        return solution(spelt, unknowns, seed)

    def _analysed(self, procedure: Procedure) -> list[_Clause]:
        number = procedure.compiled.number
        if number not in self._clauses:
            clauses = enumerate(procedure.relation.clauses)
            analysed = [_analyse(self._engine, procedure, n, clause) for n, clause in clauses]
            self._clauses[number] = sorted(analysed, key=lambda clause: clause.least)
        return self._clauses[number]


@lru_cache(maxsize=8)
def planner_of(engine: Engine) -> Planner:
    return Planner(engine)


def _phase_weight(tuning: kernel.Tuning, phase: int, branches: int) -> float:
    if phase == 0:
        return prod([tuning.finishing] * branches)
    return 1 if branches else (tuning.early_leaf, tuning.earliest_leaf, 1)[phase - 1]


def _analyse(engine: Engine, procedure: Procedure, number: int, clause: Clause) -> _Clause:
    encoding, relation, goals = engine.encoding, procedure.relation, clause.goals
    cycle = engine.calls.cycle(relation.name)
    kinds = [engine.program[goal.relation].kind for goal in goals]
    positive = [(i, goal) for i, goal in enumerate(goals) if not goal.negated]
    searches = [i for i, _ in positive if kinds[i] in ("relation", "auxiliary", "sequence")]
    searches = [i for i in searches if not engine.procedure(goals[i].relation).is_guard]
    branches = [i for i, goal in positive if goal.relation in cycle] if cycle else searches
    passed = set(free_metas(*(arg for i in branches for arg in goals[i].args)))
    bare = {arg for i in branches for arg in goals[i].args if isinstance(arg, Meta)}
    substituted: Mapping[int, int] = {
        i: j
        for i, (j, goal) in product(branches, positive)
        if kinds[j] == "substitution"
        and goal.args[-1] in (goals[i].args[k] for k in _inputs(engine, goals[i]))
    }
    given = free_metas(*(clause.head[i] for i in procedure.inputs))
    may_use = {
        i: encoding.bits(_looked_up(engine, engine.calls.reachable(goals[i].relation)))
        for i in searches
    }
    sides = []
    for i in (i for i in range(len(goals) + procedure.rechecks(clause)) if i not in branches):
        flags, twins = 0, (-1, -1)
        if i in searches:
            flags = kernel.IS_SEARCH | kernel.FEEDS * bool(passed & {*_results(engine, goals[i])})
            flags |= kernel.COMPARES_BRANCHES * (len(bare & {*given} & {*goals[i].args}) > 1)
            twins = _twins(engine.procedure(goals[i].relation))
        mentioned = set(free_metas(*goals[i].args)) if i < len(goals) else set()
        needs = (
            n for n, j in enumerate(branches[:30]) if mentioned & {*_results(engine, goals[j])}
        )
        sides += [i, flags, may_use.get(i, 0), *twins, sum(1 << n for n in needs)]
    rule = encoding.rules[clause.label] if relation.kind in ("relation", "function") else -1
    paired = [word for i in branches for word in (i, substituted.get(i, -1))]
    consumes = frozenset(
        position
        for position, pattern in enumerate(clause.head)
        if isinstance(pattern, Node) and bare.intersection(free_metas(pattern))
    )
    option = kernel.Option(number, rule, sides, paired)
    option.recurs, option.consumes = bool(cycle), bool(consumes)
    feeders = ({*_results(engine, goals[i])} for i in searches if i not in branches)
    option.guesses = any(len(results) > 1 and results & passed for results in feeders)
    option.cost = bool(clause.tags) or any(goals[i].relation == relation.name for i in branches)
    option.binds = encoding.bits(step.name.sort for step in clause.steps if isinstance(step, Fresh))
    option.writes = encoding.bits(_unrecorded(engine, given, bare))
    # Where each branch gives a result of its own, a side condition cramps the last one built.
    results = [result for i in branches for result in _outputs(engine, goals[i])]
    are_peers = len({r for r in results if isinstance(r, Meta)}) == len(results) == len(branches)
    option.order_sides = 0 if substituted else 2 if are_peers else 4
    return _Clause(
        option,
        clause.label,
        rule,
        tuple(encoding.tags[tag] if (tag := top_tag(part)) else None for part in clause.head),
        bool(branches),
        sum(engine.calls.least_rules(goals[i].relation) if cycle else 1 for i in branches),
        consumes,
        tuple(encoding.tags[tag] for tag in dict.fromkeys(clause.tags)),
        encoding.bits(_looked_up(engine, [goal.relation for goal in goals])),
        reduce(or_, may_use.values(), 0),
    )


def _twins(procedure: Procedure) -> tuple[int, int]:
    """Two inputs of one sort, in a relation that can be tried on the smallest terms."""
    relation, smallest = procedure.relation, procedure.linker.calculus.syntax.smallest
    sorts = relation.sorts
    is_test = procedure.is_closed and not (procedure.waits or procedure.outputs)
    pairs = [(i, j) for i, j in combinations(procedure.inputs, 2) if sorts[i] == sorts[j]]
    is_fit = relation.kind == "relation" and is_test and all(sort in smallest for sort in sorts)
    return pairs[-1] if pairs and is_fit else (-1, -1)


def _unrecorded(engine: Engine, parts: Iterable[Meta], subjects: set[Meta]) -> frozenset[str]:
    calculus = engine.calculus
    recorded = {j.sorts[j.inputs[0]] for j in calculus.judgments.values() if j.kind == "lookup"}
    annotations = {meta.sort for meta in parts if meta not in subjects}
    names = (name for name, sort in calculus.syntax.sorts.items() if sort.kind == "name")
    return frozenset(n for n in names if calculus.syntax.sorts[n].of in annotations) - recorded


def _inputs(engine: Engine, goal: Goal) -> tuple[int, ...]:
    return engine.program[goal.relation].inputs


def _looked_up(engine: Engine, relations: Iterable[str]) -> frozenset[str]:
    lookups = (engine.program[name] for name in relations)
    return frozenset(r.sorts[r.inputs[0]] for r in lookups if r.kind == "lookup")


def _results(engine: Engine, goal: Goal) -> tuple[Meta, ...]:
    return free_metas(*_outputs(engine, goal))


def _outputs(engine: Engine, goal: Goal) -> list[Pattern]:
    relation = engine.program[goal.relation]
    return [goal.args[i] for i in relation.outputs(relation.inputs)]


def absorbing(calculus: Calculus) -> frozenset[str]:
    """The rules that relate anything at all to something, and the constants that they single out.

    `A <: Top` is one. They never fail, so most cases would owe their hypotheses to them alone.
    """

    def is_unary(premise: Formula, sort: str) -> bool:
        """Such a premise, like well-formedness, does not relate the two."""
        return isinstance(premise, Call) and calculus.callee(premise).sorts.count(sort) == 1

    found = set()
    for judgment in (j for j in calculus.judgments.values() if j.kind == "relation"):
        for rule in judgment.rules:
            if _fits_any_goal(calculus, judgment, rule):
                found.add(rule.name)
            for i, j in permutations(judgment.inputs, 2):
                ignored, other = rule.conclusion[i], rule.conclusion[j]
                relating = [p for p in rule.premises if not is_unary(p, judgment.sorts[i])]
                uses: list[object] = [*occurrences(*rule.conclusion, *relating)]
                if judgment.sorts[i] == judgment.sorts[j] and uses.count(ignored) == 1:
                    found.add(rule.name)
                    found.update([other.tag] if isinstance(other, Node) and not other.args else [])
    return frozenset(found)


def _fits_any_goal(calculus: Calculus, judgment: Judgment, rule: Rule) -> bool:
    """Like the typing rule of an error, whose result no premise has a say in."""
    results = [rule.conclusion[i] for i in judgment.outputs]
    spoken_for = {*free_metas(*rule.premises), *(rule.conclusion[i] for i in judgment.inputs)}
    is_step = judgment in calculus.reductions
    return not is_step and any(isinstance(r, Meta) and r not in spoken_for for r in results)
