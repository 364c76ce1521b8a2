"""The mutants of a calculus: each is one small slip in one rule."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

from refute.check.impact.changes import meaning
from refute.core.calculus import PLUG, Calculus, Judgment, Rule, is_imported
from refute.core.errors import RefuteError
from refute.core.logic import (
    Abs,
    Apply,
    Arith,
    Call,
    Compare,
    Equal,
    Exists,
    Forall,
    Formula,
    Meta,
    Node,
    Not,
    NotIn,
    Pattern,
    Repeated,
    Subst,
    conjuncts,
    instantiate,
    instantiate_pattern,
    occurrences,
    parts_of,
    walk,
)
from refute.elaborate.stages import with_rule
from refute.lower.validation import validate_rule
from refute.notation import show_formula, show_pattern
from refute.notation.grammar.dots import has_dots, is_written

Item = Pattern | Formula
Edit = tuple[str, str, Rule | None]
"""An operator, what it did in words, and the new rule."""

_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "=": "!=", "!=": "="}


@dataclass(frozen=True, slots=True)
class Mutant:
    judgment: str
    rule: Rule
    operator: str
    change: str
    replacement: Rule | None

    def applied_to(self, calculus: Calculus) -> Calculus:
        return with_rule(calculus, calculus.judgments[self.judgment], self.rule, self.replacement)


def mutants_of(calculus: Calculus) -> Iterator[Mutant]:
    """Those that mean the same as an earlier one, or that could not run, are left out."""
    for judgment in filter(_is_written, calculus.judgments.values()):
        for rule in (rule for rule in judgment.rules if not calculus.lacking(rule)):
            written = rule.written or rule
            seen = {meaning(written.conclusion, written.premises)}
            for operator, change, new in _edits(calculus, judgment, written):
                key = new and meaning(new.conclusion, new.premises)
                mutant = Mutant(judgment.name, rule, operator, change, new)
                if key not in seen and _runs(calculus, mutant):
                    seen.add(key)
                    yield mutant


def _is_written(judgment: Judgment) -> bool:
    return judgment.kind in ("relation", "function", "subset", "plug") and not (
        is_imported(judgment.name)
        or judgment.is_membership
        or judgment.is_shorthand
        or judgment.compatible_with
    )


def _runs(calculus: Calculus, mutant: Mutant) -> bool:
    try:
        validate_rule(mutant.applied_to(calculus), mutant.judgment, mutant.rule.name)
    except RefuteError:
        return False
    return True


def _edits(calculus: Calculus, judgment: Judgment, rule: Rule) -> Iterator[Edit]:
    def shown(item: Item) -> str:
        show: Any = show_pattern if isinstance(item, Pattern) else show_formula
        return f"`{show(calculus, item)}`"

    if judgment.kind in ("subset", "plug"):
        alternative = rule.conclusion[-1]
        yield "drop_rule", f"drop the alternative {shown(alternative)}", None
        return
    yield "drop_rule", "drop the rule", None
    premises = tuple(part for premise in rule.premises for part in conjuncts(premise))
    for index, premise in enumerate(premises):
        rest = premises[:index] + premises[index + 1 :]
        yield "drop_premise", f"drop the premise {shown(premise)}", replace(rule, premises=rest)
    for meta in (meta for meta in rule.metas if meta.subset):
        yield (
            "drop_premise",
            f"drop the condition `{meta.name} is {meta.subset}`",
            _widened(rule, meta),
        )

    lines: tuple[Formula, ...] = (*premises, Call(judgment.name, rule.conclusion))
    for index, line in enumerate(lines):
        for operator, new in _slips(calculus, rule, line, is_conclusion=index == len(premises)):
            changed = (*lines[:index], new, *lines[index + 1 :])
            assert isinstance(changed[-1], Call)
            mutated = replace(rule, premises=changed[:-1], conclusion=changed[-1].args)
            yield operator, f"{shown(line)} becomes {shown(new)}", mutated


def _widened(rule: Rule, meta: Meta) -> Rule:
    wider = {meta: replace(meta, subset=None)}
    return replace(
        rule,
        premises=tuple(instantiate(premise, wider) for premise in rule.premises),
        conclusion=tuple(instantiate_pattern(pattern, wider) for pattern in rule.conclusion),
    )


def _slips(
    calculus: Calculus, rule: Rule, line: Formula, is_conclusion: bool
) -> Iterator[tuple[str, Formula]]:
    for part, put in _places(line, lambda new: new):
        match part:
            case Not(Exists(_, body) | body):
                yield "flip_negation", put(body)
            case Compare(symbol):
                yield "flip_negation", put(replace(part, operator=_OPPOSITE[symbol]))
            case NotIn() | Equal() if part is line and not is_conclusion:
                yield "flip_negation", put(Not(part))
            case Subst(body):
                yield "skip_substitution", put(body)
            case Call(_, args) | Node(_, args) | Apply(_, args):
                plain = [i for i, arg in enumerate(args) if not has_dots(arg)]
                for i, j in combinations(plain, 2):
                    if _sorts(calculus, args[i]) == _sorts(calculus, args[j]):
                        if is_conclusion and part is line and _calls(args[i], args[j]):
                            # A call in place of a pattern would have to be run backward.
                            continue
                        swapped = [*args]
                        swapped[i], swapped[j] = args[j], args[i]
                        yield "swap_arguments", put(replace(part, args=tuple(swapped)))
            case Meta() if other := _lookalike(rule, part):
                yield "confuse_metavariables", put(other)


def _calls(*patterns: Pattern) -> bool:
    return any(
        isinstance(part, Arith | Subst) or (isinstance(part, Apply) and PLUG not in part.function)
        for part in walk(*patterns)
    )


def _sorts(calculus: Calculus, pattern: Pattern) -> tuple[str, ...]:
    if isinstance(pattern, Abs):
        return (calculus.sort_of(pattern.name), *_sorts(calculus, pattern.body))
    return (calculus.sort_of(pattern),)


def _lookalike(rule: Rule, meta: Meta) -> Meta | None:
    """The one that is spelt most like it. Trying them all would give mutants by the thousand."""
    if occurrences(*rule.conclusion, *rule.premises).count(meta) < 2:
        return None
    peers = [m for m in rule.metas if m.sort == meta.sort and m != meta]
    return max(
        peers,
        key=lambda m: len(set(m.name) & set(meta.name)) + (m.name[0] == meta.name[0]),
        default=None,
    )


def _places(item: Item, put: Callable[[Any], Any]) -> Iterator[tuple[Item, Callable[[Any], Any]]]:
    """Each part, and a way to put another in its place. Binders and dots stay as they are."""
    if isinstance(item, Repeated) or (isinstance(item, Node) and is_written(item.tag)):
        return
    yield item, put
    parts = parts_of(item)
    for index, part in enumerate(parts):
        if index == 0 and isinstance(item, Abs):
            continue

        def put_part(new: Item, index: int = index) -> Any:
            return put(_rebuilt(item, (*parts[:index], new, *parts[index + 1 :])))

        yield from _places(part, put_part)


def _rebuilt(item: Any, parts: tuple[Item, ...]) -> Item:
    if hasattr(item, "args"):
        return replace(item, args=parts)  # type: ignore[no-any-return]
    make: Any = type(item)
    if hasattr(item, "parts"):
        rebuilt: Item = make(parts)
    elif isinstance(item, Exists | Forall):
        rebuilt = make(item.bound, *parts)
    else:
        rebuilt = make(item.operator, *parts) if isinstance(item, Compare) else make(*parts)
    return rebuilt
