"""`use NAME as ALIAS`: another calculus's syntax and judgments, beside a calculus's own.

A sort that both define alike is one sort, so types and contexts pass freely between the two.
Everything else comes in under the name `ALIAS.NAME`, and a judgment is written after `ALIAS:`.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from refute.core.calculus import PLUG, Calculus, Implementation, Judgment, Origin, Rule
from refute.core.errors import Place, RefuteError, suggest
from refute.core.logic import (
    Apply,
    Call,
    Const,
    Exists,
    Forall,
    Formula,
    Meta,
    Node,
    Pattern,
    map_parts,
    map_pattern,
)
from refute.core.syntax import INTEGER, Field, Form, Production, Root, Syntax, Terminal
from refute.core.terms import Term, make_name, name_sort, name_text
from refute.elaborate.lookups import lookups
from refute.notation.grammar.list_sorts import shape
from refute.notation.text.outline import Section
from refute.notation.text.source import content, listed, part, split_attributes
from refute.notation.text.tokens import KEYWORDS, WORD

_USE = re.compile(rf"(\S+) +as +({WORD.pattern})(?: *\((.*)\))?")
_ROOT = re.compile(rf" *({WORD.pattern}) +for +({WORD.pattern}) *")
_HINT = "write `use NAME as ALIAS`, and for other roots add `(t for e, w for v)`"


@dataclass(frozen=True, slots=True)
class Use:
    name: Place
    alias: str
    roots: Mapping[str, str]
    """The new spelling of each root that is given one."""
    place: Place
    shared: tuple[Place, ...] | None = None
    """The sorts that `%share` says are one in both."""


def read_use(section: Section) -> Use:
    text, attributes = split_attributes(section.heading, "share")
    found = _USE.fullmatch(content(text))
    renamings = (
        [_ROOT.fullmatch(text) for text in found[3].split(",")] if found and found[3] else []
    )
    if not found or not all(renamings):
        raise RefuteError("cannot read this `use`", section.heading, _HINT)
    roots = {renaming[2]: renaming[1] for renaming in renamings if renaming}
    shared = tuple(listed(attributes[0].value)) if attributes else None
    return Use(part(text, *found.span(1)), found[2], roots, section.heading, shared)


def still_sharing(line: str, syntax: Syntax, other: Syntax) -> str:
    """An inherited `use`, saying which sorts are one if the new syntax would suggest others."""
    line = line.partition("%share")[0].rstrip()
    found = _USE.fullmatch(line)
    assert found
    shared = [sort for sort in other.sorts if f"{found[2]}.{sort}" not in syntax.sorts]
    if {*shared, INTEGER} == {*_shared_sorts(syntax, other), INTEGER}:
        return line
    return f"{line}  %share {', '.join(s for s in shared if not other.sorts[s].is_hidden)}".rstrip()


class Import:
    """How the names of a used calculus read in the one that uses it."""

    def __init__(self, own: Syntax, use: Use, other: Calculus) -> None:
        self._use = use
        self._other = other
        self._own = own
        if own.root_of(use.alias) or use.alias in KEYWORDS:
            message = f"`{use.alias}` already has a meaning here"
            raise RefuteError(message, use.place, "choose another alias")
        for root in use.roots:
            if root not in other.syntax.roots:
                hint = suggest(root, other.syntax.roots, "roots")
                raise RefuteError(f"`{other.name}` has no root `{root}`", use.place, hint)
        is_said = use.shared is not None
        self._shared = self._said_to_be_shared() if is_said else _shared_sorts(own, other.syntax)
        self._roots = self._imported_roots()
        self._productions = {
            tag: self._production(p) for tag, p in other.syntax.productions.items()
        }
        self.syntax = self._joined()
        by_shape = {shape(j.form): j.name for j in lookups(self.syntax)}
        self._judgments = {
            name: by_shape[shape(self._form(j.form))] if j.is_implied_lookup else self._renamed(j)
            for name, j in other.judgments.items()
        }

    def judgments(self) -> list[Judgment]:
        """Without those that the joined syntax implies anew."""
        everything = self._other.judgments.values()
        return [
            self._judgment(judgment) for judgment in everything if not judgment.is_implied_lookup
        ]

    def _said_to_be_shared(self) -> set[str]:
        own, other, words = self._own, self._other.syntax, self._use.shared or ()
        hidden = {
            name for name, sort in other.sorts.items() if sort.is_hidden and name in own.sorts
        }
        allowed = {*map(content, words), *hidden, *own.sorts.keys() & {INTEGER}}
        for word in words:
            both = [
                s
                for s in other.sorts
                if s in own.sorts and other.sorts[s].kind == own.sorts[s].kind != "frame"
            ]
            if (sort := content(word)) not in both:
                raise RefuteError(
                    f"`{sort}` is not a sort of both", word, suggest(sort, both, "sorts of both")
                )
            ours = {(p.tag, p.children) for p in own.by_sort[sort]}
            if not (
                other.reaches[sort] <= allowed
                and all((p.tag, p.children) in ours for p in other.by_sort[sort])
            ):
                hint = "it needs all its productions here too, and their sorts shared as well"
                raise RefuteError(f"`{sort}` cannot be shared", word, hint)
        return {sort for sort in other.sorts if other.reaches[sort] <= allowed}

    def _qualified(self, name: str) -> str:
        return f"{self._use.alias}.{name}"

    def _sort(self, name: str) -> str:
        return name if name in self._shared or name == INTEGER else self._qualified(name)

    def _renamed(self, judgment: Judgment) -> str:
        if judgment.kind == "plug":
            return PLUG + self._qualified(judgment.name.removeprefix(PLUG))
        return self._qualified(judgment.name)

    def _imported_roots(self) -> dict[str, str]:
        """A root that is taken, and not given a new spelling, becomes `ALIAS_ROOT`."""
        spelling = {}
        for word, root in self._other.syntax.roots.items():
            if word in self._use.roots:
                spelling[word] = self._use.roots[word]
                if spelling[word] in self._own.roots:
                    message = f"`{spelling[word]}` is already a root here"
                    raise RefuteError(message, self._use.place, "choose another letter")
            elif root.subset or root.sort not in self._shared:
                is_taken = self._own.root_of(word) or word in self._use.roots.values()
                spelling[word] = f"{self._use.alias}_{word}" if is_taken else word
        return spelling

    def _joined(self) -> Syntax:
        sorts, roots = dict(self._own.sorts), dict(self._own.roots)
        for sort in self._other.syntax.sorts.values():
            if sort.name not in self._shared:
                name, words = (
                    self._sort(sort.name),
                    tuple(self._roots.get(w, w) for w in sort.roots),
                )
                sorts[name] = replace(
                    sort,
                    name=name,
                    roots=words,
                    of=sort.of and self._sort(sort.of),
                    also_of=tuple(map(self._sort, sort.also_of)),
                )
        for old, new in self._roots.items():
            root = self._other.syntax.roots[old]
            roots[new] = Root(
                self._sort(root.sort), root.subset and self._qualified(root.subset), root.is_index
            )
        imported = {p.tag: p for p in self._productions.values() if p.sort not in self._shared}
        return Syntax(sorts, {**self._own.productions, **imported}, roots)

    def _label(self, label: str) -> str:
        roots = [word for word in self._other.syntax.roots if label.startswith(word)]
        root = max(roots, key=len, default="")
        return self._roots.get(root, root) + label[len(root) :]

    def _form(self, form: Form) -> Form:
        return tuple(
            Field(
                self._label(p.label),
                self._sort(p.sort),
                p.spaced,
                p.subset and self._qualified(p.subset),
            )
            if isinstance(p, Field)
            else p
            for p in form
        )

    def _production(self, production: Production) -> Production:
        sort, form = self._sort(production.sort), self._form(production.form)
        if telescope := production.telescope:
            production = replace(
                production, telescope=replace(telescope, sort=self._sort(telescope.sort))
            )
        return replace(production, tag=f"{sort}: {shape(form)}", sort=sort, form=form)

    def _judgment(self, judgment: Judgment) -> Judgment:
        form = self._form(judgment.form)
        if judgment.kind not in ("plug", "sequence"):
            prefix = (Terminal(self._use.alias, False), Terminal(":", False))
            form = (*prefix, replace(form[0], spaced=True), *form[1:])
        return replace(
            judgment,
            name=self._judgments[judgment.name],
            form=form,
            sorts=tuple(map(self._sort, judgment.sorts)),
            rules=tuple(map(self._rule, judgment.rules)),
            decides=judgment.decides and self._judgments[judgment.decides],
            compatible_with=judgment.compatible_with and self._judgments[judgment.compatible_with],
            closure_of=judgment.closure_of and self._judgments[judgment.closure_of],
            python=judgment.python and self._implementation(judgment.name, judgment.python),
        )

    def _implementation(self, name: str, python: Implementation) -> Implementation:
        renamed = {sort: self._sort(sort) for sort in self._other.syntax.sorts}
        renamed |= {tag: production.tag for tag, production in self._productions.items()}
        origin = python.origin or Origin(self._other, name, tuple((n, n) for n in renamed))
        pairs = tuple((first, renamed.get(last, last)) for first, last in origin.renamed)
        return replace(python, origin=replace(origin, renamed=pairs))

    def _rule(self, rule: Rule) -> Rule:
        return Rule(
            self._qualified(rule.name),
            tuple(map(self._formula, rule.premises)),
            tuple(map(self._pattern, rule.conclusion)),
            tuple(map(self._label, rule.arbitrary)),
            rule.place,
            rule.written and self._rule(rule.written),
            tuple(map(self._meta, rule.fresh)),
        )

    def _meta(self, meta: Meta) -> Meta:
        subset = meta.subset and self._qualified(meta.subset)
        return Meta(self._label(meta.name), self._sort(meta.sort), subset, meta.place)

    def _formula(self, formula: Formula) -> Formula:
        formula = map_parts(formula, self._formula, self._pattern)
        if isinstance(formula, Call):
            return replace(formula, judgment=self._judgments[formula.judgment])
        if isinstance(formula, Exists | Forall):
            return replace(formula, bound=tuple(map(self._meta, formula.bound)))
        return formula

    def _pattern(self, pattern: Pattern) -> Pattern:
        def change(item: Pattern) -> Pattern:
            match item:
                case Meta():
                    return self._meta(item)
                case Node(tag, args) if tag in self._productions:
                    return Node(self._productions[tag].tag, args)
                case Apply(function, args):
                    return Apply(self._judgments[function], args)
                case Const(term):
                    return Const(self._term(term))
            return item

        return map_pattern(pattern, change)

    def _term(self, term: Term) -> Term:
        if type(term) is tuple:
            tag = self._productions[term[0]].tag if term[0] in self._productions else term[0]
            return (tag, *map(self._term, term[1:]))
        return (
            make_name(self._sort(name_sort(term)), name_text(term)) if type(term) is str else term
        )


def _shared_sorts(own: Syntax, other: Syntax) -> set[str]:
    """The sorts with the same name and productions in both, all the way down."""

    def outline(syntax: Syntax, sort: str) -> object:
        return syntax.sorts[sort].kind, {(p.tag, p.children, p.key) for p in syntax.by_sort[sort]}

    alike = {s for s in other.sorts if s in own.sorts and outline(own, s) == outline(other, s)}
    # Frames go with their judgment for filling, which is always imported.
    return {s for s in alike if other.reaches[s] <= alike and other.sorts[s].kind != "frame"}
