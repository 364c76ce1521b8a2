"""Running the rules on symbolic terms, once for each tuple of arguments.

A goal gives answers under conditions. Where unrolling is cut, "surely" and "maybe" part ways:
what surely holds has a derivation, and what has a derivation maybe holds.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, count
from typing import Any, NamedTuple, TypeAlias

from refute.core.logic import ARITHMETIC, COMPARISONS, MAX_INTEGER_BITS, Const, Meta, Node, Pattern
from refute.core.syntax import Syntax
from refute.core.terms import make_name, name_sort
from refute.lower.clauses import ABSENT, DIFFER, Bind, Fresh, Goal, Pick
from refute.search.smt.circuit import FALSE, TRUE, Bit
from refute.search.smt.plans import Move, Plan, Procedure, new_name_of
from refute.search.smt.values import Leaf, Value, Values

Row: TypeAlias = tuple[Value, ...]
_Call: TypeAlias = tuple[Procedure, Row]
_NO_LOOP = 1 << 30


class Answer(NamedTuple):
    row: Row
    surely: Bit
    maybe: Bit


class Answers(NamedTuple):
    listed: Sequence[Answer]
    more: Bit = FALSE
    """Where there may be answers that are not listed. It is false for a goal without outputs."""

    @property
    def truth(self) -> tuple[Bit, Bit]:
        """Where a goal without outputs surely holds, and where it may."""
        return self.listed[0][1:] if self.listed else (FALSE, FALSE)


@dataclass(slots=True)
class _Found:
    """The ways to each answer."""

    rows: dict[Row, list[tuple[Bit, Bit]]] = field(default_factory=dict)
    more: list[Bit] = field(default_factory=list)


class Unroller:
    def __init__(self, syntax: Syntax, values: Values, depth: int) -> None:
        """A relation is cut where it has `depth` unfinished calls."""
        self.syntax = syntax
        self.values = values
        self.circuit = values.circuit
        self._depth = depth
        self._table: dict[_Call, Answers] = {}
        self._constants: dict[int, Value] = {}
        self._nesting: Counter[Procedure] = Counter()
        self._running: dict[_Call, int] = {}
        self._negated_at = 0
        """Only calls from this place in `_running` on can be reached without passing a `not`."""
        self._looped_to = _NO_LOOP

    def call(self, procedure: Procedure, args: Row) -> Answers:
        key = (procedure, args)
        answers = self._table.get(key)
        if answers is not None:
            return answers
        self.circuit.spend(2)
        if procedure.relation.kind in ("primitive", "substitution"):
            answers = self._table[key] = self._primitive(procedure, args)
            return answers
        place = self._running.get(key)
        if place is not None and procedure.is_test and place >= self._negated_at:
            # A shortest derivation never needs its own goal.
            self._looped_to = min(self._looped_to, place)
            return Answers(())
        if place is not None or self._nesting[procedure] >= self._depth:
            return _test(FALSE, TRUE) if procedure.is_test else Answers((), TRUE)
        place = self._running[key] = len(self._running)
        negated_at, looped_to, self._looped_to = self._negated_at, self._looped_to, _NO_LOOP
        self._nesting[procedure] += 1
        if procedure.relation.kind == "function":
            self._negated_at = place + 1
        try:
            answers = self._rules(procedure, args)
            if self._looped_to >= place:
                self._table[key] = answers
            return answers
        finally:
            del self._running[key]
            self._nesting[procedure] -= 1
            self._negated_at, self._looped_to = negated_at, min(looped_to, self._looped_to)

    def _rules(self, procedure: Procedure, args: Row) -> Answers:
        circuit, found = self.circuit, _Found()
        is_function = procedure.relation.kind == "function"
        surely_reached = maybe_reached = TRUE
        for plan in procedure.plans:
            env: dict[str, Value] = {}
            bits: list[Bit] = []
            if not self._match(plan.inputs, args, env, bits):
                continue
            own = _Found() if is_function else found
            self._run(plan, 0, args, env, bits, surely_reached, maybe_reached, own)
            if is_function:
                several = self._differing(own) if plan.can_branch else FALSE
                for row, ways in own.rows.items():
                    sure = [(circuit.all((surely, -several)), maybe) for surely, maybe in ways]
                    found.rows.setdefault(row, []).extend(sure)
                found.more += [*own.more, several]
                ways = [way for ways in own.rows.values() for way in ways]
                surely_not = [-maybe for _, maybe in ways] + [-bit for bit in own.more]
                surely_reached = circuit.all((surely_reached, *surely_not))
                maybe_reached = circuit.all((maybe_reached, *(-surely for surely, _ in ways)))
                if maybe_reached == FALSE:
                    break
        listed = [
            Answer(row, circuit.any([s for s, _ in ways]), circuit.any([m for _, m in ways]))
            for row, ways in found.rows.items()
        ]
        answers = Answers(listed, circuit.any(found.more))
        if procedure.is_test:
            surely, maybe = answers.truth
            return _test(surely, circuit.any((maybe, answers.more)))
        return answers

    def _differing(self, found: _Found) -> Bit:
        """Where a clause of a function may have two results, and so no meaning."""
        circuit = self.circuit
        rows = [
            (row, circuit.any([maybe for _, maybe in ways])) for row, ways in found.rows.items()
        ]
        clashes = []
        for (first, one), (second, other) in combinations(rows, 2):
            circuit.spend()
            if (both := circuit.all((one, other))) != FALSE:
                clashes.append(circuit.all((both, -self.values.equal(first[0], second[0]))))
        return circuit.any(clashes)

    def _run(
        self,
        plan: Plan,
        index: int,
        args: Row,
        env: dict[str, Value],
        bits: list[Bit],
        surely: Bit,
        maybe: Bit,
        found: _Found,
    ) -> None:
        """Go on from one step of a clause. `bits` are the conditions met so far without doubt."""
        circuit = self.circuit
        circuit.spend()
        if index == len(plan.moves):
            self._conclude(plan, env, bits, surely, maybe, found)
            return
        move = plan.moves[index]
        listed, more = self._move(move, plan, args, env)
        if more != FALSE:
            found.more.append(circuit.all((*bits, maybe, more)))
        # A negated goal has already been given its outputs, and answers with none.
        results = () if isinstance(move.step, Goal) and move.step.negated else move.results
        for row, row_surely, row_maybe in listed:
            own_env, own_bits = (env, bits) if len(listed) == 1 else (env.copy(), bits.copy())
            if not self._match(results, row, own_env, own_bits):
                continue
            if row_surely == row_maybe:
                if self._assume(row_surely, own_bits):
                    self._run(plan, index + 1, args, own_env, own_bits, surely, maybe, found)
            elif (both := circuit.all((maybe, row_maybe))) != FALSE:
                sure = circuit.all((surely, row_surely))
                self._run(plan, index + 1, args, own_env, own_bits, sure, both, found)

    def _conclude(
        self,
        plan: Plan,
        env: dict[str, Value],
        bits: list[Bit],
        surely: Bit,
        maybe: Bit,
        found: _Found,
    ) -> None:
        circuit = self.circuit
        row = tuple([self._build(pattern, env) for pattern in plan.outputs])
        # The caller may be using a new name that escapes, so such an answer is left unknown.
        escapes = circuit.any([self.values.mentions(v, env[n]) for n in plan.fresh for v in row])
        if escapes != FALSE:
            found.more.append(circuit.all((*bits, maybe, escapes)))
        possible = circuit.all((*bits, maybe, -escapes))
        if possible != FALSE:
            sure = possible if surely == maybe else circuit.all((*bits, surely, -escapes))
            found.rows.setdefault(row, []).append((sure, possible))

    def _move(self, move: Move, plan: Plan, args: Row, env: dict[str, Value]) -> Answers:
        given = tuple([self._build(pattern, env) for pattern in move.given])
        step, values = move.step, self.values
        if move.callee is not None:
            if not (isinstance(step, Goal) and step.negated):
                return self.call(move.callee, given)
            return self._denied(
                move.callee, given, tuple(self._build(p, env) for p in move.results)
            )
        if isinstance(step, Fresh | Pick):
            if step.name.name in env:
                return Answers((), TRUE)
            sort, in_use = (
                step.name.sort,
                set(plan.names).union(*(v.names for v in (*args, *env.values()))),
            )
            names = (make_name(sort, f"#s{number}") for number in count())
            new = values.constant(next(name for name in names if name not in in_use))
            if isinstance(step, Fresh):
                return _result(new)
            env[new_name_of(step)] = new
            old = [values.constant(name) for name in sorted(in_use) if name_sort(name) == sort]
            return Answers([Answer((name,), TRUE, TRUE) for name in (new, *old)])
        if not isinstance(step, Bind):
            return _result(given[0])
        binder, term = given
        if move.results[0] is step.scope:
            return _result(values.closed(term, binder))
        return _result(values.opened(term, binder), -values.mentions(term, binder))

    def _denied(self, procedure: Procedure, args: Row, wanted: Row) -> Answers:
        circuit = self.circuit
        outer, self._negated_at = self._negated_at, len(self._running)
        try:
            listed, more = self.call(procedure, args)
        finally:
            self._negated_at = outer
        surely, maybe = [], [more]
        for answer in listed:
            circuit.spend()
            same = circuit.all(map(self.values.equal, answer.row, wanted))
            surely.append(circuit.all((same, answer.surely)))
            maybe.append(circuit.all((same, answer.maybe)))
        return _test(-circuit.any(maybe), -circuit.any(surely))

    def _primitive(self, procedure: Procedure, args: Row) -> Answers:
        relation, circuit, values = procedure.relation, self.circuit, self.values
        if relation.kind == "substitution":
            _, names, sort, _ = relation.sorts
            variable = None if names == sort else self.syntax.injection(names, sort)
            return _result(values.substituted(args[0], args[1], args[2], variable))
        left, right = args
        if relation.name in (DIFFER, ABSENT):
            test = values.equal if relation.name == DIFFER else values.mentions
            bit = -test(right, left)
            return _test(bit, bit)
        circuit.spend(len(left.leaves) * len(right.leaves))
        # Labels are compared too, by their spelling.
        pairs: list[tuple[Any, Any, Bit]] = [
            (a, b, circuit.all((a_bit, b_bit)))
            for a, a_bit in left.leaves.items()
            for b, b_bit in right.leaves.items()
            if isinstance(a, int | str) and isinstance(b, int | str)
        ]
        symbol = str(relation.operator)
        if symbol in COMPARISONS:
            bit = circuit.any(bit for a, b, bit in pairs if COMPARISONS[symbol](a, b))
            return _test(bit, bit)
        results: list[tuple[Leaf, Bit]] = []
        too_large = []
        for a, b, bit in pairs:
            number = ARITHMETIC[symbol](a, b)
            if number is not None and number.bit_length() > MAX_INTEGER_BITS:
                too_large.append(bit)
            elif number is not None:
                results.append((number, bit))
        defined = TRUE if len(results) == len(pairs) else circuit.any(bit for _, bit in results)
        return Answers(_result(values.leaf(results), defined).listed, circuit.any(too_large))

    def _assume(self, bit: Bit, bits: list[Bit]) -> bool:
        """Add a condition, unless it plainly contradicts the others."""
        if bit == TRUE or bit in bits:
            return True
        if bit == FALSE or -bit in bits:
            return False
        choice_of = self.circuit.choice_of
        if bit in choice_of and choice_of[bit] in map(choice_of.get, bits):
            return False
        bits.append(bit)
        return True

    def _match(
        self, patterns: Sequence[Pattern], row: Row, env: dict[str, Value], bits: list[Bit]
    ) -> bool:
        self.circuit.work += 1
        for pattern, value in zip(patterns, row, strict=True):
            if type(pattern) is Node:
                branch = value.branches.get(pattern.tag)
                if branch is None or not self._assume(branch[0], bits):
                    return False
                if not self._match(pattern.args, branch[1], env, bits):
                    return False
            elif type(pattern) is Meta and pattern.name not in env:
                env[pattern.name] = value
            elif not self._assume(self.values.equal(self._build(pattern, env), value), bits):
                return False
        return True

    def _build(self, pattern: Pattern, env: dict[str, Value]) -> Value:
        if type(pattern) is Meta:
            return env[pattern.name]
        if type(pattern) is Node:
            return self.values.node(pattern.tag, tuple([self._build(p, env) for p in pattern.args]))
        assert isinstance(pattern, Const)
        if id(pattern) not in self._constants:
            self._constants[id(pattern)] = self.values.constant(pattern.term)
        return self._constants[id(pattern)]


def _test(surely: Bit, maybe: Bit) -> Answers:
    return Answers(() if maybe == FALSE else (Answer((), surely, maybe),))


def _result(value: Value, condition: Bit = TRUE) -> Answers:
    return Answers(() if condition == FALSE else (Answer((value,), condition, condition),))
