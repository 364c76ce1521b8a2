"""Terms, patterns and formulas as text that reads back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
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
    free_metas,
    walk,
)
from refute.core.syntax import Field, Form, Production, Terminal, fields
from refute.core.terms import (
    SCOPE,
    Bound,
    Term,
    deep_stack,
    free_names,
    is_internal,
    make_name,
    name_sort,
    name_text,
    open_scope,
)
from refute.read.arithmetic import FUNCTIONS, LEVELS
from refute.read.fixity import LOOSEST, TIGHTEST, as_production, fixity
from refute.read.grammar import terminals_of
from refute.read.sequences import written
from refute.read.sequences.printing import elements_of, unbound
from refute.read.sequences.sorts import is_tuple, kept, shape
from refute.read.tokens import CLOSERS, KEYWORDS, OPENERS, WORD

NO_VALUES: Mapping[Meta, Term] = MappingProxyType({})
_IFF, _IMPLIES, _OR, _AND, _NOT = range(5)
_JUXTAPOSED = " "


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


@dataclass(frozen=True, slots=True)
class _Text:
    """Printed text, with what its surroundings need to decide on parentheses."""

    text: str
    level: int = TIGHTEST
    is_atom: bool = True
    reaches: bool = False
    production: Production | None = None
    exposed: frozenset[str] = frozenset()
    """Its terminals that no bracket encloses."""
    tails: frozenset[str] = frozenset()
    """The sorts of the subterms that it ends in, which might take in what follows."""
    items: int | None = None
    """How many, if it is a sequence."""


class Printer:
    """Prints one item. `explicit` puts every compound subterm in parentheses."""

    def __init__(
        self, calculus: Calculus, values: Mapping[Meta, Term] = NO_VALUES, explicit: bool = False
    ) -> None:
        self._judgments = calculus.judgments
        self._syntax = calculus.syntax
        self._terminals, self._optional = _vocabulary(calculus)
        self._values = values
        self._explicit = explicit
        self._taken: set[str] = set()
        self._spelling: dict[str, str] = {}

    def pattern(self, pattern: Pattern) -> str:
        self._choose_spellings(pattern)
        return self._pattern(pattern).text or "(no items)"

    def formula(self, formula: Formula) -> str:
        self._choose_spellings(formula)
        return self._formula(formula, _IFF, last=True)

    def _choose_spellings(self, item: Pattern | Formula) -> None:
        # All the values count, so that a name is spelled alike wherever they are shown.
        constants = [part.term for part in walk(item) if isinstance(part, Const)]
        names = free_names(*self._values.values(), *constants)
        self._taken = {name_text(name) for name in names}
        self._taken |= {meta.name for meta in free_metas(item) if meta not in self._values}
        for name in filter(is_internal, names):
            self._spelling[name] = self._fresh(name_sort(name))

    def _fresh(self, sort: str) -> str:
        spellings = map(name_text, self._syntax.names(sort))
        text = next(t for t in spellings if t not in self._taken and t not in self._terminals)
        self._taken.add(text)
        return text

    def _pattern(self, pattern: Pattern) -> _Text:
        match pattern:
            case Meta() if pattern in self._values:
                return self._pattern(Const(self._values[pattern]))
            case Meta(name):
                return _Text(name)
            case Const(term) if type(term) is not tuple:
                return self._leaf(term)
            case Const(term) if term[0] == SCOPE:
                return self._pattern(Const(term[1]))
            case Const(term):
                return self._node(self._syntax.productions[term[0]], [*map(Const, term[1:])])
            case Node(tag) if written.is_written(tag):
                return self._written(pattern)
            case Node(tag, args):
                return self._node(self._syntax.productions[tag], args)
            case Abs(_, body):
                return self._pattern(body)
            case Apply(function, args):
                parts = [self._pattern(arg) for arg in args]
                if self._judgments[function].kind == "plug":
                    parts[0] = _atomic(parts[0])
                return self._production(as_production(self._judgments[function]), parts)
            case Subst(body, name, value):
                inner, old, new = self._pattern(body), self._pattern(name), self._pattern(value)
                return _Text(f"{_atomic(inner).text}[{old.text} := {new.text}]")
            case Arith():
                return _Text(f"`{self._arithmetic(pattern)}`")

    def _written(self, pattern: Node) -> _Text:
        if pattern.tag == written.ELEMENTS:
            return self._sequence(pattern)
        parts = [self._pattern(arg) for arg in pattern.args]
        texts = [part.text for part in parts]
        if pattern.tag == written.SIMULTANEOUS:
            return _Text(f"{_atomic(parts[0]).text}[{', '.join(texts[1:])}]")
        if pattern.tag == written.PAIR:
            return _Text(" := ".join(texts))
        if pattern.args and isinstance(before := pattern.args[0], Node):
            entry = self._syntax.productions.get(before.tag)
            texts[0] += show_form(entry.form[1:2]) if entry else ""
        return _Text(" ".join([*texts, "..."]))

    def _sequence(self, items: Pattern) -> _Text:
        texts, joint = [], ", "
        for element in elements_of(self._syntax, items):
            if isinstance(element, Node) and not written.is_ellipsis(element):
                production = self._syntax.productions[element.tag]
                parts = self._fields(production, element.args[:-1])
                about = self._syntax.sorts[production.sort].items
                assert about
                joint = about.joint
                if about.separator is None or about.separator in parts[-1].exposed:
                    parts[-1] = _atomic(parts[-1])
                texts.append(self._form(production.form[:-1], parts).text)
            else:
                texts.append(self._pattern(element).text)
        return _Text(joint.join(filter(None, texts)), items=len(texts))

    def _leaf(self, term: Term) -> _Text:
        if type(term) is str:
            return _Text(self._spelling.get(term) or name_text(term))
        if type(term) is Bound:
            return _Text(f"#{int(term)}")
        return _Text(f"({term})" if term < 0 and "-" in self._terminals else str(term))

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

    def _node(self, production: Production, args: Sequence[Pattern]) -> _Text:
        kind = self._syntax.sorts[production.sort].kind
        if kind == "sequence":
            return self._sequence(Node(production.tag, tuple(args)))
        parts = self._fields(production, args)
        if kind == "telescope":
            return _Text(". ".join(part.text for part in parts))
        return self._production(production, parts)

    def _fields(self, production: Production, args: Sequence[Pattern]) -> list[_Text]:
        parts: dict[int, _Text] = {}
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
                    parts[binder] = _Text(name_text(new_name(sort)))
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
        self._taken.difference_update(made_up)
        return [parts[index] for index in sorted(parts)]

    def _production(self, production: Production, parts: list[_Text]) -> _Text:
        if production.is_injection:
            if parts[0].is_atom:
                return parts[0]
            return replace(parts[0], level=LOOSEST, reaches=True, production=None)
        how = fixity(self._syntax, production)
        if self._syntax.sorts[production.sort].kind == "frame":
            parts = [_atomic(part) for part in parts]
        if how.left is not None:
            first = parts[0]
            # `(e1 e2) : A` would read back without its parentheses, but is easier on the eye.
            is_mixed = how.level == LOOSEST < first.level and not first.is_atom
            if is_mixed or first.reaches or _is_looser(first, how.left, production):
                parts[0] = _enclosed(first)
        if how.right is not None and not how.reaches:
            last = parts[-1]
            if last.reaches or _is_looser(last, how.right, production):
                parts[-1] = _enclosed(last)
        if is_tuple(self._syntax, production.form) and parts[0].items == 1:
            parts[0] = _Text(f"{parts[0].text},")
        form, parts = self._without_empty(production.form, parts)
        text = self._form(form, parts, how.left is not None, how.right is not None)
        is_closed = how.left is not None or isinstance(production.form[0], Terminal)
        is_atom = (
            how.level == TIGHTEST and not how.reaches and is_closed and _is_compact(production)
        )
        return replace(
            text, level=how.level, is_atom=is_atom, reaches=how.reaches, production=production
        )

    def _without_empty(self, form: Form, parts: list[_Text]) -> tuple[Form, list[_Text]]:
        if all(part.text for part in parts):
            return form, parts
        places = [n for n, piece in enumerate(form) if isinstance(piece, Field)]
        empty = [n for n, part in zip(places, parts, strict=True) if not part.text]
        left = kept(self._syntax, form, empty)
        # What comes after a gap takes the spacing of what was left out.
        shown = [
            replace(form[n], spaced=form[n].spaced and form[before + 1].spaced)
            for before, n in zip((-1, *left), left, strict=False)
        ]
        return tuple(shown), [part for part in parts if part.text]

    def _form(
        self, form: Form, parts: Iterable[_Text], own_left: bool = False, own_right: bool = False
    ) -> _Text:
        text, exposed, depth = "", set[str](), 0
        tails: frozenset[str] = frozenset()
        remaining = iter(parts)
        for index, piece in enumerate(form):
            if isinstance(piece, Terminal):
                depth += (piece.text in OPENERS) - (piece.text in CLOSERS)
                part = _Text(piece.text, exposed=frozenset([piece.text]))
            else:
                part = next(remaining)
                is_operand = (own_left and index == 0) or (own_right and index == len(form) - 1)
                if not part.is_atom and self._is_unclear(part, form, index, is_operand, own_left):
                    part = _enclosed(part)
                if index == len(form) - 1:
                    tails = part.tails if is_operand else part.tails | {piece.sort}
            if depth <= 0:
                exposed |= part.exposed
            space = bool(text) and (piece.spaced or self._would_fuse(text, part.text))
            text += " " * space + part.text
        return _Text(text, exposed=frozenset(exposed), tails=tails)

    def _is_unclear(
        self, part: _Text, form: Form, index: int, is_operand: bool, own_left: bool
    ) -> bool:
        """Whether a compound subterm could be read as ending somewhere else."""
        if self._explicit:
            return True
        following = form[index + 1] if index + 1 < len(form) else None
        is_juxtaposed = isinstance(following, Field) or (
            index > 0 and isinstance(form[index - 1], Field)
        )
        if is_juxtaposed and not is_operand:
            return True
        if following is None:
            repeats_operator = own_left and _sign(form[1]) in part.exposed
            return (repeats_operator and not is_operand) or not self._optional.isdisjoint(
                part.exposed
            )
        if not is_operand and isinstance(following, Terminal):
            if part.reaches and following.text in self._optional:
                return True
            return following.text not in CLOSERS and following.text in part.exposed
        return any(
            _sign(p.form[1]) == _sign(following)
            for sort in part.tails
            for p in self._syntax.by_sort[sort]
            if len(p.form) > 1 and isinstance(p.form[0], Field) and p.form[0].sort == sort
        )

    def _would_fuse(self, before: str, after: str) -> bool:
        """Whether two texts need a space between them to stay separate tokens."""
        last, first = before[-1], after[0]
        if first.isdigit() and (last.isalnum() or last in "-'′_"):
            return True
        if (last.isalnum() or last in "'′") and (first.isalnum() or first in "_'′"):
            return not last.isalpha() or bool(WORD.fullmatch(last + first))
        if last.isalnum() or first.isalnum():
            return last == "?"
        return last + first == "//" or any(last + first in t for t in self._terminals)

    def _atom(self, form: Form, args: Iterable[Pattern]) -> str:
        parts = [self._pattern(arg) for arg in args]
        parts = [part if part.text else _Text("(no items)") for part in parts]
        logical = {*KEYWORDS, "="}
        parts = [_enclosed(p) if p.exposed & logical and not p.is_atom else p for p in parts]
        return self._form(form, parts).text

    def _relation(self, left: Pattern, sign: str, right: Pattern) -> str:
        side = Field("", "", spaced=True)
        return self._atom((side, Terminal(sign, spaced=True), side), (left, right))

    def _is_guard(self, formula: Formula) -> bool:
        return isinstance(formula, Call) and self._judgments[formula.judgment].is_guard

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
            case And(parts) if any(map(self._is_guard, parts)):
                shown = [part for part in parts if not self._is_guard(part)] or parts[:1]
                return self._formula(conjoin(shown), least, last)
            case Call(judgment, args):
                return self._atom(self._judgments[judgment].form, args)
            case Equal(left, right):
                return self._relation(left, "=", right)
            case Not(Equal(left, right)):
                return self._relation(left, "!=", right)
            case NotIn(left, right):
                return self._relation(left, "notin", right)
            case Compare(sign, left, right):
                return f"`{self._arithmetic(left)} {sign} {self._arithmetic(right)}`"
            case Not(body):
                forms = (p.form[0] for p in self._syntax.productions.values())
                if self._explicit or any(_sign(piece) == "not" for piece in forms):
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


@lru_cache(32)
def _vocabulary(calculus: Calculus) -> tuple[frozenset[str], frozenset[str]]:
    """All terminals, and those that may or may not go on with a form, as `else` does."""
    syntax = calculus.syntax
    shapes = {p.tag: (p.sort, *shape(p.form).split()) for p in syntax.productions.values()}
    extensible = {
        shapes[tag]
        for tag, p in syntax.productions.items()
        if fixity(syntax, p).reaches and not p.is_injection
    }
    optional = {s[n] for s in shapes.values() for n in range(2, len(s)) if s[:n] in extensible}
    return terminals_of(syntax, calculus.judgments.values()), frozenset(optional)


def _enclosed(text: _Text) -> _Text:
    return _Text(f"({text.text})")


def _atomic(text: _Text) -> _Text:
    return text if text.is_atom else _enclosed(text)


def _sign(piece: Terminal | Field) -> str:
    return piece.text if isinstance(piece, Terminal) else _JUXTAPOSED


def _is_compact(production: Production) -> bool:
    """Whether a form shows where it starts and ends, as `<e1, e2>` and `e.l` do."""
    return isinstance(production.form[-1], Terminal) or not production.form[-1].spaced


def _is_looser(operand: _Text, least: int, parent: Production) -> bool:
    if operand.level != least or operand.production is None or least == TIGHTEST:
        return operand.level < least
    same_level = operand.production.precedence == parent.precedence
    return same_level and operand.production.associativity != parent.associativity
