"""The `syntax` section: sorts, roots and productions."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from refute.core.errors import Place, RefuteError, suggest
from refute.core.syntax import (
    INTEGER,
    NATURAL,
    STRING,
    Field,
    Form,
    Production,
    Root,
    Sort,
    Syntax,
    Terminal,
    fields,
)
from refute.notation.grammar.collecting import collecting, with_collections
from refute.notation.grammar.dot_forms import has_dots, read_dotted
from refute.notation.grammar.list_sorts import Hidden, shape, with_hidden
from refute.notation.text.outline import DECLARATIONS, Section
from refute.notation.text.source import (
    Attribute,
    content,
    first_word,
    listed,
    part,
    split_attributes,
)
from refute.notation.text.tokens import HOLES, KEYWORDS, WORD, declared_tokens

INHERITED = "..."
_SHAPES = {
    "names": "names x, y of SORT",
    "integers": "integers i, j",
    "naturals": "naturals n, m",
    "strings": "strings s, t",
    "indices": "indices n, m, k",
    "sort": "sort NAME A, B ::= FORM | FORM",
    "subset": "subset NAME v of SORT ::= PATTERN | PATTERN",
    "context": "context G ::= empty | G, x:A",
    "frames": "frames F of SORT ::= [] e | v []",
}
_KINDS: dict[str, Literal["tree", "context", "frame", "name", "integer"]] = {
    "names": "name",
    "integers": "integer",
    "naturals": "integer",
    "strings": "name",
    "indices": "integer",
    "sort": "tree",
    "context": "context",
    "frames": "frame",
}
_ASSOCIATIVITIES: tuple[Literal["left", "right", "nonassoc"], ...] = ("left", "right", "nonassoc")
_SEPARATOR = re.compile(r"(?<!\S)\|(?!\S)")


@dataclass(frozen=True, slots=True)
class Declaration:
    keyword: str
    name: str
    roots: tuple[Place, ...]
    of: Place | None
    alternatives: tuple[Place, ...]
    keeps_inherited: bool
    place: Place
    also_of: tuple[Place, ...] = ()


def declarations_in(sections: Iterable[Section]) -> list[Declaration]:
    groups: list[list[Place]] = []
    for section in sections:
        if section.heading.width:
            raise RefuteError("`syntax` stands alone", section.heading, "move this to a new line")
        for line in section.lines:
            word = first_word(line)[0]
            if groups and (content(line)[0] in "|%" or _is_dangling(groups[-1][-1])):
                groups[-1].append(line)
            elif content(word) in DECLARATIONS:
                groups.append([line])
            elif groups and content(word) == "::=":
                groups[-1].append(line)
            else:
                hint = suggest(content(word), DECLARATIONS, "declarations")
                raise RefuteError(f"`{content(word)}` does not start a declaration", word, hint)
    return [_declaration(lines) for lines in groups]


def _is_dangling(line: Place) -> bool:
    return content(line).endswith((" |", "::="))


def _declaration(lines: list[Place]) -> Declaration:
    word, head = first_word(lines[0])
    keyword, body = content(word), lines[1:]
    hint = f"write `{_SHAPES[keyword]}`"
    if (split := content(head).find("::=")) >= 0:
        head, body = part(head, 0, split), [part(head, split), *body]
    has_body = bool(body) and content(body[0]).startswith("::=")
    if has_body == (_KINDS.get(keyword) in ("name", "integer")) or (body and not has_body):
        raise RefuteError("cannot read this declaration", lines[0], hint)
    words, of, others = listed(head), None, list[Place]()
    while keyword == "names" and "of" in map(content, words[1:-2]):
        others.insert(0, words.pop())
    if len(words) > 2 and content(words[-2]) == "of":
        words, of = words[:-2], words[-1]
    if not words or (keyword != "names" and (of is None) == (keyword in ("subset", "frames"))):
        raise RefuteError("cannot read this declaration", lines[0], hint)
    for place in words:
        if not WORD.fullmatch(content(place)) or content(place) in (*KEYWORDS, "of"):
            raise RefuteError(f"`{content(place)}` cannot be a name or a root", place, hint)
    # A first word with no comma after it is the name. Otherwise the first root is.
    gap = words[0].text[words[0].column - 1 : words[1].column] if len(words) > 1 else ","
    is_named = has_body and ("," not in gap or (keyword == "subset" and len(words) == 1))
    name = INTEGER if _KINDS.get(keyword) == "integer" else content(words[0])
    name = STRING if keyword == "strings" else name
    alternatives = _alternatives([part(body[0], len("::=")), *body[1:]]) if has_body else []
    if has_body and not alternatives:
        raise RefuteError("nothing follows `::=`", lines[0], hint)
    own = tuple(place for place in alternatives if content(place) != INHERITED)
    roots = tuple(words[1:] if is_named else words)
    return Declaration(
        keyword, name, roots, of, own, len(own) < len(alternatives), words[0], (*others,)
    )


def _alternatives(lines: Sequence[Place]) -> list[Place]:
    found = []
    for line in lines:
        if content(line).startswith("%"):
            hint = "put it on the line of its production"
            raise RefuteError("this attribute belongs to no production", line, hint)
        cuts = [-1, *(bar.start() for bar in _SEPARATOR.finditer(content(line))), line.width]
        found += [part(line, cuts[n] + 1, cuts[n + 1]) for n in range(len(cuts) - 1)]
    return [place for place in found if place.width]


def build_syntax(inherited: Syntax, declarations: Sequence[Declaration]) -> Syntax:
    sorts = _sorts(inherited, declarations)
    names_only = Syntax(sorts, {}, _roots(inherited, sorts, declarations))
    productions = dict(inherited.productions)
    # A frame's sequences are those of the terms, so these come first.
    for declaration in sorted(declarations, key=lambda d: d.keyword == "frames"):
        if declaration.keyword == "subset":
            continue
        if not declaration.keeps_inherited:
            productions = {tag: p for tag, p in productions.items() if p.sort != declaration.name}
        own = set()
        for place in declaration.alternatives:
            so_far = replace(names_only, productions=productions)
            production, hidden = read_production(so_far, declaration.name, place)
            names_only = with_hidden(so_far, *hidden)
            productions = dict(names_only.productions)
            if production.tag in own:
                raise RefuteError("this production is given twice", place, "remove one")
            own.add(production.tag)
            productions[production.tag] = production
    syntax = with_collections(replace(names_only, productions=productions))
    for declaration in declarations:
        if declaration.keyword != "subset":
            _check_sort(syntax, declaration)
    return syntax


def _sorts(inherited: Syntax, declarations: Sequence[Declaration]) -> dict[str, Sort]:
    sorts = dict(inherited.sorts)
    seen: dict[str, Place] = {}
    for declaration in declarations:
        name, place = declaration.name, declaration.place
        if name in seen and name != INTEGER:
            hint = f"the first is on line {seen[name].line}"
            raise RefuteError(f"`{name}` is declared twice", place, hint)
        seen[name] = place
        if declaration.keyword == "subset":
            continue
        kind, old = _KINDS[declaration.keyword], sorts.get(name)
        if (old and old.kind != kind) or (name == INTEGER and kind != "integer"):
            raise RefuteError(f"`{name}` is already another kind of sort", place, "rename it")
        if declaration.keeps_inherited and not old:
            hint = suggest(name, inherited.sorts, "inherited sorts")
            raise RefuteError(f"`...` stands for nothing: `{name}` is not inherited", place, hint)
        words = [word for word in map(content, declaration.roots) if not (old and word == name)]
        roots = tuple(dict.fromkeys([*(old.roots if old else ()), *words]))
        of = content(declaration.of) if declaration.of else None
        sorts[name] = Sort(name, kind, roots, of, also_of=(*map(content, declaration.also_of),))
    trees = [sort.name for sort in sorts.values() if not sort.is_atomic]
    for place in (place for each in declarations for place in (each.of, *each.also_of) if place):
        if (name := content(place)) not in trees:
            raise RefuteError(f"unknown sort `{name}`", place, suggest(name, trees, "sorts"))
    return sorts


def _roots(
    inherited: Syntax, sorts: dict[str, Sort], declarations: Sequence[Declaration]
) -> dict[str, Root]:
    roots = dict(inherited.roots)
    for declaration in declarations:
        is_subset = declaration.keyword == "subset"
        if declaration.of and is_subset:
            root = Root(content(declaration.of), declaration.name)
        else:
            subset = NATURAL if declaration.keyword == "naturals" else None
            root = Root(declaration.name, subset, is_index=declaration.keyword == "indices")
        for place in declaration.roots:
            word = content(place)
            if (is_subset or word in sorts[root.sort].roots) and roots.setdefault(
                word, root
            ) != root:
                owner = roots[word].subset or roots[word].sort
                message = f"`{word}` is already a root of `{owner}`"
                raise RefuteError(message, place, "choose another letter")
    return roots


def read_form(syntax: Syntax, place: Place) -> Form:
    """A production or heading: its metavariables are fields, and all else is terminals."""
    if has_dots(syntax, place):
        hint = "declare a sort for the sequence, as in `sort list L ::= [e1, ..., en]`"
        raise RefuteError("a heading cannot have dots", place, hint)
    form: list[Terminal | Field] = []
    for token in declared_tokens(place):
        spaced = bool(form) and token.spaced
        root = syntax.root_of(token.text, indexed=False) if token.kind == "word" else None
        if root:
            form.append(Field(token.text, root.sort, spaced, root.subset))
        elif token.kind == "word" and token.text[-1] in "'′":
            hint = suggest(token.text, syntax.roots, "roots")
            raise RefuteError(f"unknown metavariable `{token.text}`", token.place, hint)
        else:
            form.append(Terminal(token.text, spaced))
    if not form:
        raise RefuteError("a form is missing here", place, "write metavariables and symbols")
    return tuple(form)


def read_production(syntax: Syntax, sort: str, place: Place) -> tuple[Production, list[Hidden]]:
    """A production, and the sorts of the sequences in it."""
    text, attributes = split_attributes(place, *_ASSOCIATIVITIES, "bind", "row", "key", "declares")
    hidden: list[Hidden] = []
    if has_dots(syntax, text) or any(attribute.name == "row" for attribute in attributes):
        production, hidden, attributes = read_dotted(syntax, sort, text, attributes)
        syntax, form = with_hidden(syntax, *hidden), production.form
    else:
        form = read_form(syntax, text)
        production = Production(f"{sort}: {shape(form)}", sort, form)
    if shape(form) == f"( <{sort}> )":
        raise RefuteError("parentheses already group in every sort", text, "remove this production")
    if syntax.sorts[sort].kind == "frame":
        inner = [field for field in fields(form) if syntax.sorts[field.sort].kind == "frame"]
        if not inner and not any(isinstance(p, Terminal) and p.text in HOLES for p in form):
            raise RefuteError("this frame has no hole", text, "mark the hole with `[]`")
    for attribute in attributes:
        if attribute.name == "bind":
            production = _binding(syntax, production, attribute)
            continue
        if attribute.name == "declares":
            numbers = {field_number(form, word) for word in listed(attribute.value)}
            production = replace(production, declares=tuple(sorted(numbers)))
            continue
        if attribute.name == "key":
            production = replace(production, key=_key(syntax, production, attribute))
            continue
        if production.precedence is not None:
            raise RefuteError("a production has one precedence", attribute.place, "remove one")
        if not re.fullmatch("[0-9]{1,9}", content(attribute.value)):
            hint = f"write `%{attribute.name} 10`; a larger number binds tighter"
            raise RefuteError("a precedence is a whole number", attribute.place, hint)
        side = next(side for side in _ASSOCIATIVITIES if side == attribute.name)
        production = replace(
            production, associativity=side, precedence=int(content(attribute.value))
        )
    return replace(production, place=text), hidden


def field_number(form: Form, place: Place) -> int:
    labels, label = [field.label for field in fields(form)], content(place)
    if label not in labels:
        raise RefuteError(f"`{label}` is not in this form", place, suggest(label, labels, "fields"))
    if labels.count(label) > 1:
        raise RefuteError(f"`{label}` is in this form twice", place, "number them apart")
    return labels.index(label)


def _key(syntax: Syntax, entry: Production, attribute: Attribute) -> int:
    if syntax.sorts[entry.sort].kind != "context":
        raise RefuteError("only an entry of a context has a key", attribute.place, "remove `%key`")
    number = field_number(entry.form, attribute.value)
    if entry.fields[number].sort == entry.sort:
        raise RefuteError(
            "the rest of a context is no key", attribute.value, "name a part of the entry"
        )
    return number


def _binding(syntax: Syntax, production: Production, attribute: Attribute) -> Production:
    words = listed(attribute.value)
    texts = [content(word) for word in words]
    if "in" not in texts[1:-1]:
        raise RefuteError("cannot read this binding", attribute.place, "write `%bind x in e`")
    split = texts.index("in", 1)
    binders, scopes = (
        {field_number(production.form, word): word for word in side}
        for side in (words[:split], words[split + 1 :])
    )
    sorts = [syntax.sorts[field.sort] for field in production.fields]
    for number, word in scopes.items():
        if sorts[number].is_atomic:
            hint = "a name is bound in a subterm"
            raise RefuteError(f"nothing can be bound in `{content(word)}`", word, hint)
    for number, word in binders.items():
        if sorts[number].kind == "integer":
            hint = "bind a root that `names` declares, or a pattern"
            raise RefuteError(f"`{content(word)}` is not a name", word, hint)
        if sorts[number].kind == "name":
            binds = (*production.binds, *((number, scope) for scope in scopes))
            production = replace(production, binds=tuple(dict.fromkeys(binds)))
        else:
            production = collecting(production, number, scopes, attribute)
    return production


def _check_sort(syntax: Syntax, declaration: Declaration) -> None:
    name = declaration.name
    injected, stack = set[str](), [name]
    while stack:
        inner = {p.fields[0].sort for p in syntax.by_sort[stack.pop()] if p.is_injection}
        stack += inner - injected
        injected |= inner
    if name in injected:
        hint = "remove an alternative that is a lone metavariable"
        raise RefuteError(f"`{name}` is an alternative of itself", declaration.place, hint)
    if name not in syntax.smallest:
        hint = "give it, and the sorts in it, an alternative that does not recur"
        raise RefuteError(f"`{name}` has no finite terms", declaration.place, hint)
