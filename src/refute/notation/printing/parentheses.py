"""Putting printed parts into a form, with the parentheses and spaces that they need."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

from refute.core.calculus import Calculus
from refute.core.syntax import Field, Form, Production, Terminal
from refute.notation.grammar.expansions import terminals_of
from refute.notation.grammar.fixity import LOOSEST, TIGHTEST, fixity
from refute.notation.grammar.list_sorts import is_tuple, kept, shape
from refute.notation.text.tokens import CLOSERS, OPENERS, WORD

_JUXTAPOSED = " "
_SEPARATORS = (",", ";")


@dataclass(frozen=True, slots=True)
class Text:
    """Printed text, with what its surroundings need to decide on parentheses."""

    text: str
    level: int = TIGHTEST
    is_atom: bool = True
    reaches: bool = False
    production: Production | None = None
    exposed: frozenset[str] = frozenset()
    """Its terminals that no bracket encloses."""
    tails: frozenset[str] = frozenset()
    """The sorts of the subterms that it ends in, which might take in what follows."""
    items: int | None = None
    """How many, if it is a sequence."""


class Layout:
    def __init__(self, calculus: Calculus, explicit: bool) -> None:
        self._syntax = calculus.syntax
        self._terminals, self._optional = _vocabulary(calculus)
        self._explicit = explicit

    def _production(self, production: Production, parts: list[Text]) -> Text:
        if production.is_injection:
            if parts[0].is_atom:
                return parts[0]
            return replace(parts[0], level=LOOSEST, reaches=True, production=None)
        how = fixity(self._syntax, production)
        if self._syntax.sorts[production.sort].kind == "frame":
            parts = [atomic(part) for part in parts]
        if how.left is not None:
            first = parts[0]
            # `(e1 e2) : A` would read back without its parentheses, but is easier on the eye.
            is_mixed = how.level == LOOSEST < first.level and not first.is_atom
            if is_mixed or first.reaches or _is_looser(first, how.left, production):
                parts[0] = enclosed(first)
        if how.right is not None and not how.reaches:
            last = parts[-1]
            if last.reaches or _is_looser(last, how.right, production):
                parts[-1] = enclosed(last)
        if is_tuple(self._syntax, production.form) and parts[0].items == 1:
            parts[0] = Text(f"{parts[0].text},")
        form, parts = self._without_empty(production.form, parts)
        text = self._form(form, parts, how.left is not None, how.right is not None)
        is_closed = how.left is not None or isinstance(production.form[0], Terminal)
        is_atom = (
            how.level == TIGHTEST and not how.reaches and is_closed and _is_compact(production)
        )
        return replace(
            text, level=how.level, is_atom=is_atom, reaches=how.reaches, production=production
        )

    def _without_empty(self, form: Form, parts: list[Text]) -> tuple[Form, list[Text]]:
        if all(part.text for part in parts):
            return form, parts
        places = [n for n, piece in enumerate(form) if isinstance(piece, Field)]
        empty = [n for n, part in zip(places, parts, strict=True) if not part.text]
        left = kept(self._syntax, form, empty)
        # What comes after a gap takes the spacing of what was left out.
        shown = [
            replace(form[n], spaced=form[n].spaced and form[before + 1].spaced)
            for before, n in zip((-1, *left), left, strict=False)
        ]
        return tuple(shown), [part for part in parts if part.text]

    def _form(
        self, form: Form, parts: Iterable[Text], own_left: bool = False, own_right: bool = False
    ) -> Text:
        text, exposed, depth = "", set[str](), 0
        tails: frozenset[str] = frozenset()
        remaining = iter(parts)
        for index, piece in enumerate(form):
            if isinstance(piece, Terminal):
                depth += (piece.text in OPENERS) - (piece.text in CLOSERS)
                part = Text(piece.text, exposed=frozenset([piece.text]))
            else:
                part = next(remaining)
                is_operand = (own_left and index == 0) or (own_right and index == len(form) - 1)
                if not part.is_atom and self._is_unclear(part, form, index, is_operand, own_left):
                    part = enclosed(part)
                if index == len(form) - 1:
                    tails = part.tails if is_operand else part.tails | {piece.sort}
            if depth <= 0:
                exposed |= part.exposed
            space = bool(text) and (piece.spaced or self._would_fuse(text, part.text))
            text += " " * space + part.text
        return Text(text, exposed=frozenset(exposed), tails=tails)

    def _is_unclear(
        self, part: Text, form: Form, index: int, is_operand: bool, own_left: bool
    ) -> bool:
        """Whether a compound subterm could be read as ending somewhere else."""
        if self._explicit:
            return True
        following = form[index + 1] if index + 1 < len(form) else None
        is_juxtaposed = isinstance(following, Field) or (
            index > 0 and isinstance(form[index - 1], Field)
        )
        if is_juxtaposed and not is_operand:
            return True
        before = sign_of(form[index - 1]) if index > 1 else None
        if before in _SEPARATORS and before in part.exposed and not is_operand:
            return True
        if following is None:
            repeats_operator = own_left and sign_of(form[1]) in part.exposed
            return (repeats_operator and not is_operand) or not self._optional.isdisjoint(
                part.exposed
            )
        if not is_operand and isinstance(following, Terminal):
            if part.reaches and following.text in self._optional:
                return True
            return following.text not in CLOSERS and following.text in part.exposed
        return any(
            sign_of(p.form[1]) == sign_of(following)
            for sort in part.tails
            for p in self._syntax.by_sort[sort]
            if len(p.form) > 1 and isinstance(p.form[0], Field) and p.form[0].sort == sort
        )

    def _would_fuse(self, before: str, after: str) -> bool:
        """Whether two texts need a space between them to stay separate tokens."""
        last, first = before[-1], after[0]
        if first.isdigit() and (last.isalnum() or last in "-'′_"):
            return True
        if (last.isalnum() or last in "'′") and (first.isalnum() or first in "_'′"):
            return not last.isalpha() or bool(WORD.fullmatch(last + first))
        if last.isalnum() or first.isalnum():
            return last == "?"
        return last + first == "//" or any(last + first in t for t in self._terminals)


@lru_cache(32)
def _vocabulary(calculus: Calculus) -> tuple[frozenset[str], frozenset[str]]:
    """All terminals, and those that may or may not go on with a form, as `else` does."""
    syntax = calculus.syntax
    shapes = {p.tag: (p.sort, *shape(p.form).split()) for p in syntax.productions.values()}
    extensible = {
        shapes[tag]
        for tag, p in syntax.productions.items()
        if fixity(syntax, p).reaches and not p.is_injection
    }
    optional = {s[n] for s in shapes.values() for n in range(2, len(s)) if s[:n] in extensible}
    return terminals_of(syntax, calculus.judgments.values()), frozenset(optional)


def enclosed(text: Text) -> Text:
    return Text(f"({text.text})")


def atomic(text: Text) -> Text:
    return text if text.is_atom else enclosed(text)


def sign_of(piece: Terminal | Field) -> str:
    return piece.text if isinstance(piece, Terminal) else _JUXTAPOSED


def _is_compact(production: Production) -> bool:
    """Whether a form shows where it starts and ends, as `<e1, e2>` and `e.l` do."""
    return isinstance(production.form[-1], Terminal) or not production.form[-1].spaced


def _is_looser(operand: Text, least: int, parent: Production) -> bool:
    if operand.level != least or operand.production is None or least == TIGHTEST:
        return operand.level < least
    same_level = operand.production.precedence == parent.precedence
    return same_level and operand.production.associativity != parent.associativity
