"""A place in an Ott file. As in Ott, what makes a word depends on where it stands."""

import re
from bisect import bisect_right
from itertools import accumulate

from refute.core.errors import Place, RefuteError
from refute.ott.model import Homs, Word

_BLANK = re.compile(r"(?:\s+|%[^\n]*)*")
_WORD = re.compile(r"::=|<::|_::|::|\{\{|\(\+|<=|[\w']+|\S")
_ELEMENT = re.compile(r"\S+")
_COMMENT_MARK = re.compile(r"^ *(>>|<<)", re.MULTILINE)
_HOM = re.compile(r"\{\{\*(.*?)\*\}\}|\{\{(.*?)\}\}", re.DOTALL)


class Cursor:
    def __init__(self, file: str, text: str) -> None:
        self._file = file
        self._text = text
        self._lines = text.split("\n")
        self._starts = [0, *accumulate(len(line) + 1 for line in self._lines)]
        self._at = 0

    def _word(self, start: int, end: int) -> Word:
        number = bisect_right(self._starts, start)
        line, column = self._lines[number - 1], start - self._starts[number - 1] + 1
        width = min(end - start, len(line) - column + 1)
        return Word(self._text[start:end], Place(self._file, number, column, line, width))

    def _skip(self) -> None:
        while blank := _BLANK.match(self._text, self._at):
            self._at = blank.end()
            if not self._text.startswith(">>", self._at):
                return
            self._skip_comment()

    def _skip_comment(self) -> None:
        depth = 1
        for mark in _COMMENT_MARK.finditer(self._text, self._at + 2):
            depth += 1 if mark[1] == ">>" else -1
            if not depth:
                self._at = mark.end()
                return
        place = self._word(self._at, self._at + 2).place
        raise RefuteError("this comment is never closed", place, "start a line with `<<`")

    def peek(self) -> str | None:
        self._skip()
        return found[0] if (found := _WORD.match(self._text, self._at)) else None

    def next(self, wanted: str) -> Word:
        if (text := self.peek()) is None:
            last = len(self._text.rstrip())
            place = self._word(last - 1, last).place
            raise RefuteError("the file stops too soon", place, f"expected {wanted}")
        self._at += len(text)
        return self._word(self._at - len(text), self._at)

    def expect(self, text: str) -> None:
        if (word := self.next(f"`{text}`")).text != text:
            raise RefuteError(f"unexpected `{word.text[:40]}`", word.place, f"expected `{text}`")

    def hom(self) -> Word:
        """The one that starts here."""
        start = self._word(self._at, self._at + 2)
        if not (found := _HOM.match(self._text, self._at)):
            raise RefuteError("this `{{` is never closed", start.place, "end it with `}}`")
        self._at = found.end()
        name, *body = (found[1] or found[2] or "").split(None, 1) or ["?"]
        return Word("".join(body).strip(), start.place, name)

    def homs(self) -> Homs:
        found = {}
        while self.peek() == "{{":
            word = self.hom()
            found[str(word.hom)] = word.text
        return found

    def elements(self, after: Word) -> list[Word]:
        """The words of a form, which only spaces end, and the `::` after them."""
        words: list[Word] = []
        while found := _ELEMENT.search(self._text, self._at):
            self._at = found.end()
            if found[0] == "::":
                return words
            words.append(self._word(*found.span()))
        raise RefuteError("`::` is missing after this", after.place)

    def binding(self) -> Word:
        """What stands between `(+` and `+)`."""
        start = self.next("`(+`")
        if (end := self._text.find("+)", self._at)) < 0 or "::" in self._text[self._at : end]:
            raise RefuteError("this `(+` is never closed", start.place, "end it with `+)`")
        text, self._at = re.sub("%.*", "", self._text[self._at : end]), end + 2
        return Word(" ".join(text.split()), start.place)

    def line(self) -> list[Word]:
        """The next line of a rule. Only a `%` that starts a line starts a comment."""
        self._skip()
        start, end = self._at, self._text.find("\n", self._at)
        self._at = len(self._text) if end < 0 else end
        return [self._word(*each.span()) for each in _ELEMENT.finditer(self._text, start, self._at)]

    def first_word(self) -> str | None:
        """Of the next line."""
        self._skip()
        return found[0] if (found := _ELEMENT.match(self._text, self._at)) else None

    def skip_line(self, pattern: re.Pattern[str]) -> Word | None:
        """The start of the next line, if it is like this."""
        self._skip()
        if not (found := pattern.match(self._text, self._at)):
            return None
        self._at = found.end()
        return self._word(*found.span(found.lastindex or 0))

    def looks_like(self, pattern: re.Pattern[str]) -> bool:
        self._skip()
        return bool(pattern.match(self._text, self._at))
