"""The judgments of Ott files: their `defn`s and `fun`s, and what their homs and grammars imply."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from refute.core.calculus import Calculus, Gap, Judgment, Rule, numbered
from refute.core.errors import RefuteError
from refute.core.logic import (
    Apply,
    Call,
    Formula,
    Meta,
    Pattern,
    conjuncts,
    free_metas,
    instantiate_pattern,
)
from refute.core.syntax import Syntax, Terminal
from refute.elaborate import contexts, subsets
from refute.elaborate.dots.expand import with_rule
from refute.elaborate.lookups import lookups
from refute.notation.grammar.dots import has_dots
from refute.ott import modes
from refute.ott.grammars import implied
from refute.ott.headings import Headings
from refute.ott.meanings import Meaning, Meanings
from refute.ott.model import FORMULA, JUDGEMENT, Alternative, Inference, Unsupported, Word
from refute.ott.nameless import nameless_sorts, with_fresh_binders
from refute.ott.notation import Notation
from refute.ott.phrases import Phrases
from refute.ott.provers.evaluation import Evaluator
from refute.ott.provers.formulas import both, negated, same, some
from refute.ott.provers.helpers import Helpers
from refute.ott.translate import Translator, Vocabulary


class Judgments:
    """`stated` has the headings of the importing file, and `defined` those that it gives rules."""

    def __init__(
        self,
        notation: Notation,
        syntax: Syntax,
        stated: Mapping[str, Judgment | None],
        defined: Collection[str],
    ) -> None:
        self._notation = notation
        self._stated = stated
        self._nameless = nameless_sorts(notation)
        self._headings = Headings(notation, syntax, stated).all
        self._helpers = Helpers(syntax, [*(j.name for j in self._headings.values()), *stated])
        definitions = {d.form: d for d in notation.document.definitions.values()}
        named = {form.name: self._headings[form] for form in definitions if form in self._headings}
        evaluator = Evaluator(notation, self._helpers, named)
        meanings = Meanings(notation, evaluator, self._headings)
        self._vocabulary = Vocabulary(notation, Phrases(notation, syntax), evaluator, meanings)
        self._found: dict[str, Judgment] = {}
        self._optional: dict[str, Judgment] = {}
        """The headings that are kept only if a rule needs them."""
        self._rule_names = Counter[str]()
        for source in (a for a in notation.alternatives if a not in definitions):
            if source.is_meta or source.category == FORMULA:
                self._interpret(source, meanings, defined)
        left_out: list[Gap] = []
        self._found |= {judgment.name: judgment for judgment in implied(self._vocabulary, left_out)}
        for form, definition in definitions.items():
            if heading := self._headings.get(form):
                sources = definition.rules
                rules = [self._rule(form, heading, s, sources[:n]) for n, s in enumerate(sources)]
                own = rules if heading.kind == "relation" else numbered(heading.name, rules)
                self._found[heading.name] = replace(heading, rules=tuple(own))
        self._keep_what_is_needed()
        self._settle_modes()
        left_out += [
            gap
            for source, gap in notation.left_out.items()
            if not source.is_meta or source in definitions
        ]
        guesses = [
            *notation.guesses,
            *(g for a, g in meanings.guesses.items() if a in meanings.met),
            *self._vocabulary.guesses,
        ]
        self.calculus = Calculus(
            "",
            self._helpers.syntax,
            self._found,
            {},
            left_out=tuple(left_out),
            guesses=tuple(dict.fromkeys(guesses)),
        )

    def _interpret(self, source: Alternative, meanings: Meanings, defined: Collection[str]) -> None:
        heading = self._headings.get(source)
        stated = self._stated.get(heading.name) if heading else None
        if heading and (heading.name in defined or (stated and stated.python)):
            self._found[heading.name] = heading
            return
        meaning = meanings.settle(source) if source not in self._notation.left_out else None
        if heading and isinstance(meaning, Gap):
            self._optional[heading.name] = replace(heading, undefined=meaning)
        elif heading and isinstance(meaning, Meaning) and meaning.clauses is not None:
            made = replace(
                heading, rules=self._helpers.rules(heading, meaning.clauses), is_derived=True
            )
            (self._optional if meaning.is_plain else self._found)[heading.name] = made
        if heading and heading.name in self._stated and heading.name in self._optional:
            self._found[heading.name] = self._optional[heading.name]

    def _keep_what_is_needed(self) -> None:
        self._helpers.judgments |= self._optional
        self._found |= {
            each.name: each for each in list(self._helpers.needed_by(self._found.values()))
        }

    def _rule(
        self, form: Alternative, heading: Judgment, source: Inference, earlier: Sequence[Inference]
    ) -> Rule:
        """What cannot be read is left out of it, and a premise that is always unknown is added."""
        self._rule_names[source.name] += 1
        count = self._rule_names[source.name]
        name = source.name + f"-{count}" * (count > 1)
        translator = Translator(self._vocabulary, source.place, name, heading.name)
        premises: list[Formula] = []
        gaps: list[Gap] = []
        try:
            head = self._conclusion(translator, form, heading, source)
            if form.category == FORMULA:
                body = translator.formula(_sides(source)[1], FORMULA)
                others = (self._misses(form, heading, head, each) for each in earlier)
                premises += conjuncts(both((*others, body)))
        except Unsupported as error:
            return self._unread(heading, Rule(name, (), (), place=source.place), error.gap)
        for line in source.premises:
            try:
                premises += conjuncts(translator.formula(line, FORMULA))
            except Unsupported as error:
                gaps.append(error.gap)
        rule = Rule(name, (*premises, *translator.conditions), tuple(head), place=source.place)
        rule = with_fresh_binders(self._helpers.syntax, self._nameless, rule)
        return self._unread(heading, rule, gaps[0]) if gaps else rule

    def _unread(self, heading: Judgment, rule: Rule, gap: Gap) -> Rule:
        name = self._helpers.name(f"unread_{rule.name}")
        undefined = replace(gap, rule=rule.name)
        self._found[name] = Judgment(
            name, "relation", (Terminal(name, False),), (), (), undefined=undefined, place=gap.place
        )
        roots = [self._helpers.syntax.sorts[sort].roots[0] for sort in heading.sorts]
        anything = tuple(Meta(f"{root}_{n}", heading.sorts[n]) for n, root in enumerate(roots))
        return replace(
            rule, premises=(*rule.premises, Call(name, ())), conclusion=rule.conclusion or anything
        )

    def _conclusion(
        self, translator: Translator, form: Alternative, heading: Judgment, source: Inference
    ) -> Sequence[Pattern]:
        start = f"form {form.name}"
        left, right = (source.conclusion, []) if form.category == JUDGEMENT else _sides(source)
        if form.category in (JUDGEMENT, FORMULA):
            head = translator.formula(left, start)
            assert isinstance(head, Call)
            return head.args
        sort = heading.sorts[-1]
        call = translator.pattern(left, start, sort)
        assert isinstance(call, Apply)
        return (*call.args, translator.pattern(right, self._notation.top(form.category), sort))

    def _misses(
        self, form: Alternative, heading: Judgment, head: Sequence[Pattern], earlier: Inference
    ) -> Formula:
        """A `fun` that gives a formula is a relation, but only its first clause to fit counts."""
        translator = Translator(self._vocabulary, earlier.place, earlier.name)
        other = self._conclusion(translator, form, heading, earlier)
        if has_dots(*head, *other):
            raise Unsupported("with dots, it is not known which clause fits first", earlier.place)
        new = self._vocabulary.evaluator.paths.new
        apart = {m: replace(m, name=new(m.sort, is_local=False).name) for m in free_metas(*other)}
        equations = map(same, (instantiate_pattern(each, apart) for each in other), head)
        return negated(some(apart.values(), equations))

    def _settle_modes(self) -> None:
        syntax = self._helpers.syntax
        given = {each.name: each for each in (*lookups(syntax), *subsets.naturals(syntax))}
        given |= {each.name: each for each in contexts.operations(syntax, given)}
        relations = (j for j in self._found.values() if j.kind == "relation")
        undecided = [j.name for j in relations if not self._stated.get(j.name) and j.place]
        table = modes.improved(syntax, {**given, **self._found}, undecided)
        calculus = Calculus("", syntax, table, {})
        for name in list(self._found):
            self._found[name] = replace(
                table[name], rules=tuple(self._runnable(calculus, table[name]))
            )

    def _runnable(self, calculus: Calculus, judgment: Judgment) -> Iterator[Rule]:
        """Ott lets a rule leave anything open. Not all of its uses of dots have a translation."""
        for rule in judgment.rules:
            gap = _trouble(calculus, judgment, rule := _left_open(calculus, judgment, rule))
            if gap:
                is_plain = not has_dots(*rule.conclusion)
                rule = self._unread(
                    judgment, replace(rule, premises=(), conclusion=rule.conclusion * is_plain), gap
                )
                rule = replace(rule, arbitrary=tuple(meta.name for meta in rule.metas))
            yield rule


def _sides(clause: Inference) -> tuple[list[Word], list[Word]]:
    texts = [word.text for word in clause.conclusion]
    if "===" not in texts[1:-1]:
        raise Unsupported("a function's clause has two sides, around `===`", clause.place)
    split = texts.index("===", 1)
    return clause.conclusion[:split], clause.conclusion[split + 1 :]


def _left_open(calculus: Calculus, judgment: Judgment, rule: Rule) -> Rule:
    if judgment.kind in ("plug", "lookup"):
        return rule
    return replace(
        rule,
        is_lax=True,
        arbitrary=modes.guessed(calculus.syntax, calculus.judgments, judgment, rule),
    )


def _trouble(calculus: Calculus, judgment: Judgment, rule: Rule) -> Gap | None:
    try:
        if has_dots(*rule.conclusion, *rule.premises):
            with_rule(calculus, judgment, rule, rule)
    except RefuteError as error:
        place = error.place or rule.place or judgment.place
        return Gap(error.message, place) if place else None
    return None
