"""Running a prover's term on patterns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial, reduce

from refute.core.calculus import Judgment
from refute.core.logic import (
    Call,
    Const,
    Exists,
    Forall,
    Formula,
    Iff,
    Implies,
    Meta,
    NotIn,
    Pattern,
    free_metas,
)
from refute.core.syntax import INTEGER
from refute.notation.grammar import dots
from refute.ott.homs.names import plain
from refute.ott.homs.terms import (
    Expression,
    Lambda,
    Match,
    Name,
    Quoted,
    Several,
    Unreadable,
    parse,
    spine,
)
from refute.ott.model import prover_homs
from refute.ott.notation import Notation
from refute.ott.provers.constructors import Constructor, constructors
from refute.ott.provers.data import Data, described
from refute.ott.provers.definitions import Definitions
from refute.ott.provers.formulas import FALSE, TRUE, both, either, negated
from refute.ott.provers.helpers import Helpers
from refute.ott.provers.library import Library
from refute.ott.provers.matching import Fit, Matcher
from refute.ott.provers.paths import Paths
from refute.ott.provers.recursion import Recursions
from refute.ott.provers.values import Function, Term, Truth, Undeclared, Value, curried, tupled

_CONNECTIVES: dict[str, Callable[[Formula, Formula], Formula]] = {
    "and": lambda left, right: both((left, right)),
    "or": lambda left, right: either((left, right)),
    "implies": lambda a, b: either((negated(a), b)) if {a, b} & {TRUE, FALSE} else Implies(a, b),
    "iff": Iff,
}


def _no_quotes(text: str) -> Value:
    raise Unreadable(f"`[[{text}]]` is not read in a definition")


@dataclass(frozen=True, slots=True)
class Scope:
    language: str
    """Empty for a guess, which uses nothing but the library."""
    quoted: Callable[[str], Value] = _no_quotes
    variables: Mapping[str, Value] = field(default_factory=dict)
    opened: tuple[Term, ...] = ()
    """The names that a locally nameless constructor is to bind, innermost last."""
    bound: tuple[Term, ...] = ()
    """Those that de Bruijn indices count."""


class Evaluator:
    def __init__(
        self, notation: Notation, helpers: Helpers, judgments: Mapping[str, Judgment]
    ) -> None:
        """`judgments` are those of the `defn`s, under the names that provers know them by."""
        self.paths = Paths(lambda: helpers.syntax)
        self.data = Data(notation, helpers, self.paths, self._with_fields)
        self.library = Library(notation, self.data, self.apply)
        self.unfoldings = 0
        """How often a definition has been used."""
        self._notation = notation
        self._judgments = judgments
        self._definitions = Definitions(notation.document.embedded)
        self._recursions = Recursions(self.data)
        self._constructors = cache(partial(constructors, notation))

    def _with_fields(self, term: Expression, language: str, fields: Mapping[str, Value]) -> Value:
        return self.value(term, Scope(language, lambda text: fields.get(text) or _no_quotes(text)))

    def holds(self, term: Expression, scope: Scope) -> Formula:
        return self.paths.holds(lambda: self.library.truth(self.value(term, scope)))

    def value(self, term: Expression, scope: Scope) -> Value:
        match term:
            case int():
                return Term(Const(term), INTEGER)
            case Quoted(text):
                return scope.quoted(text)
            case Several(parts):
                return tupled([self.value(part, scope) for part in parts])
            case Lambda():
                return Function(lambda value: self._match(value, (term,), scope))
            case Match(subject, arms):
                return self._match(self.value(subject, scope), arms, scope)
        head, args = spine(term)
        if isinstance(head, Quoted) and isinstance(found := scope.quoted(head.text), Undeclared):
            head = Name(found.name)
        if isinstance(head, Name) and head.text not in scope.variables:
            return self._named(head.text, args, scope)
        function = scope.variables[head.text] if isinstance(head, Name) else self.value(head, scope)
        return reduce(self.apply, (self.value(arg, scope) for arg in args), function)

    def apply(self, function: Value, argument: Value) -> Value:
        if isinstance(function, Term):
            function = self._denotation(function)
        if not isinstance(function, Function):
            raise Unreadable(f"{described(function)} is used as a function")
        return function.apply(argument)

    def _denotation(self, term: Term) -> Value:
        """A constant of an abstract sort may stand for a relation."""
        own = [(a, p) for a, p in self._notation.productions.items() if p.sort == term.sort]
        if (
            any(production.fields or not prover_homs(source.homs) for source, production in own)
            or not own
        ):
            return term
        source, production = self.paths.choose(own)
        self.paths.assume(self.data.equal(term, Term(dots.node(production, ()), term.sort)))
        language, text = prover_homs(source.homs)[0]
        return self.value(parse(text, language), Scope(language))

    def _named(self, name: str, args: Sequence[Expression], scope: Scope) -> Value:
        match plain(name), args:
            case connective, [left, right] if connective in _CONNECTIVES:
                return Truth(
                    _CONNECTIVES[connective](self.holds(left, scope), self.holds(right, scope))
                )
            case "not", [body]:
                return Truth(negated(self.holds(body, scope)))
            case "forall" | "exists" as word, [Lambda(Quoted(text), body)]:
                bound = getattr(scope.quoted(text), "pattern", None)
                if not isinstance(bound, Meta):
                    raise Unreadable("only a metavariable can be quantified")
                return Truth(
                    (Forall if word == "forall" else Exists)((bound,), self.holds(body, scope))
                )
        if constructor := self._constructors(scope.language).get(name):
            return self._constructed(constructor, args, scope)
        values = [self.value(arg, scope) for arg in args]
        known = self.library.find(name, scope.language)
        try:
            return reduce(
                self.apply,
                values,
                self._declared(name, scope.language) or known or Undeclared(name),
            )
        except Unreadable:
            if not known:
                raise
            # A file may define a standard function for itself, in a way that is not read.
            return reduce(self.apply, values, known)

    def _declared(self, name: str, language: str) -> Value | None:
        if language and (judgment := self._judgments.get(name)):

            def call(*args: Value) -> Value:
                return Truth(
                    Call(judgment.name, tuple(map(self.data.pattern, args, judgment.sorts)))
                )

            return curried(len(judgment.sorts), call)
        if not (found := self._definitions.find(name, language)):
            return None
        self.unfoldings += 1
        owner, body = found
        if not self._definitions.recurs(name, owner):
            return self.value(body, Scope(owner))
        count, inner = 0, body
        while isinstance(inner, Lambda):
            count, inner = count + 1, inner.body

        def run(args: Sequence[Value]) -> Value:
            return reduce(self.apply, args, self.value(body, Scope(owner)))

        return curried(count, lambda *args: self._recursions.call(name, run, args))

    def _constructed(
        self, constructor: Constructor, args: Sequence[Expression], scope: Scope
    ) -> Value:
        production, given = constructor.production, constructor.given
        if constructor.is_index:
            if len(args) != 1 or not isinstance(args[0], int) or args[0] >= len(scope.bound):
                raise Unreadable("a de Bruijn index is computed")
            return Term(dots.node(production, [scope.bound[-1 - args[0]].pattern]), production.sort)
        if len(args) == 1 and isinstance(args[0], Several) and len(given) > 1:
            args = args[0].parts
        if len(args) > len(given):
            raise Unreadable(f"`{production.tag}` is given too much")
        fields: dict[int, Pattern] = {}
        inner, vacuous = scope, []
        for number in (n for n in range(len(production.fields)) if n not in given):
            sort = production.fields[number].sort
            name = next((each for each in reversed(inner.opened) if each.sort == sort), None)
            vacuous += [number] * (name is None)
            name = name or Term(self.paths.new(sort), sort)
            opened = tuple(each for each in inner.opened if each != name)
            inner, fields[number] = (
                replace(inner, opened=opened, bound=(*inner.bound, name)),
                name.pattern,
            )
        under = {number for _, number in production.binds}
        values = [
            self.value(arg, inner if n in under else scope)
            for arg, n in zip(args, given, strict=False)
        ]

        def made(*rest: Value) -> Value:
            parts = fields | {
                n: self.data.pattern(v, production.fields[n].sort)
                for n, v in zip(given, (*values, *rest), strict=True)
            }
            own = {each.pattern for each in inner.bound}
            for binder, number in production.binds:
                outside = [
                    meta for meta in free_metas(parts[number]) if meta not in own and meta.place
                ]
                for meta in outside if binder in vacuous else ():
                    self.paths.assume(NotIn(parts[binder], meta))
            listed = production.telescope
            if listed and not listed.collects and not dots.is_written_out(parts[listed.field]):
                raise Unreadable("a list of binders is not written out")
            ordered = [parts[n] for n in sorted(parts)]
            return Term(
                dots.applied(self.data.helpers.syntax, production, ordered, None), production.sort
            )

        return curried(len(given) - len(values), made)

    def _match(self, value: Value, arms: Sequence[Lambda], scope: Scope) -> Value:
        matcher = Matcher(self.data, self.library, self._constructors(scope.language).get)
        number = self.paths.choose(range(len(arms)))
        fit = matcher.fit(arms[number].pattern, value, Fit())

        def matches(arm: Lambda) -> Formula:
            matcher.fit(arm.pattern, value, Fit())
            return TRUE

        for earlier in arms[:number]:
            fits = self.paths.holds(partial(matches, earlier))
            self.paths.assume(negated(fits), is_exclusion=True)
        variables, opened = {**scope.variables, **fit.variables}, (*scope.opened, *fit.opened)
        return self.value(arms[number].body, replace(scope, variables=variables, opened=opened))
