"""Building a calculus from its sections and from what it inherits."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from refute.core.calculus import PLUG, Calculus, Judgment, Rule, Theorem, is_imported, numbered
from refute.core.errors import Place, RefuteError, suggest
from refute.core.syntax import Syntax, Terminal
from refute.elaborate import contexts, frames, subsets
from refute.elaborate.closures import closure_rules
from refute.elaborate.compatible import compatible_closure
from refute.elaborate.deciders import obligations
from refute.elaborate.inheritance import Heir
from refute.elaborate.lookups import lookups, require_clear_lookups
from refute.elaborate.membership import is_test_of_its_sort, tests_of
from refute.elaborate.stages import completed
from refute.elaborate.using import Import, read_use, still_sharing
from refute.notation.grammar.declarations import Declaration, build_syntax, declarations_in
from refute.notation.grammar.headings import Heading, read_heading, related, with_tuples
from refute.notation.grammar.list_sorts import shape
from refute.notation.parsing.parser import Parser, parser_for
from refute.notation.parsing.statements import read_clauses, read_rules, read_theorem, read_truth
from refute.notation.text.outline import OTT_SUFFIX, Block, Section, sections_of
from refute.notation.text.source import content, first_word, listed

_NOTHING = Calculus("", Syntax({}, {}, {}), {}, {})


class Imported(Protocol):
    """What the files of another tool bring."""

    @property
    def syntax(self) -> Syntax: ...

    def calculus(
        self, syntax: Syntax, stated: Mapping[str, Judgment | None], defined: Collection[str]
    ) -> Calculus:
        """Under the final syntax and the headings given here, of which some have rules here."""


@dataclass(frozen=True, slots=True)
class Built:
    calculus: Calculus
    as_written: Calculus
    """Without what depends on the whole calculus. This is what an `extends` inherits."""


def build(
    definition: Block,
    additions: Sequence[Block],
    parent: Built | None,
    load: Callable[[Place], Calculus],
    imported: Callable[[], Imported] | None = None,
) -> Built:
    """`additions` are the `theorems of` blocks. `load` finds the calculus that a `use` names."""
    sections = sections_of(definition)
    for section in (section for block in additions for section in sections_of(block)):
        if section.keyword in ("syntax", "import"):
            hint = "to add syntax, write `calculus NEW extends OLD`"
            raise RefuteError("`theorems of` cannot change the syntax", section.heading, hint)
        sections.append(section)
    if parent and imported:
        message = "a calculus that extends another cannot import Ott files"
        raise RefuteError(message, definition.header, "import them all in one calculus")
    inherited = parent.as_written if parent else _NOTHING
    builder = _Builder(inherited, sections, load, imported() if imported else None)
    ancestors = (inherited.name, *inherited.ancestors) if parent else ()
    written = Calculus(
        definition.name,
        builder.syntax,
        builder.judgments,
        builder.theorems,
        ancestors,
        listed(definition.header)[1],
        tuple(builder.uses),
        builder.left_out,
        tuple(builder.used),
        builder.guesses,
    )
    return Built(completed(written), written)


class _Builder:
    """All headings are read before any rule, so a rule may use what is declared after it."""

    def __init__(
        self,
        inherited: Calculus,
        sections: Sequence[Section],
        load: Callable[[Place], Calculus],
        imported: Imported | None,
    ) -> None:
        def only(*keywords: str) -> list[Section]:
            return [section for section in sections if section.keyword in keywords]

        declarations = declarations_in(only("syntax"))
        self.syntax = build_syntax((imported or inherited).syntax, declarations)
        self.left_out, self.guesses = inherited.left_out, inherited.guesses
        self.theorems = dict(inherited.theorems)
        self.judgments = {
            name: judgment
            for name, judgment in inherited.judgments.items()
            if not judgment.is_implied_lookup and not is_test_of_its_sort(judgment)
            if is_imported(name) or not judgment.is_shorthand
        }
        self._declared: dict[tuple[str, str], Place | None] = {}
        self._own_clauses: dict[str, int] = {}
        self.used = list(inherited.used)
        self.uses = [
            still_sharing(line, self.syntax, used.syntax) if declarations else line
            for line, used in zip(inherited.uses, inherited.used, strict=True)
        ]
        for use in map(read_use, only("use")):
            self._claim("used calculus", use.alias, use.place)
            self.used.append(load(use.name))
            other = Import(self.syntax, use, self.used[-1])
            self.syntax = other.syntax
            for judgment in other.judgments():
                self._add(replace(judgment, place=use.place))
            self.uses.append(content(use.place))
        self.syntax = with_tuples(self.syntax, only("function"))
        headings = {s: read_heading(self.syntax, s) for s in only("judgment", "function")}
        from_ott = self._import(imported, headings) if imported else ()
        if any(content(word) == "theorems" for s in only("drop") for word in _names(s.heading)):
            # An algorithm goes on answering for its definition, so what ties the two stays.
            kept = {name for j in self.judgments.values() for name in j.obligations}
            self.theorems = {name: t for name, t in self.theorems.items() if name in kept}
        own_drops = [w for s in only("drop") for w in _names(s.heading) if not self._drop(w)]

        grammars = [(d, name) for d in declarations if (name := self._declare_grammar(d))]
        self.judgments |= {judgment.name: judgment for judgment in subsets.naturals(self.syntax)}
        for heading in headings.values():
            self._declare(heading, heading.name in from_ott)
        # The tests of sorts can be named in a rule, but get their own rules once all is read.
        tests = tests_of(Calculus("", self.syntax, self.judgments, {}))
        for judgment in (*self._lookups(), *(replace(test, rules=()) for test in tests)):
            self._add(judgment)
        operations = contexts.operations(self.syntax, self.judgments)
        self.judgments = {judgment.name: judgment for judgment in operations} | self.judgments
        self.judgments = dict(sorted(self.judgments.items(), key=lambda e: e[1].is_shorthand))
        for heading in (heading for heading in headings.values() if heading.refers_to):
            if self.judgments[heading.name].compatible_with:
                self._make_compatible(
                    self.judgments[heading.name], related(heading, self.judgments)
                )
        for heading in headings.values():
            if heading.refers_to and self.judgments[heading.name].kind == "closure":
                self._close(heading)
        self._check_forms()

        parser = parser_for(self.syntax, self.judgments)
        for declaration, name in grammars:
            self._read_alternatives(parser, declaration, self.judgments[name])
        for section in sections:
            if section in headings:
                self._read_body(parser, section, headings[section])
            elif section.keyword in ("theorem", "example"):
                self._state(read_theorem(parser, section))
        self._renew_obligations()
        for word in own_drops:
            if not self._drop(word):
                known = [*self.theorems, *(r.name for j in self._written() for r in j.rules)]
                hint = suggest(content(word), known, "rules and theorems")
                raise RefuteError(f"there is no rule or theorem `{content(word)}`", word, hint)
        if declarations:
            self._inherit(Heir(inherited, parser))
        for section in only("expect"):
            self._expect(section)

    def _import(self, imported: Imported, headings: Mapping[Section, Heading]) -> Collection[str]:
        stated: dict[str, Judgment | None] = {}
        for heading in headings.values():
            stated[heading.name] = stated.get(heading.name) or heading.judgment
        defined = {heading.name for section, heading in headings.items() if section.lines}
        found = imported.calculus(self.syntax, stated, defined)
        self.syntax, self.left_out, self.guesses = found.syntax, found.left_out, found.guesses
        for judgment in found.judgments.values():
            self._add(judgment)
        return found.judgments

    def _lookups(self) -> Iterator[Judgment]:
        """Where an Ott file defines `x : T in G` by rules, that form means its judgment."""
        own = [j for j in self._written() if j.place and j.place.file.lower().endswith(OTT_SUFFIX)]
        taken = {shape(judgment.form) for judgment in own}
        for lookup in lookups(self.syntax):
            named = (Terminal("lookup", False), replace(lookup.form[0], spaced=True))
            is_taken = shape(lookup.form) in taken
            yield replace(lookup, form=(*named, *lookup.form[1:])) if is_taken else lookup

    def _written(self) -> list[Judgment]:
        return [
            j
            for j in self.judgments.values()
            if j.kind in ("relation", "function") and j.is_declared
        ]

    def _claim(self, what: str, name: str, place: Place | None) -> None:
        if (what, name) in self._declared:
            hint = f"rename one; the first is at {self._declared[what, name]}"
            raise RefuteError(f"there is already a {what} named `{name}`", place, hint)
        self._declared[what, name] = place

    def _add(self, judgment: Judgment) -> None:
        if old := self.judgments.get(judgment.name):
            hint = "rename one"
            if old.kind == judgment.kind == "relation":
                hint += f", or write `judgment {old.name}` alone to add rules to the first"
            what = "judgment" if old.kind == "relation" else old.kind
            message = f"there is already a {what} named `{old.name}`"
            raise RefuteError(message, judgment.place or old.place, hint)
        self.judgments[judgment.name] = judgment

    def _declare_grammar(self, declaration: Declaration) -> str | None:
        """Declare the judgment of a subset or of frames, and give its name."""
        place = declaration.place
        if declaration.keyword == "frames":
            old = self.judgments.get(PLUG + declaration.name)
            is_kept = old and declaration.keeps_inherited
            hole = (
                old.sorts[1] if old and is_kept else frames.hole_sort(self.syntax, declaration.name)
            )
            new = frames.plug_heading(self.syntax, self.syntax.sorts[declaration.name], place, hole)
        elif declaration.keyword == "subset" and declaration.of:
            sort = self.syntax.sorts[content(declaration.of)]
            new = subsets.subset_heading(declaration.name, sort, place)
        else:
            return None
        old = self.judgments.get(new.name)
        if old and (old.kind, old.sorts) == (new.kind, new.sorts):
            self.judgments[new.name] = old if declaration.keeps_inherited else new
        elif declaration.keeps_inherited and not old:
            known = [j.name for j in self.judgments.values() if j.kind == "subset"]
            message = f"`...` stands for nothing: `{declaration.name}` is not inherited"
            raise RefuteError(message, place, suggest(new.name, known, "inherited subsets"))
        else:
            self._add(new)
        return new.name

    def _read_alternatives(self, parser: Parser, source: Declaration, judgment: Judgment) -> None:
        read = frames.plug_rule if judgment.kind == "plug" else subsets.subset_rule
        rules = [*judgment.rules, *(read(parser, judgment, p) for p in source.alternatives)]
        self._set_rules(judgment, numbered(judgment.name.removeprefix(PLUG), rules))

    def _set_rules(self, judgment: Judgment, rules: Iterable[Rule]) -> None:
        rules = tuple(rules)
        undefined = None if rules else judgment.undefined
        self.judgments[judgment.name] = replace(judgment, rules=rules, undefined=undefined)

    def _declare(self, heading: Heading, is_from_ott: bool) -> None:
        if (new := heading.judgment) is None:
            return
        if is_from_ott and not new.python:
            self._claim("heading", new.name, new.place)
            return
        old = self.judgments.get(new.name)
        if new.kind == "function" or new.python or (old and old.python):
            self._claim("function" if new.has_result else "judgment", new.name, new.place)
            if old and (old.kind, old.sorts, old.outputs) == (new.kind, new.sorts, new.outputs):
                del self.judgments[new.name]
        self._add(new)

    def _close(self, heading: Heading) -> None:
        step = related(heading, self.judgments)
        closure = replace(self.judgments[heading.name], outputs=step.outputs)
        self._set_rules(closure, closure_rules(self.syntax, closure, step))

    def _make_compatible(self, closure: Judgment, step: Judgment) -> None:
        self.judgments |= {j.name: j for j in compatible_closure(self.syntax, closure, step)}

    def _check_forms(self) -> None:
        seen: dict[str, Judgment] = {}
        for judgment in (j for j in self.judgments.values() if j.is_declared):
            if (first := seen.setdefault(shape(judgment.form), judgment)) is not judgment:
                message = f"`{judgment.name}` is written just like `{first.name}`"
                raise RefuteError(message, judgment.place or first.place, "change a symbol in one")

    def _read_body(self, parser: Parser, section: Section, heading: Heading) -> None:
        kind = "function" if section.keyword == "function" else "relation"
        judgment = self.judgments.get(heading.name)
        if judgment and (judgment.closure_of or judgment.compatible_with):
            if section.lines:
                word = "closure" if judgment.closure_of else "compatible"
                hint = f"`%{word}` gives it all its rules"
                raise RefuteError(f"`{judgment.name}` takes no rules", section.lines[0], hint)
            return
        if judgment is None or judgment.kind != kind:
            known = [j.name for j in self.judgments.values() if j.kind == kind]
            hint = suggest(heading.name, known, f"{section.keyword}s")
            message = f"there is no {section.keyword} `{heading.name}`, and this gives it no form"
            raise RefuteError(message, heading.place, hint)
        if judgment.python and section.lines:
            hint = "to define it by rules, restate its whole heading without `%python`"
            message = f"`{judgment.name}` is written in Python, so it takes no rules"
            raise RefuteError(message, section.lines[0], hint)
        if kind == "function":
            # New clauses come before the inherited ones, or a catch-all would hide them.
            new = [*map(self._with_clear_lookups, read_clauses(parser, judgment, section.lines))]
            own = self._own_clauses.get(judgment.name, 0)
            self._own_clauses[judgment.name] = own + len(new)
            clauses = [*judgment.rules[:own], *new, *judgment.rules[own:]]
            self._set_rules(judgment, numbered(judgment.name, clauses))
            return
        rules = {rule.name: rule for rule in judgment.rules}
        owners = {r.name: j.name for j in self._written() for r in j.rules}
        for rule in read_rules(parser, judgment, section.lines):
            self._claim("rule", rule.name, rule.place)
            if owners.get(rule.name, judgment.name) != judgment.name:
                message = f"`{rule.name}` is already a rule of `{owners[rule.name]}`"
                raise RefuteError(message, rule.place, "rename it, or `drop` the other")
            rules[rule.name] = self._with_clear_lookups(rule)
        self._set_rules(judgment, rules.values())
        if heading.refers_to:
            for theorem in obligations(judgment, related(heading, self.judgments)):
                self._state(theorem)

    def _renew_obligations(self) -> None:
        """How they are stated depends on the final rules. One that was restated by hand stays."""
        for algorithm in (j for j in self.judgments.values() if j.decides):
            for new in obligations(algorithm, self.judgments[str(algorithm.decides)]):
                old = self.theorems.get(new.name)
                if old and old.is_obligation and old.formulas != new.formulas:
                    self.theorems[new.name] = replace(new, expected=old.expected)

    def _with_clear_lookups(self, rule: Rule) -> Rule:
        require_clear_lookups(self.judgments, *rule.premises)
        return rule

    def _state(self, theorem: Theorem) -> None:
        require_clear_lookups(self.judgments, *theorem.formulas)
        self._claim("theorem", theorem.name, theorem.place)
        self.theorems[theorem.name] = theorem

    def _drop(self, word: Place) -> bool:
        name = content(word)
        owners = [j for j in self._written() if any(rule.name == name for rule in j.rules)]
        for judgment in owners:
            self._set_rules(judgment, (rule for rule in judgment.rules if rule.name != name))
        return bool(owners) or name == "theorems" or self.theorems.pop(name, None) is not None

    def _expect(self, section: Section) -> None:
        truth, rest = first_word(section.heading)
        expected = read_truth(truth)
        for word in _names(rest):
            if (name := content(word)) not in self.theorems:
                hint = suggest(name, self.theorems, "theorems")
                raise RefuteError(f"there is no theorem `{name}`", word, hint)
            self.theorems[name] = replace(self.theorems[name], expected=expected)

    def _inherit(self, heir: Heir) -> None:
        for name, judgment in list(self.judgments.items()):
            if judgment.compatible_with and not is_imported(name):
                self._make_compatible(judgment, self.judgments[judgment.compatible_with])
        for judgment in list(self.judgments.values()):
            if (rules := tuple(heir.rules(judgment))) != judgment.rules:
                self._set_rules(judgment, rules)
        self.theorems = {name: heir.theorem(theorem) for name, theorem in self.theorems.items()}
        for closure in [
            j for name, j in self.judgments.items() if j.closure_of and not is_imported(name)
        ]:
            step = self.judgments[str(closure.closure_of)]
            self._set_rules(closure, closure_rules(self.syntax, closure, step))


def _names(place: Place) -> list[Place]:
    if not (words := listed(place)):
        raise RefuteError("a name is missing here", place, "list the names, with commas between")
    return words
