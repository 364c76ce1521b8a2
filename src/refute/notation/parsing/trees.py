"""From a parse tree to patterns and formulas."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

from refute.core.calculus import Judgment
from refute.core.errors import Place, RefuteError
from refute.core.logic import (
    Apply,
    Call,
    Const,
    Equal,
    Exists,
    Forall,
    Formula,
    Iff,
    Implies,
    Meta,
    Node,
    Not,
    NotIn,
    Or,
    Pattern,
    Repeated,
    Subst,
    conjoin,
    free_metas,
)
from refute.core.syntax import INTEGER, Syntax
from refute.core.terms import make_name
from refute.notation.grammar import dots
from refute.notation.grammar.arithmetic import read_arithmetic, read_comparison
from refute.notation.grammar.shorthands import empty_of
from refute.notation.parsing.readings import Branch, Leaf, Tree
from refute.notation.parsing.spelling_out import FRESH, either, has_entry
from refute.notation.text.source import content
from refute.notation.text.tokens import Token

Mode = Literal["rule", "goal", "sample"]
"""Words are metavariables in a rule, concrete names in a goal, and either in a sample."""


@dataclass(frozen=True)
class TreeReader:
    syntax: Syntax
    headings: Mapping[str, Judgment]
    read_call: Callable[[Place, "TreeReader"], Pattern]
    """For one that stands in arithmetic."""
    tokens: Sequence[Token]
    mode: Mode
    quantified: frozenset[str] = frozenset()

    def formula(self, tree: Tree) -> Formula:
        if isinstance(tree, Leaf):
            return read_comparison(self.tokens[tree.position].place, self._integer)
        kind, parts = tree.action.kind, tree.parts
        match kind:
            case "call" | "call in empty" | "chain":
                return conjoin(map(self._whatever, self._calls(tree)))
            case "=":
                return self._whatever(Equal(*self._patterns(parts)))
            case "!=":
                return Not(self._whatever(Equal(*self._patterns(parts))))
            case "notin":
                return NotIn(*self._patterns(parts))
            case "fresh" | "in fv" | "notin fv" | "in dom" | "notin dom":
                return conjoin(self._of_name(tree, name) for name in self._listed(parts[0]))
            case "exists" | "forall":
                bound = tuple(dict.fromkeys(self._variables(parts[0])))
                inside = replace(self, quantified=self.quantified | {meta.name for meta in bound})
                return (Exists if kind == "exists" else Forall)(bound, inside.formula(parts[1]))
            case "repeat":
                return Repeated((self.formula(parts[0]), self.formula(parts[2])))
        formulas = [self.formula(part) for part in parts]
        match kind:
            case "not":
                return Not(formulas[0])
            case "and":
                return conjoin(formulas)
            case "or":
                return Or(
                    tuple(p for f in formulas for p in (f.parts if isinstance(f, Or) else [f]))
                )
            case "iff":
                return Iff(*formulas)
        return Implies(*formulas)

    def conclusion(self, tree: Tree) -> Formula:
        """Of a rule, or a whole clause. A wildcard in it is for any value, and not for some."""
        assert isinstance(tree, Branch)
        if tree.action.kind == "if":
            return Implies(self.formula(tree.parts[1]), self.conclusion(tree.parts[0]))
        return conjoin(self._calls(tree))

    def _calls(self, tree: Tree) -> list[Call]:
        assert isinstance(tree, Branch)
        if tree.action.kind == "chain":
            earlier, link = self._calls(tree.parts[0]), tree.parts[1]
            assert isinstance(link, Branch)
            args = (*earlier[-1].args[:-2], earlier[-1].args[-1], self.pattern(link.parts[0]))
            return [*earlier, Call(link.action.name, args)]
        options = [self._listed(part) for part in tree.parts]
        if tree.action.kind == "call in empty":
            options.insert(0, [self._empty(self.headings[tree.action.name].sorts[0])])
        return [Call(tree.action.name, args) for args in product(*options)]

    def _listed(self, tree: Tree) -> list[Pattern]:
        if isinstance(tree, Branch) and tree.action.kind == "list":
            return [pattern for part in tree.parts for pattern in self._listed(part)]
        return [self.pattern(tree)]

    def _of_name(self, tree: Branch, name: Pattern) -> Formula:
        sign, _, what = tree.action.kind.partition(" ")
        if sign == "fresh":
            return Call(FRESH, (name,))
        terms = self._listed(tree.parts[1])
        if what == "dom":
            sort = name.sort if isinstance(name, Meta) else self._sort_of_name(name)
            is_there = has_entry(self.headings.values(), sort, name, terms[0], tree.action.name)
            return is_there if sign == "in" else Not(is_there)
        absences = [NotIn(name, term) for term in terms]
        return either(map(Not, absences)) if sign == "in" else conjoin(absences)

    def _sort_of_name(self, name: Pattern) -> str:
        if isinstance(name, Apply):
            return self.headings[name.function].sorts[-1]
        assert isinstance(name, Const)
        return self.syntax.sort_of(name.term)

    def _empty(self, sort: str) -> Node:
        production = empty_of(self.syntax, sort)
        assert production
        return Node(production.tag, ())

    def _whatever(self, atom: Formula) -> Formula:
        blanks = tuple(m for m in free_metas(atom) if m.place and content(m.place) == "_")
        return Exists(blanks, atom) if blanks else atom

    def pattern(self, tree: Tree) -> Pattern:
        if isinstance(tree, Leaf):
            return self._leaf(self.tokens[tree.position], tree.terminal[1:])
        match tree.action.kind:
            case "elements":
                place = self._place(tree)
                return dots.sequence(self.syntax, tree.action.name, self._elements(tree), place)
            case "simultaneous":
                body, pairs = tree.parts
                return Node(dots.SIMULTANEOUS, (self.pattern(body), *self._elements(pairs)))
            case "pair":
                return Node(dots.PAIR, self._patterns(tree.parts))
            case "dots":
                return Node(dots.ELLIPSIS, self._patterns(tree.parts[:-1]))
            case "wildcard":
                return self._wildcard(tree)
        args = self._patterns(tree.parts)
        if tree.action.kind == "first entry":
            args = (self._empty(self.syntax.productions[tree.action.name].sort), *args)
        if tree.action.kind == "substitute":
            return Subst(*args)
        if tree.action.kind == "apply":
            return Apply(tree.action.name, args)
        production = self.syntax.productions[tree.action.name]
        empty = (len(args),) if tree.action.kind == "item" else tree.action.empty
        for number in empty:
            none = dots.empty(self.syntax, production.fields[number].sort)
            args = (*args[:number], none, *args[number:])
        is_binding = production.binds or production.telescope
        place = self._place(tree) if is_binding else self.tokens[0].place
        return dots.applied(self.syntax, production, args, place)

    def _wildcard(self, tree: Branch) -> Meta:
        (leaf,), sort = tree.parts, self.syntax.sorts[tree.action.name]
        assert isinstance(leaf, Leaf)
        # The zero keeps it from being the first of a family.
        name = f"{sort.roots[0]}_0{leaf.position}"
        return Meta(name, sort.name, None, self.tokens[leaf.position].place)

    def _elements(self, tree: Tree) -> list[Node]:
        parts: list[Tree] = []
        while isinstance(tree, Branch) and tree.action.kind == "elements":
            parts += tree.parts[1:]
            tree = tree.parts[0]
        return [node for node in self._patterns([tree, *parts[::-1]]) if isinstance(node, Node)]

    def _place(self, tree: Tree) -> Place:
        while isinstance(tree, Branch) and tree.parts:
            tree = tree.parts[0]
        return self.tokens[tree.position if isinstance(tree, Leaf) else 0].place

    def _patterns(self, trees: Sequence[Tree]) -> tuple[Pattern, ...]:
        return tuple([self.pattern(tree) for tree in trees])

    def _variables(self, tree: Tree) -> list[Meta]:
        if isinstance(tree, Branch):
            return [meta for part in tree.parts for meta in self._variables(part)]
        token = self.tokens[tree.position]
        root = self.syntax.root_of(token.text.removeprefix("?"))
        assert root is not None
        return [self._meta(token.text, token.place, root.sort)]

    def _leaf(self, token: Token, sort: str) -> Pattern:
        if token.kind == "integer":
            return Const(int(token.text))
        if token.kind == "arithmetic":
            return read_arithmetic(token.place, self._integer)
        if token.kind != "string" and self._is_meta(token.text):
            return self._meta(token.text, token.place, sort)
        if self.syntax.sorts[sort].kind != "name":
            raise _not_quantified(token.place)
        return Const(make_name(sort, token.text))

    def _is_meta(self, word: str) -> bool:
        if word.startswith("?") or word in self.quantified:
            return True
        return self.mode != "goal" and self.syntax.root_of(word) is not None

    def _meta(self, word: str, place: Place, sort: str) -> Meta:
        name = word.removeprefix("?")
        root = self.syntax.root_of(name)
        return Meta(name, sort, root.subset if root and root.sort == sort else None, place)

    def _integer(self, place: Place) -> Pattern:
        word = content(place)
        if "(" in word:
            return self.read_call(place, self)
        root = self.syntax.root_of(word)
        is_unknown = word.startswith("?") and self.mode != "rule" and INTEGER in self.syntax.sorts
        if not is_unknown and (root is None or root.sort != INTEGER):
            hint = "arithmetic works on the metavariables that `integers` declares"
            raise RefuteError(f"`{word}` is not an integer", place, hint)
        if not self._is_meta(word):
            raise _not_quantified(place)
        return self._meta(word, place, INTEGER)


def _not_quantified(place: Place) -> RefuteError:
    word = content(place)
    hint = f"bind it with `exists {word}.`, or in a query write `?{word}`"
    return RefuteError(f"`{word}` has no value here", place, hint)
