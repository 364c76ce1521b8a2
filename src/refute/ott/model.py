"""What Ott files declare, merged, before any of it is given a meaning."""

from dataclasses import dataclass, field
from typing import TypeAlias

from refute.core.calculus import Gap
from refute.core.errors import Place

FORMULA = "formula"
JUDGEMENT = "judgement"
HOLE = "__"
DOTS = ("..", "...", "....")
_PROVERS = {"c": "coq", "i": "isa", "h": "hol", "l": "lem", "o": "ocaml"}
"""In the order in which they are believed. An OCaml hom is the likeliest to be a placeholder."""

Homs: TypeAlias = dict[str, str]


class Unsupported(Exception):
    """Valid Ott, perhaps, that has no translation."""

    def __init__(self, reason: str, place: Place) -> None:
        super().__init__(reason)
        self.gap = Gap(reason, place)


@dataclass(frozen=True, slots=True)
class Word:
    text: str
    place: Place
    hom: str | None = None
    """For `{{ NAME TEXT }}`, the name."""


@dataclass(frozen=True, slots=True)
class Symbol:
    """A nonterminal or a metavariable, with its suffix."""

    word: str
    root: str
    category: str
    """The first root of its declaration."""


@dataclass(frozen=True, slots=True)
class Repeat:
    """A dot form or a comprehension, as its last item."""

    item: tuple[str | Symbol, ...]
    separator: str | None
    index: str


Element: TypeAlias = str | Symbol | Repeat


@dataclass(eq=False)
class Alternative:
    """A production, or the form of a judgment or a function."""

    name: str
    category: str
    words: list[Word]
    place: Place
    is_meta: bool = False
    homs: Homs = field(default_factory=dict)
    bindings: list[Word] = field(default_factory=list)
    elements: tuple[Element, ...] = ()
    is_added: bool = False
    """It is ours, so no rule of the files can be written with it."""

    @property
    def fields(self) -> list[Symbol | Repeat]:
        return [element for element in self.elements if not isinstance(element, str)]

    @property
    def terminals(self) -> list[str]:
        return [element for element in self.elements if isinstance(element, str)]

    @property
    def has_dots(self) -> bool:
        return any(isinstance(element, Repeat) for element in self.elements)

    @property
    def symbols(self) -> list[Symbol]:
        """Those in its dot forms too."""
        parts = (part for f in self.fields for part in (f.item if isinstance(f, Repeat) else [f]))
        return [part for part in parts if isinstance(part, Symbol)]

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)


@dataclass(eq=False)
class Category:
    """A `metavar`, an `indexvar` or a rule of a `grammar`."""

    keyword: str
    roots: list[str]
    place: Place
    homs: Homs = field(default_factory=dict)
    alternatives: list[Alternative] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Inference:
    name: str
    place: Place
    premises: tuple[list[Word], ...]
    conclusion: list[Word]
    """A word that is a hom is a whole premise in a prover's language."""


@dataclass(eq=False)
class Definition:
    """A `defn`, or a `fun`, whose clauses are inferences without premises."""

    form: Alternative
    short_name: str
    """Without the prefix of its `defns`."""
    rules: list[Inference] = field(default_factory=list)

    @property
    def is_function(self) -> bool:
        return self.form.category != JUDGEMENT


@dataclass
class Document:
    categories: dict[str, Category] = field(default_factory=dict)
    definitions: dict[str, Definition] = field(default_factory=dict)
    subrules: list[tuple[Word, Word]] = field(default_factory=list)
    contexts: list[tuple[Word, Word, Word]] = field(default_factory=list)
    substitutions: list[tuple[Word, Word, Word]] = field(default_factory=list)
    """The nonterminal, its variables and the function's name. So are `freevars`."""
    multiple: set[str] = field(default_factory=set)
    """The names of the substitutions that take a list."""
    freevars: list[tuple[Word, Word, Word]] = field(default_factory=list)
    embedded: list[Word] = field(default_factory=list)
    priorities: list[tuple[Word, str, Word]] = field(default_factory=list)


def languages_of(hom: str) -> list[str]:
    """`ich` and the like stand for several provers."""
    if hom in (*_PROVERS.values(), "rocq", "lean"):
        return ["coq" if hom in ("rocq", "lean") else hom]
    return [_PROVERS[letter] for letter in hom] if set(hom) <= _PROVERS.keys() else []


def prover_homs(homs: Homs) -> list[tuple[str, str]]:
    """What each proof assistant is told."""
    told = {language: text for name, text in homs.items() for language in languages_of(name)}
    return [(language, told[language]) for language in _PROVERS.values() if language in told]
