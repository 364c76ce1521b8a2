"""The constructors that Ott gives a prover for the productions."""

from dataclasses import dataclass

from refute.core.syntax import Production
from refute.ott.model import prover_homs
from refute.ott.nameless import nameless_sorts
from refute.ott.notation import Notation


@dataclass(frozen=True, slots=True)
class Constructor:
    production: Production
    given: tuple[int, ...]
    """The fields that it takes. A locally nameless one takes no binder."""
    is_index: bool = False
    """It makes a variable of a de Bruijn index."""


def constructors(notation: Notation, language: str) -> dict[str, Constructor]:
    categories = notation.document.categories
    nameless = nameless_sorts(notation) if language == "coq" else set()
    found = {}
    for source, production in notation.productions.items():
        if prover_homs(categories[source.category].homs) or source.is_added or not language:
            continue
        sorts = [field.sort for field in production.fields]
        binders = {binder for binder, _ in production.binds if sorts[binder] in nameless}
        own = Constructor(production, tuple(n for n in range(len(sorts)) if n not in binders))
        found[source.name] = own
        if language == "ocaml":
            found[source.name[:1].upper() + source.name[1:]] = own
        if len(sorts) == 1 and sorts[0] in nameless:
            found[source.name + "_f"] = own
            found[source.name + "_b"] = Constructor(production, (0,), is_index=True)
    return found
