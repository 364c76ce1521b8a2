"""Filling the templates. Every value is escaped, and the page allows nothing but its own style."""

from base64 import b64encode
from functools import cache
from hashlib import sha256
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from refute.check.results import Tree
from refute.core.terms import deep_stack
from refute.report import evidence, verdicts
from refute.report.lines import counted, neutralise


def render(template: str, **values: object) -> str:
    with deep_stack():
        return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("refute.report.html"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_visible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    style = (files("refute.report.html") / "templates" / "style.css").read_text("utf-8")
    environment.globals.update(
        style=Markup(style),
        style_hash=Markup(b64encode(sha256(style.encode()).digest()).decode()),
        counted=counted,
        steps_above=_steps_above,
        evidence=evidence,
        verdicts=verdicts,
    )
    return environment


def _steps_above(tree: Tree) -> int:
    return sum(1 + _steps_above(premise) for premise in tree.premises)


def _visible(value: object) -> object:
    """A browser, like a terminal, obeys the characters that reverse or hide text."""
    if isinstance(value, str) and not isinstance(value, Markup):
        return "\n".join(map(neutralise, value.split("\n")))
    return value
