"""The grammar rules that are lists, as their homs say or their forms suggest.

Such a sort keeps one production for the empty list, and those that add an entry. Its other
productions, such as one for joining two lists, become operations on it.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain

from refute.ott.homs.names import plain
from refute.ott.homs.terms import Expression, Name, Quoted, Several, Unreadable, parse, spine
from refute.ott.model import Alternative, Category, Element, Repeat, Symbol, Word, prover_homs

_LIST_TYPE = re.compile(r"\b(?:list|seq|set|fset|atoms|vars|env|map|fmap|gmap)\b|[Mm]ap\.t\b|\|->")
_JOINTS = (";", ",", "++", "@", "union", "∪")
EMPTIES = ("", "empty", "[]", "{}", ".", "·", "∅", "emptyset", "\\cdot", "\\emptyset")
_REST = Name("the rest")

Parts = list[Expression]
"""The entries of a list from the front, and a quoted field for each list that is spliced in."""


@dataclass
class ListShape:
    empty: Alternative | None = None
    entries: dict[Alternative, tuple[str, Expression | None]] = field(default_factory=dict)
    """Each with a prover and what it adds there. None stands for its fields."""
    whole: Alternative | None = None
    """In place of those, a production that is a dot form."""
    is_guessed: bool = False

    def adding(self, single: Alternative) -> Alternative | None:
        """For `x : T`, the production `G , x : T`."""
        return next((entry for entry in self.entries if _adds(entry, single)), None)


def map_shape(name: str, category: Category, update: Alternative) -> ListShape:
    """A store that is a function to its prover, as the list of its updates."""
    constants = [a for a in category.alternatives if not a.fields]
    empty = constants[0] if len(constants) == 1 else _added(category, name, "empty", ["empty"], {})
    for alternative in category.alternatives:
        alternative.is_meta = alternative not in (empty, update)
    return ListShape(empty, {update: ("", None)}, is_guessed=True)


def list_shape(name: str, category: Category) -> ListShape | None:
    """It marks the operations as meta productions, and may add productions to the category."""
    types = [text for _, text in prover_homs(category.homs)]
    own = [a for a in category.alternatives if not a.is_meta]
    if types and not _LIST_TYPE.search(types[0]):
        return None
    if types and not own and len(category.alternatives) == 1:
        # Its only production is meta because the prover has a list, and no constructor.
        only = category.alternatives[0]
        own = [only] if len(only.fields) == 1 and only.has_dots else []
        only.is_meta = not own
    if own and all(len(a.fields) == 1 and isinstance(a.fields[0], Repeat) for a in own):
        is_turned = any("rev" in text.lower() for _, text in prover_homs(own[0].homs))
        return ListShape(whole=own[0]) if (types or len(own) == 1) and not is_turned else None
    told = {a: _told(name, a) if types else _suggested(name, a, own) for a in category.alternatives}
    found = {a: each for a, each in told.items() if each}

    def like(*kinds: bool) -> list[Alternative]:
        """True stands for a list that is spliced in."""
        alike = [a for a, (_, p) in found.items() if [_is_rest(name, a, e) for e in p] == [*kinds]]
        return [a for a in alike if not a.is_meta] or alike

    empties, entries, singles, joins = like(), like(False, True), like(False), like(True, True)
    is_plain = len(empties) == 1 and len(entries) + 1 == len(own)
    has_join = bool(joins or any(_is_flattening(name, a) for a in own))
    if not (entries or singles) or any(a.bindings for a in own):
        return None
    is_named_empty = len(empties) == 1 and "".join(empties[0].terminals) in EMPTIES
    if not (types or is_plain or (is_named_empty and (has_join or (entries and singles)))):
        return None
    shape = ListShape(empties[0] if empties else _added(category, name, "empty", ["empty"], {}))
    shape.is_guessed = not types and not is_plain
    shape.entries = {a: (found[a][0], found[a][1][0] if types else None) for a in entries}
    is_snoc = not entries or _rests(name, entries[0])[0] is entries[0].elements[0]
    for single in (a for a in singles if not any(_adds(entry, a) for entry in entries)):
        joint = joins[0].terminals[:1] if joins else [","]
        rest = Symbol(f"{category.roots[0]}0", category.roots[0], name)
        parts = [rest, *joint, *single.elements] if is_snoc else [*single.elements, *joint, rest]
        entry = _added(category, name, f"{single.name}_added", parts, single)
        shape.entries[entry] = found[single][0], found[single][1][0] if types else None
    for alternative in category.alternatives:
        alternative.is_meta = alternative not in (shape.empty, *shape.entries)
    return shape


def _added(
    category: Category, name: str, title: str, parts: list[Element] | list[str], like: object
) -> Alternative:
    place = like.place if isinstance(like, Alternative) else category.place
    words = [Word(getattr(part, "word", str(part)), place) for part in parts]
    added = Alternative(title, name, words, place, elements=tuple(parts), is_added=True)
    category.alternatives.append(added)
    return added


def _rests(name: str, alternative: Alternative) -> list[Symbol]:
    return [f for f in alternative.fields if isinstance(f, Symbol) and f.category == name]


def _is_rest(name: str, alternative: Alternative, part: Expression) -> bool:
    return isinstance(part, Quoted) and part.text in (s.word for s in _rests(name, alternative))


def _is_flattening(name: str, alternative: Alternative) -> bool:
    match alternative.elements:
        case [Repeat([Symbol(category=category)])]:
            return category == name
    return False


def _adds(entry: Alternative, single: Alternative) -> bool:
    def outline(elements: tuple[Element, ...]) -> list[object]:
        return [getattr(element, "category", element) for element in elements]

    return outline(single.elements) in (outline(entry.elements[2:]), outline(entry.elements[:-2]))


def _told(name: str, alternative: Alternative) -> tuple[str, Parts] | None:
    def parts(term: Expression) -> Iterator[Expression]:
        head, args = spine(term)
        match plain(head.text) if isinstance(head, Name) else None, args:
            case None, [] if _is_rest(name, alternative, head):
                yield head
            case "nil", _:
                return
            case "cons", [first, rest]:
                yield from chain([first], parts(rest))
            case "updated", [rest, first]:
                yield from chain([first], parts(rest))
            case "cons", [key, value, rest]:
                yield from chain([Several((key, value))], parts(rest))
            case "app", [first, second]:
                yield from chain(parts(first), parts(second))
            case "concat_onto", [second, first]:
                yield from chain(parts(first), parts(second))
            case "entry", [key, value]:
                yield Several((key, value))
            case "singleton", [only]:
                yield only
            case _:
                raise Unreadable("it is no list")

    for language, text in prover_homs(alternative.homs):
        with suppress(Unreadable):
            return language, list(parts(parse(text, language)))
    return None


def _suggested(
    name: str, alternative: Alternative, own: list[Alternative]
) -> tuple[str, Parts] | None:
    elements, rests = alternative.elements, [Quoted(s.word) for s in _rests(name, alternative)]
    if alternative not in own or alternative.has_dots:
        return None
    if not rests:
        is_call = elements[1:2] == ("(",) and isinstance(elements[0], str)
        return None if is_call else ("", [_REST] * bool(alternative.fields))
    ends = [_is_rest(name, alternative, Quoted(getattr(e, "word", ""))) for e in elements]
    if len(rests) == 2:
        return (
            ("", [*rests]) if ends == [True, False, True] and elements[1] in _JOINTS[1:] else None
        )
    joint = (
        None if not elements[1:] else elements[1] if ends[0] else elements[-2] if ends[-1] else None
    )
    is_entry = len(rests) == 1 and alternative.fields[1:] and joint is not None
    # Beside other ways to grow, one without a separator is more likely an operation.
    return ("", [_REST, *rests]) if is_entry and (joint in _JOINTS or len(own) == 2) else None
