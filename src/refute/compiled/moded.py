"""Closed relations as code for the kernel: each clause is a match, some calls, and an answer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from refute import kernel
from refute.compiled.encoding import Slots, salt
from refute.compiled.linker import Linker
from refute.core.logic import Const, Meta, Node, Pattern, constants_in, free_metas
from refute.core.terms import SCOPE
from refute.lower.clauses import (
    Bind,
    Clause,
    Fresh,
    Goal,
    Mode,
    Pick,
    Relation,
    Step,
    Unify,
    top_tag,
)


@dataclass(frozen=True, slots=True)
class Invocation:
    name: str
    function: kernel.Function
    inputs: tuple[Pattern, ...]
    output: Pattern | None = None
    depth: int = 0
    flags: int = 0
    at_hand: Pattern | None = None


def tabling_of(linker: Linker, relation: Relation, mode: Mode) -> int:
    if not linker.calls.is_structural(relation, mode):
        return kernel.FIXPOINT
    # Each rule of a reduction splits the term anew, and each leaf asks if its context is sound.
    is_step = any(relation.name == step.name for step in linker.calculus.reductions)
    is_test = len(relation.sorts) == 1 and bool(linker.calls.cycle(relation.name))
    is_asked_again = relation.kind == "plug" or is_step or is_test
    pays = is_asked_again or linker.calls.repeats_work(relation)
    return kernel.REMEMBERED if pays else kernel.DIRECT


def load_rules(linker: Linker, rules: kernel.Rules, relation: Relation, mode: Mode) -> None:
    """The clauses in order, indexed by the tag of the input that tells most of them apart."""
    encoding, clauses = linker.encoding, relation.clauses
    written = [_written(linker, relation, clause, mode) for clause in clauses]

    def tags_at(position: int) -> list[str | None]:
        return [None if (t := top_tag(c.head[position])) == SCOPE else t for c in clauses]

    position = max(mode, key=lambda i: len(set(tags_at(i))), default=None)
    tags = [None] * len(clauses) if position is None else tags_at(position)
    is_indexed = position is not None and any(tags)
    productions = encoding.syntax.by_sort[relation.sorts[position or 0]] if is_indexed else ()
    lists = {
        tag: encoding.emit(
            [*(w[0] for w, t in zip(written, tags, strict=True) if t in (tag, None)), 0]
        )
        for tag in dict.fromkeys((*tags, None))
    }
    rules.indexed = mode.index(position or 0) if is_indexed else -1
    rules.first_tag = encoding.tags[productions[0].tag] if productions else 0
    rules.tags = len(productions)
    rules.lists = encoding.emit(
        [*(lists.get(p.tag, lists[None]) for p in productions), lists[None]]
    )
    rules.slots = max((slots for _, slots in written), default=len(mode))
    rules.takes_first = relation.kind == "function"


def answer_of(relation: Relation, clause: Clause, mode: Mode) -> Pattern | None:
    return _joined([clause.head[i] for i in relation.outputs(mode)])


def _written(linker: Linker, relation: Relation, clause: Clause, mode: Mode) -> tuple[int, int]:
    """Where its code is, and how many slots it needs."""
    encoding, slots = linker.encoding, Slots(len(mode))

    def word(pattern: Pattern | None) -> int:
        return -1 if pattern is None else encoding.pattern(pattern, slots)

    def site(number: int, callee: str = "") -> int:
        """Auxiliary relations are numbered as they are made, which a seed must not feel."""
        if relation.kind != "auxiliary":
            return salt(f"{relation.name} {clause.label} {number}") | 1
        # Neighbours differ by one, and so count as different parts of a claim.
        is_judgment = callee in linker.calculus.judgments
        return 1 + next(turns) + salt(called) // 2 if is_judgment else 0

    callees = (goal.relation for goal in clause.goals if goal.relation in linker.calculus.judgments)
    called, turns = " ".join(callees), count()
    words = [
        n << 2 | kernel.FIRST if slots.take_input(clause.head[i], n) else word(clause.head[i])
        for n, i in enumerate(mode)
    ]
    for number, step in enumerate(invocations(linker, clause, mode), 1):
        inputs, at_hand = [*map(word, step.inputs)], word(step.at_hand)
        words += [step.function.number, step.flags, step.depth, word(step.output), at_hand]
        words += [site(number, step.name), *inputs]
    answer = answer_of(relation, clause, mode)
    escapes = answer is not None and linker.new_names.escaping(relation, clause, mode)
    rule = encoding.rules[clause.label] if relation.kind in ("relation", "function") else -1
    words += [kernel.ANSWER, kernel.MAKES_NAMES if escapes else 0, rule, word(answer)]
    words += [slots.count, site(0)]
    return encoding.emit(words), slots.count


def invocations(linker: Linker, clause: Clause, mode: Mode) -> Iterator[Invocation]:
    planner = _Planner(linker, clause, mode)
    for step, step_mode in planner.order:
        for invocation in planner.plan(step, step_mode):
            yield invocation
            planner.known |= dict.fromkeys(free_metas(*filter(None, [invocation.output])))


def _joined(outputs: Sequence[Pattern]) -> Pattern | None:
    return Node("", tuple(outputs)) if outputs[1:] else outputs[0] if outputs else None


class _Planner:
    def __init__(self, linker: Linker, clause: Clause, mode: Mode) -> None:
        self.linker = linker
        self.clause = clause
        self.given = free_metas(*(clause.head[i] for i in mode))
        self.known = dict.fromkeys(self.given)
        self.order = linker.modes.schedule(clause, mode).order
        self.fresh = [step.name for step in clause.steps if isinstance(step, Fresh)]
        self.made = [step.name for step, _ in self.order if isinstance(step, Fresh | Pick)]
        self.loops = 0

    def plan(self, step: Step, mode: Mode) -> Iterator[Invocation]:
        primitive = self.linker.primitive
        match step:
            case Fresh(name):
                new = primitive(kernel.FRESH, self.linker.encoding.sort(name.sort))
                yield Invocation("fresh", new, (), name, self.made.index(name))
            case Pick(name):
                picks = primitive(kernel.PICKS, self.linker.encoding.sort(name.sort))
                depth = self.made.index(name)
                yield Invocation("pick", picks, (self.at_hand(),), name, depth, self.loop())
            case Unify(left, right):
                source, target = (left, right) if self.is_ready(left) else (right, left)
                yield Invocation("same", primitive(kernel.SAME), (source,), target)
            case Bind(name, body, scope) if self.is_ready(body):
                yield Invocation("close", primitive(kernel.CLOSES), (name, body), scope)
            case Bind(name, body, scope):
                if name not in self.fresh or scope not in self.given:
                    yield Invocation("absent", primitive(kernel.IS_ABSENT), (name, scope))
                yield Invocation("open", primitive(kernel.OPENS), (name, scope), body)
            case Goal():
                yield self.call(step, mode)

    def call(self, goal: Goal, mode: Mode) -> Invocation:
        linker, callee, depth = self.linker, self.linker.program[goal.relation], len(self.made)
        if goal.negated:
            return Invocation(
                f"not {callee.name}", linker.test(callee, True), goal.args, None, depth
            )
        is_test = all(map(self.is_ready, goal.args))
        if callee.kind == "closure" and is_test:
            mode = (*callee.inputs, *callee.outputs(callee.inputs))
        output = _joined([goal.args[i] for i in callee.outputs(mode)])
        flags, at_hand = 0, None
        if (
            output is not None
            and not is_test
            and not (callee.kind == "substitution" and callee.clauses)
        ):
            flags = self.loop() | (kernel.IS_LAZY if callee.kind == "closure" else 0)
        if output is not None and linker.new_names.in_answers(callee, mode):
            flags, at_hand = flags | kernel.MAKES_NAMES, self.at_hand()
        inputs = tuple(goal.args[i] for i in mode)
        function = linker.function(callee, mode)
        return Invocation(callee.name, function, inputs, output, depth, flags, at_hand)

    def loop(self) -> int:
        """Only loops inside loops can multiply the work."""
        self.loops += 1
        return kernel.COSTS_FUEL if self.loops > 1 else 0

    def is_ready(self, pattern: Pattern) -> bool:
        return all(meta in self.known for meta in free_metas(pattern))

    def at_hand(self) -> Pattern:
        """All that may hold a name which the rest of the clause can see."""
        written = (*constants_in(*self.clause.patterns), *self.linker.calculus.constants)
        names = [name for name in dict.fromkeys(written) if type(name) is str]
        metas: list[Meta] = list(self.known)
        return Node("", (*metas, Const(("", *names))))
