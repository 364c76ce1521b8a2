"""The ways in which a value fits a prover's pattern."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from refute.core.logic import Const, Formula, Pattern
from refute.core.syntax import INTEGER
from refute.notation.grammar import dots
from refute.ott.homs.names import plain
from refute.ott.homs.terms import Expression, Name, Several, Unreadable, spine
from refute.ott.provers.constructors import Constructor
from refute.ott.provers.data import Data, described, entries_of
from refute.ott.provers.formulas import negated, same
from refute.ott.provers.library import Library
from refute.ott.provers.paths import Impossible
from refute.ott.provers.values import Each, Free, Items, Option, Pair, Term, Value


@dataclass(slots=True)
class Fit:
    variables: dict[str, Value] = field(default_factory=dict)
    opened: list[Term] = field(default_factory=list)
    """The names that it has given to locally nameless binders."""


@dataclass(frozen=True, slots=True)
class Matcher:
    data: Data
    library: Library
    constructor: Callable[[str], Constructor | None]

    def fit(self, pattern: Expression, value: Value, fit: Fit) -> Fit:
        """It assumes what it needs."""
        head, args = spine(pattern)
        if isinstance(pattern, int):
            self._assume(same(self.data.pattern(value, INTEGER), Const(pattern)))
        elif isinstance(pattern, Several):
            self._tuple(list(pattern.parts), value, fit)
        elif not isinstance(head, Name):
            raise Unreadable("a pattern is not read")
        elif constructor := self.constructor(head.text):
            self._constructed(constructor, args, value, fit)
        elif not self._built_in(head.text, args, value, fit):
            if args:
                raise Unreadable(f"`{head.text}` is not defined in these files")
            fit.variables[head.text] = value
        return fit

    def _assume(self, formula: Formula) -> None:
        self.data.paths.assume(formula)

    def _tuple(self, parts: list[Expression], value: Value, fit: Fit) -> None:
        if len(parts) < 2:
            self.fit(parts[0], value, fit) if parts else None
        elif isinstance(value, Pair):
            self._tuple(parts[:-1], value.first, fit)
            self.fit(parts[-1], value.second, fit)
        else:
            raise Unreadable(f"{described(value)} is used as a tuple")

    def _built_in(self, name: str, args: list[Expression], value: Value, fit: Fit) -> bool:
        is_short = len(name) == 1
        match plain(name), args:
            case "true" | "false" as truth, [] if not (is_short and isinstance(value, Term)):
                holds = self.library.truth(value)
                self._assume(holds if truth == "true" else negated(holds))
            case "Some" | "None", _ if isinstance(value, Option):
                if bool(args) != bool(value.content):
                    raise Impossible
                self.fit(args[0], value.content, fit) if value.content else None
            case "inl" | "inr" as side, [content] if isinstance(value, Pair):
                is_left = self.library.truth(value.first)
                self._assume(is_left if side == "inl" else negated(is_left))
                self.fit(content, value.second, fit)
            case "S", [smaller]:
                one = Term(Const(1), INTEGER)
                self._assume(self.library.truth(self.library.call("ge", value, one)))
                self.fit(smaller, self.library.call("minus", value, one), fit)
            case "nil", [] if name in ("nil", "Nil", "Std.nil"):
                if self._first(self.data.items(value)):
                    raise Impossible
            case "cons", [first, rest]:
                if not (found := self._first(self.data.items(value))):
                    raise Impossible
                self.fit(first, found[0], fit)
                self.fit(rest, found[1], fit)
            case _:
                return False
        return True

    def _first(self, items: Items) -> tuple[Value, Items] | None:
        if not items.parts:
            return None
        part, rest = items.parts[0], items.parts[1:]
        if isinstance(part, Free) or (isinstance(part, Each) and part.is_backward):
            raise Unreadable("the order of this list is not known")
        if not isinstance(part, Each):
            return part, Items(rest)
        source, paths = part.source, self.data.paths
        if not (link := paths.choose([None, *self.data.links(source.sort)])):
            self._assume(same(source.pattern, self.data.empty(source.sort)))
            return self._first(Items(rest))
        parts, tail = self.data.fresh_parts(link), paths.new(source.sort)
        self._assume(same(source.pattern, link.around(parts, tail)))
        later = replace(part, source=Term(tail, source.sort))
        if not (entries := entries_of(part, link.entry(parts)).parts):
            raise Unreadable("a filtered list is taken apart")
        return self._first(Items((*entries, later, *rest)))

    def _constructed(
        self, constructor: Constructor, args: list[Expression], value: Value, fit: Fit
    ) -> None:
        if constructor.is_index:
            raise Impossible  # A binder is opened before its body is looked at.
        production, paths = constructor.production, self.data.paths
        if len(args) == 1 and isinstance(args[0], Several) and len(constructor.given) > 1:
            args = list(args[0].parts)
        if len(args) != len(constructor.given) or production.telescope:
            raise Unreadable(f"a pattern for `{production.tag}` is not read")
        whole = self.data.pattern(value, production.sort)
        parts: list[Pattern] = [paths.new(each.sort) for each in production.fields]
        if getattr(whole, "tag", None) == production.tag:
            parts = dots.fields_of(production, whole)  # type: ignore[arg-type]
        self._assume(same(whole, dots.node(production, parts)))
        terms = [Term(part, each.sort) for part, each in zip(parts, production.fields, strict=True)]
        fit.opened += [term for number, term in enumerate(terms) if number not in constructor.given]
        for arg, number in zip(args, constructor.given, strict=True):
            self.fit(arg, terms[number], fit)
