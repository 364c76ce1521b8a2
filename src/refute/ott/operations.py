"""Productions that look like constructors but are operations, in files that tell no prover."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from refute.ott.binders import MAPS_TO, substitution_in
from refute.ott.model import (
    FORMULA,
    HOLE,
    JUDGEMENT,
    Alternative,
    Category,
    Document,
    Symbol,
    Word,
    prover_homs,
)

FREE_NAMES = ("fv", "FV", "ftv", "FTV", "fvs", "free", "fkv")
DOMAINS = ("dom", "Dom", "DOM", "domain")
UNIONS = ("union", "∪", "U", "cup", "\\cup", "++")
INTERSECTIONS = ("inter", "∩", "cap", "\\cap")
DIFFERENCES = ("-", "\\", "\\\\", "minus", "setminus", "∖")
_HOLES = (HOLE, "[]", "[.]", "[-]", "[_]", "[·]", "_", "□", "hole", "Hole", "HOLE")
_FUNCTION_TYPE = re.compile(r"->|=>|⇒|⇀|→")


def is_name_set(category: Category) -> bool:
    """Some of its terms are the free names of a term, or the keys of a context."""
    return not prover_homs(category.homs) and any(map(_collects, category.alternatives))


def is_set_operation(alternative: Alternative) -> bool:
    match alternative.elements:
        case [Symbol(category=left), str(sign), Symbol(category=right)]:
            signs = (*UNIONS, *INTERSECTIONS, *DIFFERENCES, "+")
            return left == right == alternative.category and sign in signs
    return _collects(alternative)


def _collects(alternative: Alternative) -> bool:
    words = [each for each in alternative.terminals if each not in ("(", ")")]
    is_call = len(words) == len(alternative.fields) == 1 and words[0] in (*FREE_NAMES, *DOMAINS)
    return is_call and alternative.elements[0] == words[0] and not prover_homs(alternative.homs)


def update_of(document: Document, name: str) -> Alternative | None:
    """The `s [ x := n ]` of a sort that has nothing else to be built from, and is looked into."""
    category = document.categories[name]
    if any(a.fields and not a.is_meta for a in category.alternatives):
        return None
    types = [text for _, text in prover_homs(category.homs)]
    everything = [a for c in document.categories.values() for a in c.alternatives]
    for each in category.alternatives:
        if not (found := substitution_in(each)) or each.has_dots or found[0].category != name:
            continue
        if name in (s.category for s in found[1]) or each.symbols[1:] != found[1]:
            continue
        lookup = [name, found[1][0].category]
        is_read = any(is_lookup(a) and _categories(a)[:2] == lookup for a in everything)
        if is_read or (types and _FUNCTION_TYPE.search(types[0])):
            return each
    return None


def is_lookup(alternative: Alternative) -> bool:
    """It starts like `s x` or `s ( x )`."""
    match alternative.elements:
        case [Symbol(), Symbol()] | [Symbol(), "(", Symbol(), ")", *_]:
            return True
    return False


def _categories(alternative: Alternative) -> list[str]:
    return [symbol.category for symbol in alternative.symbols]


def spell_out_substitutions(document: Document) -> Iterator[Alternative]:
    """Beside `t { subst }`, where `subst ::= e / x`, it adds `t { e / x }` and gives that."""
    for name, category in document.categories.items():
        for outer in list(category.alternatives) if name != FORMULA else ():
            if len(outer.fields) != 2 or outer.has_dots or prover_homs(outer.homs):
                continue
            made = [
                each
                for carrier in outer.symbols
                if carrier.category != name and carrier.category in document.categories
                for pair in document.categories[carrier.category].alternatives
                if _replaces(document, each := _inlined(outer, carrier, pair))
            ]
            outer.is_meta |= bool(made)
            category.alternatives += made
            yield from made


def _inlined(outer: Alternative, carrier: Symbol, pair: Alternative) -> Alternative:
    primes = "'" * (1 + max(symbol.word.count("'") for symbol in outer.symbols))
    inner = [
        replace(e, word=e.word + primes) if isinstance(e, Symbol) else e for e in pair.elements
    ]
    elements = tuple(part for e in outer.elements for part in (inner if e is carrier else [e]))
    words = [Word(getattr(element, "word", str(element)), outer.place) for element in elements]
    title = f"{outer.name}_{pair.name}"
    return replace(outer, name=title, words=words, elements=elements, homs={}, bindings=[])


def _replaces(document: Document, alternative: Alternative) -> bool:
    """A variable gives way to a term of its own sort. With `=` it would update a record."""
    found = None if alternative.has_dots else substitution_in(alternative)
    if not found or found[0].category != alternative.category:
        return False
    name, value = (document.categories.get(symbol.category) for symbol in found[1])
    if not (name and value) or name.keyword != "metavar":
        return False
    is_variable = any(
        len(a.elements) == 1 and _categories(a) == [found[1][0].category]
        for a in value.alternatives
    )
    return is_variable and {*alternative.terminals} & {*MAPS_TO} != {"="}


def is_filling(alternative: Alternative) -> bool:
    """It looks like `E [ e ]`, and no prover is told what it is."""
    match alternative.elements:
        case [Symbol(category=frame), "[" | "{" | "<", Symbol(), "]" | "}" | ">"]:
            return frame != alternative.category and not prover_homs(alternative.homs)
    return False


def declare_frames(document: Document, declared: Collection[str]) -> Iterator[Alternative]:
    """Each `E [ e ]` whose `E` has one hole. It adds the `contextrules` line that is missing."""
    seen = {*declared}
    for each in [a for c in document.categories.values() for a in c.alternatives]:
        if not is_filling(each) or {FORMULA, JUDGEMENT} & {each.category, *_categories(each)}:
            continue
        name, inside = _categories(each)
        if inside != each.category:
            continue
        frame = document.categories.get(name)
        if frame and name not in seen and (hole := _hole_of(name, frame)):
            seen.add(name)
            _respell(frame, hole)
            roots = (symbol.root for symbol in each.symbols)
            first, whole = (Word(root, each.place) for root in roots)
            document.contexts.append((first, whole, whole))
            yield each


def _hole_of(name: str, frame: Category) -> Alternative | None:
    own = [a for a in frame.alternatives if not a.is_meta]
    holes = [a for a in own if not a.fields and "".join(a.terminals) in _HOLES]
    is_linear = all(_categories(a).count(name) == 1 for a in own if a not in holes)
    return holes[0] if len(holes) == 1 and is_linear and not prover_homs(frame.homs) else None


def _respell(frame: Category, hole: Alternative) -> None:
    """Rules may still write it as the file does."""
    if hole.elements != (HOLE,):
        alias = replace(hole, name=f"{hole.name}_written", is_meta=True, homs={"coq": hole.name})
        hole.words, hole.elements = [Word(HOLE, hole.place)], (HOLE,)
        frame.alternatives.append(alias)
