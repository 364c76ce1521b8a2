"""What the usual meta productions mean. Ott itself says so only to proof assistants."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from refute.core.calculus import PLUG
from refute.core.logic import Apply, Node, Pattern, Subst
from refute.core.syntax import Root, Syntax
from refute.notation.grammar import dots
from refute.notation.grammar.expansions import is_entry
from refute.notation.text.tokens import CLOSERS, OPENERS
from refute.ott.model import Alternative, Repeat, Symbol, prover_homs
from refute.ott.notation import Notation

Items = list[tuple[Pattern, ...] | None]
"""A list in a meta production. None stands for its dots."""

_HOM_TOKEN = re.compile(r"\[\[.*?\]\]|[\w']+|\S")
_LONGEST_HOM = 200
_MAPS_TO = ("/", ":=", "|->", "~>", "<-", "->", "=>", "=", "\\", "↦", "←", "→")


class Idiom(NamedTuple):
    title: str
    make: Callable[..., Any]
    """From the translated fields, a pattern or a formula."""


class Idioms:
    def __init__(self, notation: Notation, syntax: Syntax) -> None:
        self._notation = notation
        self._syntax = syntax
        self._named = {a.name: a for a in notation.productions}

    def of(self, meta: Alternative) -> Idiom | None:
        roots = self._syntax.roots
        symbols = [s for f in meta.fields for s in (f.item if isinstance(f, Repeat) else [f])]
        if meta.category not in roots or any(
            isinstance(symbol, Symbol) and symbol.root not in roots for symbol in symbols
        ):
            return None
        readers = (self._grouping, self._sugar, self._filling, self._substitution, self._entries)
        return next(filter(None, (read(meta) for read in readers)), None)

    def _root(self, symbol: Symbol) -> Root:
        return self._syntax.roots[symbol.root]

    def _sorts(self, parts: Sequence[object]) -> list[str]:
        return [self._root(part).sort for part in parts if isinstance(part, Symbol)]

    def _sort(self, meta: Alternative) -> str:
        return self._syntax.roots[meta.category].sort

    def _grouping(self, meta: Alternative) -> Idiom | None:
        match meta.elements:
            case ["(", Symbol() as inner, ")"] if self._root(inner).sort == self._sort(meta):
                return Idiom("parentheses", lambda term: term)
        return None

    def _filling(self, meta: Alternative) -> Idiom | None:
        match meta.elements:
            case [Symbol() as frame, str(), Symbol() as term, str()]:
                sort = self._syntax.sorts[self._root(frame).sort]
                if sort.kind == "frame" and sort.of == self._root(term).sort == self._sort(meta):
                    return Idiom("filling a frame", lambda *args: Apply(PLUG + sort.name, args))
        return None

    def _sugar(self, meta: Alternative) -> Idiom | None:
        """A hom that only applies productions to the fields, as `(E_app (E_lam [[x]] ...) ...)`."""
        if any(isinstance(field, Repeat) for field in meta.fields):
            return None
        for hom in prover_homs(meta.homs):
            tokens = ["(", *_HOM_TOKEN.findall(hom), ")"][::-1]
            found = self._expansion(meta, tokens) if len(tokens) < _LONGEST_HOM else None
            if found and not tokens and found[0] == self._sort(meta):
                return Idiom("an abbreviation", found[1])
        return None

    def _expansion(
        self, meta: Alternative, tokens: list[str]
    ) -> tuple[str, Callable[..., Pattern]] | None:
        """The sort of the next argument on the stack of tokens, and how to make it."""
        token = tokens.pop() if tokens else ""
        words = [field.word for field in meta.fields if isinstance(field, Symbol)]
        if token.startswith("[[") and token[2:-2].strip() in words:
            number = words.index(token[2:-2].strip())
            return self._sorts(meta.fields)[number], lambda *args: args[number]
        is_call = token == "("
        if is_call and tokens and tokens[-1] not in self._named:
            inner = self._expansion(meta, tokens)
            return inner if tokens and tokens.pop() == ")" else None
        head = self._named.get(tokens.pop() if is_call and tokens else token)
        production = head and self._syntax.productions.get(self._notation.productions[head].tag)
        if not production:
            return None
        found = [self._expansion(meta, tokens) for _ in production.fields] if is_call else []
        parts = [part for part in found if part]
        if [sort for sort, _ in parts] != [field.sort for field in production.fields]:
            return None
        if is_call and (not tokens or tokens.pop() != ")"):
            return None
        return production.sort, lambda *args: dots.applied(
            self._syntax, production, [make(*args) for _, make in parts], meta.place
        )

    def _substitution(self, meta: Alternative) -> Idiom | None:
        """The body stands outside the brackets, and a name and its value inside them."""
        outside = list(_unbracketed(meta))
        if len(outside) != 1 or self._sorts(outside) != [self._sort(meta)]:
            return None
        body = meta.fields.index(outside[0])
        inside = [field for field in meta.fields if field is not outside[0]]
        run = inside[0] if len(inside) == 1 and isinstance(inside[0], Repeat) else None
        signs, pair = (run.item, run.item) if run else (meta.elements, tuple(inside))
        sorts = self._sorts(pair)
        if len(sorts) != 2 or not (run or len(inside) == 2) or set(signs).isdisjoint(_MAPS_TO):
            return None
        # In `[y / x] e` the name comes second, and in `e[x := y]` first.
        for name in (1, 0) if "/" in signs else (0, 1):
            if self._substitutes(meta, sorts[name], sorts[1 - name]):
                make = _simultaneous if run else _single
                return Idiom("substitution", make(body, name))
        return None

    def _substitutes(self, meta: Alternative, names: str, values: str) -> bool:
        syntax = self._syntax
        if syntax.sorts[names].kind != "name" or values not in (
            names,
            *syntax.variable_tags(names),
        ):
            return False
        declared = [name.text for _, _, name in self._notation.document.substitutions]
        if homs := prover_homs(meta.homs):
            return any(word in hom for hom in homs for word in ("subst", "open_", *declared))
        # A store's `s[x |-> v]` looks the same, but updates it.
        keyed = [p for p in syntax.by_sort[self._sort(meta)] if not p.is_injection and not p.binds]
        return not any(field.sort == names for p in keyed for field in p.fields)

    def _entries(self, meta: Alternative) -> Idiom | None:
        match meta.elements:
            case [Symbol() as rest, str(), Repeat(item)] if self._sorts([rest]) == [
                self._sort(meta)
            ]:
                wanted = [self._sort(meta), *self._sorts(item)]
            case _:
                return None
        entries = [p for p in self._syntax.by_sort[wanted[0]] if is_entry(self._syntax, p)]
        entries = [p for p in entries if [field.sort for field in p.fields] == wanted]

        def extended(context: Pattern, items: Items) -> Pattern:
            for each in items:
                tag = entries[0].tag if each else dots.ELLIPSIS
                context = Node(tag, (context, *(each or ())))
            return context

        return Idiom("a context with more entries", extended) if len(entries) == 1 else None


def _unbracketed(meta: Alternative) -> Iterator[Symbol | Repeat]:
    depth = 0
    for element in meta.elements:
        if isinstance(element, str):
            depth += (element in (*OPENERS, "<")) - (element in (*CLOSERS, ">"))
        elif depth == 0:
            yield element


def _single(body: int, name: int) -> Callable[..., Pattern]:
    def make(*args: Pattern) -> Pattern:
        pair = [*args[:body], *args[body + 1 :]]
        return Subst(args[body], pair[name], pair[1 - name])

    return make


def _simultaneous(body: int, name: int) -> Callable[..., Pattern]:
    def make(*args: Any) -> Pattern:
        pairs = [
            Node(dots.PAIR, (pair[name], pair[1 - name])) if pair else Node(dots.ELLIPSIS, ())
            for pair in args[1 - body]
        ]
        return Node(dots.SIMULTANEOUS, (args[body], *pairs))

    return make
