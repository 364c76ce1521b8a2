"""The headings of judgments and functions."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from refute.core.calculus import Gap, Implementation, Judgment
from refute.core.errors import Place, RefuteError, suggest
from refute.core.syntax import Field, Form, Production, Root, Sort, Syntax, fields
from refute.notation.grammar.declarations import field_number, read_form
from refute.notation.grammar.list_sorts import shape
from refute.notation.text.outline import Section, name_at
from refute.notation.text.source import (
    Attribute,
    content,
    first_word,
    listed,
    part,
    read_cite,
    split_attributes,
)

_RELATING = ("closure", "compatible", "decides")
_ANSWERING = ("python", "undefined")
_RESULT = "_result"


@dataclass(frozen=True, slots=True)
class Heading:
    name: str
    place: Place
    judgment: Judgment | None
    """None if the heading is only a name, which reopens what was declared before."""
    refers_to: Place | None = None
    """The name after `%closure`, `%compatible` or `%decides`."""


def with_tuples(syntax: Syntax, sections: Iterable[Section]) -> Syntax:
    """A function that gives `(A, B)` gets a sort of such pairs."""
    for section in sections:
        text, _ = split_attributes(section.heading, *_ANSWERING, "run")
        if found := re.search(r"= *(\([^()]*,[^()]*\))$", content(text)):
            form = read_form(syntax, part(text, *found.span(1)))
            name = re.split(r"[^A-Za-z]", content(text))[0] or "tuple"
            while name + _RESULT in syntax.roots:
                name += "s"
            name += _RESULT
            if _is_tuple(form) and not _tuple_sort(syntax, form):
                tag = f"{name}: {shape(form)}"
                syntax = replace(
                    syntax,
                    sorts={**syntax.sorts, name: Sort(name, "tree", (name,))},
                    productions={**syntax.productions, tag: Production(tag, name, form)},
                    roots={**syntax.roots, name: Root(name)},
                )
    return syntax


def _is_tuple(form: Form) -> bool:
    return bool(fields(form)) and all(isinstance(piece, Field) for piece in form[1::2])


def _tuple_sort(syntax: Syntax, form: Form) -> str | None:
    alike = (p.sort for p in syntax.productions.values() if shape(p.form) == shape(form))
    return next((sort for sort in alike if sort.endswith(_RESULT)), None)


def _with_one_result(syntax: Syntax, form: Form) -> Form:
    for start in range(1, len(form)):
        if shape(form[start - 1 : start]) == "=" and (sort := _tuple_sort(syntax, form[start:])):
            return (*form[:start], Field(sort, sort, True))
    return form


def read_heading(syntax: Syntax, section: Section) -> Heading:
    is_function = section.keyword == "function"
    allowed = () if is_function else ("out", *_RELATING, "cite")
    text, attributes = split_attributes(section.heading, *allowed, *_ANSWERING, "run")
    label, written = first_word(text)
    if is_function and (call := re.match(r"\w+(?=\()", content(text))):
        label, written = part(text, 0, call.end()), text
    name = name_at(label, section.keyword)
    if not written.width and not attributes:
        return Heading(name, label, None)
    form = read_form(syntax, written)
    form = _with_one_result(syntax, form) if is_function else form
    _check_form(form, written, is_function)
    sorts = tuple(field.sort for field in fields(form))
    python = _implementation(attributes)
    judgment = Judgment(name, "relation", form, sorts, (), place=label, python=python)
    if not python and any(attribute.name == "undefined" for attribute in attributes):
        judgment = replace(judgment, undefined=Gap(f"`{name}` is not defined", label))
    runs = next((attribute for attribute in attributes if attribute.name == "run"), None)
    if runs and not (is_function or any(a.name in ("out", "closure") for a in attributes)):
        raise RefuteError("`%run` needs a result to show", runs.place, "name one with `%out`")
    judgment = replace(judgment, runs_programs=bool(runs))
    attributes = [a for a in attributes if a.name not in (*_ANSWERING, "run")]
    if is_function:
        return Heading(name, label, replace(judgment, kind="function", outputs=(len(sorts) - 1,)))
    refers_to = None
    for attribute in attributes:
        if attribute.name != "cite" and not attribute.value.width:
            hint = f"write `%{attribute.name} {'A' if attribute.name == 'out' else 'JUDGMENT'}`"
            raise RefuteError(f"`%{attribute.name}` names nothing", attribute.place, hint)
        if attribute.name == "out":
            outputs = {field_number(form, word) for word in listed(attribute.value)}
            judgment = replace(judgment, outputs=tuple(sorted({*judgment.outputs, *outputs})))
        elif attribute.name != "cite":
            if refers_to:
                both = [f"`%{each.name}`" for each in attributes if each.name in _RELATING]
                message = f"a judgment cannot have both {' and '.join(sorted(both)[:2])}"
                raise RefuteError(message, attribute.place, "remove one")
            refers_to, other = attribute.value, content(attribute.value)
            if attribute.name == "closure":
                judgment = replace(judgment, kind="closure", closure_of=other)
            elif attribute.name == "compatible":
                judgment = replace(judgment, compatible_with=other)
            else:
                judgment = replace(judgment, decides=other)
    return Heading(name, label, replace(judgment, cite=read_cite(attributes)), refers_to)


def _implementation(attributes: list[Attribute]) -> Implementation | None:
    given = {attribute.name: attribute for attribute in attributes}
    if not (attribute := given.get("python")):
        return None
    found = re.fullmatch(r'"([^"\0]+\.py):([^":]+)"', content(attribute.value))
    if not found or not found[2].isidentifier():
        hint = 'write `%python "FILE.py:FUNCTION"`, with a path from the folder of this file'
        raise RefuteError("cannot read this `%python`", attribute.place, hint)
    for other in sorted(given.keys() & {"closure", "compatible"}):
        message = f"a judgment cannot have both `%{other}` and `%python`"
        raise RefuteError(message, attribute.place, "remove one")
    return Implementation(found[1], found[2], attribute.value)


def _check_form(form: Form, place: Place, is_function: bool) -> None:
    labels = [field.label for field in fields(form)]
    for label in labels:
        if labels.count(label) > 1:
            hint = f"tell them apart, as `{label}1` and `{label}2`"
            raise RefuteError(f"`{label}` is in this heading twice", place, hint)
    if is_function and not (len(form) > 2 and shape(form[-2:-1]) == "=" and fields(form[-1:])):
        hint = "write `function NAME  f(A) = B`, where B is a metavariable"
        raise RefuteError("this heading does not end in `= RESULT`", place, hint)
    notation = form[:-2] if is_function else form
    if len(notation) == 1 and isinstance(notation[0], Field):
        hint = f"add a word or symbol, as in `ok {labels[0]}`"
        raise RefuteError("this form is only a metavariable", place, hint)


def related(heading: Heading, judgments: Mapping[str, Judgment]) -> Judgment:
    """The judgment that a heading's `%closure` or `%decides` names."""
    assert heading.refers_to is not None
    name, own = content(heading.refers_to), judgments[heading.name]
    choices = [j.name for j in judgments.values() if j.kind == "relation" and j is not own]
    if name not in choices:
        hint = suggest(name, choices, "other judgments")
        raise RefuteError(f"`{name}` is not another judgment", heading.refers_to, hint)
    other = judgments[name]
    if other.sorts != own.sorts:
        hint = f"the positions of `{name}` are: {', '.join(other.sorts)}"
        raise RefuteError(f"`{own.name}` and `{name}` relate different sorts", heading.place, hint)
    if own.outputs != other.outputs and (own.decides or own.outputs):
        hint = "give both the same `%out`"
        raise RefuteError(f"`{own.name}` and `{name}` have different outputs", heading.place, hint)
    if own.decides:
        rivals = [j.name for j in judgments.values() if j.decides == name and j is not own]
        if rivals or other.decides:
            message = f"`{name}` is already tied to `{other.decides or rivals[0]}`"
            raise RefuteError(message, heading.refers_to, "state the equivalence as a theorem")
    return other
