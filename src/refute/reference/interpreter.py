"""Goals in, answers out: the same search with more and more effort, until it is conclusive."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import TypeAlias

from refute.core.calculus import Calculus, Status
from refute.core.logic import Const, Formula, Meta, free_metas, walk
from refute.core.terms import Term, deep_stack, free_names, size
from refute.reference import narrowing
from refute.reference.choices import is_finite
from refute.reference.goals import State, Translator
from refute.reference.machine import Machine, OutOfFuelError
from refute.reference.primitives import MAX_TERM_SIZE
from refute.reference.proofs import Derivation, Proof, derivations, grounded
from refute.reference.tables import Attempt, Key
from refute.reference.unify import resolve_all, variables

DEFAULT_FUEL = 400_000
NO_VALUES: Mapping[Meta, Term] = MappingProxyType({})

Oracle: TypeAlias = Callable[[str, tuple[Term, ...]], Status | Derivation]

_EFFORTS = (1, 2, 3, 4, 5, 6, 8, 11, 16, 24, 40, 64)
_EFFORT_BEFORE_ORACLE = 2
_MAX_CONSULTATIONS = 8
_ENOUGH_GUESSED_ANSWERS = 32


@dataclass(frozen=True)
class Answer:
    values: Mapping[Meta, Term]
    """A ground value for each free metavariable, those that were given included."""
    _derive: Callable[[], tuple[Derivation, ...]] = field(repr=False, compare=False)

    @cached_property
    def derivations(self) -> tuple[Derivation, ...]:
        """One for each conjunct. They are built on demand: every end of a trace has its own."""
        with deep_stack():
            return self._derive()


@dataclass(frozen=True, slots=True)
class Outcome:
    status: Status
    answers: tuple[Answer, ...]
    complete: bool
    """Whether these are all the answers."""


class Interpreter:
    """Decides formulas by their rules. The oracle is asked about ground calls that stay unknown.

    It is asked first about the judgments in `guessing`, which have no outputs. Each comes with
    whether its rules are worth a search if the oracle does not know.
    """

    def __init__(
        self,
        calculus: Calculus,
        fuel: int = DEFAULT_FUEL,
        oracle: Oracle | None = None,
        guessing: Mapping[str, bool] | None = None,
    ) -> None:
        self.calculus = calculus
        self.fuel = fuel
        self.oracle = oracle
        self.guessing = guessing or {}
        self._translator = Translator(calculus)
        self._known: Mapping[Key, Derivation] = {}

    def knowing(self, facts: Mapping[Key, Derivation]) -> "Interpreter":
        """One that need not search for these."""
        other = copy(self)
        other._known = facts
        return other

    def holds(self, formula: Formula, values: Mapping[Meta, Term] = NO_VALUES) -> Status:
        """Whether the formula holds for some values of the metavariables that have none."""
        return self.solve(formula, values, limit=1).status

    def solve(
        self, formula: Formula, values: Mapping[Meta, Term] = NO_VALUES, limit: int | None = None
    ) -> Outcome:
        """The answers, up to `limit`. Given values are trusted to be in their subsets."""
        constants = [part.term for part in walk(formula) if isinstance(part, Const)]
        terms = [*values.values(), *constants]
        if any(size(term, MAX_TERM_SIZE) > MAX_TERM_SIZE for term in terms):
            return Outcome(Status.UNKNOWN, (), complete=False)
        with deep_stack():
            settled: dict[Key, Status | Derivation] = dict(self._known)
            machine = Machine(self._translator, self.fuel, settled, self.ask_first)
            query = _Query(machine, formula, values, frozenset(free_names(*terms)), limit)
            self._deepen(machine, query, settled)
        answers = tuple(query.answers.values())
        status = Status.YES if answers else Status.NO if query.is_complete else Status.UNKNOWN
        return Outcome(status, answers, query.is_complete)

    def ask_first(self, judgment: str, args: tuple[Term, ...]) -> Status | Derivation | None:
        """The oracle's last word on a call, or None if the rules are to be searched."""
        if not self.oracle or judgment not in self.guessing:
            return None
        verdict = self.oracle(judgment, args)
        return None if verdict is Status.UNKNOWN and self.guessing[judgment] else verdict

    def _deepen(
        self, machine: Machine, query: "_Query", settled: dict[Key, Status | Derivation]
    ) -> None:
        efforts = list(_EFFORTS)
        asked: set[Key] = set()
        consultations = _MAX_CONSULTATIONS
        while efforts:
            is_spent = False
            try:
                if query.search(efforts[0]):
                    return
            except (OutOfFuelError, RecursionError):
                is_spent = True
            known = len(settled)
            if self.oracle and consultations and (is_spent or efforts[0] >= _EFFORT_BEFORE_ORACLE):
                for key in [key for key in machine.undecided if key not in asked]:
                    asked.add(key)
                    if (verdict := self.oracle(*key)) is not Status.UNKNOWN:
                        settled[key] = verdict
            if len(settled) > known:
                consultations -= 1
                machine.fuel = self.fuel
            elif is_spent:
                return
            else:
                del efforts[0]


class _Query:
    """A top-level goal, and the answers found for it so far."""

    def __init__(
        self,
        machine: Machine,
        formula: Formula,
        values: Mapping[Meta, Term],
        names: frozenset[str],
        limit: int | None,
    ) -> None:
        self.answers: dict[tuple[Term, ...], Answer] = {}
        self.is_complete = False
        self._machine = machine
        self._syntax = machine.calculus.syntax
        self._start = State(names)
        self._given = dict(values)
        self._wanted = tuple(meta for meta in free_metas(formula) if meta not in values)
        env = machine.translator.quantify(self._wanted, self._given, self._start)
        self._proof: Proof = machine.translator.formula(formula, env, self._start)
        self._visible = tuple(env[meta] for meta in self._wanted)
        self._limit = limit if self._wanted else 1
        self._has_samples = False
        self._guessed = 0

    def search(self, effort: int) -> bool:
        """Look for answers, and say whether there is no point in looking harder."""
        self._machine.restart(effort)
        attempt = Attempt(effort)
        start = self._start.fork(self._start.goals)
        if self._machine.run(start, attempt, lambda state: self._finish(state, attempt)):
            self.is_complete = not self._wanted
            return True
        self.is_complete = not attempt.cut and not self._has_samples
        return not attempt.cut or self._guessed >= _ENOUGH_GUESSED_ANSWERS

    def _finish(self, state: State, attempt: Attempt) -> bool:
        if self._limit == 1:
            solved = narrowing.satisfy(self._machine, state, attempt)
            return solved is not None and self._record(solved)
        before, is_guessed = len(self.answers), bool(state.goals)
        stopped = narrowing.instances(self._machine, state, self._visible, attempt, self._record)
        self._guessed += is_guessed * (len(self.answers) - before)
        return stopped

    def _record(self, state: State) -> bool:
        terms = resolve_all(self._visible, state.bindings)
        self._machine.burn(*terms)
        leftovers = variables(*terms)
        if finite := next((v for v in leftovers if is_finite(self._syntax, v.sort)), None):
            for production in self._syntax.by_sort[finite.sort]:
                branch = state.fork(())
                branch.bindings[finite] = (production.tag,)
                if self._record(branch):
                    return True
            return False
        self._has_samples |= state.is_sample or bool(leftovers)
        terms = tuple(grounded(self._syntax, term) for term in terms)
        if terms not in self.answers:
            values = self._given | dict(zip(self._wanted, terms, strict=True))
            syntax, proof = self._syntax, self._proof
            self.answers[terms] = Answer(values, lambda: derivations(syntax, proof, state.bindings))
        return self._limit is not None and len(self.answers) >= self._limit
