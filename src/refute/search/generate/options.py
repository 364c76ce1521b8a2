"""The rules that may come next in a derivation, and how likely each is in the current batch."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations, permutations, product

from refute.compiled.procedures import Alternative, Host, Procedure
from refute.core.calculus import Calculus, Judgment, Rule
from refute.core.logic import Call, Formula, Meta, Node, Pattern, free_metas, occurrences
from refute.lower.clauses import Fresh, Goal
from refute.search.generate.choices import Menu, Style, phase_weight

MenuKey = tuple[object, ...]
"""A procedure, the phase, the sorts of the bound names still unused, and the known tags."""
_THRIFT: dict[object, float] = {0: 1.5, 1: 0.5, 3: 0.5}
"""In the phases with little budget or none, how much a rule's record counts."""


@dataclass(slots=True)
class Option:
    """A clause, with its goals sorted by what to do with them."""

    alternative: Alternative
    label: str
    sides: tuple[int, ...]
    searches: frozenset[int]
    """The side conditions that may be built at once, rather than left to wait."""
    feeds: frozenset[int]
    """Those of them that compute for the branches. Left to wait, they would mostly be trivial."""
    compares: frozenset[int]
    """Those of them that are about the very terms that the branches build."""
    branches: tuple[int, ...]
    recurs: bool
    least: int
    """The fewest rules that its branches need."""
    cost: int
    """Nothing if it only hands its goal to another judgment, as from checking to inference."""
    consumes: frozenset[int]
    """The positions that it takes apart for its branches."""
    tags: frozenset[str]
    binds: frozenset[str]
    looks_up: frozenset[str]
    """The sorts of the names that it binds, and of those that it looks up."""
    writes: frozenset[str]
    """The sorts of name that its annotations may hold, and that no context records."""
    may_use: Mapping[int, frozenset[str]]
    """For each side condition, the sorts of the names that it may come to look up."""
    substituted: Mapping[int, int]
    """The branches that are about the result of a substitution, each with that goal."""
    are_peers: bool
    """Whether each branch gives a result of its own. A side condition cramps the last one built."""
    eager: frozenset[int] = frozenset()
    order: tuple[int, ...] = ()
    """The branches, in this batch's order."""


@dataclass(slots=True)
class Entry:
    """An option in one situation, and how it has fared there."""

    option: Option
    weight: float
    brings: frozenset[str]
    """The productions that it adds."""
    wins: int = 1
    work: int = 3


class Menus(dict[MenuKey, Menu[Entry]]):
    def __init__(self) -> None:
        self.style = Style(0, 1)
        self.learns = False
        """If so, the same choices may not give the same case in a later batch."""
        self.offered: dict[str, tuple[str, bool]] = {}
        """The rules met so far. Each has its judgment, and whether it branches."""
        self._options: dict[Procedure, list[Option]] = {}
        self._styled: set[Procedure] = set()
        self._fitting: dict[MenuKey, list[Entry]] = {}

    def restyle(self, style: Style) -> None:
        self.style = style
        self.clear()
        self._styled.clear()

    def __missing__(self, key: MenuKey) -> Menu[Entry]:
        procedure, style = key[0], self.style
        assert isinstance(procedure, Procedure)
        if key not in self._fitting:
            self._fitting[key] = self._fit(procedure, key)
        if procedure not in self._styled:
            self._styled.add(procedure)
            for option in self._options[procedure]:
                dice = style.roll(f"{option.label} plan", 1 << 14)
                is_as_written = dice & (1 if option.are_peers else 3) or option.substituted
                option.order = option.branches[:: 1 if is_as_written else -1]
                eager = (i for i in option.searches if not dice >> 2 + 2 * (i % 6) & 3)
                option.eager = option.feeds.symmetric_difference(eager)
        fitting = self._fitting[key]
        weights = [e.weight * style.factor(e.option.label, e.brings) for e in fitting]
        if self.learns and key[1] in _THRIFT:
            # Some goals, like a term of a given type, are cheap to finish one way and not others.
            yields = [e.wins / e.work if e.option.branches else 0 for e in fitting]
            best, power = max(yields, default=0), _THRIFT[key[1]]
            weights = [
                w * (y / best) ** power if y else w for w, y in zip(weights, yields, strict=True)
            ]
        self[key] = Menu(fitting, weights)
        return self[key]

    def _fit(self, procedure: Procedure, key: MenuKey) -> list[Entry]:
        if procedure not in self._options:
            options = [_option(procedure, alternative) for alternative in procedure.alternatives]
            self._options[procedure] = sorted(options, key=lambda option: option.least)
        _, phase, unused, *tags = key
        assert isinstance(phase, int)
        assert isinstance(unused, frozenset)
        known = {place: tag for place, tag in zip(procedure.indexed, tags, strict=True) if tag}
        found = []
        for option in self._options[procedure]:
            if any(option.alternative.tags[p] not in (None, tag) for p, tag in known.items()):
                continue
            weight = phase_weight(phase, option.least)
            # Taking apart what is already there adds nothing to the size. Without this, a rule
            # that accepts anything, such as the one for a top type, would end most side conditions.
            if option.branches and option.consumes & known.keys():
                weight = max(weight, 1.5)
            elif option.recurs and option.branches and procedure.relation.kind == "function":
                # Run on an unknown, a function would add entries that nothing asked for.
                weight *= 0.3
            if option.looks_up:
                weight *= 16 if option.looks_up & unused else 3
            others = unused - option.binds
            if option.binds and any(others & s for s in (option.writes, *option.may_use.values())):
                # A bound type is first used in the annotation of a binder further in.
                weight = max(3 * weight, 2)
            elif option.binds & unused:
                weight *= 0.4
            if procedure.relation.kind == "substitution" and option.label == "hit":
                weight *= 8
            if procedure.relation.kind == "relation":
                self.offered[option.label] = (procedure.relation.name, bool(option.branches))
            found.append(Entry(option, weight, option.tags.difference(known.values())))
        return found


def _option(procedure: Procedure, alternative: Alternative) -> Option:
    engine, clause = procedure.engine, alternative.clause
    cycle = engine.calls.cycle(procedure.relation.name)
    kinds = [engine.program[goal.relation].kind for goal in clause.goals]
    positive = [(i, goal) for i, goal in enumerate(clause.goals) if not goal.negated]
    searches = [i for i, _ in positive if kinds[i] in ("relation", "auxiliary", "sequence")]
    searches = [i for i in searches if not engine.procedure(clause.goals[i].relation).is_guard]
    branches = [i for i, goal in positive if goal.relation in cycle] if cycle else searches
    goals = range(len(kinds) + procedure.rechecks(clause))
    passed = set(free_metas(*(arg for i in branches for arg in clause.goals[i].args)))
    bare = {arg for i in branches for arg in clause.goals[i].args if isinstance(arg, Meta)}
    name = procedure.relation.name
    substituted = {
        i: j
        for i, (j, goal) in product(branches, positive)
        if kinds[j] == "substitution"
        and goal.args[-1] in (clause.goals[i].args[k] for k in _inputs(engine, clause.goals[i]))
    }
    built = bare.intersection(free_metas(*(clause.head[i] for i in procedure.inputs)))
    results = [result for i in branches for result in _outputs(engine, clause.goals[i])]
    consumes = (
        position
        for position, pattern in enumerate(clause.head)
        if isinstance(pattern, Node) and bare.intersection(free_metas(pattern))
    )
    return Option(
        alternative,
        clause.label,
        tuple(i for i in goals if i not in branches),
        frozenset(searches).difference(branches),
        frozenset(
            i
            for i in searches
            if i not in branches and passed.intersection(_results(engine, clause.goals[i]))
        ),
        frozenset(
            i for i in searches if i not in branches and len(built & {*clause.goals[i].args}) > 1
        ),
        tuple(branches),
        bool(cycle),
        sum(engine.calls.least_rules(clause.goals[i].relation) if cycle else 1 for i in branches),
        int(bool(clause.tags) or any(clause.goals[i].relation == name for i in branches)),
        frozenset(consumes),
        frozenset(clause.tags),
        binds=frozenset(step.name.sort for step in clause.steps if isinstance(step, Fresh)),
        looks_up=_looked_up(engine, [goal.relation for goal in clause.goals]),
        writes=_unrecorded(engine, free_metas(*(clause.head[i] for i in procedure.inputs)), bare),
        may_use={
            i: _looked_up(engine, engine.calls.reachable(clause.goals[i].relation))
            for i in searches
        },
        substituted=substituted,
        are_peers=len({r for r in results if isinstance(r, Meta)}) == len(results) == len(branches),
    )


def _unrecorded(engine: Host, parts: Iterable[Meta], subjects: set[Meta]) -> frozenset[str]:
    calculus = engine.calculus
    recorded = {j.sorts[j.inputs[0]] for j in calculus.judgments.values() if j.kind == "lookup"}
    annotations = {meta.sort for meta in parts if meta not in subjects}
    names = (name for name, sort in calculus.syntax.sorts.items() if sort.kind == "name")
    return frozenset(n for n in names if calculus.syntax.sorts[n].of in annotations) - recorded


def _inputs(engine: Host, goal: Goal) -> tuple[int, ...]:
    return engine.program[goal.relation].inputs


def _looked_up(engine: Host, relations: Iterable[str]) -> frozenset[str]:
    lookups = (engine.program[name] for name in relations)
    return frozenset(r.sorts[r.inputs[0]] for r in lookups if r.kind == "lookup")


def _results(engine: Host, goal: Goal) -> tuple[Meta, ...]:
    return free_metas(*_outputs(engine, goal))


def _outputs(engine: Host, goal: Goal) -> list[Pattern]:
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


class Twins(dict[Procedure, tuple[int, int] | None]):
    """Two inputs of one sort, if the relation holds when both are the smallest term of it."""

    def __missing__(self, procedure: Procedure) -> tuple[int, int] | None:
        relation, smallest = procedure.relation, procedure.engine.calculus.syntax.smallest
        sorts, self[procedure] = relation.sorts, None
        is_test = procedure.is_closed and not (procedure.waits or procedure.outputs)
        if relation.kind == "relation" and is_test:
            pairs = [(i, j) for i, j in combinations(procedure.inputs, 2) if sorts[i] == sorts[j]]
            if pairs and procedure.run(0, *(smallest[sort] for sort in sorts)):
                self[procedure] = pairs[-1]
        return self[procedure]
