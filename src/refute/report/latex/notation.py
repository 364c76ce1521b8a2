"""Printed terms and formulas as TeX mathematics.

It works on the printer's text, so parentheses and spaces are those of every other report.
"""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from refute.core.calculus import Calculus
from refute.core.syntax import Terminal
from refute.notation.grammar.expansions import terminals_of
from refute.notation.text.tokens import CONNECTIVES, DOTS, PUNCTUATION, WORD
from refute.report.latex.characters import GREEK, RELATIONS, SIGNS, text

_BINDERS = {"\\": r"\lambda", "/\\": r"\Lambda"}
_LOGIC = {"and": r"\wedge", "or": r"\vee", "implies": r"\implies", "iff": r"\iff"}
_PREFIXES = {"exists": r"\exists", "forall": r"\forall"}
_GREEK_NAMES = {command[1:]: command for command in GREEK.values() if command[0] == "\\"}
_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉′", "0123456789'")
_LONGEST_FIRST = "|".join(map(re.escape, sorted(SIGNS, key=len, reverse=True)))
_PIECE = re.compile(f"{_LONGEST_FIRST}|.", re.DOTALL)
_STARRED = re.compile(r"(.*[>→⟶⟼↦↪⇝⇒])([*+])")
_BRACKETS = "()[]{}⟨⟩⟦⟧⌊⌋⌈⌉"


@dataclass(frozen=True, slots=True)
class _Piece:
    tex: str
    role: Literal["plain", "infix", "prefix", "comma"] = "plain"
    """TeX puts space around an infix and after a comma, and a prefix wants none after it."""


class Notation:
    def __init__(self, calculus: Calculus) -> None:
        self._syntax = calculus.syntax
        forms = [production.form for production in self._syntax.productions.values()]
        self._openers = {form[0].text for form in forms if isinstance(form[0], Terminal)}
        terminals = terminals_of(self._syntax, calculus.judgments.values())
        self._keywords = {"not", "is", "min", "max", *CONNECTIVES}
        self._keywords |= {word for terminal in terminals for word in WORD.findall(terminal)}
        signs = {*terminals, *PUNCTUATION, *DOTS, "<=", ">="}
        signs = {sign for sign in signs if not re.search(r"[^\W_]", sign)}
        known = "|".join(map(re.escape, sorted(signs, key=lambda sign: (-len(sign), sign))))
        self._tagged = _tagged_relations(calculus)
        tagged = "".join(rf"{re.escape(sign)}(?!\w)|" for sign in self._tagged)
        self._token = re.compile(rf"( *)({tagged}{WORD.pattern}|[0-9]+|{known}|[^ ])")
        self._has_backtick = any("`" in terminal for terminal in terminals)

    def __call__(self, printed: str) -> str:
        if not self._has_backtick:
            printed = printed.replace("`", "")
        tokens = [(len(found[1]), found[2]) for found in self._token.finditer(printed)]
        result, previous = [], _Piece("", "prefix")
        for (before, token), (after, _) in zip(tokens, [*tokens[1:], (0, "")], strict=False):
            piece = self._piece(token, before, after)
            if before and "infix" not in (previous.role, piece.role) and previous.role != "prefix":
                result.append(r"\;" * (before - (previous.role == "comma")))
            result.append(piece.tex)
            previous = piece
        return " ".join(filter(None, result))

    def _piece(self, token: str, before: int, after: int) -> _Piece:
        # The printer sets a connective off by two spaces, and a terminal of that name by one.
        if token in _LOGIC and before > 1:
            return _Piece(rf"\;{_LOGIC[token]}\;", "infix")
        if token in self._tagged:
            sign, word = self._tagged[token]
            return _Piece(f"{RELATIONS[sign]}_{{{self._word(word)}}}", "infix")
        if token == "notin":
            return _Piece(r"\notin", "infix")
        if token in _PREFIXES:
            return _Piece(_PREFIXES[token], "prefix")
        if token in _BINDERS and token in self._openers:
            return _Piece(_BINDERS[token], "prefix")
        if WORD.fullmatch(token):
            return _Piece(self._word(token))
        if token.isascii() and token.isdigit():
            return _Piece(token)
        if token in (",", ";"):
            return _Piece(token, "comma")
        tex = _sign(token)
        if token in _BRACKETS or token in DOTS:
            return _Piece(tex)
        if before and after and token not in self._openers - RELATIONS.keys():
            return _Piece(tex if token in RELATIONS else rf"\mathrel{{{tex}}}", "infix")
        return _Piece(f"{{{tex}}}")

    def _word(self, word: str) -> str:
        if word in self._keywords:
            return GREEK.get(word) or rf"\textsf{{\upshape {text(word)}}}"
        if self._syntax.root_of(word):
            stem = max((root for root in self._syntax.roots if word.startswith(root)), key=len)
        else:
            stem = word.rstrip("0123456789₀₁₂₃₄₅₆₇₈₉'′")
        suffix = word.removeprefix(stem).translate(_DIGITS)
        parts = [_italic(part) for part in suffix.replace("'", "").split("_") if part]
        subscript = f"_{{{','.join(parts)}}}" if parts else ""
        return (_GREEK_NAMES.get(stem) or _italic(stem)) + "'" * suffix.count("'") + subscript


def _tagged_relations(calculus: Calculus) -> dict[str, tuple[str, str]]:
    """A word that a heading joins to a relation, as in `|-wf`, is its subscript."""
    return {
        sign.text + word.text: (sign.text, word.text)
        for judgment in calculus.judgments.values()
        for sign, word in pairwise(judgment.form)
        if isinstance(sign, Terminal) and sign.text in RELATIONS
        if isinstance(word, Terminal) and WORD.fullmatch(word.text) and not word.spaced
    }


def _italic(word: str) -> str:
    if word.isascii() and word.isalnum():
        return word if len(word) == 1 or word.isdigit() else rf"\mathit{{{word}}}"
    return GREEK.get(word) or rf"\textit{{{text(word)}}}"


def _sign(sign: str) -> str:
    if sign in SIGNS:
        return SIGNS[sign]
    if starred := _STARRED.fullmatch(sign):
        return f"{{{_sign(starred[1])}}}^{{{starred[2]}}}"
    pieces = (SIGNS.get(piece) or rf"\text{{{text(piece)}}}" for piece in _PIECE.findall(sign))
    return "".join(f"{{{piece}}}" for piece in pieces)
