"""Figure 4: type-directed partial evaluation with shift and reset."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any, TypeAlias

import refute

from .contexts import read_typed
from .control import (
    Capture,
    Computation,
    Mark,
    Stack,
    cupto,
    done,
    mapped,
    set_prompt,
    then,
    with_stack,
)
from .terms import (
    Apply,
    Arrow,
    Case,
    Context,
    Inject,
    Lambda,
    Pair,
    Product,
    Project,
    Side,
    Sum,
    Term,
    Trivial,
    Type,
    Unit,
    Var,
    Zero,
    leaves_in,
    read_context,
    write_term,
)

# A static value. Its type says which it is: a residual term at a base type, (), a pair, a
# function to a computation, or a `Tagged`.
Value: TypeAlias = Any
# Normal forms can be exponentially large. Past either of these the goal is unknown.
MOST_BINDERS = 400
MOST_NODES = 1_000


@dataclass(frozen=True, slots=True)
class Tagged:
    side: Side
    content: Value


def normalise(
    calculus: refute.Calculus, context: refute.Term, term: refute.Term
) -> refute.Term | None:
    return ShiftReset().run(calculus, context, term)


def bounded(term: Term) -> Term:
    if term.size > MOST_NODES:
        raise refute.Undecided
    return term


def both(first: Computation[Value], second: Callable[[], Computation[Value]]) -> Computation[Value]:
    return then(first, lambda left: mapped(second(), lambda right: (left, right)))


def evaluate(term: Term, values: Mapping[str, Value]) -> Computation[Value]:
    """Call by value, from left to right."""
    match term:
        case Var(name):
            return done(values[name])
        case Trivial():
            return done(())
        case Pair(first, second):
            return both(evaluate(first, values), lambda: evaluate(second, values))
        case Project(side, pair):
            return mapped(evaluate(pair, values), lambda parts: parts[side])
        case Lambda(name, _, body):
            return done(lambda value: evaluate(body, {**values, name: value}))
        case Apply(function, argument):
            return then(evaluate(function, values), lambda f: then(evaluate(argument, values), f))
        case Inject(side, _, content):
            return mapped(evaluate(content, values), lambda value: Tagged(side, value))
        case Case(guard, branches):

            def choose(tagged: Tagged) -> Computation[Value]:
                branch = branches[tagged.side]
                return evaluate(branch.body, {**values, branch.name: tagged.content})

            return then(evaluate(guard, values), choose)
    raise AssertionError("`absurd` was reached in a consistent context")


class ShiftReset:
    """One run of the evaluator. Figure 5 overrides the methods from `recall` on."""

    def __init__(self) -> None:
        self._numbers = count()

    def run(
        self, calculus: refute.Calculus, context: refute.Term, term: refute.Term
    ) -> refute.Term | None:
        typed = read_typed(calculus, context, term)
        residual = typed and self.normalise(read_context(calculus, context), *typed)
        return write_term(calculus, context, residual) if residual else None

    def normalise(self, context: Context, term: Term, type_: Type) -> Term | None:
        if Zero() in leaves_in(context, term):
            return None
        return self.residualise(context, term, type_)

    def residualise(self, context: Context, term: Term, type_: Type) -> Term:
        """Reflect the free variables, evaluate and reify, all under one outermost prompt."""

        def close(names: list[str], values: Mapping[str, Value]) -> Computation[Term]:
            if not names:
                return then(evaluate(term, values), lambda value: self.reify(type_, value))
            name, *rest = names
            reflected = self.reflect(context[name], Var(name))
            return then(reflected, lambda value: close(rest, {**values, name: value}))

        names = [name for name in context if name in term.free]
        result = self.delimit(Mark(self.fresh(), context, type_), lambda: close(names, {}))(())
        assert not isinstance(result, Capture)
        return result

    def fresh(self) -> int:
        number = next(self._numbers)
        if number > MOST_BINDERS:
            raise refute.Undecided
        return number

    def delimit(self, mark: Mark, body: Callable[[], Computation[Term]]) -> Computation[Term]:
        return mapped(set_prompt(mark, lambda stack: body()(stack), self.dead_end), bounded)

    def reify(self, type_: Type, value: Value) -> Computation[Term]:
        match type_:
            case Unit():
                return done(Trivial())
            case Arrow(domain, result):
                prompt = self.fresh()
                name = f"#{prompt}"

                def body() -> Computation[Term]:
                    applied: Computation[Value] = then(self.reflect(domain, Var(name)), value)
                    return then(applied, lambda answer: self.reify(result, answer))

                delimited = self.delimit(Mark(prompt, {name: domain}, result), body)
                return mapped(delimited, lambda term: Lambda(name, domain, term))
            case Product((left, right)):
                pair = both(self.reify(left, value[0]), lambda: self.reify(right, value[1]))
                return mapped(pair, lambda terms: Pair(*terms))
            case Sum(parts):
                content = self.reify(parts[value.side], value.content)
                return mapped(content, lambda term: Inject(value.side, type_, term))
        return done(value)

    def reflect(self, type_: Type, neutral: Term) -> Computation[Value]:
        match type_:
            case Unit():
                return done(())
            case Arrow(domain, result):
                return done(
                    lambda value: then(
                        self.reify(domain, value),
                        lambda argument: self.reflect(result, Apply(neutral, argument)),
                    )
                )
            case Product((left, right)):
                first = self.reflect(left, Project(0, neutral))
                return both(first, lambda: self.reflect(right, Project(1, neutral)))
            case Sum():
                return with_stack(lambda stack: self.split(stack, type_, neutral))
        return done(neutral)

    def split(self, stack: Stack, type_: Sum, guard: Term) -> Computation[Value]:
        """Reflection at a sum type."""

        def inject(side: Side, name: str) -> Computation[Value]:
            content = self.reflect(type_.parts[side], Var(name))
            return mapped(content, lambda value: Tagged(side, value))

        if known := self.recall(stack, bounded(guard)):
            return inject(*known)
        target = self.best_prompt(stack, guard)

        def discriminate(resume: Callable[[Value], Computation[Term]]) -> Computation[Term]:
            def branch(side: Side) -> Computation[Lambda]:
                name, part = f"#{self.fresh()}", type_.parts[side]
                mark = Mark(target.prompt, {name: part}, target.answer, (guard, side))
                body = self.delimit(mark, lambda: then(inject(side, name), resume))
                return mapped(body, lambda term: Lambda(name, part, term))

            branches = both(branch(0), lambda: branch(1))
            return then(branches, lambda pair: lambda at: self.join(at, Case(guard, pair)))

        return cupto(target.prompt, discriminate)

    def recall(self, stack: Stack, guard: Term) -> tuple[Side, str] | None:
        """The side that this guard is known to take, and the variable that holds its content."""
        return None

    def best_prompt(self, stack: Stack, guard: Term) -> Mark:
        return stack[-1]

    def join(self, stack: Stack, case: Case) -> Term:
        return case

    def dead_end(self, stack: Stack) -> Term | None:
        """The residual term under the innermost mark, if the context alone settles it."""
        return None
