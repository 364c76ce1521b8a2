"""The search: run the first goal that can run, and let the others wait.

Searches report through callbacks, not generators: nested generators use the C stack, which a
deep derivation would overflow.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from functools import partial

from refute.core.calculus import Judgment, Rule, Status
from refute.core.logic import Formula
from refute.core.renaming import most_general
from refute.core.terms import Term, Var, free_names, name_sort, size
from refute.python.calls import plugin_of
from refute.reference import narrowing, primitives
from refute.reference.choices import sure_split
from refute.reference.closure import reachable
from refute.reference.goals import (
    Environment,
    Goal,
    Kind,
    State,
    Translator,
    candidates,
    environment_of,
)
from refute.reference.proofs import Applied, Derivation, Proof
from refute.reference.searcher import Receiver
from refute.reference.tables import Attempt, Key, Solution, Table, Tables
from refute.reference.unify import (
    is_ground,
    numbering,
    resolve_all,
    substitute_all,
    unify_all,
    variables,
)

MAX_DEPTH = 1_500
_NODES_PER_FUEL = 8


class OutOfFuelError(Exception):
    pass


class Machine:
    """The state of one top-level goal."""

    def __init__(
        self,
        translator: Translator,
        fuel: int,
        settled: Mapping[Key, Status | Derivation],
        ask_first: Callable[[str, tuple[Term, ...]], Status | Derivation | None],
    ) -> None:
        self.translator = translator
        self.calculus = translator.calculus
        self.fuel = fuel
        self.undecided: dict[Key, None] = {}
        """The ground calls, other than those made by their own judgment, that found no end."""
        self.unsatisfiable: set[Hashable] = set()
        """Groups of waiting goals that were shown to have no solution."""
        self.max_depth = self.max_states = 0
        self._settled = settled
        self._ask_first = ask_first
        self._tables = Tables()
        self._running: Counter[str] = Counter()
        self._output_sizes: dict[Key, int] = {}
        self._renamings = iter(range(0))
        """One for each answer still to be tried in which a new name is one of the caller's."""

    def restart(self, effort: int) -> None:
        """Keep what is certain, and set limits that grow with the effort."""
        self._tables.forget_incomplete()
        self._running.clear()
        self._output_sizes.clear()
        self.undecided.clear()
        self.max_depth = min(MAX_DEPTH, 3 * 4**effort)
        self.max_states = 16 * 4**effort
        self._renamings = iter(range(4 ** min(effort, 12)))

    def burn(self, *terms: Term) -> int:
        """Pay for one step over these terms, and give their size."""
        nodes = size(("", *terms), primitives.MAX_TERM_SIZE)
        self.fuel -= 1 + nodes // _NODES_PER_FUEL
        if self.fuel < 0:
            raise OutOfFuelError
        return nodes

    def run(self, start: State, attempt: Attempt, receive: Receiver) -> bool:
        """Pass on each branch once all its goals wait. Says whether the receiver stopped it."""
        stack = [start]
        while stack:
            state = stack.pop()
            goal = self._take_ready(state)
            if goal is not None:
                stack += reversed(self._step(goal.resolved(state.bindings), state, attempt))
            elif state.doubtful:
                attempt.cut = True
            elif state.goals and (branches := sure_split(self, state, self._is_in_finite_table())):
                stack += reversed(branches)
            elif receive(state):
                return True
        return False

    def decide(self, formula: Formula, env: Environment, state: State, outer: Attempt) -> Status:
        """Whether a ground formula holds. Failing inside a loop through itself is not a no."""
        start, attempt = State(state.names), Attempt(outer.budget)
        self.translator.formula(formula, env, start)
        found = self.run(start, attempt, lambda s: bool(narrowing.satisfy(self, s, attempt)))
        outer.depend(attempt.leans_on)
        return Status.YES if found else Status.NO if attempt.is_exhaustive else Status.UNKNOWN

    def call(self, judgment: Judgment, args: tuple[Term, ...], attempt: Attempt) -> list[Solution]:
        """Solutions that cover every instance of a resolved call that is ground in some mode."""
        mode = next(m for m in judgment.modes if not variables(*[args[i] for i in m]))
        verdict = self._settled.get((judgment.name, args))
        if verdict is None and not self._running[judgment.name]:
            verdict = self._ask_first(judgment.name, args)
        if verdict is Status.UNKNOWN:
            attempt.cut = True
            return []
        if verdict is not None:
            proof = Applied(judgment.name, None, args, ())
            given = verdict if isinstance(verdict, Derivation) else proof
            return [] if verdict is Status.NO else [Solution(args, (), given, {})]
        if self._tables.depth >= self.max_depth or self.burn(*args) > primitives.MAX_TERM_SIZE:
            attempt.cut = True
            return []

        # Known outputs steer the search. They are dropped if they would let a later clause of a
        # function apply, if a rule that calls itself on the same inputs is making them grow, or
        # if they spell a name that a rule may have to make up.
        inputs = (judgment.name, tuple([args[i] for i in mode]))
        outer_size = self._output_sizes.get(inputs)
        output_size = size(("", *[arg for i, arg in enumerate(args) if i not in mode]))
        if (
            judgment.kind == "function"
            or (outer_size is not None and output_size > outer_size)
            or self._names_new_things(judgment, inputs[1], args)
        ):
            args = tuple([a if i in mode else Var(judgment.sorts[i]) for i, a in enumerate(args)])
        unknowns = variables(*args)
        key = (judgment.name, substitute_all(args, numbering(unknowns)))

        is_reportable = not unknowns and not self._running[judgment.name]
        if is_reportable:
            self.undecided[key] = None
        self._running[judgment.name] += 1
        self._output_sizes[inputs] = output_size
        fill = partial(self._fill, judgment, args, mode)
        solutions = self._tables.solutions(key, not unknowns, fill, attempt)
        self._running[judgment.name] -= 1
        if outer_size is None:
            del self._output_sizes[inputs]
        else:
            self._output_sizes[inputs] = outer_size
        if is_reportable and not attempt.cut:
            del self.undecided[key]
        return solutions

    def _is_in_finite_table(self) -> bool:
        return any(self._running[name] for name in self.calculus.finite_recursions)

    def _names_new_things(
        self, judgment: Judgment, inputs: tuple[Term, ...], args: tuple[Term, ...]
    ) -> bool:
        if not (judgment.outputs and self.translator.made_up) or variables(*inputs):
            return False
        foreign = set(free_names(*args)).difference(free_names(*inputs))
        return bool(foreign) and not self.translator.made_up.isdisjoint(map(name_sort, foreign))

    def _take_ready(self, state: State) -> Goal | None:
        for index, goal in enumerate(state.goals):
            if goal.kind is Kind.CALL:
                modes = self.calculus.judgments[goal.detail].modes
                ready = any(all(is_ground(goal.args[i], state.bindings) for i in m) for m in modes)
            else:
                syntax = self.calculus.syntax
                ready = goal.kind is Kind.OR or primitives.can_run(syntax, goal, state.bindings)
            if ready:
                return state.goals.pop(index)
        return None

    def _step(self, goal: Goal, state: State, attempt: Attempt) -> list[State]:
        if goal.kind is Kind.CALL:
            return self._step_call(goal, state, attempt)
        self.burn(*goal.args)
        if goal.kind is Kind.OR:
            branches = [state.fork(()) for _ in goal.detail.parts]
            for part, branch in zip(goal.detail.parts, branches, strict=True):
                proof = self.translator.formula(part, environment_of(goal), branch)
                branch.bindings[goal.slot or Var()] = proof
                branch.goals += state.goals
            return branches
        if goal.kind is Kind.NOT:
            status = self.decide(goal.detail, environment_of(goal), state, attempt)
            fails = status is Status.YES
        else:
            status = primitives.run(self.calculus.syntax, goal, state.bindings)
            fails = status is Status.NO
        state.doubtful |= status is Status.UNKNOWN
        return [] if fails else [state]

    def _step_call(self, goal: Goal, state: State, attempt: Attempt) -> list[State]:
        if state.doubtful and self._running[goal.detail]:
            # Recursing on a branch that cannot succeed could cost exponential time.
            return [state]
        if state.doubtful and self.calculus.judgments[goal.detail].python:
            # The function may rely on the premise that was skipped.
            return [state]
        inner = Attempt(attempt.budget)
        branches = []
        for solution in self.call(self.calculus.judgments[goal.detail], goal.args, inner):
            self.burn(*solution.args, *[arg for c in solution.conditions for arg in c.args])
            for spelling in solution.spellings(state.names):
                if spelling:
                    self.burn(*solution.args)
                if spelling and (next(self._renamings, None) is None):
                    inner.cut = True
                    break
                branch = state.fork(state.goals)
                if solution.give(self.calculus.syntax, goal, branch, spelling):
                    branches.append(branch)
        attempt.depend(inner.leans_on)
        if inner.cut and not attempt.cut:
            state.doubtful = True
            branches.append(state)
        return branches

    def _fill(
        self,
        judgment: Judgment,
        args: tuple[Term, ...],
        mode: tuple[int, ...],
        table: Table,
        attempt: Attempt,
    ) -> None:
        names = frozenset(free_names(*args))
        if judgment.undefined:
            attempt.cut = True
            return
        if judgment.python:
            self._fill_from_python(judgment, args, table, attempt)
            return
        if judgment.kind == "closure":
            ends = reachable(self, judgment, args, attempt)
            for end, path in ends or ():
                proof = Applied(judgment.name, None, end, (path,) if path else ())
                self._tables.add(table, end, proof, State(names), names)
            if ends is not None:
                return

        def apply(rule: Rule, attempt: Attempt) -> None:
            self.burn()
            state = State(names)
            proof = self.translator.rule(judgment, rule, args, mode, state)
            if proof is not None:
                record = partial(self._record, judgment, table, args, names, proof, attempt)
                self.run(state, attempt, record)

        rules = candidates(judgment, args, {})
        if table.is_ground:
            # One proof is enough, and rules with fewer premises give a shorter one sooner.
            rules.sort(key=lambda rule: len(rule.premises))
        for rule in rules:
            if judgment.kind != "function":
                apply(rule, attempt)
                if table.is_proved:
                    return
                continue
            clause = Attempt(attempt.budget)
            offered = table.offered
            apply(rule, clause)
            attempt.depend(clause.leans_on)
            attempt.cut |= not clause.is_exhaustive
            self._keep_one_result(table, args, attempt)
            if table.offered > offered or not clause.is_exhaustive:
                return

    def _keep_one_result(self, table: Table, args: tuple[Term, ...], attempt: Attempt) -> None:
        """A function has one, up to the choice of new names. A call with several has no meaning."""
        found = table.solutions
        if len(found) > 1 or any(solution.unknowns for solution in found.values()):
            results = [solution.args[-1] for solution in found.values()]
            is_open = bool(variables(*results))
            one = (
                None if is_open else most_general(self.calculus.syntax, results, free_names(*args))
            )
            table.solutions = {key: s for key, s in found.items() if s.args[-1] == one}
            attempt.cut |= one is None

    def _fill_from_python(
        self, judgment: Judgment, args: tuple[Term, ...], table: Table, attempt: Attempt
    ) -> None:
        inputs = tuple([args[i] for i in judgment.inputs])
        answers, complete = plugin_of(self.calculus, judgment.name).answers(inputs)
        attempt.cut |= not complete
        for answer in answers:
            self.burn(*answer)
            given = dict(zip(judgment.outputs, answer, strict=True))
            whole = tuple([given.get(i, arg) for i, arg in enumerate(args)])
            if unify_all(whole, args, {}):
                names = frozenset(free_names(*whole))
                proof = Applied(judgment.name, str(judgment.python), whole, ())
                self._tables.add(table, whole, proof, State(names), names)

    def _record(
        self,
        judgment: Judgment,
        table: Table,
        args: tuple[Term, ...],
        names: frozenset[str],
        proof: Proof,
        attempt: Attempt,
        state: State,
    ) -> bool:
        """Add a branch to a table. The goals that still wait on its outputs are its conditions."""
        branches = [state]
        if state.goals:
            kept = narrowing.discharge(self, state, args, attempt)
            if kept is None:
                return False
            branches = [kept]
            if kept.goals and judgment.kind == "function":
                branches = narrowing.two_instances(self, kept, args, attempt)
            elif kept.goals and table.is_recursive:
                # Conditions grow with each round, so the fixpoint ends only if they are spelt out.
                instances = narrowing.finite_instances(self, kept, args, attempt)
                branches = branches if instances is None else instances
        for branch in branches:
            self._tables.add(table, resolve_all(args, branch.bindings), proof, branch, names)
        return table.is_proved
