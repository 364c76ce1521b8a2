"""Derivations, and the cheap notes that a search keeps so that they can be built afterwards."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from refute.core.logic import Call, Const, Formula, Meta, instantiate
from refute.core.syntax import Syntax
from refute.core.terms import Term, Var
from refute.reference.unify import Bindings, follow, resolve, substitute, variables


@dataclass(frozen=True, slots=True)
class Derivation:
    """Why a ground formula holds.

    A side condition has no judgment. A closure has no rule, and its premises are its steps.
    """

    formula: Formula
    judgment: str | None = None
    rule: str | None = None
    premises: tuple[Derivation, ...] = ()

    def walk(self) -> Iterator[Derivation]:
        """It and those in it, outermost and leftmost first. A shared one comes once."""
        stack, seen = [self], set[int]()
        while stack:
            if id(current := stack.pop()) not in seen:
                seen.add(id(current))
                yield current
                stack += reversed(current.premises)


@dataclass(frozen=True, slots=True, eq=False)
class Applied:
    judgment: str
    rule: str | None
    args: tuple[Term, ...]
    premises: tuple[Proof, ...]


@dataclass(frozen=True, slots=True, eq=False)
class SideCondition:
    formula: Formula
    values: Mapping[Meta, Term]


@dataclass(frozen=True, slots=True, eq=False)
class Several:
    parts: tuple[Proof, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Borrowed:
    """A proof from another search, and what that search's variables and names are in this one."""

    proof: Proof
    bindings: Bindings
    renaming: Mapping[Any, Term]


@dataclass(frozen=True, slots=True, eq=False)
class Path:
    """The steps of a closure, last first, so that the paths from one start share their steps."""

    earlier: Path | None
    step: Proof


Proof: TypeAlias = Applied | SideCondition | Several | Borrowed | Path | Derivation | Var


def derivations(
    syntax: Syntax,
    proof: Proof,
    bindings: Bindings,
    outer: Mapping[Any, Any] | None = None,
    spelt: dict[object, tuple[Derivation, ...]] | None = None,
) -> tuple[Derivation, ...]:
    """Spell a proof out. `outer` gives what the enclosing searches made of its loose ends."""
    known, shared = outer or {}, {} if spelt is None else spelt

    def ground(term: Term) -> Term:
        term = resolve(term, bindings)
        return grounded(syntax, substitute(term, known) if known else term)

    def spell(parts: tuple[Proof, ...]) -> tuple[Derivation, ...]:
        return tuple(
            [d for part in parts for d in derivations(syntax, part, bindings, known, shared)]
        )

    match follow(proof, bindings) if isinstance(proof, Var) else proof:
        case Derivation() as given:
            return (given,)
        case Var() as slot:
            postponed: tuple[Derivation, ...] = known[slot]
            return postponed
        case Applied(judgment, rule, args, premises):
            call = Call(judgment, tuple([Const(ground(arg)) for arg in args]))
            return (Derivation(call, judgment, rule, spell(premises)),)
        case SideCondition(formula, values):
            constants = {meta: Const(ground(term)) for meta, term in values.items()}
            return (Derivation(instantiate(formula, constants)),)
        case Several(parts):
            return spell(parts)
        case Path() as path:
            steps = [path.step]
            while path.earlier:
                path = path.earlier
                steps.append(path.step)
            return spell(tuple(reversed(steps)))
        case Borrowed(inner, inner_bindings, renaming):
            passed: dict[Any, Any] = {
                name: term for name, term in known.items() if type(name) is str
            }
            for theirs, ours in renaming.items():
                is_slot = type(theirs) is Var and not theirs.sort
                passed[theirs] = spell((ours,)) if is_slot and type(ours) is Var else ground(ours)
            if any(type(theirs) is Var and not theirs.sort for theirs in passed):
                return derivations(syntax, inner, inner_bindings, passed, shared)
            # A rule that checks its context would otherwise double the work with each entry.
            key = (id(inner), frozenset(passed.items()))
            if key not in shared:
                shared[key] = derivations(syntax, inner, inner_bindings, passed, shared)
            return shared[key]
        case other:
            raise TypeError(f"not a proof: {other!r}")


def grounded(syntax: Syntax, term: Term) -> Term:
    """Put a smallest term for each variable, which nothing constrains any more."""
    leftovers = {var: syntax.smallest[var.sort] for var in variables(term)}
    return substitute(term, leftovers) if leftovers else term
