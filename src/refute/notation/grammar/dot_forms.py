"""Dot forms in productions, and the attributes that go with them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from refute.core.errors import Place, RefuteError, suggest
from refute.core.syntax import (
    Field,
    Form,
    Items,
    Production,
    Syntax,
    Telescope,
    Terminal,
    fields,
)
from refute.notation.grammar.collecting import collecting
from refute.notation.grammar.list_sorts import (
    Hidden,
    kept,
    list_sort,
    sequence_fields,
    shape,
    telescope_sort,
    with_hidden,
)
from refute.notation.text.source import Attribute, content, listed, part
from refute.notation.text.tokens import DOTS, Token, declared_tokens, with_members

_DOTS = re.compile(r"(\.{2,4}|…)")
_SURELY_DOTS = re.compile(r"\.{3,4}|…")
DOT_HINT = "write the first item, the dots and the last item, as in `e1, ..., en`"


@dataclass(frozen=True, slots=True)
class _Run:
    """A dot form, as the tokens from `start` up to `end`."""

    start: int
    end: int
    item: Form
    families: tuple[str, ...]
    joint: str


def has_dots(syntax: Syntax, place: Place) -> bool:
    return any(map(_is_dots, _tokens(syntax, place)))


def _is_dots(token: Token) -> bool:
    return content(token.place) in DOTS


def _tokens(syntax: Syntax, place: Place) -> list[Token]:
    """Dots stand apart, even in a run of symbols like `...,`."""
    tokens = []
    for token in declared_tokens(place):
        if content(token.place) != token.text:
            tokens.append(token)
        elif syntax.indices:
            start = 0
            for text in filter(None, _DOTS.split(token.text)):
                tokens.append(Token(text, token.kind, part(token.place, start, start + len(text))))
                start += len(text)
        elif _SURELY_DOTS.search(token.text):
            hint = 'declare `indices n` to write `e1, ..., en`, or quote a terminal, as in "..."'
            raise RefuteError("these dots have no index to run to", token.place, hint)
    return with_members(tokens, syntax.member)


def read_dotted(
    syntax: Syntax, sort: str, text: Place, attributes: Sequence[Attribute]
) -> tuple[Production, list[Hidden], list[Attribute]]:
    """A production with dots, the sorts that it needs, and the attributes yet to be applied."""
    tokens = _tokens(syntax, text)
    runs = _runs(syntax, tokens)
    keys = [word for a in attributes if a.name == "row" for word in _row_labels(a)]
    bindings = {a: _sides(syntax, a) for a in attributes if a.name == "bind"}
    bindings = {a: sides for a, sides in bindings.items() if _is_indexed(syntax, runs, sides[0])}
    form: list[Terminal | Field] = []
    hidden: dict[int, Hidden] = {}
    position = 0
    for run in runs:
        form += _pieces(syntax, tokens, position, run.start)
        hidden[len(fields(tuple(form)))] = made = _list(syntax, sort, run, keys, bindings, form)
        first, last = tokens[run.start].place, tokens[run.end - 1].place
        label = first.text[first.column - 1 : last.column - 1 + last.width]
        form.append(Field(label, made[0].name, bool(form) and tokens[run.start].spaced))
        position = run.end
    whole = (*form, *_pieces(syntax, tokens, position, len(tokens)))
    for key in keys:
        if not any(_family(syntax, key) in run.families for run in runs):
            labels = [field.label for run in runs for field in fields(run.item)]
            message = f"`{content(key)}` is not in a sequence of this form"
            raise RefuteError(message, key, suggest(content(key), labels, "fields"))
    full = with_hidden(syntax, *hidden.values())
    bare = [whole[n] for n in kept(full, whole, sequence_fields(full, whole))]
    if len(bare) < 2 and not any(isinstance(piece, Terminal) for piece in bare):
        hint = "put brackets or a word around it, as in `[e1, ..., en]`"
        raise RefuteError("with no items, this form could not be seen", text, hint)
    production = Production(f"{sort}: {shape(whole)}", sort, whole)
    sorts = list(hidden.values())
    for attribute, (binders, scopes) in bindings.items():
        if any(map(_is_dots, binders)):
            lists = dict(zip(hidden, runs, strict=True))
            production, scope = _telescope(full, production, lists, attribute, binders, scopes)
            sorts += scope
    return production, sorts, [a for a in attributes if a.name != "row" and a not in bindings]


def _pieces(
    syntax: Syntax, tokens: Sequence[Token], start: int, end: int
) -> Iterator[Terminal | Field]:
    for position, token in enumerate(tokens[start:end], start):
        spaced = position > 0 and token.spaced
        root = syntax.root_of(token.text, indexed=False) if token.kind == "word" else None
        yield (
            Field(token.text, root.sort, spaced, root.subset)
            if root
            else Terminal(token.text, spaced)
        )


def _runs(syntax: Syntax, tokens: Sequence[Token]) -> list[_Run]:
    runs: list[_Run] = []
    for at, token in enumerate(tokens):
        if _is_dots(token):
            floor = runs[-1].end if runs else 0
            if (run := _run(syntax, tokens, at, floor)) is None:
                hint = f"{DOT_HINT}; the indices are {', '.join(syntax.indices)}"
                raise RefuteError("these dots do not stand between two items", token.place, hint)
            runs.append(run)
    return runs


def _run(syntax: Syntax, tokens: Sequence[Token], at: int, floor: int) -> _Run | None:
    is_separated = 0 < at < len(tokens) - 1 and tokens[at - 1].text == tokens[at + 1].text
    for gap in (1, 0) if is_separated else (0,):
        stop, resume = at - gap, at + gap + 1
        for width in range(1, min(stop - floor, len(tokens) - resume) + 1):
            first, last = tokens[stop - width : stop], tokens[resume : resume + width]
            item = tuple(_pieces(syntax, first, 0, width))
            if families := _families(syntax, item, last):
                joint = (" " * tokens[stop].spaced + tokens[stop].text) * gap
                joint += " " * (last[0].spaced or not gap)
                return _Run(stop - width, resume + width, item, families, joint)
    return None


def _families(syntax: Syntax, item: Form, last: Sequence[Token]) -> tuple[str, ...]:
    """The family of each field, if `last` is the item with an index for each 1."""
    families, indices = [], set()
    for piece, token in zip(item, last, strict=True):
        if isinstance(piece, Field):
            one, other = syntax.member(piece.label), syntax.member(token.text)
            if not (one and other and one == (other[0], "1") and other[1] != "1"):
                return ()
            families.append(one[0])
            indices.add(other[1])
        elif piece.text != token.text:
            return ()
    return tuple(families) if len(indices) == 1 else ()


def _family(syntax: Syntax, word: Place) -> str:
    member = syntax.member(content(word))
    return member[0] if member else content(word)


def _row_labels(attribute: Attribute) -> list[Place]:
    if not attribute.value.width:
        raise RefuteError("`%row` names no label", attribute.place, "write `%row l`")
    return listed(attribute.value)


Sides = tuple[list[Token], list[Token]]


def _sides(syntax: Syntax, attribute: Attribute) -> Sides:
    tokens = [token for token in _tokens(syntax, attribute.value) if token.text != ","]
    texts = [token.text for token in tokens]
    if "in" not in texts[1:-1]:
        raise RefuteError("cannot read this binding", attribute.place, "write `%bind x in e`")
    split = texts.index("in", 1)
    return tokens[:split], tokens[split + 1 :]


def _is_indexed(syntax: Syntax, runs: Sequence[_Run], binders: Sequence[Token]) -> bool:
    name = binders[0].text
    return any(field.label == name for run in runs for field in fields(run.item))


def _numbers(syntax: Syntax, run: _Run, words: Sequence[Token]) -> list[int]:
    """Which fields of an item these words name."""
    for word in words:
        if not _is_dots(word) and _family(syntax, word.place) not in run.families:
            hint = "write `%bind x1 in e1` within an item, or `%bind x1 ... xn in e` after them all"
            raise RefuteError(f"`{word.text}` is not in the same item", word.place, hint)
    found = (run.families.index(_family(syntax, w.place)) for w in words if not _is_dots(w))
    return list(dict.fromkeys(found))


def _binders(syntax: Syntax, run: _Run, words: Sequence[Token]) -> list[int]:
    numbers = _numbers(syntax, run, words)
    for field in (fields(run.item)[number] for number in numbers):
        if syntax.sorts[field.sort].kind != "name":
            hint = "give the item a sort of its own, as in `sort branch b ::= p -> e  %bind p in e`"
            raise RefuteError(f"`{field.label}` is not a name", words[0].place, hint)
    return numbers


def _list(
    syntax: Syntax,
    sort: str,
    run: _Run,
    keys: Sequence[Place],
    bindings: dict[Attribute, Sides],
    before: Sequence[Terminal | Field],
) -> Hidden:
    if syntax.sorts[sort].kind == "frame" and (same := _framed(syntax, sort, run, before)):
        return same
    binds = [
        (binder, scope)
        for binders, scopes in bindings.values()
        if _is_indexed(syntax, [run], binders) and not any(map(_is_dots, binders))
        for binder in _binders(syntax, run, binders)
        for scope in _numbers(syntax, run, scopes)
    ]
    key = None
    for word in (word for word in keys if _family(syntax, word) in run.families):
        if key is not None:
            raise RefuteError("a row has one label to an item", word, "remove one")
        key = run.families.index(_family(syntax, word))
        labels = syntax.sorts[fields(run.item)[key].sort]
        if labels.kind != "name" or labels.of or any(key == binder for binder, _ in binds):
            hint = "declare labels without `of`, as in `names l`, and do not bind them"
            raise RefuteError(f"`{content(word)}` is not a label", word, hint)
    return list_sort(run.item, Items(run.joint, key), tuple(binds))


def _framed(
    syntax: Syntax, frames: str, run: _Run, before: Sequence[Terminal | Field]
) -> Hidden | None:
    """A frame's sequence has the sort of the one in the term that it stands for."""
    found = [
        (shape(production.form[:1]) != shape(tuple(before[:1])), field.sort)
        for production in syntax.productions.values()
        for field in production.fields
        if (items := syntax.sorts[field.sort].items)
        and items.separator == Items(run.joint).separator
        and shape(syntax.by_sort[field.sort][1].form[:-1]) == shape(run.item)
        and production.sort != frames
    ]
    if not found:
        return None
    sort = min(found, key=lambda entry: entry[0])[1]
    end, more = syntax.by_sort[sort]
    return syntax.sorts[sort], end, more


def _telescope(
    syntax: Syntax,
    production: Production,
    runs: dict[int, _Run],
    attribute: Attribute,
    binders: Sequence[Token],
    scopes: Sequence[Token],
) -> tuple[Production, list[Hidden]]:
    number, run = next((n, run) for n, run in runs.items() if _is_indexed(syntax, [run], binders))
    sort = syntax.sorts[production.fields[number].sort]
    if production.telescope or syntax.by_sort[sort.name][1].binds:
        raise RefuteError("a form has one list of binders", attribute.place, "nest two forms")
    if sort.items and sort.items.key is not None:
        raise RefuteError("a row cannot bind names", attribute.place, "remove `%row`")
    numbers = {field.label: n for n, field in enumerate(production.fields)}
    families = {family: n for n, other in runs.items() for family in other.families}
    scoped = set()
    for word in (word for word in scopes if not _is_dots(word)):
        found = numbers.get(word.text, families.get(_family(syntax, word.place)))
        if found is None or syntax.sorts[production.fields[found].sort].is_atomic:
            hint = "a name is bound in a subterm"
            raise RefuteError(f"nothing can be bound in `{word.text}`", word.place, hint)
        scoped.add(found)
    named = (fields(run.item)[n] for n in _numbers(syntax, run, binders))
    if number in scoped or any(not syntax.sorts[field.sort].is_atomic for field in named):
        return collecting(production, number, scoped, attribute), []
    inside = [production.fields[n] for n in sorted(scoped)]
    made = telescope_sort(run.item, _binders(syntax, run, binders), inside)
    telescope = Telescope(number, tuple(sorted(scoped)), made[0].name, content(attribute.value))
    return replace(production, telescope=telescope), [made]
