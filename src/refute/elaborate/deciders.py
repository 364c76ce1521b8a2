"""`%decides`: which calls run the algorithm, and the two theorems that justify that."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

from refute.core.calculus import Calculus, Judgment, Theorem
from refute.core.logic import Apply, Call, Formula, Meta, Pattern, map_parts, walk


def obligations(algorithm: Judgment, definition: Judgment) -> list[Theorem]:
    """They are about all terms, whatever roots the headings have, as a call may be on any."""

    def call(judgment: Judgment, args: tuple[Pattern, ...]) -> Call:
        return Call(judgment.name, args, by_definition=judgment is definition)

    theorems = []
    pairs = ((algorithm, definition), (definition, algorithm))
    for name, (assumed, claimed) in zip(algorithm.obligations, pairs, strict=True):
        args = tuple(
            replace(
                meta,
                subset=meta.subset if _only_holds_within(assumed, n, meta.subset) else None,
                place=algorithm.place,
            )
            for n, meta in enumerate(algorithm.metas)
        )
        hypothesis, conclusion = call(assumed, args), call(claimed, args)
        theorems.append(
            Theorem(
                name,
                (hypothesis,),
                conclusion,
                algorithm.cite,
                place=algorithm.place,
                is_obligation=True,
            )
        )
    return theorems


def _only_holds_within(judgment: Judgment, position: int, subset: str | None) -> bool:
    """If so, saying it leaves out no case, and spares the search those that cannot matter."""
    heads = [rule.conclusion[position] for rule in judgment.rules]
    return bool(heads) and all(isinstance(h, Meta) and h.subset == subset for h in heads)


def with_own_definitions(calculus: Calculus) -> Calculus:
    """A definition must not rest on its algorithm, however long the way back to itself."""

    def definition(call: Call) -> str:
        return call.judgment

    for name in calculus.deciders:
        calculus = _marked(calculus, name, _reached(calculus, name, definition))
    for name in calculus.deciders:
        calculus = _marked(calculus, name, _reached(calculus, name, None))
    return calculus


def _reached(calculus: Calculus, start: str, follow: Callable[[Call], str] | None) -> list[str]:
    """The judgments on the way from a definition's rules. By default calls go where they run."""
    found = [start]
    for name in found:
        rules = calculus.judgments[name].rules
        for part in walk(*(item for rule in rules for item in (*rule.conclusion, *rule.premises))):
            match part:
                case Call(callee) if callee != start:
                    callee = follow(part) if follow else calculus.callee(part).name
                case Apply(callee):
                    pass
                case _:
                    continue
            found += [callee] * (callee not in found)
    return found


def _marked(calculus: Calculus, definition: str, callers: Iterable[str]) -> Calculus:
    judgments = dict(calculus.judgments)
    for judgment in map(judgments.__getitem__, callers):
        rules = [
            replace(rule, premises=premises) if premises != rule.premises else rule
            for rule in judgment.rules
            for premises in [tuple(by_definition(p, [definition]) for p in rule.premises)]
        ]
        judgments[judgment.name] = replace(judgment, rules=tuple(rules))
    return replace(calculus, judgments=judgments)


def by_definition(formula: Formula, judgments: Collection[str]) -> Formula:
    """Mark the calls of these judgments to be run by their own rules."""
    if isinstance(formula, Call) and formula.judgment in judgments:
        return replace(formula, by_definition=True)
    return map_parts(formula, lambda part: by_definition(part, judgments))


def without_algorithms(calculus: Calculus) -> Calculus:
    """Every judgment runs by its own rules, at any depth."""
    judgments = {name: replace(j, decides=None) for name, j in calculus.judgments.items()}
    return replace(calculus, judgments=judgments) if calculus.deciders else calculus
