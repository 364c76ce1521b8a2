"""Inherited text means what it would mean if it were written out under the new syntax."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from refute.core.calculus import Calculus, Judgment, Rule, Theorem, is_imported
from refute.core.errors import Place, RefuteError
from refute.core.logic import Call, Formula, Node, Pattern, walk
from refute.elaborate.rewriting import restated
from refute.notation.parsing.parser import Parser
from refute.notation.parsing.trees import Mode
from refute.notation.printing.printer import Printer
from refute.notation.text.tokens import Token


class Heir:
    """Reads again what uses a production that is gone, or that now binds other names."""

    def __init__(self, parent: Calculus, parser: Parser) -> None:
        self._parent = parent
        self._parser = parser
        now = parser.syntax.productions
        self._changed = {
            tag
            for tag, old in parent.syntax.productions.items()
            if tag not in now or now[tag].children != old.children
        }
        self._inherited = {_body(rule) for j in parent.judgments.values() for rule in j.rules}

    def rules(self, judgment: Judgment) -> Iterator[Rule]:
        """A clause or an alternative that can match no term any more is left out."""
        for rule in judgment.rules:
            is_inherited = _body(rule) in self._inherited
            if not is_inherited or not self._is_stale(*rule.conclusion, *rule.premises):
                yield rule
            elif is_imported(judgment.name):
                hint = "put the `use` in the calculus that has the final syntax"
                raise RefuteError(
                    f"`{rule.name}` needs a sort that is now another", judgment.place, hint
                )
            elif judgment.kind == "relation" or self._can_match(judgment, rule):
                yield self._rule(judgment, rule)

    def theorem(self, theorem: Theorem) -> Theorem:
        is_inherited = theorem is self._parent.theorems.get(theorem.name)
        if not is_inherited or not self._is_stale(*theorem.formulas):
            return theorem
        mode: Mode = "goal" if theorem.is_example else "rule"
        try:
            formulas = tuple(self._formula(f, theorem.place, mode) for f in theorem.formulas)
        except RefuteError:
            raise _unreadable(theorem.name, theorem.place, f"`drop {theorem.name}`") from None
        return restated(theorem, formulas)

    def _is_stale(self, *items: Pattern | Formula) -> bool:
        return any(
            (isinstance(part, Node) and part.tag in self._changed)
            or (
                isinstance(part, Call)
                and part.judgment not in self._parser.headings
                and self._is_written(part)
            )
            for part in walk(*items)
        )

    def _is_written(self, call: Call) -> bool:
        return self._parent.judgments[call.judgment].kind != "sequence"

    def _can_match(self, judgment: Judgment, rule: Rule) -> bool:
        try:
            for n in judgment.inputs if judgment.kind == "function" else range(len(judgment.sorts)):
                self._pattern(rule.conclusion[n], judgment.sorts[n], rule.place)
        except RefuteError:
            return False
        return True

    def _rule(self, judgment: Judgment, rule: Rule) -> Rule:
        pairs = zip(rule.conclusion, judgment.sorts, strict=True)
        try:
            head = tuple(self._pattern(pattern, sort, rule.place) for pattern, sort in pairs)
            premises = tuple(self._formula(premise, rule.place) for premise in rule.premises)
        except RefuteError:
            is_named = judgment.kind == "relation"
            remedy = f"`drop {rule.name}`" if is_named else f"restate all of `{judgment.name}`"
            raise _unreadable(rule.name, rule.place, remedy) from None
        return replace(rule, premises=premises, conclusion=head)

    def _pattern(self, pattern: Pattern, sort: str, place: Place | None) -> Pattern:
        if not self._is_stale(pattern):
            return pattern
        return self._parser.pattern(self._tokens(lambda p: p.pattern(pattern), place), sort)

    def _formula(self, formula: Formula, place: Place | None, mode: Mode = "rule") -> Formula:
        if not self._is_stale(formula):
            return formula
        return self._parser.formula(self._tokens(lambda p: p.formula(formula), place), mode)

    def _tokens(self, show: Callable[[Printer], str], place: Place | None) -> list[Token]:
        text = show(Printer(self._parent))
        file, line = (place.file, place.line) if place else (self._parent.name, 1)
        return self._parser.lexer.tokens([Place(file, line, 1, text, len(text))])


def _body(rule: Rule) -> tuple[int, int]:
    """What stays the same object when a clause is numbered anew."""
    return id(rule.conclusion), id(rule.premises)


def _unreadable(name: str, place: Place | None, remedy: str) -> RefuteError:
    message = f"the inherited `{name}` uses a production that the new syntax leaves out"
    return RefuteError(message, place, f"keep the old productions with `...`, or {remedy}")
