"""One parser for the terms of every prover. They differ in their signs, and little else."""

import re
from dataclasses import dataclass
from functools import reduce
from typing import TypeAlias


class Unreadable(Exception):
    """A prover's text that has no translation. The message says what is in the way."""


@dataclass(frozen=True, slots=True)
class Name:
    text: str


@dataclass(frozen=True, slots=True)
class Quoted:
    """What stands between `[[` and `]]`."""

    text: str


@dataclass(frozen=True, slots=True)
class Applied:
    function: "Expression"
    argument: "Expression"


@dataclass(frozen=True, slots=True)
class Several:
    parts: tuple["Expression", ...]


@dataclass(frozen=True, slots=True)
class Lambda:
    pattern: "Expression"
    body: "Expression"


@dataclass(frozen=True, slots=True)
class Match:
    subject: "Expression"
    arms: tuple[Lambda, ...]


Expression: TypeAlias = Name | Quoted | Applied | Several | Lambda | Match | int

_TOKEN = re.compile(
    r"\[\[.*?\]\](?!\])|\(\*.*?\*\)|%(?:Z|N|nat|list|type|bool)\b|`\w+`|\\<\w+>|\\(?:in|notin|u)\b"
    r"|[^\W\d][\w']*(?:\.[^\W\d][\w']*)*|\d+|\"[^\"]*\"|<=\?|<\?|=\?|\[<=\]|\[=\]|~=|~:"
    r"|<->|<=>|==>|-->|\|->|\|\+|->|=>|:=|::|<=|>=|<>|==|!=|/\\|\\/|\+\+|&&|\|\||\S",
    re.DOTALL,
)
# Each sign's strength, whether it groups to the right, and its name in the library.
_INFIX = {
    sign: (strength, is_right, name)
    for strength, is_right, name, signs in (
        (1, True, "iff", r"<-> <=> ↔ \<longleftrightarrow>"),
        (2, True, "implies", r"-> --> ==> → \<longrightarrow> \<Longrightarrow>"),
        (3, True, "or", r"\/ || ∨ \<or>"),
        (4, True, "and", r"/\ && ∧ \<and>"),
        (6, False, "eq", r"= == =? [=] \<equiv>"),
        (6, False, "neq", r"<> != ~= ≠ \<noteq>"),
        (6, False, "lt", "< <?"),
        (6, False, "le", r"<= <=? ≤ \<le>"),
        (6, False, "gt", ">"),
        (6, False, "ge", r">= ≥ \<ge>"),
        (6, False, "In", r"`in` \in IN ∈ \<in>"),
        (6, False, "notin", r"`notin` \notin NOTIN ∉ ~: \<notin>"),
        (6, False, "incl", r"SUBSET [<=] ⊆ \<subseteq>"),
        (7, True, "app", r"++ @ `union` \u UNION union Un ∪ \<union>"),
        (7, False, "inter", r"INTER inter Int ∩ \<inter>"),
        (7, True, "cons", ":: INSERT"),
        (7, False, "updated", "|+"),
        (8, False, "plus", "+"),
        (8, False, "minus", "-"),
        (9, False, "times", "*"),
        (9, False, "div", "/ div DIV"),
        (9, False, "mod", "mod MOD"),
    )
    for sign in signs.split()
}
_OWN_INFIX = {
    "coq": {"~": (9, False, "entry"), "&": (7, False, "concat_onto"), "#": (6, False, "unbound")},
    "isa": {"#": (7, True, "cons"), "&": (4, True, "and"), ":": (6, False, "In")},
}
_NEGATIONS = ("~", "¬", r"\<not>")
_LAMBDAS = ("fun", "fn", "\\", "λ", "%", r"\<lambda>")
_QUANTIFIERS = {
    **dict.fromkeys(("forall", "!", "∀", "ALL", r"\<forall>"), "forall"),
    **dict.fromkeys(("exists", "exist", "?", "∃", "EX", r"\<exists>"), "exists"),
}
_KEYWORDS = ("then", "else", "with", "of", "end", "in", "and", "let", "match", "case", "if")
_ARROWS = ("=>", "->", "⇒", r"\<Rightarrow>")
_APPLICATION, _NEGATION, _COMPONENT = 10, 5, 3
_MAX_TOKENS = 6_000


def call(name: str, *args: Expression) -> Expression:
    """Of a standard function, whatever a file may give that name to."""
    term: Expression = Name(f"Std.{name}")
    for argument in args:
        term = Applied(term, argument)
    return term


def spine(term: Expression) -> tuple[Expression, list[Expression]]:
    args: list[Expression] = []
    while isinstance(term, Applied):
        args.insert(0, term.argument)
        term = term.function
    return term, args


def parse(text: str, language: str) -> Expression:
    reader = Reader(text, language)
    term = reader.term()
    while reader.accept(")"):
        pass
    if reader.peek():
        raise Unreadable(f"`{reader.peek()}` is not read here")
    return term


class Reader:
    def __init__(self, text: str, language: str) -> None:
        tokens = [t for t in _TOKEN.findall(text) if not t.startswith("(*") and t[:2] != "%Z"]
        if len(tokens) > _MAX_TOKENS:
            raise Unreadable("it is too long")
        self._tokens = [t for t in reversed(tokens) if not (t[0] == "%" and t[1:])]
        self._language = language
        self._infix = _INFIX | _OWN_INFIX.get(language, {})
        if language == "coq":
            self._infix = {s: v for s, v in self._infix.items() if not s.isalpha() or s == "mod"}

    def peek(self) -> str:
        return self._tokens[-1] if self._tokens else ""

    def take(self) -> str:
        if not self._tokens:
            raise Unreadable("it stops too soon")
        return str(self._tokens.pop())

    def accept(self, *options: str) -> bool:
        return self.peek() in options and bool(self.take())

    def expect(self, *options: str) -> None:
        if not self.accept(*options):
            raise Unreadable(f"`{options[0]}` is missing before `{self.peek()}`")

    def skip_type(self, *ends: str) -> list[str]:
        depth, words = 0, []
        while self.peek() and (depth or self.peek() not in ends):
            words.append(self.take())
            depth += (words[-1] in "({") - (words[-1] in ")}")
        return words

    def term(self, least: int = 0) -> Expression:
        left = self._prefixed()
        while (entry := self._infix.get(self.peek())) and entry[0] >= least:
            self.take()
            left = call(entry[2], left, self.term(entry[0] + (not entry[1])))
        return left

    def parameters(self, *ends: str) -> list[Expression]:
        """Patterns, some perhaps with types, up to one of these signs."""
        found: list[Expression] = []
        while self.peek() not in (*ends, ""):
            if self.accept("{"):
                self.skip_type("}")
                self.take()
            elif self.accept(":"):
                self.skip_type(*ends)
            elif not self.accept("'"):
                is_typed = self.peek() == "(" and self._is_typed_group()
                pattern = self._atom()
                head, args = spine(pattern)
                found += [head, *args] if is_typed and self._language == "coq" else [pattern]
        return found

    def _is_typed_group(self) -> bool:
        signs = (token for token in self._tokens[-2::-1] if not re.match(r"\w", token))
        return next(signs, "") == ":"

    def _prefixed(self) -> Expression:
        if self.accept(*_NEGATIONS):
            return call("not", self.term(_APPLICATION if self._language == "hol" else _NEGATION))
        if self.accept("-"):
            return call("minus", 0, self.term(_APPLICATION))
        if (word := self.peek()) in (*_LAMBDAS, *_QUANTIFIERS) and self.take():
            ends = (".", *_ARROWS) if word in _LAMBDAS else (",", ".")
            patterns = self.parameters(*ends)
            self.take()
            body = self.term()
            for pattern in reversed(patterns):
                body = Lambda(pattern, body)
                body = call(_QUANTIFIERS[word], body) if word in _QUANTIFIERS else body
            return body
        if self.accept("if"):
            test = self.term()
            self.expect("then")
            yes = self.term()
            self.expect("else")
            return Match(test, (Lambda(call("true"), yes), Lambda(call("false"), self.term())))
        if self.accept("let"):
            pattern, *parameters = self.parameters(":=", "=")
            self.take()
            value = reduce(lambda body, each: Lambda(each, body), parameters[::-1], self.term())
            self.expect("in")
            return Match(value, (Lambda(pattern, self.term()),))
        if self.accept("function"):
            return Lambda(Name("it"), Match(Name("it"), self._arms()))
        if self.accept("match", "case"):
            subject = self._components(0)
            self.expect("with", "of")
            return Match(subject, self._arms())
        term = self._atom()
        while self._starts_atom():
            term = Applied(term, self._atom())
        return term

    def _arms(self) -> tuple[Lambda, ...]:
        arms: list[Lambda] = []
        while self.accept("|", "||") or not arms:
            patterns = [self._components(_COMPONENT + 1)]
            while self.accept("|"):
                patterns.append(self._components(_COMPONENT + 1))
            self.expect(*_ARROWS)
            body = self.term()
            arms += [Lambda(pattern, body) for pattern in patterns]
        self.accept("end")
        return tuple(arms)

    def _components(self, least: int) -> Expression:
        parts = [self.term(least)]
        while self.accept(","):
            parts.append(self.term(least))
        return Several(tuple(parts)) if parts[1:] else parts[0]

    def _starts_atom(self) -> bool:
        word = self.peek()
        is_sign = word in (*self._infix, *_KEYWORDS, *_QUANTIFIERS, *_LAMBDAS)
        return not is_sign and bool(re.match(r'[\w(\[{"]', word))

    def _atom(self) -> Expression:
        token = self.take()
        if token.startswith("[["):
            return Quoted(" ".join(token[2:-2].split()))
        if token.isdecimal():
            return int(token[:100])
        if token == "(":
            inner = Several(()) if self.peek() == ")" else self._components(0)
            if self.accept(":"):
                self.skip_type(")")
            # Ott does not check that parentheses match, and a hom that is never used may not.
            self.expect(")", "") if self.peek() else None
            return inner
        if token in "[{":
            items: list[Expression] = []
            while not self.accept("]", "}"):
                items.append(self.term())
                self.accept(";", ",")
            return reduce(lambda rest, item: call("cons", item, rest), items[::-1], call("nil"))
        if token == "@" and self.accept("nil"):
            self._atom()
            return call("nil")
        if token in _KEYWORDS or not re.match(r'[\w"]', token):
            raise Unreadable(f"`{token}` is not read here")
        return Name(token)
