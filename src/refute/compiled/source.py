"""Building Python source safely: a user's text only ever appears as a quoted constant."""

import re
from functools import lru_cache
from itertools import count
from typing import Any

from refute.core.logic import Const, Meta, Node, Pattern
from refute.core.terms import Term


@lru_cache(maxsize=4096)
def identifier(text: str) -> str:
    """The ASCII letters and digits of a text, to make a generated name recognisable."""
    plain = re.sub(r"[^A-Za-z0-9]+", "_", text.partition("#")[0]).strip("_")[:40]
    return plain if plain[:1].isalpha() else f"t{plain}"


def comment(text: str) -> str:
    return "# " + ascii(text)[1:-1]


class Module:
    """The generated functions of one calculus, and the objects they refer to."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self.namespace = namespace
        self.sources: list[str] = []
        self._numbers = count()

    def new_name(self, hint: str) -> str:
        return f"{identifier(hint)}__{next(self._numbers)}"

    def refer(self, value: Any, hint: str) -> str:
        name = self.new_name(hint)
        self.namespace[name] = value
        return name

    def constant(self, term: Term) -> str:
        if type(term) is str or (type(term) is tuple and len(term) == 1):
            return ascii(term)
        return self.refer(term, "constant")

    def define(self, lines: list[str]) -> None:
        self.sources.append("\n".join(lines))
        exec(compile(self.sources[-1], "<compiled rules>", "exec"), self.namespace)


class Block:
    """Lines under construction, with the local variable that holds each known metavariable."""

    def __init__(self, module: Module, indent: int) -> None:
        self.module = module
        self.indent = indent
        self.lines: list[str] = []
        self.known: dict[Meta, str] = {}
        self._numbers = count()

    def emit(self, line: str) -> None:
        self.lines.append("    " * self.indent + line)

    def nest(self, line: str) -> None:
        self.emit(line)
        self.indent += 1

    def local(self, pattern: Pattern | None = None) -> str:
        hint = identifier(pattern.name) if isinstance(pattern, Meta) else "t"
        return f"{hint}_{next(self._numbers)}"

    def build(self, pattern: Pattern, brackets: str = "()") -> str:
        if isinstance(pattern, Meta):
            return self.known[pattern]
        if isinstance(pattern, Const):
            return self.module.constant(pattern.term)
        assert isinstance(pattern, Node)
        parts = [ascii(pattern.tag)]
        for arg in pattern.args:
            parts.append(self.build(arg, brackets))
            if len(parts[-1]) > 120:
                name = self.local()
                self.emit(f"{name} = {parts[-1]}")
                parts[-1] = name
        return brackets[0] + ", ".join(parts) + brackets[1]


def tuple_of(items: list[str]) -> str:
    return f"({items[0]},)" if len(items) == 1 else f"({', '.join(items)})"
