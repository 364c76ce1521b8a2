"""Ott's grammars as our syntax. Each production is respelt and read like one in a `.rules` file."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from refute.core.calculus import Gap, Guess
from refute.core.errors import Place, RefuteError
from refute.core.syntax import (
    NATURAL,
    Field,
    Form,
    Production,
    Root,
    Sort,
    Syntax,
    Terminal,
)
from refute.notation.grammar.collecting import with_collections
from refute.notation.grammar.declarations import read_production
from refute.notation.grammar.list_sorts import with_hidden
from refute.notation.printing.listing import show_production
from refute.notation.text.tokens import CLOSERS, OPENERS, WORD
from refute.ott.model import (
    FORMULA,
    HOLE,
    JUDGEMENT,
    Alternative,
    Document,
    Element,
    Repeat,
    Symbol,
    Unsupported,
    Word,
)
from refute.ott.operations import declare_frames, spell_out_substitutions
from refute.ott.precedence import with_precedence
from refute.ott.scan import unquoted
from refute.ott.sorts import Sorts
from refute.ott.symbols import Symbols

_PIECE = re.compile(r"\[\]|[()\[\]{}]|[^()\[\]{}]+")


class Notation:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.symbols = Symbols(document)
        self.productions: dict[Alternative, Production] = {}
        self.brackets: dict[Repeat, Production] = {}
        """A heading has no dots, so each dot form in one has a sort of its own."""
        self.left_out: dict[Alternative, Gap] = {}
        forms = [definition.form for definition in document.definitions.values()]
        for form in (f for f in forms if f.category != JUDGEMENT):
            form.category = self.symbols.category(Word(form.category, form.place))
        grammars = (
            c for name, c in document.categories.items() if name not in ("terminals", JUDGEMENT)
        )
        self.alternatives = [*(a for c in grammars for a in c.alternatives), *forms]
        for alternative in self.alternatives:
            try:
                alternative.elements = self.symbols.elements(alternative)
            except Unsupported as error:
                self.left_out[alternative] = error.gap
        self.alternatives += spell_out_substitutions(document)
        taken = [word for words in (*document.subrules, *document.contexts) for word in words]
        fillings = list(declare_frames(document, [*map(self.symbols.category, taken)]))
        added = (
            a for f in fillings for a in document.categories[f.symbols[0].category].alternatives
        )
        self.alternatives += [a for a in added if a not in self.alternatives]
        self.sorts = Sorts(document, self.symbols)
        self.guesses = list(self.sorts.guesses)
        self._unbound: set[Alternative] = set()
        self.syntax = self._syntax()
        self.guesses += self._binder_guesses()

    def top(self, category: str) -> str:
        return self.sorts.tops[category]

    def root_of(self, category: str) -> Root | None:
        if not (declared := self.document.categories.get(category)):
            return None
        return self.syntax.roots.get(self.symbols.our_root(declared.roots[0], category))

    def root(self, category: str, place: Place) -> Root:
        if (root := self.root_of(category)) is None:
            raise Unsupported(f"`{category}` has no terms that can be built", place)
        return root

    def form(self, alternative: Alternative, title: str | None = None) -> Form:
        """The heading for a judgment, a formula or a meta production."""
        form: list[Terminal | Field] = [Terminal(word_for(title), False)] if title else []
        for element, spaced in _spaced(alternative.elements):
            spaced = spaced or (title is not None and len(form) == 1)
            if isinstance(element, str):
                pieces = enumerate(_pieces(element))
                form += [Terminal(piece, spaced and not n) for n, piece in pieces]
                continue
            if isinstance(element, Symbol):
                root = self.root(element.category, alternative.place)
                label = self.symbols.spelling(element, None, None)
                label = (
                    label
                    if self.syntax.root_of(label, False)
                    else self.symbols.our_root(element.root, element.category)
                )
            elif element in self.brackets:
                root = Root(label := self.brackets[element].sort)
            else:
                raise Unsupported(
                    f"the dots of `{alternative.text}` cannot be read", alternative.place
                )
            while any(isinstance(p, Field) and p.label == label for p in form):
                label += "'"
            form.append(Field(label, root.sort, spaced, root.subset))
        return tuple(form)

    def as_term(self, alternative: Alternative) -> list[Word]:
        """A production's words, as a rule would write them."""
        return [Word(unquoted(word.text) or word.text, word.place) for word in alternative.words]

    def _syntax(self) -> Syntax:
        """Leaving a production out may leave a sort empty, and so take others with it."""
        sorts = dict(self.sorts.all)
        while True:
            self._attempt(sorts)
            if culprit := self._collect():
                self._unbound.add(culprit)
            elif empty := [n for n, sort in sorts.items() if sort.name not in self.syntax.smallest]:
                sorts = {name: sort for name, sort in sorts.items() if name not in empty}
            else:
                break
        for owner in (a for a in self.alternatives if a.is_meta or a.category == FORMULA):
            for run in (field for field in owner.fields if isinstance(field, Repeat)):
                self._bracket(owner, run)
        final = {a: self.syntax.productions[p.tag] for a, p in self.productions.items()}
        self.productions = with_precedence(self.document, final)
        changed = {production.tag: production for production in self.productions.values()}
        return replace(self.syntax, productions={**self.syntax.productions, **changed})

    def _collect(self) -> Alternative | None:
        """Finish the productions that bind the names of a pattern, or give one that cannot."""
        try:
            self.syntax = with_collections(self.syntax)
        except RefuteError as error:
            return next(a for a, p in self.productions.items() if p.place is error.place)
        return None

    def _attempt(self, kept: dict[str, Sort]) -> None:
        sorts: dict[str, Sort] = {}
        roots: dict[str, Root] = {}
        titles = {sort.name for sort in kept.values()}
        for sort in kept.values():
            earlier = sorts[sort.name].roots if sort.name in sorts else ()
            holders = [of for of in (sort.of, *sort.also_of) if of and of in titles]
            sorts[sort.name] = replace(
                sort,
                roots=(*earlier, *sort.roots),
                of=next(iter(holders), None),
                also_of=(*holders[1:],),
            )
        for name, category in self.document.categories.items():
            if top := kept.get(self.top(name)):
                subset = NATURAL if name in self.sorts.naturals else self.sorts.subsets.get(name)
                root = Root(top.name, subset, category.keyword == "indexvar")
                roots |= {self.symbols.our_root(each, name): root for each in category.roots}
        self.syntax, self.productions = Syntax(sorts, {}, roots), {}
        names = [name for name, sort in kept.items() if not sort.is_atomic]
        for name in sorted(names, key=lambda name: name in self.sorts.frames):
            for alternative in (a for a in self.sorts.own(name) if a not in self.left_out):
                try:
                    self._add(kept[name].name, alternative)
                except Unsupported as error:
                    self.left_out[alternative] = error.gap

    def _add(self, sort: str, alternative: Alternative) -> None:
        text, name = self._text(alternative), f'"{word_for(alternative.name)}"'
        is_bare = len(alternative.elements) == 1 and isinstance(alternative.elements[0], Repeat)
        if not text:
            text = '"empty"' if self.syntax.sorts[sort].kind == "context" else name
        elif not alternative.terminals and any(isinstance(f, Repeat) for f in alternative.fields):
            # Without items there would be nothing to see.
            text = f"[{text}]" if len(alternative.fields) < 3 else text
        failure = "this production is given twice"
        for attempt in self._attempts(alternative, text, name):
            try:
                production = self._read(sort, attempt, alternative.place)
            except RefuteError as error:
                failure = error.message
                continue
            if len(production.fields) != len(alternative.fields):
                failure = "its roots cannot be told from its terminals"
            elif production.tag not in self.syntax.productions and not self._loops(production):
                declares = self.sorts.binders.declarations(alternative)
                production = replace(production, is_bare=is_bare, declares=declares)
                if self.syntax.sorts[sort].kind == "frame":
                    # It will bind as its term does.
                    production = replace(production, binds=(), telescope=None)
                self.productions[alternative] = self._keep(production)
                return
        raise Unsupported(f"in `{alternative.text}`, {failure}", alternative.place)

    def _attempts(self, alternative: Alternative, text: str, name: str) -> Iterator[str]:
        """Ott tells productions apart by their names, where their forms are alike."""
        if alternative not in self._unbound:
            try:
                attributes = self.sorts.binders.attributes(alternative)
                yield from (text + attributes, f"{name} {text}{attributes}")
            except Unsupported:
                pass
            self._unbound.add(alternative)
        yield from (text, f"{name} {text}")

    def _read(self, sort: str, text: str, place: Place) -> Production:
        place = replace(place, column=1, text=text, width=len(text))
        production, hidden = read_production(self.syntax, sort, place)
        self.syntax = with_hidden(self.syntax, *hidden)
        return production

    def _keep(self, production: Production) -> Production:
        productions = {**self.syntax.productions, production.tag: production}
        self.syntax = replace(self.syntax, productions=productions)
        return production

    def _bracket(self, owner: Alternative, run: Repeat) -> None:
        symbols, before = [e for e in run.item if isinstance(e, Symbol)], self.syntax
        if run in self.brackets or not all(self.root_of(s.category) for s in symbols):
            return
        name = "".join(self.symbols.our_root(s.root, s.category).strip("_") for s in symbols) + "s"
        while name in before.sorts or name in before.roots or name in self.document.categories:
            name += "s"
        sorts, roots = {name: Sort(name, "tree", (name,))}, {name: Root(name)}
        self.syntax = replace(
            before, sorts={**before.sorts, **sorts}, roots={**before.roots, **roots}
        )
        try:
            production = self._read(
                name, f"[{self._text(replace(owner, elements=(run,)))}]", owner.place
            )
        except RefuteError:
            self.syntax = before
            return
        same = [p for p in self.brackets.values() if p.fields[0].sort == production.fields[0].sort]
        self.syntax = before if same else self.syntax
        self.brackets[run] = same[0] if same else self._keep(replace(production, is_bare=True))

    def _binder_guesses(self) -> Iterator[Guess]:
        for alternative, production in self.productions.items():
            root = self.syntax.sorts[production.sort].roots[0]
            written = show_production(self.syntax, production)
            override = f"under `syntax`: sort {production.sort} {root} ::= ... | {written}"
            binds = ", ".join(b.text for b in alternative.bindings if b.text.startswith("bind "))
            if binds and alternative in self._unbound:
                meaning = f"`{alternative.text}` binds nothing, as `{binds}` cannot be read"
                yield Guess(meaning, alternative.place, f"{override}  %bind ...")
            elif alternative in self.sorts.guessed_binders:
                yield Guess(f"`{alternative.text}` has `{binds}`", alternative.place, override)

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
                    root = self.root(element.category, alternative.place)
                    word = self.symbols.spelling(element, index, value or "1")
                    if not index and self.syntax.root_of(word, indexed=False) != root:
                        word = self.symbols.our_root(element.root, element.category) + "0"
                elif isinstance(element, Repeat):
                    ends = [spelt(element.item, element.index, v) for v in ("1", element.index)]
                    joint = (
                        spelt(["(", element.separator], None, None)[1:] if element.separator else ""
                    )
                    joint = joint if joint in ("", ",", ";") else f" {joint}"
                    word = f"{ends[0]}{joint} ...{joint} {ends[1]}"
                elif element == HOLE and alternative.category in self.sorts.frames:
                    word = "□"
                else:
                    word = "".join(map(self._quoted, _pieces(element)))
                text += " " * spaced + word
            return text

        return spelt(alternative.elements, None, None)

    def _quoted(self, text: str) -> str:
        is_word = WORD.fullmatch(text) and not self.syntax.root_of(text) and text[-1] != "'"
        return text if is_word or text in (*OPENERS, *CLOSERS, ",", ";") else f'"{text}"'


def word_for(name: str) -> str:
    word = re.sub(r"\W", "_", name)
    return word if WORD.fullmatch(word) else f"ott_{word}"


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
