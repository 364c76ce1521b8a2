"""What Ott files declare, merged, before any of it is given a meaning."""

from dataclasses import dataclass, field
from typing import TypeAlias

from refute.core.calculus import Gap
from refute.core.errors import Place

FORMULA = "formula"
JUDGEMENT = "judgement"
HOLE = "__"
DOTS = ("..", "...", "....")
_PROVERS = ("coq", "rocq", "isa", "hol", "lem", "lean", "ocaml")

Homs: TypeAlias = dict[str, str]


class Unsupported(Exception):
    """Valid Ott, perhaps, that has no translation. It disables what depends on it."""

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
    bindings: list[list[Word]] = field(default_factory=list)
    elements: tuple[Element, ...] = ()

    @property
    def fields(self) -> list[Symbol | Repeat]:
        return [element for element in self.elements if not isinstance(element, str)]

    @property
    def terminals(self) -> list[str]:
        return [element for element in self.elements if isinstance(element, str)]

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


@dataclass(eq=False)
class Definition:
    """A `defn`, or a `fun`, whose clauses are inferences without premises."""

    form: Alternative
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
    freevars: list[tuple[Word, Word, Word]] = field(default_factory=list)
    priorities: list[tuple[Word, str, Word]] = field(default_factory=list)


def prover_homs(homs: Homs) -> list[str]:
    """What the proof assistants are told. `ich` and the like stand for several of them."""
    return [text for name, text in homs.items() if name in _PROVERS or set(name) <= set("ichlor")]
