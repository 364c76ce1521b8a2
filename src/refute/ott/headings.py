"""The headings of `defn`s and `fun`s, and those under which the importing file defines the rest."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from refute.core.calculus import Judgment
from refute.core.errors import RefuteError
from refute.core.logic import Meta, primed
from refute.core.syntax import Field, Form, Syntax, Terminal, fields
from refute.notation.grammar.list_sorts import shape
from refute.ott import modes
from refute.ott.model import FORMULA, JUDGEMENT, Alternative, Unsupported
from refute.ott.notation import Notation


class Headings:
    """`stated` has the headings of the importing file. None is a heading that is only a name."""

    def __init__(
        self, notation: Notation, syntax: Syntax, stated: Mapping[str, Judgment | None]
    ) -> None:
        self._notation = notation
        self._syntax = syntax
        self._stated = stated
        self._shapes = {shape(production.form) for production in syntax.productions.values()}
        definitions = notation.document.definitions.values()
        counts = Counter(definition.short_name for definition in definitions)
        self._short = {d.form: d.short_name for d in definitions if counts[d.short_name] == 1}
        self._names = set(notation.sorts.subsets.values())
        self.all: dict[Alternative, Judgment] = {}
        defined = [definition.form for definition in definitions]
        for source in dict.fromkeys([*defined, *notation.alternatives]):
            is_operation = source.is_meta or source.category == FORMULA
            has_formulas = any(s.category in (FORMULA, JUDGEMENT) for s in source.symbols)
            if is_operation and not has_formulas and source not in notation.left_out:
                try:
                    self.all[source] = self._heading(source)
                except Unsupported as error:
                    notation.left_out[source] = error.gap

    def _heading(self, source: Alternative) -> Judgment:
        is_function = source.category not in (FORMULA, JUDGEMENT)
        name = self._short.get(source, source.name)
        while name in self._names:
            name += "_"
        self._names.add(name)
        form = self._notation.form(source)
        outputs = modes.by_notation(self._syntax, form)
        if self._is_taken(form):
            form = self._notation.form(source, title=name)
        self._shapes.add(shape(form))
        if is_function:
            sort = self._notation.root(source.category, source.place).sort
            label = primed(
                Meta(self._syntax.sorts[sort].roots[0], sort), {f.label for f in fields(form)}
            )
            form = (*form, Terminal("=", True), Field(label.name, sort, True))
        sorts = tuple(field.sort for field in fields(form))
        outputs = (len(sorts) - 1,) if is_function else outputs
        heading = Judgment(name, "function" if is_function else "relation", form, sorts, outputs)
        stated = self._stated.get(name)
        if stated and (stated.kind, stated.sorts) != (heading.kind, heading.sorts):
            keyword = "function" if is_function else "judgment"
            hint = f"there it is a {keyword} over: {', '.join(sorts)}"
            raise RefuteError(f"this is not the `{name}` of {source.place}", stated.place, hint)
        return replace(stated or heading, place=source.place)

    def _is_taken(self, form: Form) -> bool:
        """Such a form gets its name in front."""
        signs = [piece.text for piece in form if isinstance(piece, Terminal)]
        is_built_in = len(form) == 3 and signs in (["="], ["!="], ["notin"], ["(", ")"])
        return is_built_in or shape(form) in self._shapes or not signs
