"""Terms, patterns and formulas as text that reads back."""

from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType

from refute.core.calculus import Calculus
from refute.core.logic import (
    Abs,
    And,
    Apply,
    Arith,
    Call,
    Compare,
    Const,
    Equal,
    Exists,
    Forall,
    Formula,
    Iff,
    Implies,
    Meta,
    Node,
    Not,
    NotIn,
    Or,
    Pattern,
    Repeated,
    Subst,
    conjoin,
    conjuncts,
    free_metas,
    is_implied,
    walk,
)
from refute.core.syntax import Field, Form, Production, Terminal, fields
from refute.core.terms import (
    SCOPE,
    Bound,
    Term,
    as_integer,
    deep_stack,
    free_names,
    is_internal,
    make_name,
    name_sort,
    name_text,
    open_scope,
)
from refute.notation.grammar import dots
from refute.notation.grammar.arithmetic import FUNCTIONS, LEVELS
from refute.notation.grammar.fixity import as_production
from refute.notation.printing.lists import NO_ITEMS, elements_of, unbound
from refute.notation.printing.parentheses import Layout, Text, atomic, enclosed, sign_of
from refute.notation.text.tokens import KEYWORDS

NO_VALUES: Mapping[Meta, Term] = MappingProxyType({})
_IFF, _IMPLIES, _OR, _AND, _NOT = range(5)


def show_term(calculus: Calculus, term: Term) -> str:
    return show_pattern(calculus, Const(term))


def show_values(calculus: Calculus, values: Mapping[Meta, Term]) -> dict[str, str]:
    terms = calculus.syntax.presentable(tuple(values.values()))
    return {meta.name: show_term(calculus, term) for meta, term in zip(values, terms, strict=True)}


def show_pattern(
    calculus: Calculus, pattern: Pattern, values: Mapping[Meta, Term] = NO_VALUES
) -> str:
    with deep_stack():
        return Printer(calculus, values).pattern(pattern)


def show_formula(
    calculus: Calculus, formula: Formula, values: Mapping[Meta, Term] = NO_VALUES
) -> str:
    with deep_stack():
        return Printer(calculus, values).formula(formula)


def show_form(form: Form) -> str:
    """A production or heading with the metavariables it was declared with."""
    texts = [" " * p.spaced + (p.label if isinstance(p, Field) else p.text) for p in form]
    return "".join(texts).strip()


class Printer(Layout):
    """Prints one item. `explicit` puts every compound subterm in parentheses."""

    def __init__(
        self, calculus: Calculus, values: Mapping[Meta, Term] = NO_VALUES, explicit: bool = False
    ) -> None:
        super().__init__(calculus, explicit)
        self._judgments = calculus.judgments
        self._values = values
        self._taken: set[str] = set()
        self._spelling: dict[str, str] = {}

    def pattern(self, pattern: Pattern) -> str:
        self._choose_spellings(pattern)
        return self._pattern(pattern).text or NO_ITEMS

    def formula(self, formula: Formula) -> str:
        self._choose_spellings(formula)
        return self._formula(formula, _IFF, last=True)

    def _choose_spellings(self, item: Pattern | Formula) -> None:
        # All the values count, so that a name is spelled alike wherever they are shown.
        constants = [part.term for part in walk(item) if isinstance(part, Const)]
        names = free_names(*self._values.values(), *constants)
        self._taken = {name_text(name) for name in names}
        self._taken |= {meta.name for meta in free_metas(item) if meta not in self._values}
        for name in names:
            if is_internal(name) or name_text(name) in self._terminals:
                self._spelling[name] = self._fresh(name_sort(name))

    def _fresh(self, sort: str) -> str:
        spellings = map(name_text, self._syntax.names(sort))
        text = next(t for t in spellings if t not in self._taken and t not in self._terminals)
        self._taken.add(text)
        return text

    def _pattern(self, pattern: Pattern) -> Text:
        match pattern:
            case Meta() if pattern in self._values:
                return self._pattern(Const(self._values[pattern]))
            case Meta(name):
                return Text(name)
            case Const(term):
                if type(term) is not tuple:
                    return self._leaf(term)
                if term[0] == SCOPE:
                    return self._pattern(Const(term[1]))
                return self._node(self._syntax.productions[term[0]], [*map(Const, term[1:])])
            case Node(tag) if dots.is_written(tag):
                return self._written(pattern)
            case Node(tag, args):
                return self._node(self._syntax.productions[tag], args)
            case Abs(_, body):
                return self._pattern(body)
            case Apply(function, args):
                parts = [self._pattern(arg) for arg in args]
                if self._judgments[function].kind == "plug":
                    count = 2 if self._judgments[function].is_shorthand else 1
                    parts[:count] = map(atomic, parts[:count])
                return self._production(as_production(self._judgments[function]), parts)
            case Subst(body, name, value):
                inner, old, new = self._pattern(body), self._pattern(name), self._pattern(value)
                return Text(f"{atomic(inner).text}[{old.text} := {new.text}]")
            case Arith():
                return Text(f"`{self._arithmetic(pattern)}`")

    def _written(self, pattern: Node) -> Text:
        if pattern.tag == dots.ELEMENTS:
            return self._sequence(pattern)
        parts = [self._pattern(arg) for arg in pattern.args]
        texts = [part.text for part in parts]
        if pattern.tag == dots.SIMULTANEOUS:
            return Text(f"{atomic(parts[0]).text}[{', '.join(texts[1:])}]")
        if pattern.tag == dots.PAIR:
            return Text(" := ".join(texts))
        if pattern.args and isinstance(before := pattern.args[0], Node):
            entry = self._syntax.productions.get(before.tag)
            texts[0] += show_form(entry.form[1:2]) if entry else ""
        return Text(" ".join([*texts, "..."]))

    def _sequence(self, items: Pattern) -> Text:
        texts, joint = [], ", "
        for element in elements_of(self._syntax, items):
            if isinstance(element, Node) and not dots.is_ellipsis(element):
                production = self._syntax.productions[element.tag]
                parts = self._fields(production, element.args[:-1])
                about = self._syntax.sorts[production.sort].items
                assert about
                joint = about.joint
                if about.separator is None or about.separator in parts[-1].exposed:
                    parts[-1] = atomic(parts[-1])
                texts.append(self._form(production.form[:-1], parts).text)
            else:
                texts.append(self._pattern(element).text)
        return Text(joint.join(filter(None, texts)), items=len(texts))

    def _leaf(self, term: Term) -> Text:
        if type(term) is str:
            return Text(self._spelling.get(term) or name_text(term))
        if type(term) is Bound:
            return Text(f"#{int(term)}")
        return Text(f"({term})" if as_integer(term) < 0 and "-" in self._terminals else str(term))

    def _arithmetic(self, pattern: Pattern, least: int = 0) -> str:
        if not isinstance(pattern, Arith):
            return self._pattern(pattern).text
        if pattern.operator in FUNCTIONS:
            return f"{pattern.operator}({', '.join(map(self._arithmetic, pattern.args))})"
        level = next(n for n, signs in enumerate(LEVELS) if pattern.operator in signs)
        left, right = pattern.args
        sides = self._arithmetic(left, level), self._arithmetic(right, level + 1)
        text = f" {pattern.operator} ".join(sides)
        return f"({text})" if level < least else text

    def _node(self, production: Production, args: Sequence[Pattern]) -> Text:
        kind = self._syntax.sorts[production.sort].kind
        if kind == "sequence":
            return self._sequence(Node(production.tag, tuple(args)))
        parts = self._fields(production, args)
        if kind == "telescope":
            return Text(". ".join(part.text for part in parts))
        return self._production(production, parts)

    def _fields(self, production: Production, args: Sequence[Pattern]) -> list[Text]:
        parts: dict[int, Text] = {}
        made_up = []

        def new_name(sort: str) -> str:
            made_up.append(self._fresh(sort))
            return make_name(sort, made_up[-1])

        for child, arg in zip(production.children, args, strict=False):
            for binder, sort in zip(child.binders, child.binder_sorts, strict=True):
                if isinstance(arg, Abs):
                    parts[binder], arg = self._pattern(arg.name), arg.body
                    continue
                if binder not in parts:
                    parts[binder] = Text(name_text(new_name(sort)))
                if isinstance(arg, Const):
                    arg = Const(open_scope(arg.term, make_name(sort, parts[binder].text)))
            if (telescope := production.telescope) and child.field == telescope.field:
                arg = (
                    Const(self._values[arg])
                    if isinstance(arg, Meta) and arg in self._values
                    else arg
                )
                blank = [Meta("_", "")] * len(telescope.scoped)
                arg, scoped = unbound(self._syntax, production, arg, new_name) or (arg, blank)
                parts |= zip(telescope.scoped, map(self._pattern, scoped), strict=True)
            parts[child.field] = self._pattern(arg)
        for binder, _ in production.binds:
            if binder not in parts:
                parts[binder] = Text(name_text(new_name(production.fields[binder].sort)))
        self._taken.difference_update(made_up)
        return [parts[index] for index in sorted(parts)]

    def _atom(self, form: Form, args: Iterable[Pattern]) -> str:
        parts = [self._pattern(arg) for arg in args]
        parts = [part if part.text else Text(NO_ITEMS) for part in parts]
        logical = {*KEYWORDS, "="}
        parts = [enclosed(p) if p.exposed & logical and not p.is_atom else p for p in parts]
        return self._form(form, parts).text

    def _relation(self, left: Pattern, sign: str, right: Pattern) -> str:
        side = Field("", "", spaced=True)
        return self._atom((side, Terminal(sign, spaced=True), side), (left, right))

    def _formula(self, formula: Formula, least: int, last: bool) -> str:
        """`last` says that nothing follows, so that a quantifier needs no parentheses."""
        match formula:
            case Call(judgment, (frame, filler, result)) if (
                self._judgments[judgment].kind == "plug"
            ):
                return self._relation(Apply(judgment, (frame, filler)), "=", result)
            case Call(judgment, args) if self._judgments[judgment].kind == "sequence":
                form = self._judgments[judgment].form
                return self._atom(form, [args[int(field.label)] for field in fields(form)])
            case And(parts) if any(map(is_implied, parts)):
                shown = [part for part in parts if not is_implied(part)] or parts[:1]
                return self._formula(conjoin(shown), least, last)
            case Implies(first, second) if all(map(is_implied, conjuncts(first))):
                return self._formula(second, least, last)
            case Call(judgment, args):
                return self._atom(self._judgments[judgment].form, args)
            case Equal(left, right):
                return self._relation(left, "=", right)
            case Not(Equal(left, right)):
                return self._relation(left, "!=", right)
            case NotIn(left, Apply(function) as right) if self._judgments[function].is_shorthand:
                # Bare, `G, D` would be a list of two.
                return f"{self._pattern(left).text} notin {atomic(self._pattern(right)).text}"
            case NotIn(left, right):
                return self._relation(left, "notin", right)
            case Compare(sign, left, right):
                return f"`{self._arithmetic(left)} {sign} {self._arithmetic(right)}`"
            case Not(body):
                forms = (p.form[0] for p in self._syntax.productions.values())
                if self._explicit or any(sign_of(piece) == "not" for piece in forms):
                    return f"not ({self._formula(body, _IFF, last=True)})"
                return f"not {self._formula(body, _NOT, last)}"
            case Exists(bound, body) | Forall(bound, body):
                outer = self._values
                self._values = {meta: value for meta, value in outer.items() if meta not in bound}
                word = "exists" if isinstance(formula, Exists) else "forall"
                names = ", ".join(meta.name for meta in bound)
                text = f"{word} {names}. {self._formula(body, _IFF, last=True)}"
                self._values = outer
                return text if last else f"({text})"
            case Repeated(parts):
                text = "  ...  ".join(self._formula(part, _NOT, last=False) for part in parts)
                return f"({text})" if least == _NOT else text
            case And(parts):
                level, word, sides = _AND, "and", [(part, _NOT) for part in parts]
            case Or(parts):
                level, word, sides = _OR, "or", [(part, _AND) for part in parts]
            case Implies(first, second):
                level, word, sides = _IMPLIES, "implies", [(first, _OR), (second, _IMPLIES)]
            case Iff(first, second):
                level, word, sides = _IFF, "iff", [(first, _IMPLIES), (second, _IMPLIES)]
        is_enclosed = level < least
        text = f"  {word}  ".join(
            self._formula(side, needs, (last or is_enclosed) and number == len(sides))
            for number, (side, needs) in enumerate(sides, 1)
        )
        return f"({text})" if is_enclosed else text
