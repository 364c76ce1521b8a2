"""The sections of Ott files. Declarations of one name are merged, as by `ott -merge true`."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from difflib import get_close_matches
from itertools import accumulate, groupby

from refute.core.errors import Place, RefuteError, suggest
from refute.notation.text.source import normalise
from refute.ott.model import (
    JUDGEMENT,
    Alternative,
    Category,
    Definition,
    Document,
    Homs,
    Inference,
    Word,
)

_TOKEN = re.compile(
    r"(?P<comment>%[^\n]*)|(?P<block>^>>)|(?P<hom>\{\{)|'[^\s']*'(?=::)|'\S+'(?=\s)|::=|<::|_::|::"
    r"|(?:(?!\{\{|::|<::)\S)+",
    re.MULTILINE,
)
_BLOCK_END = re.compile(r"^<<", re.MULTILINE)
_BAR = re.compile(r"-{4,}|-{3}$")
_SKIPPED = ("embed", "begincoqsection", "endcoqsection", "coqvariable")
_SECTIONS = (
    *("metavar", "indexvar", "grammar", "subrules", "contextrules", "substitutions", "freevars"),
    *("defns", "defn", "funs", "parsing", "homs", *_SKIPPED),
)


def scan(files: Iterable[tuple[str, str]]) -> Document:
    """Each file is its name and its text."""
    document = Document()
    for file, text in files:
        if not text.strip():
            raise RefuteError("this file is empty", Place(file, 1, 1, ""))
        _Scanner(document, list(_words(file, normalise(text)))).read()
    return document


def unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] == "'" else text


def _words(file: str, text: str) -> Iterator[Word]:
    lines = text.split("\n")
    starts = [0, *accumulate(len(line) + 1 for line in lines)]
    position = 0
    while found := _TOKEN.search(text, position):
        number, position = bisect_right(starts, found.start()), found.end()
        column = found.start() - starts[number - 1] + 1
        place = Place(file, number, column, lines[number - 1], len(found[0]))
        if found["block"]:
            if not (closing := _BLOCK_END.search(text, position)):
                raise RefuteError("this comment is never closed", place, "start a line with `<<`")
            position = closing.end()
        elif found["hom"]:
            if (end := text.find("}}", position)) < 0:
                raise RefuteError("this `{{` is never closed", place, "end it with `}}`")
            name, *body = text[position:end].split(None, 1) or ["?"]
            yield Word("".join(body).strip(), place, name)
            position = end + 2
        elif not found["comment"]:
            yield Word(found[0], place)


class _Scanner:
    def __init__(self, document: Document, words: list[Word]) -> None:
        self._document = document
        self._words = words
        self._at = 0
        self._prefix = ""

    def read(self) -> None:
        document = self._document
        while self._at < len(self._words):
            word = self._next("a section")
            match None if word.hom else word.text:
                case "metavar" | "indexvar":
                    category = self._category(word.text)
                    self._expect("::=")
                    category.homs |= self._homs()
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
                    self._prefix = "".join(unquoted(w.text) for w in self._until("::=")[2:])
                    self._homs()
                case "defn":
                    self._definition()
                case "funs":
                    self._until("::=")
                    self._homs()
                    self._each(self._function)
                case "homs":
                    prefix = unquoted(self._next("a prefix").text)
                    while self._peek() == "::":
                        self._late_homs(prefix)
                case keyword if keyword in _SKIPPED:
                    self._body()
                case _:
                    hint = suggest(word.text, _SECTIONS, "sections")
                    shown = "{{" if word.hom else word.text[:40]
                    raise RefuteError(f"`{shown}` does not start a section", word.place, hint)

    def _peek(self) -> str | None:
        words = self._words[self._at : self._at + 1]
        return words[0].text if words and not words[0].hom else None

    def _is_over(self, *keywords: str) -> bool:
        """Whether the section ends here. Within a line, a keyword is an ordinary word."""
        if self._at == len(self._words):
            return True
        place, before = self._words[self._at].place, self._words[self._at - 1].place
        if place.line == before.line:
            return False
        return self._peek() in _SECTIONS or (
            self._peek() in keywords and ("::" in place.text or place.text.strip() in keywords)
        )

    def _each(self, read: Callable[[], object]) -> None:
        while not self._is_over():
            read()

    def _next(self, wanted: str) -> Word:
        if self._at == len(self._words):
            raise RefuteError(
                "the file stops too soon", self._words[-1].place, f"expected {wanted}"
            )
        self._at += 1
        return self._words[self._at - 1]

    def _expect(self, text: str) -> None:
        word = self._next(f"`{text}`")
        if word.text != text or word.hom:
            shown = "{{" if word.hom else word.text[:40]
            raise RefuteError(f"unexpected `{shown}`", word.place, f"expected `{text}`")

    def _until(self, text: str) -> list[Word]:
        start = self._at
        while self._peek() != text:
            if self._at > start and (self._is_over() or self._peek() == "::="):
                raise RefuteError(f"`{text}` is missing after this", self._words[start].place)
            self._next(f"`{text}`")
        self._at += 1
        return [word for word in self._words[start : self._at - 1] if not word.hom]

    def _homs(self) -> Homs:
        homs = {}
        while self._at < len(self._words) and (name := (word := self._words[self._at]).hom):
            homs[name] = word.text
            self._at += 1
        return homs

    def _pair(self, between: str | None) -> tuple[Word, Word]:
        first = self._next("a nonterminal")
        if between:
            self._expect(between)
        return first, self._next("a nonterminal or a metavariable")

    def _triple(self, between: str | None) -> tuple[Word, Word, Word]:
        pair = self._pair(between)
        self._expect("::")
        return (*pair, self._next("a name"))

    def _substitution(self) -> None:
        if (kind := self._next("`single`")).text not in ("single", "multiple"):
            hint = "expected `single` or `multiple`"
            raise RefuteError(f"unexpected `{kind.text[:40]}`", kind.place, hint)
        self._document.substitutions.append(self._triple(None))

    def _priority(self) -> None:
        first, relation = self._next("a production"), self._next("`<=`, `left` or `right`")
        if relation.text not in ("<=", "left", "right", "non"):
            hint = "expected `<=`, `left` or `right`"
            raise RefuteError(f"unexpected `{relation.text[:40]}`", relation.place, hint)
        self._document.priorities.append((first, relation.text, self._next("a production")))

    def _late_homs(self, prefix: str) -> None:
        self._expect("::")
        name, homs = prefix + unquoted(self._next("a production").text), self._homs()
        for category in self._document.categories.values():
            for alternative in (a for a in category.alternatives if a.name == name):
                alternative.homs |= homs

    def _category(self, keyword: str) -> Category:
        first = self._words[min(self._at, len(self._words) - 1)]
        roots: list[str] = []
        while self._peek() not in ("::", "::="):
            if not (word := self._next("`::=`")).hom:
                roots += [unquoted(root) for root in word.text.split(",") if root]
                if not all(re.fullmatch(r"[^\W\d][\w']*", root) for root in roots[-4:]):
                    hint = "a declaration starts with its roots, and a production with `|`"
                    if close := get_close_matches(first.text, _SECTIONS, n=1, cutoff=0.75):
                        hint = f"on line {first.place.line}, did you mean `{close[0]}`?"
                    raise RefuteError(f"`{word.text[:40]}` cannot be a root", word.place, hint)
        if not roots:
            raise RefuteError("this declaration has no root", first.place, "write one before `::`")
        category = self._document.categories.setdefault(
            roots[0], Category(keyword, [], first.place)
        )
        if category.keyword != keyword:
            hint = f"the first is at {category.place}"
            raise RefuteError(f"`{roots[0]}` is declared as two kinds of thing", first.place, hint)
        category.roots = list(dict.fromkeys([*category.roots, *roots]))
        return category

    def _grammar_rule(self) -> None:
        category = self._category("grammar")
        self._expect("::")
        prefix = "".join(unquoted(word.text) for word in self._until("::="))
        category.homs |= self._homs()
        while self._peek() == "|":
            bar = self._next("`|`")
            words, flags = self._until("::"), [word.text for word in self._until("::")]
            name = prefix + unquoted(self._next("the production's name").text)
            place = spanning(words) if words else bar.place
            new = Alternative(name, category.roots[0], words, place, bool({"M", "S"} & {*flags}))
            new.homs = self._homs()
            while (self._peek() or "").startswith("(+"):
                new.bindings.append(self._binding())
                new.homs |= self._homs()
            if not any((old.name, old.text) == (name, new.text) for old in category.alternatives):
                category.alternatives.append(new)

    def _binding(self) -> list[Word]:
        words = [self._next("`(+`")]
        while not words[-1].text.endswith("+)"):
            if self._is_over() or self._peek() == "|":
                raise RefuteError("this `(+` is never closed", words[0].place, "end it with `+)`")
            words.append(self._next("`+)`"))
        inner = [Word(w.text.removeprefix("(+").removesuffix("+)"), w.place) for w in words]
        return [word for word in inner if word.text] or words

    def _body(self, *keywords: str) -> list[list[Word]]:
        start = self._at
        while not self._is_over(*keywords):
            self._at += 1
        lines = groupby(self._words[start : self._at], lambda word: word.place.line)
        return [list(line) for _, line in lines]

    def _declare(self, name: Word, category: str, words: list[Word]) -> Definition:
        if not words:
            raise RefuteError(f"`{name.text}` has no form", name.place, "write it before `::`")
        form = Alternative(unquoted(name.text), category, words, name.place, is_meta=True)
        return self._document.definitions.setdefault(form.name, Definition(form))

    def _definition(self) -> None:
        words = self._until("::")
        self._until("::")
        definition = self._declare(self._next("the judgment's name"), JUDGEMENT, words)
        self._expect("::")
        prefix = self._prefix + "".join(unquoted(word.text) for word in self._until("by"))
        lines, start = self._body(), 0
        for number, line in enumerate(lines):
            if not _is_bar(line):
                continue
            label = [word for word in line if not word.hom][-1]
            if number + 1 == len(lines) or _is_bar(lines[number + 1]):
                hint = "write it under the bar"
                raise RefuteError(f"`{label.text}` has no conclusion", label.place, hint)
            # The homs of a rule may go on below its bar.
            end = number + 1
            while end + 1 < len(lines) and all(word.hom for word in lines[end]):
                end += 1
            name, premises = prefix + unquoted(label.text), tuple(lines[start:number])
            definition.rules.append(Inference(name, label.place, premises, lines[end]))
            start = end + 1
        if start < len(lines):
            hint = (
                "a rule is its premises, a bar with its name (`---- :: name`), and one conclusion"
            )
            raise RefuteError("this line belongs to no rule", spanning(lines[start]), hint)

    def _function(self) -> None:
        self._expect("fun")
        words, result = self._until("::"), self._next("the result's nonterminal")
        self._expect("::")
        definition = self._declare(self._next("the function's name"), result.text, words)
        self._until("by")
        for line in self._body("fun"):
            name = f"{definition.form.name}-{len(definition.rules) + 1}"
            definition.rules.append(Inference(name, spanning(line), (), line))


def _is_bar(line: list[Word]) -> bool:
    texts = [word.text for word in line if not word.hom]
    return bool(texts and _BAR.match(texts[0])) and "::" in texts[1:-1]


def spanning(words: list[Word]) -> Place:
    first = words[0].place
    last = [word.place for word in words if word.place.line == first.line][-1]
    return Place(
        first.file, first.line, first.column, first.text, last.column + last.width - first.column
    )
