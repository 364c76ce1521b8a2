"""Calling the functions and judgments that are written in Python, and checking what they return."""

import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, lru_cache

from refute.core.calculus import Calculus, Judgment
from refute.core.errors import RefuteError, Undecided
from refute.core.terms import Term, as_name, free_names, make_name, name_sort, name_text, subterms
from refute.notation import show_term
from refute.python import terms as views
from refute.python.importing import described, function_of, located

Args = tuple[Term, ...]

_MAX_ANSWERS = 1_000


class PluginError(RefuteError):
    """A user's function raised an exception, or returned what its heading does not allow."""

    fault: tuple[type[BaseException], str | None]
    """The exception and its line, which stay the same while the inputs shrink."""


class _BadResult(Exception):
    pass


class Plugin:
    """One judgment of one calculus. It remembers no answers, so each engine asks for itself."""

    def __init__(self, calculus: Calculus, judgment: Judgment) -> None:
        assert judgment.python
        self.judgment = judgment
        self._python = judgment.python
        self._syntax = calculus.syntax
        origin = self._python.origin
        self._home = origin.calculus if origin else calculus
        self._heading = self._home.judgments[origin.judgment] if origin else judgment
        self._outward = dict(origin.renamed) if origin else {}
        self._inward = {here: there for there, here in self._outward.items()}
        self._labels = [self._heading.metas[i].name for i in judgment.inputs]

    @cached_property
    def function(self) -> Callable[..., object]:
        return function_of(self._python, self._labels)

    @cached_property
    def _notation(self) -> views.Notation:
        return views.Notation(self._home)

    def answers(self, inputs: Args) -> tuple[list[Args], bool]:
        """The outputs for ground inputs, and whether those are all. Raises PluginError."""
        # The names that an engine made up get a spelling, so that `str` tells them apart.
        names = free_names(*inputs)
        spelling = dict(
            zip(names, map(as_name, self._syntax.presentable(tuple(names))), strict=True)
        )
        back = {new: old for old, new in spelling.items() if new != old}
        shown = given = (
            tuple([self._syntax.renamed(term, spelling) for term in inputs]) if back else inputs
        )
        if self._inward:
            given = tuple([_translated(term, self._inward) for term in shown])
            tags = {t[0] for term in shown for t in subterms(term) if type(t) is tuple}
            if any(tag in self._syntax.productions and tag not in self._inward for tag in tags):
                return [], False  # The sort has grown since the function's calculus was used.
        function, found = self.function, dict[Args, None]()
        in_scope = frozenset(free_names(*given))
        arguments = [views.Term(self._home, term, in_scope) for term in given]
        # Standard output may be carrying JSON.
        output, sys.stdout = sys.stdout, sys.stderr
        try:
            complete = self._collect(function(self._notation, *arguments), found)
        except Undecided:
            complete = False
        except (Exception, SystemExit) as error:
            if isinstance(error, RecursionError) and _depth(error) < sys.getrecursionlimit() // 2:
                raise  # It was the rules that used up the stack.
            raise self._failure(error, given) from error
        finally:
            sys.stdout = output
        answers = list(found)
        if self._outward:
            answers = [tuple([_translated(t, self._outward) for t in each]) for each in answers]
        if back:
            answers = [
                tuple([self._syntax.renamed(term, back) for term in each]) for each in answers
            ]
        return answers, complete

    def _collect(self, result: object, found: dict[Args, None]) -> bool:
        if self.judgment.kind == "function":
            if result is not None:
                found[self._answer(result)] = None
        elif not self.judgment.outputs:
            if not isinstance(result, bool):
                raise _BadResult(f"{_brief(result)}, where True or False is needed")
            if result:
                found[()] = None
        elif isinstance(result, str) or not isinstance(result, Iterable):
            raise _BadResult(f"{_brief(result)}, where an iterable of answers is needed")
        else:
            for number, answer in enumerate(result):
                if number == _MAX_ANSWERS:
                    return False
                found[self._answer(answer)] = None
        return True

    def _answer(self, answer: object) -> Args:
        sorts = [self._heading.sorts[i] for i in self._heading.outputs]
        values = answer if isinstance(answer, tuple) else (answer,)
        if len(values) != len(sorts):
            wanted = f"a tuple of {len(sorts)} terms" if sorts[1:] else "one term"
            raise _BadResult(f"{_brief(answer)}, where {wanted} is needed")
        return tuple(map(self._term, values, sorts))

    def _term(self, value: object, sort: str) -> Term:
        if isinstance(value, bool) or not isinstance(value, views.Term | str | int):
            raise _BadResult(f"{_brief(value)}, where a term of sort {sort} is needed")
        try:
            return self._notation._unwrap(value, sort)
        except RefuteError as error:
            raise _BadResult(f"{_brief(value)}: {error.message}") from None

    def _failure(self, error: BaseException, given: Args) -> PluginError:
        did = f"returned {error}" if isinstance(error, _BadResult) else f"raised {described(error)}"
        where = located(error)
        lines = [f"{self._python} {did}", *([where] if where else [])]
        pairs = zip(self._labels, given, strict=True)
        lines += [f"given {label} = {show_term(self._home, term)}" for label, term in pairs]
        failure = PluginError("\n  ".join(lines))
        failure.fault = (type(error), where)
        return failure


@lru_cache(maxsize=512)
def plugin_of(calculus: Calculus, name: str) -> Plugin:
    return Plugin(calculus, calculus.judgments[name])


def load_plugins(calculus: Calculus) -> None:
    """Import every function now, so that a mistake in one is bad input and not a verdict."""
    for name, judgment in calculus.judgments.items():
        if judgment.python:
            _ = plugin_of(calculus, name).function


def _translated(term: Term, renamed: Mapping[str, str]) -> Term:
    if type(term) is tuple:
        return (renamed.get(term[0], term[0]), *[_translated(t, renamed) for t in term[1:]])
    if type(term) is str:
        return make_name(renamed.get(name_sort(term), name_sort(term)), name_text(term))
    return term


def _depth(error: BaseException) -> int:
    return sum(1 for _ in traceback.walk_tb(error.__traceback__))


def _brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 200 else f"{text[:200]}..."
