"""Two versions of a calculus in one, so that "they agree" is a theorem like any other.

Every engine can then look for a goal on which they differ, and the goal is shrunk and confirmed as
a counterexample is.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

from refute.check.asking.goals import ask
from refute.check.impact.changes import Change, rests_on
from refute.core.calculus import Calculus, Judgment, Status, Theorem
from refute.core.logic import (
    Apply,
    Call,
    Const,
    Exists,
    Forall,
    Formula,
    Meta,
    Pattern,
    free_metas,
    instantiate,
    map_parts,
    map_pattern,
)
from refute.core.syntax import Syntax
from refute.core.terms import Term
from refute.elaborate import membership
from refute.notation import show_formula, show_values

_OLD = " before"
_ANSWERS_SHOWN = 3


@dataclass(frozen=True, slots=True)
class Difference:
    goal: str
    """As `refute query` reads it."""
    old: str
    new: str
    """`yes`, `no`, or the answers."""
    judgment: str

    @property
    def kind(self) -> str:
        return "accepted" if self.old == "no" else "rejected" if self.new == "no" else "result"


@dataclass(frozen=True, slots=True)
class Question:
    """Whether one version derives a goal that the other does not."""

    call: Call
    theorems: tuple[Theorem, ...]
    """That it does not: first for closed, well-typed programs, and then for any goal."""


class Comparison:
    def __init__(self, old: Calculus, new: Calculus, changes: Sequence[Change]) -> None:
        self.old, self.new = old, new
        self._changes = [change for change in changes if change.subject in ("rule", "judgment")]
        self._renamed = {
            name: name + _OLD
            for name, judgment in old.judgments.items()
            if judgment.kind == "sequence"
            or rests_on(old, [Call(name, judgment.metas, by_definition=True)], self._changes)
            or rests_on(old, [Call(name, judgment.metas)], self._changes)
        }

    @cached_property
    def obstacle(self) -> str | None:
        """Why the two cannot be asked the same goals, if they cannot."""
        before, after = self.old.syntax, self.new.syntax
        for name in sorted(before.sorts.keys() & after.sorts.keys()):
            if before.sorts[name].kind != after.sorts[name].kind:
                return f"`{name}` is another kind of sort"
        for tag in sorted(before.productions.keys() & after.productions.keys()):
            if before.productions[tag].children != after.productions[tag].children:
                return f"a production of `{before.productions[tag].sort}` binds other names"
        return None

    @cached_property
    def both(self) -> Calculus:
        old, new = self.old.syntax, self.new.syntax
        syntax = new
        if not old.productions.keys() <= new.productions.keys():
            sorts, roots = {**old.sorts, **new.sorts}, {**old.roots, **new.roots}
            syntax = replace(
                new, sorts=sorts, roots=roots, productions={**old.productions, **new.productions}
            )
        earlier = map(self._earlier_judgment, self.old.judgments.values())
        judgments = dict(self.new.judgments)
        judgments |= {j.name: j for j in earlier if j.name not in judgments}
        return Calculus(self.new.name, syntax, judgments, {})

    def questions(self) -> Iterator[Question]:
        """For the judgments that changed, and for those that type and run programs."""
        if self.obstacle:
            return
        new = self.new
        steps = [judgment.name for judgment in new.reductions[:1]]
        typings = [typing.judgment for step in steps if (typing := self._typing(step))]
        runs = [j.name for j in new.judgments.values() if j.closure_of in steps]
        changed = [change.owner for change in self._changes]
        for name in dict.fromkeys([*typings, *steps, *runs, *changed]):
            after, before = new.judgments.get(name), self.old.judgments.get(name)
            if (
                after
                and before
                and name in self._renamed
                and self._runs_in_both(name)
                and (after.sorts, after.kind) == (before.sorts, before.kind)
                and after.kind in ("relation", "function", "subset", "closure")
            ):
                yield from self._questions_about(after)

    def difference(self, question: Question, values: Mapping[Meta, Term]) -> Difference | None:
        """The goal that these values make, with its outputs left open if few answers fit."""
        call, smallest = question.call, self.both.syntax.smallest
        values = {meta: smallest[meta.sort] for meta in free_metas(call)} | dict(values)
        outputs = free_metas(*(call.args[i] for i in self.new.judgments[call.judgment].outputs))
        for unknowns in dict.fromkeys([outputs, ()]):
            given = {m: Const(values[m]) for m in free_metas(call) if m not in unknowns}
            goal = instantiate(call, given)
            old, new = (self._answers(each) for each in (self._earlier(goal), goal))
            if old and new and old != new:
                marked = {meta: replace(meta, name=f"?{meta.name}") for meta in unknowns}
                text = show_formula(self.both, instantiate(goal, marked))
                return Difference(text, old, new, call.judgment)
        return None

    def _answers(self, goal: Formula) -> str | None:
        status, answers, complete = ask(self.both, goal, limit=_ANSWERS_SHOWN)
        if status is Status.UNKNOWN or not complete:
            return None
        shown = (show_values(self.both, answer).items() for answer in answers)
        texts = sorted(", ".join(f"{name} = {term}" for name, term in each) for each in shown)
        return ";  ".join(filter(None, texts)) or status.value

    def _questions_about(self, judgment: Judgment) -> Iterator[Question]:
        syntax = self.new.syntax
        metas = _distinct(judgment.metas)
        if judgment.closure_of and not (metas := self._to_a_value(judgment, metas)):
            return
        call = Call(judgment.name, metas, by_definition=True)
        closed = {
            metas[i]: Const(syntax.smallest[metas[i].sort])
            for i in judgment.inputs
            if _is_context(syntax, metas[i].sort)
        }
        guards: list[tuple[Formula, ...]] = [()]
        if typing := self._typing(judgment.closure_of or judgment.name, metas):
            guards = [(typing,)] + ([] if judgment.closure_of else guards)
        for is_gain in (True, False):
            has, lacks = (call, self._earlier(call)) if is_gain else (self._earlier(call), call)
            name = f"{judgment.name} {'gains' if is_gain else 'loses'} nothing"
            theorems = []
            for guard, fixed in product(guards, [closed, {}] if closed else [{}]):
                typed = (typing if is_gain else self._earlier(typing) for typing in guard)
                held = instantiate(has, fixed)
                hypotheses = (*typed, held, *membership.guards(self.new, free_metas(held)))
                theorems.append(Theorem(name, hypotheses, instantiate(lacks, fixed)))
            yield Question(call, tuple(theorems))

    def _to_a_value(self, closure: Judgment, metas: tuple[Meta, ...]) -> tuple[Meta, ...]:
        """A run is compared by its result: the steps on the way are the step's own business."""
        roots = self.new.syntax.roots.items()
        values = {root.sort: word for word, root in reversed([*roots]) if root.subset == "value"}
        results = [i for i in closure.outputs if metas[i].sort in values]
        if not results or "value" in self._renamed:
            return ()
        last = metas[results[-1]]
        value = Meta(values[last.sort], last.sort, "value")
        return tuple(value if meta == last else meta for meta in metas)

    def _typing(self, step: str, metas: tuple[Meta, ...] = ()) -> Call | None:
        """What the theorems about a reduction assume of its program, said of `metas`."""
        calculus, judgment = self.new, self.new.judgments[step]
        if judgment not in calculus.reductions[:1]:
            return None
        for theorem in calculus.theorems.values():
            calls = [h for h in theorem.hypotheses if isinstance(h, Call)]
            for run in (c for c in calls if step in (c.judgment, calculus.callee(c).closure_of)):
                given = [run.args[i] for i in judgment.inputs]
                for typing in calls:
                    about = set(free_metas(typing))
                    is_other = typing is not run and calculus.callee(typing).kind == "relation"
                    if is_other and about & set(given) and not about & set(run.args) - set(given):
                        names: dict[Meta, Pattern] = {
                            meta: replace(meta, name=f"{meta.name}_typed") for meta in about
                        }
                        for place, meta in zip(judgment.inputs, given, strict=True):
                            if metas and isinstance(meta, Meta):
                                names[meta] = metas[place]
                        found = instantiate(typing, names)
                        assert isinstance(found, Call)
                        return found if self._runs_in_both(found.judgment) else None
        return None

    def _runs_in_both(self, name: str) -> bool:
        return all(name in c.judgments for c in (self.old, self.new))

    def _earlier_judgment(self, judgment: Judgment) -> Judgment:
        if judgment.name not in self._renamed:
            return judgment
        rules = tuple(
            replace(
                rule,
                premises=tuple(map(self._earlier, rule.premises)),
                conclusion=tuple(map_pattern(p, self._earlier_part) for p in rule.conclusion),
            )
            for rule in judgment.rules
        )
        closure_of = self._renamed.get(judgment.closure_of or "", judgment.closure_of)
        name = self._renamed[judgment.name]
        return replace(judgment, name=name, rules=rules, closure_of=closure_of, decides=None)

    def _earlier(self, formula: Formula) -> Formula:
        """The formula, as the old rules mean it."""
        if isinstance(formula, Call):
            name = self.old.callee(formula).name
            formula = Call(self._renamed.get(name, name), formula.args, by_definition=True)
        if isinstance(formula, Exists | Forall):
            bound = (self._earlier_part(meta) for meta in formula.bound)
            formula = replace(formula, bound=free_metas(*bound))
        return map_parts(formula, self._earlier, lambda p: map_pattern(p, self._earlier_part))

    def _earlier_part(self, pattern: Pattern) -> Pattern:
        match pattern:
            case Apply(function, args) if function in self._renamed:
                return Apply(self._renamed[function], args)
            case Meta(subset=str(subset)) if subset in self._renamed:
                return replace(pattern, subset=self._renamed[subset])
        return pattern


def _distinct(metas: tuple[Meta, ...]) -> tuple[Meta, ...]:
    """A heading may use one letter twice, or a subset's, and here each stands for any term."""
    names = [meta.name for meta in metas]
    return tuple(
        Meta(meta.name + "'" * names[:index].count(meta.name), meta.sort)
        for index, meta in enumerate(metas)
    )


def _is_context(syntax: Syntax, sort: str) -> bool:
    return syntax.sorts[sort].kind == "context"
