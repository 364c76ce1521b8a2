"""The sections of Ott files. Declarations of one name are merged, as by `ott -merge true`."""

import re
from collections.abc import Callable, Iterable
from difflib import get_close_matches

from refute.core.errors import Place, RefuteError, suggest
from refute.notation.text.source import normalise
from refute.ott.cursor import Cursor
from refute.ott.model import JUDGEMENT, Alternative, Category, Definition, Document, Inference, Word

_BAR = re.compile(r"-{3,}[^\n{]*::[ \t]*([^\s{:%]+)")
_RULE_HOM = re.compile(r"\{\{\*?\s*(?:com|tex)\b")
_PROVER_PREMISE = re.compile(r"\{\{(?!\{)\s*(.*?)\s*\}\}[ \t]*(?:\[\[:[^\]]*\]\][ \t]*)?$", re.M)
_NAME = re.compile(r"[\w']+")
_SKIPPED = ("begincoqsection", "endcoqsection", "coqvariable")
_SECTIONS = (
    *("metavar", "indexvar", "grammar", "subrules", "contextrules", "substitutions", "freevars"),
    *("defns", "defn", "funs", "parsing", "homs", "embed", *_SKIPPED),
)


def scan(files: Iterable[tuple[str, str]]) -> Document:
    """Each file is its name and its text."""
    document = Document()
    for file, text in files:
        if not text.strip():
            raise RefuteError("this file is empty", Place(file, 1, 1, ""))
        _Scanner(document, Cursor(file, normalise(text))).read()
    return document


def unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] == "'" else text


class _Scanner:
    def __init__(self, document: Document, cursor: Cursor) -> None:
        self._document = document
        self._cursor = cursor
        self._prefix = ""

    def read(self) -> None:
        document, cursor = self._document, self._cursor
        while cursor.peek():
            match (word := cursor.next("a section")).text:
                case "metavar" | "indexvar":
                    category = self._category(word.text)
                    cursor.expect("::=")
                    category.homs |= cursor.homs()
                case "grammar":
                    self._each(self._grammar_rule)
                case "subrules":
                    self._each(lambda: document.subrules.append(self._pair("<::")))
                case "contextrules":
                    self._each(lambda: document.contexts.append(self._triple("_::")))
                case "substitutions":
                    self._each(self._substitution)
                case "freevars":
                    self._each(lambda: document.freevars.append(self._triple(None)))
                case "parsing":
                    self._each(self._priority)
                case "defns":
                    self._prefix = "".join(self._until("::=")[2:])
                    cursor.homs()
                case "defn":
                    self._definition(word)
                case "funs":
                    self._until("::=")
                    cursor.homs()
                    self._each(self._function)
                case "homs":
                    prefix = self._name("a prefix")
                    while cursor.peek() == "::":
                        self._late_homs(prefix)
                case "embed":
                    while cursor.peek() == "{{":
                        document.embedded.append(cursor.hom())
                case keyword if keyword in _SKIPPED:
                    self._each(lambda: cursor.homs() or cursor.next("a section"))
                case _:
                    hint = suggest(word.text, _SECTIONS, "sections")
                    message = f"`{word.text[:40]}` does not start a section"
                    raise RefuteError(message, word.place, hint)

    def _each(self, read: Callable[[], object]) -> None:
        while self._cursor.peek() not in (None, *_SECTIONS):
            read()

    def _name(self, wanted: str) -> str:
        if not _NAME.fullmatch((word := self._cursor.next(wanted)).text):
            raise RefuteError(f"unexpected `{word.text[:40]}`", word.place, f"expected {wanted}")
        return unquoted(word.text)

    def _until(self, end: str) -> list[str]:
        """The words before it, without the homs."""
        cursor, words = self._cursor, list[Word]()
        while cursor.homs() or cursor.peek() != end:
            if cursor.peek() in ("::=", "|") and words and cursor.peek() != end:
                raise RefuteError(f"`{end}` is missing after this", words[0].place)
            words += [] if cursor.peek() == end else [cursor.next(f"`{end}`")]
        cursor.expect(end)
        return [unquoted(word.text) for word in words]

    def _pair(self, between: str | None) -> tuple[Word, Word]:
        first = self._cursor.next("a nonterminal")
        if between:
            self._cursor.expect(between)
        return first, self._cursor.next("a nonterminal or a metavariable")

    def _triple(self, between: str | None) -> tuple[Word, Word, Word]:
        pair = self._pair(between)
        self._cursor.expect("::")
        return (*pair, self._cursor.next("a name"))

    def _substitution(self) -> None:
        if (kind := self._cursor.next("`single`")).text not in ("single", "multiple"):
            hint = "expected `single` or `multiple`"
            raise RefuteError(f"unexpected `{kind.text[:40]}`", kind.place, hint)
        self._document.substitutions.append(triple := self._triple(None))
        self._document.multiple |= {triple[2].text} if kind.text == "multiple" else set()

    def _priority(self) -> None:
        first, relation = map(self._cursor.next, ("a production", "`<=`, `left` or `right`"))
        if relation.text not in ("<=", "left", "right", "non"):
            hint = "expected `<=`, `left` or `right`"
            raise RefuteError(f"unexpected `{relation.text[:40]}`", relation.place, hint)
        self._document.priorities.append((first, relation.text, self._cursor.next("a production")))

    def _late_homs(self, prefix: str) -> None:
        self._cursor.expect("::")
        name, homs = prefix + self._name("a production"), self._cursor.homs()
        for category in self._document.categories.values():
            for alternative in (a for a in category.alternatives if a.name == name):
                alternative.homs |= homs

    def _category(self, keyword: str) -> Category:
        cursor, words = self._cursor, list[Word]()
        while not words or cursor.peek() not in ("::", "::="):
            word = cursor.next("a root")
            if not _NAME.fullmatch(word.text):
                hint = "a declaration starts with its roots, and a production with `|`"
                if close := words and get_close_matches(words[0].text, _SECTIONS, 1, 0.75):
                    hint = f"on line {words[0].place.line}, did you mean `{close[0]}`?"
                raise RefuteError(f"`{word.text[:40]}` cannot be a root", word.place, hint)
            words.append(word)
            while cursor.homs() or cursor.peek() == ",":
                cursor.skip_line(re.compile(","))
        roots, first = [unquoted(word.text) for word in words], words[0]
        name = roots[0]
        # The name of a category is its first root, which another kind of thing may have too.
        while (old := self._document.categories.get(name)) and old.keyword != keyword:
            name += "_"
        category = self._document.categories.setdefault(name, Category(keyword, [], first.place))
        category.roots = list(dict.fromkeys([*category.roots, *roots]))
        return category

    def _grammar_rule(self) -> None:
        cursor, category = self._cursor, self._category("grammar")
        owner = next(name for name, each in self._document.categories.items() if each is category)
        cursor.expect("::")
        prefix = "".join(self._until("::="))
        category.homs |= cursor.homs()
        while cursor.peek() == "|":
            bar = cursor.next("`|`")
            words, flags = cursor.elements(bar), self._until("::")
            name = prefix + self._name("the production's name")
            place = spanning(words) if words else bar.place
            new = Alternative(name, owner, words, place, bool({"M", "S"} & {*flags}), cursor.homs())
            while cursor.peek() == "(+":
                new.bindings.append(cursor.binding())
                new.homs |= cursor.homs()
            if not any((old.name, old.text) == (name, new.text) for old in category.alternatives):
                category.alternatives.append(new)

    def _declare(self, name: Word, prefix: str, category: str, words: list[Word]) -> Definition:
        if not words:
            raise RefuteError(f"`{name.text}` has no form", name.place, "write it before `::`")
        short = unquoted(name.text)
        form = Alternative(prefix + short, category, words, name.place, is_meta=True)
        definitions = self._document.definitions
        # Without `-merge`, two that have one name and other forms are two judgments.
        while (old := definitions.get(form.name)) and len(old.form.words) != len(words):
            form.name += "_"
        return definitions.setdefault(form.name, Definition(form, short))

    def _definition(self, keyword: Word) -> None:
        cursor = self._cursor
        words, _ = cursor.elements(keyword), self._until("::")
        definition = self._declare(cursor.next("its name"), self._prefix, JUDGEMENT, words)
        cursor.expect("::")
        prefix, premises = self._prefix + "".join(self._until("by")), list[list[Word]]()
        while cursor.first_word() not in (None, *_SECTIONS):
            if cursor.looks_like(_RULE_HOM):
                cursor.hom()
            elif label := cursor.skip_line(_BAR):
                cursor.homs()
                if cursor.first_word() in (None, *_SECTIONS) or cursor.looks_like(_BAR):
                    hint = "write it under the bar"
                    raise RefuteError(f"`{label.text}` has no conclusion", label.place, hint)
                name = prefix + unquoted(label.text)
                definition.rules.append(Inference(name, label.place, (*premises,), cursor.line()))
                premises = []
            elif text := cursor.skip_line(_PROVER_PREMISE):
                premises.append([Word(text.text, text.place, "prover")])
            else:
                premises.append(cursor.line())
        if premises:
            hint = "a rule is its premises, a bar with its name (`---- :: name`), and a conclusion"
            raise RefuteError("this line belongs to no rule", spanning(premises[0]), hint)

    def _function(self) -> None:
        cursor = self._cursor
        if (keyword := cursor.next("`fun`")).text != "fun":
            raise RefuteError(f"unexpected `{keyword.text[:40]}`", keyword.place, "expected `fun`")
        words, result = cursor.elements(keyword), self._name("the result's nonterminal")
        cursor.expect("::")
        definition = self._declare(cursor.next("the function's name"), "", result, words)
        self._until("by")
        while cursor.first_word() not in (None, "fun", *_SECTIONS):
            name, line = f"{definition.form.name}-{len(definition.rules) + 1}", cursor.line()
            definition.rules.append(Inference(name, spanning(line), (), line))


def spanning(words: list[Word]) -> Place:
    first = words[0].place
    last = [word.place for word in words if word.place.line == first.line][-1]
    return Place(
        first.file, first.line, first.column, first.text, last.column + last.width - first.column
    )
