"""The judgments and functions that are made for provers' terms."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from refute.core.calculus import Judgment, JudgmentKind, Rule, numbered
from refute.core.logic import (
    Exists,
    Forall,
    Formula,
    Meta,
    Pattern,
    conjuncts,
    free_metas,
    instantiate_pattern,
    map_parts,
    walk,
)
from refute.core.syntax import Field, Form, Items, Syntax, Terminal
from refute.notation.grammar.dots import has_dots
from refute.notation.grammar.list_sorts import list_sort, with_hidden
from refute.ott.notation import word_for
from refute.ott.provers.formulas import FALSE, solved

Clause = tuple[Sequence[Pattern], Sequence[Formula]]
"""A conclusion and its premises."""


class Helpers:
    def __init__(self, syntax: Syntax, taken: Iterable[str]) -> None:
        self.syntax = syntax
        self.judgments: dict[str, Judgment] = {}
        self._taken = set(taken)

    def name(self, hint: str) -> str:
        """One that is also a terminal in its form, and so is like no metavariable."""
        stem = word_for(hint).rstrip("_0123456789") or "helper"
        stem = "the_" + stem if self.syntax.root_of(stem) else stem
        stem = "helper" + stem.title().replace("_", "") if self.syntax.root_of(stem) else stem
        name, number = stem, 1
        while name in self._taken:
            name = f"{stem}{(number := number + 1)}"
        self._taken.add(name)
        return name

    def list_of(self, sorts: Sequence[str]) -> str:
        item = tuple(Field(f"a{n}", sort, bool(n)) for n, sort in enumerate(sorts))
        made = list_sort(item, Items(", "))
        self.syntax = with_hidden(self.syntax, made)
        return made[0].name

    def define(
        self,
        name: str,
        kind: JudgmentKind,
        sorts: Sequence[str],
        clauses: Iterable[Clause],
        outputs: Sequence[int] = (),
    ) -> None:
        outputs = (len(sorts) - 1,) if kind == "function" else outputs
        form = self._form(name, kind, sorts)
        heading = Judgment(name, kind, form, tuple(sorts), tuple(outputs), is_derived=True)
        self.judgments[name] = replace(heading, rules=self.rules(heading, clauses))

    def rules(self, heading: Judgment, clauses: Iterable[Clause]) -> tuple[Rule, ...]:
        rules = (self._rule(head, premises) for head, premises in clauses)
        return numbered(heading.name, (replace(r, place=heading.place) for r in rules if r))

    def _form(self, name: str, kind: JudgmentKind, sorts: Sequence[str]) -> Form:
        roots = (self.syntax.sorts[sort].roots[0] for sort in sorts)
        fields = [Field(f"{root}{n}", sorts[n], n > 0) for n, root in enumerate(roots)]
        result = (
            (Terminal("=", True), replace(fields.pop(), spaced=True)) if kind == "function" else ()
        )
        inside = [piece for field in fields for piece in (Terminal(",", False), field)][1:]
        return (Terminal(name, False), Terminal("(", False), *inside, Terminal(")", False), *result)

    def _rule(self, head: Sequence[Pattern], premises: Sequence[Formula]) -> Rule | None:
        whole, head = solved(free_metas(*head, *premises), premises, head)
        if whole == FALSE:
            return None
        return self._tidy(Rule("", conjuncts(whole), tuple(head)))

    def _tidy(self, rule: Rule) -> Rule:
        """With its metavariables numbered from 1."""
        items = (*rule.conclusion, *rule.premises)
        if has_dots(*items):
            return rule
        counts, names = Counter[str](), dict[Meta, Pattern]()
        for meta in (part for part in walk(*items) if isinstance(part, Meta)):
            if meta not in names and not meta.subset:
                root = self.syntax.sorts[meta.sort].roots[0]
                counts[root] += 1
                names[meta] = Meta(f"{root}_{counts[root]}", meta.sort)

        def renamed(formula: Formula) -> Formula:
            if isinstance(formula, Exists | Forall):
                bound = (
                    m for meta in formula.bound if isinstance(m := names.get(meta, meta), Meta)
                )
                return type(formula)(tuple(bound), renamed(formula.body))
            return map_parts(formula, renamed, lambda part: instantiate_pattern(part, names))

        head = tuple(instantiate_pattern(part, names) for part in rule.conclusion)
        return replace(rule, premises=tuple(map(renamed, rule.premises)), conclusion=head)

    def needed_by(self, judgments: Iterable[Judgment]) -> Iterator[Judgment]:
        """An attempt that came to nothing may have left others."""
        found, seen = list(judgments), set[str]()
        for judgment in found:
            for rule in judgment.rules:
                for part in walk(*rule.conclusion, *rule.premises):
                    name = getattr(part, "judgment", None) or getattr(part, "function", None)
                    if name in self.judgments and name not in seen:
                        seen.add(name)
                        found.append(self.judgments[name])
                        yield found[-1]
