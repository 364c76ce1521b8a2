"""The kernel's code for each rule, in Python's notation. It is for reading, and is never run."""

import re
from collections.abc import Iterator

from refute import kernel
from refute.compiled.engine import Engine
from refute.compiled.moded import answer_of, invocations, tabling_of
from refute.compiled.procedures import Instruction, Procedure
from refute.core.calculus import Calculus
from refute.core.logic import Const, Meta, Node, Pattern
from refute.core.terms import deep_stack
from refute.lower.clauses import Clause, Relation

_TABLING = {kernel.REMEMBERED: "remembered", kernel.FIXPOINT: "fixpoint"}
_WHEN = {kernel.IF_EXACT: "exact_goal", kernel.AS_GUARD: "guard", kernel.IF_RECHECKING: "recheck"}


def source_of(calculus: Calculus) -> str:
    engine = Engine(calculus)
    with deep_stack():
        names = list(calculus.judgments)
        reached = {callee for name in names for callee in engine.calls.reachable(name)}
        names += sorted(name for name in reached if engine.program[name].kind == "auxiliary")
        return "\n\n\n".join("\n".join(_relation(engine, engine.program[n])) for n in names) + "\n"


def _relation(engine: Engine, relation: Relation) -> Iterator[str]:
    procedure = engine.procedure(relation.name)
    given = procedure.inputs if procedure.is_closed else range(len(relation.sorts))
    if not procedure.waits and (
        tabling := _TABLING.get(tabling_of(engine, relation, procedure.inputs))
    ):
        yield f"@{tabling if procedure.is_closed else 'fixpoint'}"
    yield f"def {_identifier('j', relation.name)}({', '.join(f'a{n}' for n in given)}):"
    if procedure.waits or not relation.clauses:
        how = "python" if relation.is_opaque else "closure" if procedure.waits else "fail"
        yield f"    {how}()"
    for clause in () if procedure.waits else relation.clauses:
        yield f"    with rule({clause.label!a}):"
        lines = (
            _moded(engine, relation, clause)
            if procedure.is_closed
            else _unifying(procedure, clause)
        )
        yield from (f"        {line}" for line in lines)


def _moded(engine: Engine, relation: Relation, clause: Clause) -> Iterator[str]:
    mode = relation.inputs
    yield from (f"match({_shown(clause.head[n])}, a{n})" for n in mode)
    for step in invocations(engine, clause, mode):
        call = f"call({', '.join([ascii(step.name), *map(_shown, step.inputs)])})"
        yield call if step.output is None else f"match({_shown(step.output)}, {call})"
    answer = answer_of(relation, clause, mode)
    yield "yield" if answer is None else f"yield {_shown(answer)}"


def _unifying(procedure: Procedure, clause: Clause) -> Iterator[str]:
    yield from map(_instruction, procedure.instructions(clause))
    yield "yield"


def _instruction(each: Instruction) -> str:
    args = [*map(_shown, each.args)]
    if each.code == kernel.GOAL:
        name = f"{each.role} {each.relation}".strip()
        return f"{_WHEN.get(each.when, 'goal')}({', '.join([ascii(name), *args])})"
    verb = {kernel.MAKE_NEW: "fresh", kernel.SHARE: "share"}.get(each.code, "unify")
    return f"{verb}({', '.join(args)})"


def _shown(pattern: Pattern) -> str:
    if isinstance(pattern, Meta):
        return pattern.name[1:] if pattern.name.startswith("#a") else _identifier("v", pattern.name)
    if isinstance(pattern, Const):
        return ascii(pattern.term)
    assert isinstance(pattern, Node)
    parts = [ascii(pattern.tag)] * bool(pattern.tag) + [*map(_shown, pattern.args)]
    return f"({', '.join(parts)}{'' if parts[1:] else ','})"


def _identifier(prefix: str, text: str) -> str:
    def escaped(found: re.Match[str]) -> str:
        return {"'": "p", "#": "_", " ": "_"}.get(found[0], f"u{ord(found[0]):x}")

    return f"{prefix}_{re.sub(r'[^A-Za-z0-9_]', escaped, text)}"
