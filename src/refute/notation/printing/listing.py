"""Rules, theorems and whole calculi, laid out as in a file."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from textwrap import indent

from refute.core.calculus import Calculus, Judgment, Rule, Theorem, is_imported
from refute.core.errors import Place
from refute.core.logic import Call, conjoin
from refute.core.syntax import INTEGER, STRING, Field, Form, Production, Sort, Syntax, Terminal
from refute.notation.printing.printer import show_formula, show_pattern
from refute.notation.text.tokens import DOTS, WORD, declared_tokens

_WIDTH = 96


def show_rule(calculus: Calculus, judgment: Judgment | str, rule: Rule) -> str:
    if isinstance(judgment, str):
        judgment = calculus.judgments[judgment]
    rule = rule.written or rule
    conclusion = show_formula(calculus, Call(judgment.name, rule.conclusion))
    if judgment.kind == "function":
        if not rule.premises:
            return conclusion
        return f"{conclusion}  if  {show_formula(calculus, conjoin(rule.premises))}"
    label = rule.name + (f"  %any {', '.join(rule.arbitrary)}" if rule.arbitrary else "")
    premises = [show_formula(calculus, premise) for premise in rule.premises]
    return _figure(premises, "-", f" {label}", conclusion)


def show_theorem(calculus: Calculus, theorem: Theorem) -> str:
    theorem = theorem.written or theorem
    heading = f"{'example' if theorem.is_example else 'theorem'} {theorem.name}"
    heading += _cite(theorem) + ("" if theorem.expected else "  %expect false")
    heading += "  %decidable" if theorem.decidable else ""
    body = show_formula(calculus, theorem.conclusion)
    if theorem.hypotheses:
        body = _figure([show_formula(calculus, h) for h in theorem.hypotheses], "=", "", body)
    return f"{heading}\n{indent(body, '  ')}"


def _cite(cited: Theorem | Judgment) -> str:
    return "" if cited.cite is None else f'  %cite "{cited.cite}"'


def _figure(premises: Sequence[str], stroke: str, label: str, conclusion: str) -> str:
    row = "    ".join(premises)
    above = [row] if row and len(row) <= _WIDTH else list(premises)
    width = max(3, *map(len, (*above, conclusion)))
    return "\n".join([*above, stroke * width + label, conclusion])


def show_calculus(calculus: Calculus) -> str:
    """One file, with everything inherited written out, and after it the calculi that it uses."""
    needed = [calculus]
    for each in needed:
        needed += [used for used in each.used if used.name not in (n.name for n in needed)]
    bare = [
        replace(
            used,
            theorems={n: t for n, t in used.theorems.items() if t.is_obligation},
            place=calculus.place,
        )
        for used in needed[1:]
    ]
    return "\n".join(map(_block, (calculus, *bare)))


def _block(calculus: Calculus) -> str:
    blocks = [f"calculus {calculus.name}", "syntax\n" + indent("\n".join(_syntax(calculus)), "  ")]
    blocks += [f"use {use}" for use in calculus.uses]
    theorems = dict(calculus.theorems)
    for judgment in (j for name, j in calculus.judgments.items() if not is_imported(name)):
        if judgment.kind == "function" and not judgment.is_shorthand:
            clauses = [f"  {show_rule(calculus, judgment, rule)}" for rule in judgment.rules]
            blocks.append("\n".join([show_heading(calculus, judgment), *clauses]))
        elif judgment.kind in ("relation", "closure", "lookup") and not judgment.is_implied_lookup:
            rules = () if judgment.closure_of or judgment.compatible_with else judgment.rules
            blocks.append(show_heading(calculus, judgment))
            blocks += [indent(show_rule(calculus, judgment, rule), "  ") for rule in rules]
        for name in judgment.obligations:
            if name not in theorems:
                blocks.append(f"drop {name}")
            elif theorems[name].is_obligation:
                blocks += [] if theorems.pop(name).expected else [f"expect false {name}"]
    blocks += [show_theorem(calculus, theorem) for theorem in theorems.values()]
    return "\n\n".join(blocks) + "\n"


def show_heading(calculus: Calculus, judgment: Judgment) -> str:
    keyword = "function" if judgment.kind == "function" else "judgment"
    heading = f"{keyword} {judgment.name}  {_form(calculus.syntax, judgment.form)}"
    if judgment.closure_of:
        heading += f"  %closure {judgment.closure_of}"
    if judgment.compatible_with:
        heading += f"  %compatible {judgment.compatible_with}"
    elif judgment.outputs and judgment.kind in ("relation", "lookup"):
        heading += f"  %out {', '.join(judgment.metas[n].name for n in judgment.outputs)}"
    if judgment.decides:
        heading += f"  %decides {judgment.decides}"
    heading += "  %undefined" * bool(judgment.undefined) + "  %run" * judgment.runs_programs
    return heading + _cite(judgment) + _python(calculus, judgment)


def _python(calculus: Calculus, judgment: Judgment) -> str:
    """An inherited path is respelt from the folder of the calculus that inherits it."""
    if (python := judgment.python) is None:
        return ""
    path = Path(python.place.file).parent / python.file
    folder = Path(calculus.place.file if calculus.place else "").parent
    return f'  %python "{Path(os.path.relpath(path, folder)).as_posix()}:{python.function}"'


def _syntax(calculus: Calculus) -> Iterator[str]:
    syntax = calculus.syntax
    for sort in (sort for name, sort in syntax.sorts.items() if not is_imported(name)):
        if sort.kind == "integer":
            naturals = [root for root in sort.roots if syntax.roots[root].subset]
            others = [root for root in sort.roots if root not in (*syntax.indices, *naturals)]
            kinds = {"integers": others, "naturals": naturals, "indices": syntax.indices}
            yield from (f"{word} {', '.join(roots)}" for word, roots in kinds.items() if roots)
        elif not sort.is_hidden:
            yield _grammar(
                _sort(sort), [show_production(syntax, p) for p in syntax.by_sort[sort.name]]
            )
    for subset in calculus.judgments.values():
        is_built_in = subset.is_membership or subset.sorts == (INTEGER,)
        if subset.kind == "subset" and not (is_built_in or is_imported(subset.name)):
            roots = ", ".join(w for w, root in syntax.roots.items() if root.subset == subset.name)
            head = " ".join(filter(None, ("subset", subset.name, roots, "of", subset.sorts[0])))
            shown = (show_pattern(calculus, (r.written or r).conclusion[0]) for r in subset.rules)
            yield _grammar(head, [each.replace(" | ", ' "|" ') for each in shown])


def _sort(sort: Sort) -> str:
    keywords = {"tree": "sort", "context": "context"}
    keyword = "strings" if sort.name == STRING else keywords.get(sort.kind, f"{sort.kind}s")
    is_named = not sort.is_atomic and sort.name != sort.roots[0]
    words = [keyword, *[sort.name] * is_named, ", ".join(sort.roots)]
    return " ".join(words + (["of", ", ".join((sort.of, *sort.also_of))] if sort.of else []))


def _grammar(head: str, alternatives: Sequence[str]) -> str:
    separator = "\n" + " " * (len(head) + 3) + "| "
    return f"{head} ::= {separator.join(alternatives)}" if alternatives else head


def show_production(syntax: Syntax, production: Production) -> str:
    text = _form(syntax, production.form)
    if production.precedence is not None:
        text += f"  %{production.associativity} {production.precedence}"
    if syntax.sorts[production.sort].kind == "frame":
        return text
    if production.key is not None:
        text += f"  %key {production.fields[production.key].label}"
    if production.declares is not None:
        labels = ", ".join(production.fields[n].label for n in production.declares)
        text += f"  %declares {labels}".rstrip()
    for binder, scope in production.binds:
        text += f"  %bind {production.fields[binder].label} in {production.fields[scope].label}"
    if production.telescope:
        text += f"  %bind {production.telescope.text}"
    return text + "".join(_item_attributes(syntax, field) for field in production.fields)


def _item_attributes(syntax: Syntax, field: Field) -> str:
    """`%row` and `%bind`, in the words of this sequence's own first item."""
    if (items := syntax.sorts[field.sort].items) is None:
        return ""
    words = [found[0] for found in WORD.finditer(field.label) if syntax.member(found[0])]
    binds = syntax.by_sort[field.sort][1].binds
    text = "" if items.key is None else f"  %row {words[items.key]}"
    return text + "".join(f"  %bind {words[binder]} in {words[scope]}" for binder, scope in binds)


def _form(syntax: Syntax, form: Form) -> str:
    """A declaration, with quotes around the terminals that would otherwise be read differently."""
    text = ""
    for index, piece in enumerate(form):
        if isinstance(piece, Field):
            word = piece.label
        else:
            before = form[index - 1] if index and not piece.spaced else None
            is_alone = not before and (index + 1 == len(form) or form[index + 1].spaced)
            word = (
                f'"{piece.text}"' if _needs_quotes(syntax, piece, before, is_alone) else piece.text
            )
        text += " " * piece.spaced + word
    return text


def _needs_quotes(
    syntax: Syntax, terminal: Terminal, before: Terminal | Field | None, is_alone: bool
) -> bool:
    text = terminal.text
    if any(dots in text for dots in DOTS) and (syntax.indices or text != ".."):
        return True
    if syntax.root_of(text, indexed=False) or "//" in text or text[0] == "%" or text[-1] in "'′":
        return True
    if text in ("|", "...") and is_alone:
        return True
    prefix = "" if before is None else before.label if isinstance(before, Field) else before.text
    tokens = declared_tokens(Place("", 1, 1, prefix + text, len(prefix + text)))
    return tokens[-1].text != text
