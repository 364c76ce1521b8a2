"""What differs between two versions of a calculus, apart from layout and renaming."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import Literal

from refute.core.calculus import Calculus, Judgment, Rule, Theorem
from refute.core.logic import Formula, Meta, Pattern, conjuncts, walk
from refute.core.syntax import Production, Syntax
from refute.notation import show_form, show_rule, show_theorem

Subject = Literal["rule", "judgment", "production", "theorem", "calculus"]


@dataclass(frozen=True, slots=True)
class Change:
    subject: Subject
    name: str
    owner: str
    """The judgment of a rule, or the sort of a production. Otherwise the name again."""
    old: str | None
    new: str | None

    @property
    def kind(self) -> str:
        return "added" if self.old is None else "removed" if self.new is None else "changed"


def changes_between(old: Calculus, new: Calculus) -> list[Change]:
    return [*_productions(old, new), *_judgments(old, new), *_theorems(old, new)]


def deletion_of(calculus: Calculus) -> list[Change]:
    """The calculus, and each theorem that is no longer checked. Its rules go without saying."""
    name = calculus.name
    whole = Change("calculus", name, name, f"calculus {name}", None)
    return [whole, *_theorems(calculus, empty_calculus(name))]


def empty_calculus(name: str) -> Calculus:
    return Calculus(name, Syntax({}, {}, {}), {}, {})


def is_affected(calculus: Calculus, theorem: Theorem, changes: Sequence[Change]) -> bool:
    """Whether a theorem's statement changed, or anything that its meaning rests on."""
    return any(c.subject == "theorem" and c.name == theorem.name for c in changes) or rests_on(
        calculus, theorem.formulas, changes
    )


def rests_on(calculus: Calculus, formulas: Sequence[Formula], changes: Sequence[Change]) -> bool:
    used = distances(calculus, formulas)
    parts = [*formulas, *(p for n in used for r in calculus.judgments[n].rules for p in _parts(r))]
    sorts = {part.sort for part in walk(*parts) if isinstance(part, Meta)}
    sorts = sorts.union(*(calculus.syntax.reaches[sort] for sort in sorts))
    return any(
        change.owner in (sorts if change.subject == "production" else used)
        for change in changes
        if change.subject != "theorem"
    )


def distances(calculus: Calculus, formulas: Sequence[Formula]) -> dict[str, int]:
    """The judgments that the formulas rest on, each with the number of calls on the way to it."""
    found = dict.fromkeys(calculus.called(*formulas), 0)
    queue = list(found)
    for name in queue:
        judgment = calculus.judgments[name]
        for callee in calculus.called(*(p for rule in judgment.rules for p in _parts(rule))):
            if callee not in found:
                found[callee] = found[name] + 1
                queue.append(callee)
    return found


def python_files(calculus: Calculus, only: str | None = None) -> Iterator[Path]:
    """The files of its `%python` judgments, and those beside them, which they may import."""
    for name, judgment in calculus.judgments.items():
        if (python := judgment.python) and only in (None, name):
            yield from (Path(python.place.file).parent / python.file).parent.glob("*.py")


def _parts(rule: Rule) -> tuple[Pattern | Formula, ...]:
    return (*rule.conclusion, *rule.premises)


def meaning(conclusion: Sequence[Pattern | Formula], premises: Sequence[Formula]) -> Hashable:
    """The same for two rules that differ in their metavariables' names or their premises' order."""
    numbers: dict[str, int] = {}

    def key(item: object, is_final: bool) -> Hashable:
        if isinstance(item, Meta):
            if is_final:
                numbers.setdefault(item.name, len(numbers))
            return numbers.get(item.name), item.sort, item.subset
        if is_dataclass(item):
            parts = (getattr(item, field.name) for field in fields(item))
            return type(item).__name__, *(key(part, is_final) for part in parts)
        if isinstance(item, tuple):
            return tuple(key(part, is_final) for part in item)
        return type(item).__name__, item

    keys = [key(tuple(conclusion), True)]
    waiting = [part for premise in premises for part in conjuncts(premise)]
    while waiting:
        first = min(waiting, key=lambda premise: repr(key(premise, False)))
        waiting.remove(first)
        keys.append(key(first, True))
    return tuple(keys)


def _productions(old: Calculus, new: Calculus) -> Iterator[Change]:
    def shown(production: Production | None) -> str | None:
        if production is None:
            return None
        labels = [field.label for field in production.fields]
        binds = (f"  %bind {labels[name]} in {labels[scope]}" for name, scope in production.binds)
        return show_form(production.form) + "".join(binds)

    def essence(production: Production | None) -> object:
        return production and (set(production.binds), [f.subset for f in production.fields])

    for tag, production in {**old.syntax.productions, **new.syntax.productions}.items():
        before, after = old.syntax.productions.get(tag), new.syntax.productions.get(tag)
        is_hidden = (new if after else old).syntax.sorts[production.sort].is_hidden
        if essence(before) != essence(after) and not is_hidden:
            name = show_form(production.form)
            yield Change("production", name, production.sort, shown(before), shown(after))


def _judgments(old: Calculus, new: Calculus) -> Iterator[Change]:
    for name in {**old.judgments, **new.judgments}:
        before, after = old.judgments.get(name), new.judgments.get(name)
        if any(judgment and not judgment.is_declared for judgment in (before, after)):
            continue
        headings = [_heading(c, c.judgments.get(name)) for c in (old, new)]
        if _essence(old, before) != _essence(new, after):
            yield Change("judgment", name, name, *headings)
        yield from _rules(old, new, name)


def _heading(calculus: Calculus, judgment: Judgment | None) -> str | None:
    if judgment is None:
        return None
    notes = {
        "%out": ", ".join(
            judgment.metas[i].name for i in judgment.outputs if not judgment.has_result
        ),
        "%closure": judgment.closure_of,
        "%python": judgment.python,
        "decided by": calculus.deciders.get(judgment.name),
    }
    return show_form(judgment.form) + "".join(f"  {k} {v}" for k, v in notes.items() if v)


def _essence(calculus: Calculus, judgment: Judgment | None) -> object:
    if judgment is None:
        return None
    code: object = None
    if python := judgment.python:
        files = {file.name: file.read_bytes() for file in python_files(calculus, judgment.name)}
        code = Path(python.file).name, python.function, files
    decider = calculus.deciders.get(judgment.name)
    heading = judgment.kind, judgment.sorts, judgment.outputs, judgment.closure_of
    return heading, decider, code, bool(judgment.undefined)


def _rules(old: Calculus, new: Calculus, name: str) -> Iterator[Change]:
    before, after = (
        {
            rule.name: (_rule_meaning(rule.written or rule), show_rule(c, name, rule))
            for rule in (c.judgments[name].rules if name in c.judgments else ())
        }
        for c in (old, new)
    )
    old_keys, new_keys = ([key for key, _ in side.values()] for side in (before, after))
    is_function = name in new.judgments and new.judgments[name].kind == "function"
    kept = set(old_keys) & set(new_keys)
    if is_function and [k for k in old_keys if k in kept] != [k for k in new_keys if k in kept]:
        # The first clause that applies wins, so a move is a change.
        kept = {first for first, second in zip(old_keys, new_keys, strict=False) if first == second}
    gone, come = (
        {rule: text for rule, (key, text) in side.items() if key not in kept}
        for side in (before, after)
    )
    for rule in {**gone, **come}:
        yield Change("rule", rule, name, gone.get(rule), come.get(rule))


def _rule_meaning(rule: Rule) -> Hashable:
    return meaning(rule.conclusion, rule.premises)


def _theorems(old: Calculus, new: Calculus) -> Iterator[Change]:
    def stated(theorem: Theorem | None) -> Theorem | None:
        """A line `expect false` of a variation is no part of the theorem as it was written."""
        return theorem and replace(theorem.written or theorem, expected=theorem.expected)

    def essence(theorem: Theorem | None) -> object:
        if theorem is None:
            return None
        claim = meaning([theorem.conclusion], theorem.hypotheses)
        return claim, theorem.decidable, theorem.expected

    for name in {**old.theorems, **new.theorems}:
        before, after = stated(old.theorems.get(name)), stated(new.theorems.get(name))
        if essence(before) != essence(after):
            texts = (show_theorem(c, t) if t else None for c, t in ((old, before), (new, after)))
            yield Change("theorem", name, name, *texts)
