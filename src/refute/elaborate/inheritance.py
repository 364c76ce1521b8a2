"""Inherited text means what it would mean if it were written out under the new syntax."""

from collections.abc import Iterator
from dataclasses import replace

from refute.core.calculus import Calculus, Judgment, Rule, Theorem, is_imported
from refute.core.errors import Place, RefuteError
from refute.core.logic import Apply, Call, Formula, Node, Pattern, walk
from refute.core.syntax import Production
from refute.elaborate.frames import plug_rule
from refute.elaborate.rewriting import restated
from refute.elaborate.subsets import subset_rule
from refute.notation.parsing.parser import Parser
from refute.notation.parsing.statements import read_clauses, read_rules, read_theorem
from refute.notation.printing.listing import show_rule
from refute.notation.printing.printer import show_pattern
from refute.notation.text.outline import Section
from refute.notation.text.source import lines_of


class Heir:
    """Reads again what uses a production that is gone, or that now binds or groups otherwise."""

    def __init__(self, parent: Calculus, parser: Parser) -> None:
        self._parent = parent
        self._parser = parser
        now = parser.syntax.productions
        self._changed = {
            tag
            for tag, old in parent.syntax.productions.items()
            if tag not in now or _reading(now[tag]) != _reading(old)
        }
        self._inherited = {_body(rule) for j in parent.judgments.values() for rule in j.rules}

    def rules(self, judgment: Judgment) -> Iterator[Rule]:
        """A clause or an alternative that can match no term any more is left out."""
        for rule in judgment.rules:
            is_inherited = _body(rule) in self._inherited
            is_stale = is_inherited and self._is_stale(*rule.conclusion, *rule.premises)
            if not is_stale or (is_imported(judgment.name) and self._is_only_regrouped(rule)):
                yield rule
            elif is_imported(judgment.name):
                message = f"`{rule.name}` was brought in for a sort that is now another"
                hint = "put the `use` in the calculus that has the final syntax"
                raise RefuteError(message, judgment.place, hint)
            elif judgment.kind == "relation" or self._can_match(judgment, rule):
                try:
                    new = self._read(judgment, rule)
                except RefuteError as error:
                    is_named = judgment.kind == "relation"
                    remedy = (
                        f"`drop {rule.name}`" if is_named else f"restate all of `{judgment.name}`"
                    )
                    raise self._unreadable(rule, remedy, error) from None
                yield replace(rule, premises=new.premises, conclusion=new.conclusion)

    def theorem(self, theorem: Theorem) -> Theorem:
        is_inherited = theorem is self._parent.theorems.get(theorem.name)
        if not (is_inherited and theorem.place and self._is_stale(*theorem.formulas)):
            return theorem
        section = Section(
            "example" if theorem.is_example else "theorem", theorem.place, theorem.lines
        )
        try:
            return restated(theorem, read_theorem(self._parser, section).formulas)
        except RefuteError as error:
            raise self._unreadable(theorem, f"`drop {theorem.name}`", error) from None

    def _is_stale(self, *items: Pattern | Formula) -> bool:
        """A lookup is named after its entry, so it is gone if that is spelt anew."""
        return any(
            (isinstance(part, Node) and part.tag in self._changed)
            or (isinstance(part, Apply) and part.function not in self._parser.headings)
            or (
                isinstance(part, Call)
                and part.judgment not in self._parser.headings
                and self._parent.judgments[part.judgment].kind != "sequence"
            )
            for part in walk(*items)
        )

    def _is_only_regrouped(self, rule: Rule) -> bool:
        """A used calculus is read by its own precedences."""
        old, new = self._parent.syntax.productions, self._parser.syntax.productions
        tags = {p.tag for p in walk(*rule.conclusion, *rule.premises) if isinstance(p, Node)}
        return all(tag in new and new[tag].children == old[tag].children for tag in tags)

    def _can_match(self, judgment: Judgment, rule: Rule) -> bool:
        positions = judgment.inputs if judgment.kind == "function" else range(len(judgment.sorts))
        try:
            for n in (n for n in positions if self._is_lost(rule.conclusion[n])):
                lines = lines_of(show_pattern(self._parent, rule.conclusion[n]), "")
                self._parser.pattern(self._parser.lexer.tokens(lines), judgment.sorts[n])
        except RefuteError:
            return False
        return True

    def _is_lost(self, *items: Pattern | Formula) -> bool:
        tags = {part.tag for part in walk(*items) if isinstance(part, Node)}
        return bool((tags & self._changed).difference(self._parser.syntax.productions))

    def _read(self, judgment: Judgment, rule: Rule) -> Rule:
        lines = rule.lines or self._respelt(judgment, rule)
        if judgment.kind in ("subset", "plug"):
            read = subset_rule if judgment.kind == "subset" else plug_rule
            return read(self._parser, judgment, lines[0])
        reader = read_clauses if judgment.kind == "function" else read_rules
        read_anew = list(reader(self._parser, judgment, lines))
        return next((new for new in read_anew if new.name == rule.name), read_anew[0])

    def _respelt(self, judgment: Judgment, rule: Rule) -> list[Place]:
        """One from an Ott file has no text in our notation."""
        if judgment.kind in ("subset", "plug"):
            return lines_of(show_pattern(self._parent, rule.conclusion[0]), self._parent.name)
        return lines_of(show_rule(self._parent, judgment.name, rule), self._parent.name)

    def _unreadable(self, old: Rule | Theorem, remedy: str, error: RefuteError) -> RefuteError:
        items = (*old.conclusion, *old.premises) if isinstance(old, Rule) else old.formulas
        if self._is_lost(*items):
            message = f"the inherited `{old.name}` uses a production that the new syntax leaves out"
            return RefuteError(
                message, old.place, f"keep the old productions with `...`, or {remedy}"
            )
        message = f"the inherited `{old.name}` does not read in the new syntax: {error.message}"
        return RefuteError(message, error.place, f"{error.hint}, or {remedy}")


def _reading(production: Production) -> object:
    return production.children, production.associativity, production.precedence


def _body(rule: Rule) -> tuple[int, int]:
    """What stays the same object when a clause is numbered anew."""
    return id(rule.conclusion), id(rule.premises)
