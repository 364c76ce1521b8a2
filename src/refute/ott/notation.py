"""Ott's grammars as our syntax. Each production is respelt and read like one in a `.rules` file."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

from refute.core.calculus import Gap
from refute.core.errors import Place, RefuteError
from refute.core.syntax import INTEGER, Field, Form, Production, Root, Sort, Syntax, Terminal
from refute.notation.grammar.declarations import read_production
from refute.notation.grammar.list_sorts import with_hidden
from refute.notation.text.tokens import CLOSERS, OPENERS, WORD
from refute.ott.model import (
    DOTS,
    FORMULA,
    HOLE,
    JUDGEMENT,
    Alternative,
    Category,
    Document,
    Element,
    Repeat,
    Symbol,
    Unsupported,
    Word,
    prover_homs,
)
from refute.ott.precedence import with_precedence
from refute.ott.scan import unquoted
from refute.ott.symbols import Symbols

_NUMBERS = re.compile(r"\(?(nat|int|integer|num|Z|N|Nat|Int)\)?")
_PIECE = re.compile(r"\[\]|[()\[\]{}]|[^()\[\]{}]+")


class Notation:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.symbols = Symbols(document)
        self.productions: dict[Alternative, Production] = {}
        self.left_out: dict[Alternative, Gap] = {}
        self.grammars = {
            name: category
            for name, category in document.categories.items()
            if category.keyword == "grammar" and name not in ("terminals", JUDGEMENT)
        }
        forms = [definition.form for definition in document.definitions.values()]
        for form in (f for f in forms if f.category != JUDGEMENT):
            form.category = self.symbols.category(Word(form.category, form.place))
        self.alternatives = [*(a for c in self.grammars.values() for a in c.alternatives), *forms]
        for alternative in self.alternatives:
            try:
                alternative.elements = self.symbols.elements(alternative)
            except Unsupported as error:
                self.leave_out(alternative, error.gap)
        category = self.symbols.category
        related = (*document.subrules, *document.contexts)
        for word in (word for words in related for word in words):
            if category(word) not in self.grammars or category(word) == FORMULA:
                raise RefuteError(f"`{word.text}` is not a rule of a grammar", word.place)
        self._above = {category(low): category(high) for low, high in document.subrules}
        self.frames: dict[str, str] = {}
        for frame, whole, hole in document.contexts:
            # Others stay plain terms, and filling them needs a definition.
            if self.top(category(whole)) == self.top(category(hole)):
                self.frames[category(frame)] = category(whole)
        self.subsets = self._subset_names()
        self._bound = self._variables()
        self.wrappers = {name for name in self._bound if self._is_wrapper(name)}
        self._sorts = {name: self._sort(name, c) for name, c in self._categories()}
        self.syntax = self._syntax()

    def top(self, category: str) -> str:
        """The grammar that a subrule is part of."""
        seen = {category}
        while (category := self._above.get(category, category)) in self._above:
            if category in seen:
                place = self.document.categories[category].place
                raise RefuteError(f"`{category}` is a subrule of itself", place, "break the cycle")
            seen.add(category)
        return category

    def root(self, symbol: Symbol, place: Place) -> Root:
        if (root := self.syntax.roots.get(symbol.root)) is None:
            raise Unsupported(f"`{symbol.category}` has no terms that can be built", place)
        return root

    def form(self, alternative: Alternative, named: bool = False) -> Form:
        """The heading for a judgment, a formula or a meta production."""
        form: list[Terminal | Field] = [Terminal(_word(alternative.name), False)] * named
        for element, spaced in _spaced(alternative.elements):
            spaced = spaced or (named and len(form) == 1)
            if isinstance(element, Repeat):
                reason = f"`{alternative.text}` has dots, which a heading cannot have"
                raise Unsupported(reason, alternative.place)
            if isinstance(element, str):
                pieces = enumerate(_pieces(element))
                form += [Terminal(piece, spaced and not n) for n, piece in pieces]
                continue
            root, label = self.root(element, alternative.place), element.word
            while any(isinstance(p, Field) and p.label == label for p in form):
                label += "'"
            form.append(Field(label, root.sort, spaced, root.subset))
        return tuple(form)

    def as_term(self, alternative: Alternative) -> list[Word]:
        """A production's words, as a rule would write them."""
        return [Word(unquoted(word.text) or word.text, word.place) for word in alternative.words]

    def _subset_names(self) -> dict[str, str]:
        """Traces tell a result from a stuck term by the subset called `value`."""
        names = {name: name for name in self._above}
        values = [n for n in names if {"v", "V", "val"} & {*self.document.categories[n].roots}]
        is_free = "value" not in (*self.document.categories, *self.document.definitions)
        return names | dict.fromkeys(values[:1] if is_free else (), "value")

    def leave_out(self, alternative: Alternative, gap: Gap) -> None:
        self.left_out[alternative] = gap

    def _categories(self) -> Iterator[tuple[str, Category]]:
        for name, category in self.document.categories.items():
            if name not in ("terminals", FORMULA, JUDGEMENT) and self.top(name) == name:
                yield name, category

    def _variables(self) -> set[str]:
        """The categories that are bound, or substituted for."""
        declared = (*self.document.substitutions, *self.document.freevars)
        found = {self.symbols.category(names) for _, names, _ in declared}
        for binding in (b for a in self.alternatives for b in a.bindings if b[0].text == "bind"):
            texts = [word.text for word in binding]
            words = re.findall(r"[\w']+", " ".join(texts[1:]).partition(" in ")[0])
            if "(" not in "".join(texts):
                found |= {s.category for s in map(self.symbols.symbol, words) if s}
        return found

    def _is_wrapper(self, name: str) -> bool:
        """Whether it only decorates a metavariable, as `' ident` does. Then it is the name."""
        own = [a for a in self._own(name) if name in self.grammars]
        if len(own) != 1 or len(own[0].fields) != 1 or isinstance(own[0].fields[0], Repeat):
            return False
        return own[0].fields[0].category not in (*self.grammars, FORMULA, JUDGEMENT)

    def _own(self, name: str) -> list[Alternative]:
        category = self.document.categories.get(name)
        return [a for a in (category.alternatives if category else ()) if not a.is_meta]

    def _sort(self, name: str, category: Category) -> Sort:
        roots = tuple(category.roots)
        if category.keyword == "indexvar" or self._is_number(name, category):
            return Sort(INTEGER, "integer", roots)
        is_name = category.keyword == "metavar" or name in self.wrappers
        # As in a `names` declaration, which has no title but its first root.
        title = _shortest_first(roots)[0] if is_name else name
        title += "_" * (title == INTEGER)
        if is_name:
            return Sort(title, "name", roots, self._variable_of(name))
        if name in self.frames:
            return Sort(title, "frame", roots, self.top(self.frames[name]))
        kind: Literal["context", "tree"] = "context" if self._is_context(name) else "tree"
        return Sort(title, kind, roots)

    def _is_number(self, name: str, category: Category) -> bool:
        if category.keyword != "metavar" or name in self._bound:
            return False
        if "lex" in category.homs:
            return category.homs["lex"] == "numeral"
        types = prover_homs(category.homs)
        return bool(types) and all(map(_NUMBERS.fullmatch, types)) and not self._is_key(name)

    def _is_key(self, name: str) -> bool:
        entries = [a for c in self.grammars if self._is_context(c) for a in self._own(c)]
        keys = [[f for f in _categories(a) if f != a.category][:1] for a in entries]
        return [name] in keys

    def _variable_of(self, name: str) -> str | None:
        category = self.symbols.category
        declared = [category(t) for t, x, _ in self.document.substitutions if category(x) == name]
        holders = [
            self.top(a.category)
            for a in self.alternatives
            if not a.is_meta and len(a.elements) == 1 and _categories(a) == [name]
            if a.category != FORMULA and a.category not in self.wrappers
        ]
        return next((c for c in (*map(self.top, declared), *holders) if c in holders), None)

    def _is_context(self, name: str) -> bool:
        """A list of entries, some of which start with a name."""
        own = [_categories(a) for a in self._own(name)]
        entries = [fields for fields in own if fields]
        keys = [f for fields in entries for f in [f for f in fields if f != name][:1]]
        return (
            len(own) - len(entries) == 1
            and all(f.count(name) == 1 and name in (f[0], f[-1]) and "" not in f for f in entries)
            and any(key not in self.grammars or key in self.wrappers for key in keys)
            and not any(a.bindings for a in self._own(name))
        )

    def _syntax(self) -> Syntax:
        """Leaving a production out may leave a sort empty, and so take others with it."""
        while True:
            syntax = self._attempt()
            empty = [n for n, sort in self._sorts.items() if sort.name not in syntax.smallest]
            if not empty:
                break
            for name in empty:
                del self._sorts[name]
        self.productions = with_precedence(self.document, self.productions)
        changed = {production.tag: production for production in self.productions.values()}
        return replace(syntax, productions={**syntax.productions, **changed})

    def _attempt(self) -> Syntax:
        sorts: dict[str, Sort] = {}
        roots: dict[str, Root] = {}
        for sort in self._sorts.values():
            earlier = sorts[sort.name].roots if sort.name in sorts else ()
            of = sort.of if sort.of in self._sorts else None
            sorts[sort.name] = replace(sort, roots=(*earlier, *_shortest_first(sort.roots)), of=of)
        for name, category in self.document.categories.items():
            if top := self._sorts.get(self.top(name)):
                root = Root(top.name, self.subsets.get(name), category.keyword == "indexvar")
                roots |= dict.fromkeys(category.roots, root)
        self.syntax, self.productions = Syntax(sorts, {}, roots), {}
        names = [name for name, sort in self._sorts.items() if not sort.is_atomic]
        for name in sorted(names, key=lambda name: name in self.frames):
            for alternative in (a for a in self._own(name) if a not in self.left_out):
                try:
                    self._add(self._sorts[name].name, alternative)
                except Unsupported as error:
                    self.leave_out(alternative, error.gap)
        return self.syntax

    def _add(self, sort: str, alternative: Alternative) -> None:
        text, name = self._text(alternative), f'"{_word(alternative.name)}"'
        attributes = "".join(self._binding(alternative, words) for words in alternative.bindings)
        if not text:
            text = '"empty"' if self.syntax.sorts[sort].kind == "context" else name
        elif not alternative.terminals and any(isinstance(f, Repeat) for f in alternative.fields):
            # Without items there would be nothing to see.
            text = f"[{text}]" if len(alternative.fields) < 3 else text
        failure = "this production is given twice"
        # Ott tells productions apart by their names, where their forms are alike.
        for attempt in (text + attributes, f"{name} {text}{attributes}"):
            place = replace(alternative.place, column=1, text=attempt, width=len(attempt))
            try:
                production, hidden = read_production(self.syntax, sort, place)
            except RefuteError as error:
                failure = error.message
                continue
            if len(production.fields) != len(alternative.fields):
                failure = "its roots cannot be told from its terminals"
            elif production.tag not in self.syntax.productions and not self._loops(production):
                syntax = with_hidden(self.syntax, *hidden)
                if syntax.sorts[sort].kind == "frame":
                    production = replace(production, binds=())  # It will bind as its term does.
                productions = {**syntax.productions, production.tag: production}
                self.syntax = replace(syntax, productions=productions)
                self.productions[alternative] = production
                return
        raise Unsupported(f"in `{alternative.text}`, {failure}", alternative.place)

    def _loops(self, production: Production) -> bool:
        """Whether it would make a sort an alternative of itself."""
        inner = [production.fields[0].sort] if production.is_injection else []
        for sort in inner:
            lone = [p.fields[0].sort for p in self.syntax.by_sort.get(sort, ()) if p.is_injection]
            inner += [other for other in lone if other not in inner]
        return production.sort in inner

    def _text(self, alternative: Alternative) -> str:
        def spelt(elements: Sequence[Element], index: str | None, value: str | None) -> str:
            text = ""
            for element, spaced in _spaced(elements):
                if isinstance(element, Symbol):
                    self.root(element, alternative.place)
                    word = self.symbols.spelling(element, index, value or "1")
                elif isinstance(element, Repeat):
                    ends = [spelt(element.item, element.index, v) for v in ("1", element.index)]
                    joint = (
                        spelt(["(", element.separator], None, None)[1:] if element.separator else ""
                    )
                    joint = joint if joint in ("", ",", ";") else f" {joint}"
                    word = f"{ends[0]}{joint} ...{joint} {ends[1]}"
                elif element == HOLE and alternative.category in self.frames:
                    word = "□"
                else:
                    word = "".join(map(self._quoted, _pieces(element)))
                text += " " * spaced + word
            return text

        return spelt(alternative.elements, None, None)

    def _quoted(self, text: str) -> str:
        is_word = WORD.fullmatch(text) and not self.syntax.root_of(text) and text[-1] != "'"
        return text if is_word or text in (*OPENERS, *CLOSERS, ",", ";") else f'"{text}"'

    def _binding(self, alternative: Alternative, words: list[Word]) -> str:
        text = " ".join(word.text for word in words)
        if words[0].text != "bind":
            # An auxiliary function matters only to a `bind` that calls it.
            if re.match(r"[\w']+ ?=", text):
                return ""
            raise Unsupported(f"`(+ {text} +)` is not supported", words[0].place)
        if re.search(r"[(#]| union ", text):
            reason = f"`(+ {text} +)` binds the names that an auxiliary function collects"
            raise Unsupported(reason, words[0].place)
        spelt = []
        for side in text.removeprefix("bind").split(" in "):
            parts = re.findall(r"\.{2,4}|</|[\w']+", side.partition("//")[0])
            symbols = [s for s in map(self.symbols.symbol, parts) if s]
            runs = [f for f in alternative.fields if isinstance(f, Repeat)]
            last = symbols[-1] if symbols else None
            run = next((r for r in runs if last and self._is_member(last, r)), None)
            if run and last:
                index = self.symbols.indices_in(last)[-1]
                ends = [self.symbols.spelling(last, index, value) for value in ("1", run.index)]
                spelt.append(" ... ".join(ends if {*DOTS, "</"} & {*parts} else ends[:1]))
            else:
                spelt.append(" ".join(map(self.symbols.spelling, symbols)))
        return "  %bind " + " in ".join(spelt)

    def _is_member(self, symbol: Symbol, run: Repeat) -> bool:
        return any(
            self.symbols.at(symbol, index, run.index) == element.word
            for index in self.symbols.indices_in(symbol)
            for element in run.item
            if isinstance(element, Symbol)
        )


def _categories(alternative: Alternative) -> list[str]:
    return [f.category if isinstance(f, Symbol) else "" for f in alternative.fields]


def _shortest_first(roots: Sequence[str]) -> list[str]:
    """Names are made from the first root, and `x` reads better than `termvar`."""
    return sorted(roots, key=len)


def _word(name: str) -> str:
    return re.sub(r"\W", "_", name) or "_"


def _pieces(terminal: str) -> list[str]:
    """Brackets are tokens by themselves. Our own quotes and comments cannot be terminals."""
    return _PIECE.findall(terminal.replace('"', "″").replace("`", "ˋ").replace("//", "⫽"))


def _spaced(elements: Sequence[Element]) -> Iterator[tuple[Element, bool]]:
    """Ott puts a space everywhere. Leave out those that a paper would."""
    is_angled = (*elements[:1], *elements[-1:]) == ("<", ">")
    is_projection = len(elements) == 3 and elements[1] == "."
    for number, element in enumerate(elements):
        before = elements[number - 1] if number else "("
        is_tight = before in OPENERS or element in (*CLOSERS, ",", ";")
        is_tight |= before == "\\" and isinstance(element, Symbol)
        is_tight |= element == "." and isinstance(before, Symbol)
        is_tight |= is_projection or (is_angled and number in (1, len(elements) - 1))
        yield element, not is_tight
