"""The judgments of Ott files: their `defn`s and `fun`s, and what their grammars imply."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from refute.core.calculus import Calculus, Gap, Judgment, Rule, numbered
from refute.core.errors import RefuteError
from refute.core.logic import Apply, Call, Formula, Meta, Pattern, conjuncts, free_metas, primed
from refute.core.syntax import Field, Form, Syntax, Terminal, fields
from refute.elaborate.dots.expand import with_rule
from refute.elaborate.frames import plug_heading
from refute.elaborate.lookups import lookups
from refute.elaborate.subsets import subset_heading
from refute.notation.grammar.dots import has_dots
from refute.notation.grammar.list_sorts import shape
from refute.ott import modes
from refute.ott.formulas import Formulas
from refute.ott.idioms import Idiom, Idioms
from refute.ott.model import (
    FORMULA,
    HOLE,
    JUDGEMENT,
    Alternative,
    Inference,
    Repeat,
    Unsupported,
    Word,
)
from refute.ott.notation import Notation
from refute.ott.phrases import Phrases
from refute.ott.translate import Translator, Vocabulary


class Judgments:
    """`stated` has the headings of the importing file. None is a heading that is only a name."""

    def __init__(
        self, notation: Notation, syntax: Syntax, stated: Mapping[str, Judgment | None]
    ) -> None:
        self._notation = notation
        self._syntax = syntax
        self._stated = stated
        self._formulas = Formulas(notation, syntax)
        self._shapes = {shape(production.form) for production in syntax.productions.values()}
        self.idioms: dict[Alternative, Idiom] = {}
        self.headings: dict[Alternative, Judgment] = {}
        self.found: dict[str, Judgment] = {}
        self._interpret()
        phrases = Phrases(notation, syntax)
        self._vocabulary = Vocabulary(notation, syntax, phrases, self.idioms, self.headings)
        self._add_grammars()
        for form, heading in self.headings.items():
            self._add_definition(form, heading)
        self._settle_modes()

    def _interpret(self) -> None:
        """Give each meta production and formula a meaning, or else a heading."""
        notation, terms = self._notation, Idioms(self._notation, self._syntax)
        defined = {definition.form for definition in notation.document.definitions.values()}
        for form in sorted(notation.alternatives, key=lambda form: form not in defined):
            if form in notation.left_out or not (form.is_meta or form.category == FORMULA):
                continue
            if form not in defined and form.name not in self._stated:
                reader = self._formulas if form.category == FORMULA else terms
                if idiom := reader.of(form):
                    self.idioms[form] = idiom
                    continue
            if not _is_list_of_formulas(form):
                try:
                    self.headings[form] = self._heading(form)
                except Unsupported as error:
                    notation.leave_out(form, error.gap)

    def _heading(self, source: Alternative) -> Judgment:
        is_function = source.category not in (FORMULA, JUDGEMENT)
        form = self._notation.form(source)
        if self._is_taken(form):
            form = self._notation.form(source, named=True)
        self._shapes.add(shape(form))
        if is_function:
            if (root := self._syntax.roots.get(source.category)) is None:
                reason = f"`{source.category}` has no terms that can be built"
                raise Unsupported(reason, source.place)
            label = Meta(self._syntax.sorts[root.sort].roots[0], root.sort)
            label = primed(label, {field.label for field in fields(form)})
            form = (*form, Terminal("=", True), Field(label.name, root.sort, True))
        sorts = tuple(field.sort for field in fields(form))
        outputs = (len(sorts) - 1,) if is_function else modes.by_notation(form)
        name = source.name + "_" * (source.name in self._notation.subsets.values())
        heading = Judgment(name, "function" if is_function else "relation", form, sorts, outputs)
        stated = self._stated.get(name)
        if stated and (stated.kind, stated.sorts) != (heading.kind, heading.sorts):
            keyword = "function" if is_function else "judgment"
            hint = f"there it is a {keyword} over: {', '.join(sorts)}"
            raise RefuteError(f"this is not the `{name}` of {source.place}", stated.place, hint)
        return replace(stated or heading, place=source.place)

    def _is_taken(self, form: Form) -> bool:
        """Such a form gets the production's name in front."""
        signs = [piece.text for piece in form if isinstance(piece, Terminal)]
        is_built_in = len(form) == 3 and signs in (["="], ["!="], ["notin"], ["(", ")"])
        return is_built_in or shape(form) in self._shapes or (len(form) < 2 and not signs)

    def _add(self, heading: Judgment, rules: Iterable[tuple[str, Callable[[], Rule]]]) -> None:
        made, gaps = [], []
        for name, make in rules:
            try:
                made.append(make())
            except Unsupported as error:
                gaps.append(replace(error.gap, rule=name or None))
        if heading.name in self.found:
            raise RefuteError(f"`{heading.name}` is declared twice", heading.place, "rename one")
        named = made if heading.kind == "relation" else numbered(_stem(heading), made)
        self.found[heading.name] = replace(heading, rules=tuple(named), gaps=tuple(gaps))

    def _add_grammars(self) -> None:
        notation = self._notation
        for name, category in notation.grammars.items():
            if (root := self._syntax.roots.get(name)) is None:
                continue
            sort, own = self._syntax.sorts[root.sort], category.alternatives
            if root.subset:
                heading, make = subset_heading(root.subset, sort), self._subset_rule
            elif sort.kind == "frame" and sort.of:
                heading = plug_heading(self._syntax, sort, category.place)
                make = partial(self._plug_rule, heading)
            else:
                continue
            rules = [("", partial(make, each)) for each in own if not each.is_meta]
            self._add(replace(heading, place=category.place), rules)

    def _term(self, translator: Translator, words: list[Word], category: str) -> Pattern:
        tokens = self._vocabulary.phrases.tokens(words)
        return translator.pattern(tokens, self._notation.top(category))

    def _subset_rule(self, source: Alternative) -> Rule:
        translator = Translator(self._vocabulary, source.place)
        # An empty production can only be written by its name.
        top = self._notation.grammars[self._notation.top(source.category)]
        empty = [Word(f":{a.name}:", source.place) for a in top.alternatives if not a.words]
        if not (words := self._notation.as_term(source) or empty[:1]):
            raise Unsupported(f"`{top.roots[0]}` has no empty production", source.place)
        pattern = self._term(translator, words, source.category)
        return Rule("", (), (pattern,), place=source.place)

    def _plug_rule(self, plug: Judgment, source: Alternative) -> Rule:
        notation, translator = self._notation, Translator(self._vocabulary, source.place)
        words, whole = notation.as_term(source), notation.frames[source.category]
        if not words:
            raise Unsupported("a context needs exactly one hole", source.place)
        frame = self._term(translator, words, source.category)
        taken = {meta.name for meta in free_metas(frame)}
        filler = primed(Meta(self._syntax.sorts[plug.sorts[1]].roots[0], plug.sorts[1]), taken)
        inner = [meta for meta in free_metas(frame) if meta.sort == plug.sorts[0]]
        holes = [n for n, w in enumerate(words) if w.text in (HOLE, *(m.name for m in inner))]
        if len(holes) != 1:
            raise Unsupported("a context needs exactly one hole", source.place)
        filled = primed(filler, taken) if inner else filler
        words[holes[0]] = Word(filled.name, words[holes[0]].place)
        premises = tuple(Call(plug.name, (meta, filler, filled)) for meta in inner)
        result = self._term(translator, words, whole)
        return Rule("", premises, (frame, filler, result), place=source.place)

    def _add_definition(self, form: Alternative, heading: Judgment) -> None:
        definition = self._notation.document.definitions.get(form.name)
        if definition and definition.form is form:
            is_named = heading.kind == "relation"
            rules = [(r.name * is_named, partial(self._rule, form, r)) for r in definition.rules]
            self._add(heading, rules)
            return
        self._add(heading, ())
        if form.category == FORMULA and (uniq := self._formulas.uniqueness(form, heading)):
            self.found[heading.name] = replace(heading, rules=uniq)
            return
        reason = f"only a proof assistant is told what `{form.text}` means"
        gap = Gap(reason, form.place, awaits_rules=True)
        self.found[heading.name] = replace(heading, gaps=(gap,))

    def _rule(self, form: Alternative, source: Inference) -> Rule:
        translator, tokens = Translator(self._vocabulary, source.place), self._vocabulary.phrases
        premises: list[Formula] = []
        for line in source.premises:
            premises += conjuncts(translator.formula(tokens.tokens(line), FORMULA))
        start, texts = f"form {form.name}", [word.text for word in source.conclusion]
        if form.category == JUDGEMENT:
            head = translator.formula(tokens.tokens(source.conclusion), start)
            assert isinstance(head, Call)
            return Rule(source.name, tuple(premises), head.args, place=source.place)
        if "===" not in texts[1:-1]:
            raise Unsupported("a function's clause has two sides, around `===`", source.place)
        split = texts.index("===", 1)
        left, right = source.conclusion[:split], source.conclusion[split + 1 :]
        call = translator.pattern(tokens.tokens(left), start)
        assert isinstance(call, Apply)
        result = self._term(translator, right, form.category)
        return Rule("", (), (*call.args, result), place=source.place)

    def _settle_modes(self) -> None:
        found = {lookup.name: lookup for lookup in lookups(self._syntax)}
        relations = [name for name, j in self.found.items() if j.kind == "relation"]
        undecided = [name for name in relations if not self._stated.get(name)]
        table = modes.improved(self._syntax, {**found, **self.found}, undecided)
        calculus = Calculus("", self._syntax, table, {})
        for name in self.found:
            rules = list(self._runnable(calculus, table[name]))
            gaps = (*table[name].gaps, *(rule for rule in rules if isinstance(rule, Gap)))
            kept = tuple(rule for rule in rules if isinstance(rule, Rule))
            self.found[name] = replace(table[name], rules=kept, gaps=gaps)

    def _runnable(self, calculus: Calculus, judgment: Judgment) -> Iterator[Rule | Gap]:
        """Ott lets a rule leave anything open. Not all of its uses of dots have a translation."""
        for rule in judgment.rules:
            if judgment.kind != "plug":
                guesses = modes.guessed(self._syntax, calculus.judgments, judgment, rule)
                rule = replace(rule, arbitrary=guesses)
            try:
                if has_dots(*rule.conclusion, *rule.premises):
                    with_rule(calculus, judgment, rule, rule)
            except RefuteError as error:
                place = error.place or rule.place
                assert place
                yield Gap(error.message, place, rule.name if judgment.kind == "relation" else None)
            else:
                yield rule


def _stem(heading: Judgment) -> str:
    return heading.name.rpartition(" ")[2]


def _is_list_of_formulas(form: Alternative) -> bool:
    return form.category == FORMULA and [type(e) for e in form.elements] == [Repeat]
