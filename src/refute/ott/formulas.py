"""What the usual productions of `formula` mean."""

import re
from collections.abc import Sequence
from functools import partial

from refute.core.calculus import Judgment, Rule, numbered
from refute.core.logic import (
    And,
    Call,
    Compare,
    Equal,
    Exists,
    Formula,
    Implies,
    Meta,
    Not,
    NotIn,
    Or,
    Pattern,
    conjoin,
    free_metas,
    primed,
)
from refute.core.syntax import INTEGER, Form, Syntax, Terminal
from refute.elaborate.lookups import keys_of, lookups
from refute.notation.grammar.dots import node
from refute.ott.idioms import Idiom
from refute.ott.model import FORMULA, JUDGEMENT, Alternative, Symbol, prover_homs
from refute.ott.notation import Notation

_SYNONYMS = {
    "not": ("~", "¬", "!", "neg"),
    "and": ("/\\", "&&", "&", "∧"),
    "or": ("\\/", "||", "∨"),
    "implies": ("=>", "==>", "⇒"),
    "=": ("==",),
    "!=": ("<>", "/=", "=/=", "~=", "≠", "neq"),
    "in": ("isin", "∈", "\\in", "elem", "IN"),
    "notin": ("∉", "\\notin", "#", "fresh", "NOTIN"),
    "dom": ("Dom", "DOM", "domain"),
    "fv": ("FV", "ftv", "FTV", "fvs", "free"),
    "uniq": ("unique", "Uniq"),
}
_PLAIN = {word: plain for plain, words in _SYNONYMS.items() for word in words}
_IN_SUBRULE = re.compile(r"\bis_(\w+)_of_\w+ *\[\[[^\]]*\]\][ )]*$")
_LOCALLY_CLOSED = re.compile(r"[( ]*lc_\w+ *\[\[[^\]]*\]\][ )]*")


class Formulas:
    def __init__(self, notation: Notation, syntax: Syntax) -> None:
        self._notation = notation
        self._syntax = syntax
        self._lookups = list(lookups(syntax))
        self._plain = _PLAIN | {name.text: "fv" for _, _, name in notation.document.freevars}

    def of(self, formula: Alternative) -> Idiom | None:
        symbols = [field for field in formula.fields if isinstance(field, Symbol)]
        if len(symbols) != len(formula.fields):
            return None
        if all(symbol.category in (FORMULA, JUDGEMENT) for symbol in symbols):
            return _connective(self._outline(formula))
        if any(symbol.root not in self._syntax.roots for symbol in symbols):
            return None
        sorts = [self._syntax.roots[symbol.root].sort for symbol in symbols]
        return self._test(formula, sorts) or self._lookup(formula, sorts) or self._by_hom(formula)

    def _outline(self, formula: Alternative) -> str:
        """With `_` for each field, no parentheses, and one spelling for each sign."""
        words = [self._plain.get(e, e) if isinstance(e, str) else "_" for e in formula.elements]
        text = " ".join(word for word in words if word not in ("(", ")"))
        return re.sub(r"\bnot in\b|\bnotin (?:in|for)\b", "notin", text)

    def _test(self, formula: Alternative, sorts: list[str]) -> Idiom | None:
        kinds = [self._syntax.sorts[sort].kind for sort in sorts]
        keyed = [j for j in self._lookups if [j.sorts[n] for n in j.inputs] == sorts]
        match self._outline(formula).split():
            case ["_", "=", "_"] if sorts[0] == sorts[1]:
                return Idiom("equality", Equal)
            case ["_", "!=", "_"] if sorts[0] == sorts[1]:
                return Idiom("inequality", lambda left, right: Not(Equal(left, right)))
            case ["_", "<" | "<=" | ">" | ">=" as sign, "_"] if sorts == [INTEGER, INTEGER]:
                return Idiom("comparison", partial(Compare, sign))
            case ["_", "in", "dom", "_"] if keyed:
                return Idiom("having an entry", partial(_has_entry, keyed))
            case ["_", "notin", "dom", "_"] | ["_", "notin", "_"] if keyed:
                return Idiom("having no entry", lambda *args: Not(_has_entry(keyed, *args)))
            case ["_", "notin", "fv", "_"] | ["_", "notin", "_"] if kinds[0] == "name":
                return Idiom("freshness", NotIn)
            case ["_", "in", "fv", "_"] if kinds[0] == "name":
                return Idiom("occurring free", lambda *args: Not(NotIn(*args)))
        return None

    def _lookup(self, formula: Alternative, sorts: list[str]) -> Idiom | None:
        """`x : T in G`, or `G ( x ) = T`."""
        outline, order = self._outline(formula), list(range(len(sorts)))
        if outline == "_ _ = _":
            order = [1, 2, 0]
        elif not outline.endswith(" in _"):
            return None
        found = [j for j in self._lookups if list(j.sorts) == [sorts[n] for n in order]]
        if len(found) > 1:
            found = [j for j in found if _signs(j.form) <= {*formula.terminals, "in"}]
        if len(found) != 1:
            return None
        return Idiom("lookup", lambda *args: Call(found[0].name, tuple(args[n] for n in order)))

    def _by_hom(self, formula: Alternative) -> Idiom | None:
        for hom in prover_homs(formula.homs) if len(formula.fields) == 1 else ():
            found = _IN_SUBRULE.search(hom)
            if found and not hom[: found.start()].replace("Is_true", "").strip("( "):
                root = self._syntax.roots.get(found[1])
                if root and (subset := root.subset):
                    return Idiom("membership of a subrule", partial(_call, subset))
            if _LOCALLY_CLOSED.fullmatch(hom):
                return Idiom("local closure, which every term has", lambda _: And(()))
        return None

    def uniqueness(self, formula: Alternative, heading: Judgment) -> tuple[Rule, ...]:
        """The rules of `uniq G`, if that is what the formula is."""
        sort = heading.sorts[0] if self._outline(formula) in ("uniq _", "_ uniq") else None
        if sort is None or self._syntax.sorts[sort].kind != "context":
            return ()
        rules = []
        for production in self._syntax.by_sort[sort]:
            taken: set[str] = set()
            metas = [primed(Meta(f.label, f.sort), taken) for f in production.fields]
            rests = [meta for meta in metas if meta.sort == sort]
            premises: list[Formula] = [Call(heading.name, (rest,)) for rest in rests]
            for key in (metas[n] for n in keys_of(self._syntax, production)[:1]):
                keyed = [
                    j for j in self._lookups if [j.sorts[n] for n in j.inputs] == [key.sort, sort]
                ]
                premises += [Not(_has_entry(keyed, key, rest)) for rest in rests]
            rules.append(Rule("", tuple(premises), (node(production, metas),), place=formula.place))
        return numbered(heading.name, rules)


def _connective(outline: str) -> Idiom | None:
    return {
        "_": Idiom("parentheses", lambda inner: inner),
        "not _": Idiom("negation", Not),
        "_ and _": Idiom("conjunction", lambda *parts: conjoin(parts)),
        "_ or _": Idiom("disjunction", lambda *parts: Or(parts)),
        "_ implies _": Idiom("implication", Implies),
    }.get(outline)


def _call(judgment: str, *args: Pattern) -> Call:
    return Call(judgment, args)


def _signs(form: Form) -> set[str]:
    return {piece.text for piece in form if isinstance(piece, Terminal)}


def _has_entry(keyed: Sequence[Judgment], key: Pattern, context: Pattern) -> Formula:
    taken = {meta.name for meta in free_metas(key, context)}
    kinds: list[Formula] = []
    for lookup in keyed:
        rest = tuple(primed(lookup.metas[n], taken) for n in lookup.outputs)
        rest, at = tuple(Meta(meta.name, meta.sort) for meta in rest), lookup.inputs[0]
        found = Call(lookup.name, (*rest[:at], key, *rest[at:], context))
        kinds.append(Exists(rest, found) if rest else found)
    return kinds[0] if len(kinds) == 1 else Or(tuple(kinds))
