"""What a production that no prover is told about looks as if it meant, as a hom for Coq."""

import re
from typing import NamedTuple

from refute.core.syntax import INTEGER
from refute.ott.binders import substitution_in
from refute.ott.model import FORMULA, JUDGEMENT, Alternative, Repeat, Symbol
from refute.ott.notation import Notation
from refute.ott.operations import DIFFERENCES, DOMAINS, FREE_NAMES, INTERSECTIONS, UNIONS

_SYNONYMS = {
    "not": ("~", "¬", "!", "neg", "NOT"),
    "and": ("/\\", "&&", "&", "∧"),
    "or": ("\\/", "||", "∨"),
    "implies": ("=>", "==>", "⇒"),
    "iff": ("<=>", "<->", "⇔"),
    "=": ("==",),
    "!=": ("<>", "/=", "=/=", "~=", "≠", "neq", "noteq"),
    "in": ("isin", "∈", "\\in", "elem", "IN", "`in`"),
    "notin": ("∉", "\\notin", "#", "fresh", "NOTIN", "nin", "`notin`", "notIn"),
    "dom": DOMAINS,
    "fv": FREE_NAMES,
    "uniq": ("unique", "Uniq"),
    "distinct": ("nodup", "NoDup", "nodups"),
    "subset": ("subseteq", "⊆", "SUBSET", "(=", "\\subseteq"),
}
_PLAIN = {word: plain for plain, words in _SYNONYMS.items() for word in words}
_CONNECTIVES = {
    "_": ("parentheses", "{0}"),
    "{ _ }": ("parentheses", "{0}"),
    "_ _": ("conjunction", "{0} /\\ {1}"),
    "_ , _": ("conjunction", "{0} /\\ {1}"),
    "not _": ("negation", "~ {0}"),
    "_ and _": ("conjunction", "{0} /\\ {1}"),
    "_ or _": ("disjunction", "{0} \\/ {1}"),
    "_ implies _": ("implication", "{0} -> {1}"),
    "_ iff _": ("equivalence", "{0} <-> {1}"),
}
_TESTS = {
    "_ in dom _": ("having an entry", "In {0} (dom {1})"),
    "_ notin dom _": ("having no entry", "notin {0} (dom {1})"),
    "_ in fv _": ("occurring free", "In {0} (free_names {1})"),
    "_ notin fv _": ("freshness", "notin {0} (free_names {1})"),
    "uniq _": ("distinct keys", "uniq {0}"),
    "_ uniq": ("distinct keys", "uniq {0}"),
    "distinct _": ("distinctness", "NoDup {0}"),
    "_ distinct": ("distinctness", "NoDup {0}"),
    "_ subset _": ("inclusion", "incl {0} {1}"),
}
_SET_TERMS = {
    "fv _": ("free names", "free_names {0}"),
    "dom _": ("a domain", "dom {0}"),
    **{f"_ {sign} _": ("union", "{0} ++ {1}") for sign in (*UNIONS, "+")},
    **{f"_ {sign} _": ("intersection", "inter {0} {1}") for sign in INTERSECTIONS},
    **{f"_ {sign} _": ("difference", "diff {0} {1}") for sign in DIFFERENCES},
}
_JOINTS = (",", ",,", ";", "@", *UNIONS)
_ORDERS = ("<", "<=", ">", ">=")
_LINE_BREAK = re.compile(r" ?\\{2,}(?!\S)")


class Spelt(NamedTuple):
    title: str
    hom: str
    beside_homs: bool = True
    """Whether to believe it even of a production whose homs say something unreadable."""
    is_late: bool = False
    """Which of its fields are names, or what its sets hold, may show only where it is used."""

    @property
    def is_sure(self) -> bool:
        return self.title == "parentheses"


def by_spelling(notation: Notation, source: Alternative) -> Spelt | None:
    fields = [f"[[{_quoted(field)}]]" for field in source.fields]
    found = (_formula if source.category == FORMULA else _term)(notation, source)
    return found and found._replace(hom=found.hom.format(*fields))


def _quoted(field: Symbol | Repeat) -> str:
    if isinstance(field, Symbol):
        return field.word
    return " ".join(part.word for part in field.item if isinstance(part, Symbol)) + " .."


def _outline(notation: Notation, source: Alternative) -> str:
    """With `_` for each field, no parentheses, and one spelling for each sign."""
    plain = _PLAIN | {name.text: "fv" for _, _, name in notation.document.freevars}
    words = [plain.get(e, e) if isinstance(e, str) else "_" for e in source.elements]
    text = " ".join(word for word in words if word not in ("(", ")"))
    return re.sub(r"\bnot in\b|\bnotin (?:in|for)\b", "notin", text)


def _formula(notation: Notation, source: Alternative) -> Spelt | None:
    outline, tops = _outline(notation, source), [notation.top(s.category) for s in source.symbols]
    if tops and all(top in (FORMULA, JUDGEMENT) for top in tops):
        outline = _LINE_BREAK.sub("", outline).strip()
        return Spelt(*_CONNECTIVES[outline], beside_homs=False) if outline in _CONNECTIVES else None
    sorts = [root.sort if (root := notation.root_of(top)) else None for top in tops]
    is_list = bool(tops) and (
        tops[-1] in notation.sorts.lists or isinstance(source.fields[-1], Repeat)
    )
    if tops and tops[-1] in notation.sorts.name_sets and (test := _set_test(outline, tops)):
        return Spelt(*test, is_late=True)
    if outline in _TESTS:
        return Spelt(*_TESTS[outline])
    match outline.split():
        case ["_", "=" | "!=" as sign, "_"] if sorts[:1] == sorts[1:]:
            return Spelt("equality" if sign == "=" else "inequality", f"{{0}} {sign} {{1}}", False)
        case ["_", "<" | "<=" | ">" | ">=" as sign, "_"] if sorts == [INTEGER, INTEGER]:
            return Spelt("comparison", f"{{0}} {sign} {{1}}", False)
        case ["_", low, "_", high, "_"] if {low, high} <= {*_ORDERS} and {*sorts} == {INTEGER}:
            return Spelt("comparison", f"{{0}} {low} {{1}} /\\ {{1}} {high} {{2}}", False)
        case ["_", "notin", "_"] if is_list:
            is_set = tops[0] == tops[1]
            return (
                Spelt("disjointness", "disjoint (dom {0}) (dom {1})")
                if is_set
                else Spelt(*_TESTS["_ notin dom _"])
            )
        case ["_", "notin", "_"]:
            return Spelt(*_TESTS["_ notin fv _"])
        case ["_", "_", "=", "_"] if tops[0] in notation.sorts.lists:
            return Spelt("the newest entry", "newest ({1}, {2}) {0}")
        case [*entry, "in", "_"] if is_list and entry:
            first, *others = (
                (f"{{{n}}}" for n in range(len(source.fields) - 1)) if "_" in entry else [""]
            )
            wanted = f"({first}, ({', '.join(others)}))" if others else first
            if first and entry[0] == "_":
                return Spelt("the newest entry", f"newest {wanted} {{{len(source.fields) - 1}}}")
    return None


def _set_test(outline: str, tops: list[str]) -> tuple[str, str] | None:
    first = "{0}" if tops[0] == tops[-1] else "(singleton {0})"
    return {
        "_ in _": ("inclusion", f"incl {first} {{1}}"),
        "_ subset _": ("inclusion", f"incl {first} {{1}}"),
        "_ notin _": ("disjointness", f"disjoint {first} {{1}}"),
    }.get(outline)


def _term(notation: Notation, source: Alternative) -> Spelt | None:
    own = notation.top(source.category)
    tops = [notation.top(symbol.category) for symbol in source.symbols]
    shape = notation.sorts.lists.get(own)
    match source.elements:
        case ["(", Symbol(), ")"] if tops == [own]:
            return Spelt("parentheses", "{0}")
        case [Symbol() as frame, str(), Symbol(), str()] if frame.category in notation.sorts.frames:
            return Spelt("filling a frame", "fill {0} {1}")
    if own in notation.sorts.name_sets and (term := _SET_TERMS.get(_outline(notation, source))):
        return Spelt(*term, is_late=True)
    if notation.sorts.looks_up(source):
        return Spelt("the value of the newest entry", "assoc {1} {0}")
    if (found := substitution_in(source)) and notation.top(found[0].category) == own:
        body, (name, value) = found[0].word, (symbol.word for symbol in found[1])
        # A store's `s[x |-> v]` looks the same, but updates it.
        if shape and any(e.symbols[1:] and found[1][0].category == _key(e) for e in shape.entries):
            is_update = any(
                {found[1][1].category} <= {s.category for s in e.symbols} for e in shape.entries
            )
            if is_update:
                return None
        if source.has_dots:
            hom = f"substitute_all [[{name} {value} ..]] [[{body}]]"
        else:
            hom = f"substitute [[{value}]] [[{name}]] [[{body}]]"
        return Spelt("substitution", hom, is_late=True)
    if not shape or not shape.entries:
        return None
    is_snoc = getattr(next(iter(shape.entries)).elements[0], "category", "") == own
    turned = "rev " * is_snoc
    match source.elements:
        case [Repeat([Symbol()])] if tops == [own]:
            return Spelt("lists joined", f"flatten ({turned}{{0}})", False)
        case [Symbol(), sign, Symbol()] if tops == [own, own] and sign in _JOINTS:
            return Spelt("lists joined", "{1} ++ {0}" if is_snoc else "{0} ++ {1}", False)
        case [Symbol(), str(), Repeat()] if tops[0] == own and own not in tops[1:]:
            return Spelt("more entries", f"({turned}{{1}}) ++ {{0}}")
        case [Repeat()] if own not in tops:
            return Spelt("entries", f"{turned}{{0}}", False)
        case [str(), "(", Symbol(), ")"] if _outline(notation, source) in ("fv _", "dom _"):
            is_domain = _outline(notation, source) == "dom _"
            return (
                Spelt("a domain", "dom {0}") if is_domain else Spelt("free names", "free_names {0}")
            )
    if not source.has_dots and any(e.name == f"{source.name}_added" for e in shape.entries):
        return Spelt("parentheses", "only")
    if not source.has_dots and own not in tops and shape.adding(source):
        return Spelt("a list of one entry", "only", False)
    return None


def _key(entry: Alternative) -> str:
    return next((s.category for s in entry.symbols if s.category != entry.category), "")
