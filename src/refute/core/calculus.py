"""Rules, judgments and theorems, and the calculus that holds them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Literal

from refute.core.errors import Place
from refute.core.logic import (
    Abs,
    And,
    Apply,
    Arith,
    Call,
    Const,
    Equal,
    Exists,
    Formula,
    Meta,
    Node,
    Or,
    Pattern,
    Subst,
    constants_in,
    free_metas,
    primed,
    walk,
)
from refute.core.syntax import INTEGER, Form, Syntax, fields
from refute.core.terms import Term


class Status(StrEnum):
    """How a goal ends. Unknown means that the search was cut short, and is never taken for no."""

    YES = "yes"
    NO = "no"
    UNKNOWN = "unknown"


@dataclass(frozen=True, slots=True)
class Rule:
    """It holds for all values of its metavariables in which the `fresh` ones are new."""

    name: str
    premises: tuple[Formula, ...]
    conclusion: tuple[Pattern, ...]
    arbitrary: tuple[str, ...] = ()
    """The metavariables that the rule declares, with `%any`, to be left open on purpose."""
    place: Place | None = field(default=None, compare=False)
    written: "Rule | None" = field(default=None, compare=False)
    """Before dots were expanded and sorts were guarded, where that changed anything."""
    fresh: tuple[Meta, ...] = ()
    """The names that are unlike each other, and free in no input."""
    lines: tuple[Place, ...] = field(default=(), compare=False)
    """Its text, for a calculus that inherits it under another syntax."""
    is_lax: bool = field(default=False, compare=False)
    """It may leave anything open without saying so, as a rule of Ott's may."""

    @property
    def metas(self) -> tuple[Meta, ...]:
        return free_metas(*self.conclusion, *self.premises)


@dataclass(frozen=True, slots=True)
class Origin:
    """The calculus that a `%python` function was written for, where another one uses it."""

    calculus: "Calculus"
    judgment: str
    renamed: tuple[tuple[str, str], ...]
    """Each of its sorts and tags, and what that is called here."""


@dataclass(frozen=True, slots=True)
class Implementation:
    """Where the Python function that `%python` names is. It holds no code."""

    file: str
    """As written: relative to the file of `place`."""
    function: str
    place: Place = field(compare=False)
    origin: Origin | None = None

    def __str__(self) -> str:
        return f"{self.file}:{self.function}"


@dataclass(frozen=True, slots=True)
class Gap:
    """Something that was given no meaning, as in an Ott file."""

    reason: str
    place: Place
    rule: str | None = None
    """The rule that has a part which could not be read."""
    hint: str | None = None

    def __str__(self) -> str:
        return f"{self.place}: {self.reason}"


@dataclass(frozen=True, slots=True)
class Guess:
    """A meaning that an Ott file only hints at."""

    meaning: str
    place: Place
    override: str
    """What to write in the importing file to say otherwise."""


JudgmentKind = Literal["relation", "function", "subset", "lookup", "plug", "closure", "sequence"]
"""Those of kind `sequence` are what dots stand for. They are never shown."""


@dataclass(frozen=True)
class Judgment:
    """Anything defined by rules. A function's result, like a filled frame, is its last position."""

    name: str
    kind: JudgmentKind
    form: Form
    sorts: tuple[str, ...]
    outputs: tuple[int, ...]
    rules: tuple[Rule, ...] = ()
    decides: str | None = None
    closure_of: str | None = None
    place: Place | None = field(default=None, compare=False)
    python: Implementation | None = None
    """What answers it, in place of rules."""
    is_reversible: bool = False
    """Its inputs can also be computed from its outputs."""
    unclear: Gap | None = None
    """Why a lookup may not be used."""
    undefined: Gap | None = None
    """Why every call of it is unknown. Giving it rules ends that."""
    is_derived: bool = False
    """Its rules were made from a prover's text."""
    cite: str | None = None
    is_membership: bool = False
    """It tells the members of its sort from the other trees."""
    only_orders: bool = False
    """All that it asks is that rows are in order, so it has no say in what a generator builds."""
    is_shorthand: bool = False
    """An operation on contexts that nobody declared. It is read only where nothing else fits."""
    compatible_with: str | None = None
    """The step that it takes in any subterm."""
    runs_programs: bool = False
    """It is what `refute run` uses, unless another is named."""

    @cached_property
    def inputs(self) -> tuple[int, ...]:
        return tuple(i for i in range(len(self.sorts)) if i not in self.outputs)

    @cached_property
    def modes(self) -> tuple[tuple[int, ...], ...]:
        """The sets of positions from which the others can be computed."""
        if self.kind == "plug" or self.is_reversible:
            return (self.inputs, self.outputs)
        if self.kind == "lookup":
            return (self.inputs, (len(self.sorts) - 1,))
        return (self.inputs,)

    @property
    def obligations(self) -> tuple[str, ...]:
        """The names of the theorems that its `%decides` adds."""
        return (f"{self.name}_sound", f"{self.name}_complete") if self.decides else ()

    @property
    def is_declared(self) -> bool:
        """Whether its form is part of the calculus's own notation."""
        return self.kind != "sequence" and not self.is_shorthand

    @property
    def is_opaque(self) -> bool:
        """Whether something other than rules answers it, on ground inputs."""
        return bool(self.python or self.undefined)

    @property
    def is_implied_lookup(self) -> bool:
        """One that every context has, and no file declares."""
        return self.kind == "lookup" and not self.is_derived

    @property
    def is_frame(self) -> bool:
        return self.kind == "plug" and not self.is_shorthand

    @property
    def has_result(self) -> bool:
        return self.kind in ("function", "plug")

    @property
    def metas(self) -> tuple[Meta, ...]:
        """The metavariables in the heading."""
        return tuple(Meta(f.label, f.sort, f.subset) for f in fields(self.form))


@dataclass(frozen=True, slots=True)
class Theorem:
    """A claim about all values of its metavariables. An example is a theorem without any."""

    name: str
    hypotheses: tuple[Formula, ...]
    conclusion: Formula
    cite: str | None = None
    expected: bool = True
    is_example: bool = False
    place: Place | None = field(default=None, compare=False)
    decidable: bool = False
    """It claims only that the conclusion always ends as yes or no."""
    is_obligation: bool = False
    """A `%decides` added it."""
    written: "Theorem | None" = field(default=None, compare=False)
    """With its dots, and without the hypotheses that its sorts and binders imply."""
    lines: tuple[Place, ...] = field(default=(), compare=False)

    @property
    def formulas(self) -> tuple[Formula, ...]:
        return (*self.hypotheses, self.conclusion)


@dataclass(frozen=True, eq=False)
class Calculus:
    name: str
    syntax: Syntax
    judgments: Mapping[str, Judgment]
    theorems: Mapping[str, Theorem]
    ancestors: tuple[str, ...] = ()
    place: Place | None = None
    uses: tuple[str, ...] = ()
    """What follows each `use`, as written."""
    left_out: tuple[Gap, ...] = ()
    """The productions and headings of its Ott files that it lacks."""
    used: tuple["Calculus", ...] = ()
    guesses: tuple[Guess, ...] = ()

    @property
    def written(self) -> list[Judgment]:
        """The relations whose rules somebody wrote as rules."""
        relations = (j for j in self.judgments.values() if j.kind == "relation" and j.is_declared)
        return [j for j in relations if not (j.is_derived or j.undefined)]

    def running_rules(self) -> tuple[int, int]:
        """How many of the written rules can run, and how many there are."""
        lacks = [self.lacking(rule) for judgment in self.written for rule in judgment.rules]
        return lacks.count([]), len(lacks)

    def awaited(self) -> list[tuple[Judgment, int]]:
        """What is undefined and how many written rules need it, the most needed first."""
        rules = (rule for judgment in self.written for rule in judgment.rules)
        counts = Counter(needed.name for rule in rules for needed in self.lacking(rule))
        return [(self.judgments[name], count) for name, count in counts.most_common()]

    def lacking(self, rule: Rule) -> list[Judgment]:
        """The undefined judgments that keep a rule from running.

        A judgment with some rule that runs keeps no caller from running. A function needs all its.
        """
        called = self.called(*rule.conclusion, *rule.premises) if self._lacks else ()
        names = dict.fromkeys(name for callee in called for name in self._lacks.get(callee, ()))
        return [self.judgments[name] for name in names]

    @cached_property
    def _lacks(self) -> Mapping[str, list[str]]:
        found = {name: [name] for name, j in self.judgments.items() if j.undefined}
        waiting = list(found)
        while waiting:
            for judgment in map(self.judgments.__getitem__, self._callers.get(waiting.pop(), ())):
                calls = (self.called(*rule.conclusion, *rule.premises) for rule in judgment.rules)
                each = [[name for c in callees for name in found.get(c, ())] for callees in calls]
                is_helper = judgment.kind in ("function", "sequence") or judgment.is_derived
                names = sorted({name for own in each for name in own})
                if (is_helper or all(each)) and names != found.get(judgment.name):
                    found[judgment.name] = names
                    waiting.append(judgment.name)
        return found

    def users_of(self, name: str) -> list[str]:
        """A judgment, and then those that rest on it."""
        found = [name]
        for callee in found:
            found += [caller for caller in self._callers.get(callee, ()) if caller not in found]
        return found

    @cached_property
    def finite_recursions(self) -> frozenset[str]:
        """The judgments that recur over finite sorts alone. Their facts can be tried one by one."""
        return frozenset(
            name
            for name, judgment in self.judgments.items()
            if self.syntax.finite.issuperset(judgment.sorts)
            and any(name in self.users_of(caller) for caller in self._callers.get(name, ()))
        )

    @cached_property
    def _callers(self) -> Mapping[str, Iterable[str]]:
        callers: dict[str, dict[str, None]] = {}
        for name, judgment in self.judgments.items():
            for rule in judgment.rules:
                for callee in self.called(*rule.conclusion, *rule.premises):
                    callers.setdefault(callee, {})[name] = None
        return callers

    def called(self, *items: Pattern | Formula) -> Iterator[str]:
        for part in walk(*items):
            match part:
                case Call():
                    yield self.callee(part).name
                case Apply(name) | Meta(subset=str(name)):
                    yield name

    @cached_property
    def deciders(self) -> Mapping[str, str]:
        return {j.decides: j.name for j in self.judgments.values() if j.decides}

    def callee(self, call: Call) -> Judgment:
        """The judgment whose rules answer a call."""
        name = call.judgment
        return self.judgments[name if call.by_definition else self.deciders.get(name, name)]

    def step_of(self, closure: Judgment) -> Judgment:
        """The judgment whose rules answer each step of a closure."""
        calls = (call for rule in closure.rules for call in rule.premises if isinstance(call, Call))
        return self.callee(next(calls))

    def sort_of(self, pattern: Pattern) -> str:
        match pattern:
            case Meta(_, sort):
                return sort
            case Const(term):
                return self.syntax.sort_of(term)
            case Node(tag):
                return self.syntax.productions[tag].sort
            case Abs(_, body) | Subst(body):
                return self.sort_of(body)
            case Apply(function):
                return self.judgments[function].sorts[-1]
            case Arith():
                return INTEGER

    def wrappers(self, judgment: Judgment) -> tuple[str | None, ...] | None:
        """If a judgment steps from its inputs to outputs like them, how each output holds one.

        The entry is a tag where the output has a larger sort, as in `r ::= e | blame`.
        """
        if not judgment.outputs or len(judgment.inputs) != len(judgment.outputs):
            return None
        tags = []
        for before, after in zip(judgment.inputs, judgment.outputs, strict=True):
            inner, outer = judgment.sorts[before], judgment.sorts[after]
            tags.append(None if inner == outer else self.syntax.injection(inner, outer))
            if inner != outer and tags[-1] is None:
                return None
        return tuple(tags)

    @cached_property
    def reductions(self) -> tuple[Judgment, ...]:
        """The calculus's own judgments that step, those written with `-->` first."""
        found = [
            judgment
            for judgment in self.judgments.values()
            if judgment.kind == "relation"
            and not is_imported(judgment.name)
            and not judgment.undefined
            and self.wrappers(judgment)
        ]
        return tuple(sorted(found, key=lambda j: not _has_arrow(j.form)))

    @cached_property
    def constants(self) -> tuple[Term, ...]:
        """The names and integers that its rules write out."""
        rules = [rule for judgment in self.judgments.values() for rule in judgment.rules]
        return tuple(constants_in(*(part for r in rules for part in (*r.conclusion, *r.premises))))

    def supplied_by(self, formula: Formula) -> tuple[Meta, ...]:
        """The metavariables that a formula can give a value, by matching."""
        match formula:
            case Call(judgment, args):
                patterns = [args[i] for i in self.judgments[judgment].outputs]
            case Equal(left, right):
                patterns = [left, right]
            case And(parts):
                return tuple(meta for part in parts for meta in self.supplied_by(part))
            case Or((first, *rest)):
                others = [self.supplied_by(part) for part in rest]
                found = self.supplied_by(first)
                return tuple(meta for meta in found if all(meta in other for other in others))
            case Exists(bound, body):
                return tuple(meta for meta in self.supplied_by(body) if meta not in bound)
            case _:
                patterns = []
        return tuple(meta for pattern in patterns for meta in matched_metas(pattern))


def matched_metas(pattern: Pattern, bare: bool = False) -> Iterator[Meta]:
    """The metavariables that matching a term gives a value. `bare` leaves out bound names."""
    match pattern:
        case Meta():
            yield pattern
        case Node(_, args):
            for arg in args:
                yield from matched_metas(arg, bare)
        case Apply(function, args) if PLUG in function:
            for arg in args:
                yield from matched_metas(arg, bare)
        case Abs(name, body):
            if not bare:
                yield from matched_metas(name)
            yield from (meta for meta in matched_metas(body, bare) if meta != name)


def numbered(name: str, rules: Iterable[Rule]) -> tuple[Rule, ...]:
    """The clauses of a function, like the alternatives of a subset, are named by their place."""
    return tuple(replace(rule, name=f"{name}-{n}") for n, rule in enumerate(rules, 1))


def metas_for(form: Form, taken: set[str]) -> list[Meta]:
    """One for each field, unlike each other and those in `taken`, to which they are added."""
    return [primed(Meta(f.label, f.sort, f.subset), taken) for f in fields(form)]


def is_imported(name: str) -> bool:
    """Whether a sort, judgment or rule came in with `use`."""
    return re.match(r"(plug )?\w+\.[\w[]", name) is not None


PLUG = "plug "
"""Marks the name of the judgment that fills a sort of frames."""


def _has_arrow(form: Form) -> bool:
    return any(getattr(piece, "text", "") in ("-->", "⟶", "↪", "⟼") for piece in form)
