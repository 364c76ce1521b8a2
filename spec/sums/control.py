"""Set and cupto, which Python lacks, as a monad whose continuations can be resumed many times.

A computation runs under a stack of marks, one for each `set` around it. It ends in a value, or
in a `Capture` that travels outward to its prompt and gathers the continuation on the way.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

from .terms import Context, Side, Term, Type

T = TypeVar("T")
U = TypeVar("U")
T_co = TypeVar("T_co", covariant=True)


@dataclass(frozen=True, slots=True)
class Mark:
    """A `set`, with what the residual program has in scope there."""

    prompt: int
    binds: Context
    answer: Type
    branch: tuple[Term, Side] | None = None
    """In a branch of a residual case, its entry in the table: the guard and the side taken."""


Stack: TypeAlias = tuple[Mark, ...]


@dataclass(frozen=True, slots=True)
class Capture(Generic[T_co]):
    prompt: int
    body: Callable[[Callable[[Any], Computation[Term]]], Computation[Term]]
    resume: Callable[[Any], Computation[T_co]]


class Computation(Protocol[T_co]):
    def __call__(self, stack: Stack, /) -> T_co | Capture[T_co]: ...


def done(value: T) -> Computation[T]:
    return lambda _: value


def then(first: Computation[T], rest: Callable[[T], Computation[U]]) -> Computation[U]:
    def run(stack: Stack) -> U | Capture[U]:
        result = first(stack)
        if isinstance(result, Capture):
            resume = result.resume
            return Capture(result.prompt, result.body, lambda value: then(resume(value), rest))
        return rest(result)(stack)

    return run


def mapped(first: Computation[T], function: Callable[[T], U]) -> Computation[U]:
    return then(first, lambda value: done(function(value)))


def with_stack(choose: Callable[[Stack], Computation[T]]) -> Computation[T]:
    return lambda stack: choose(stack)(stack)


def set_prompt(
    mark: Mark, body: Computation[Term], instead: Callable[[Stack], Term | None]
) -> Computation[Term]:
    """`set p in body`. Each time it is entered or resumed, `instead` may answer in its place."""

    def run(outer: Stack) -> Term | Capture[Term]:
        stack = (*outer, mark)
        result = instead(stack) or body(stack)
        if not isinstance(result, Capture):
            return result
        resume = result.resume
        if result.prompt == mark.prompt:
            return set_prompt(mark, result.body(resume), instead)(outer)
        return Capture(
            result.prompt, result.body, lambda value: set_prompt(mark, resume(value), instead)
        )

    return run


def cupto(
    prompt: int, body: Callable[[Callable[[T], Computation[Term]]], Computation[Term]]
) -> Computation[T]:
    """`cupto p as c in body(c)`. With the innermost prompt it is `shift`."""
    return lambda _: Capture(prompt, body, done)


def context_of(stack: Stack) -> Context:
    return {name: type_ for mark in stack for name, type_ in mark.binds.items()}
