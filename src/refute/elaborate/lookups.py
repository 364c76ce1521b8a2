"""`ENTRY in G`, for each kind of entry of a context, as rules."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from refute.core.calculus import Gap, Judgment, Rule, metas_for
from refute.core.errors import Place, RefuteError
from refute.core.logic import Call, Equal, Formula, Not, walk
from refute.core.syntax import Field, Form, Production, Sort, Syntax, Terminal, fields
from refute.notation.grammar.dots import node
from refute.notation.printing.printer import show_form
from refute.notation.text.tokens import CLOSERS, OPENERS


def lookups(syntax: Syntax) -> Iterator[Judgment]:
    """A newer entry of any kind hides one for the same name."""
    for sort in syntax.sorts.values():
        if sort.kind == "context":
            extensions = [p for p in syntax.by_sort[sort.name] if _entry(p) is not None]
            for production in extensions:
                if fields(_entry(production) or ()):
                    yield _lookup(syntax, sort, production, extensions)


def keys_of(syntax: Syntax, entry: Production) -> list[int]:
    """The field that an entry is for. There are several only if the form does not say which."""
    if entry.key is not None:
        return [entry.key]
    own = [n for n, field in enumerate(entry.fields) if field.sort != entry.sort]
    names = [n for n in own if syntax.sorts[entry.fields[n].sort].kind == "name"]
    return own[:1] if not names or syntax.sorts[entry.fields[own[0]].sort].is_atomic else names


def _entry(production: Production) -> Form | None:
    """What a production adds to a context, without the separator."""
    form = production.form
    rests = [n for n, p in enumerate(form) if isinstance(p, Field) and p.sort == production.sort]
    if rests == [0] and len(form) > 1:
        has_separator = isinstance(form[1], Terminal) and form[1].text not in OPENERS
        return form[1 + has_separator :]
    if rests == [len(form) - 1] and len(form) > 1:
        has_separator = isinstance(form[-2], Terminal) and form[-2].text not in CLOSERS
        return form[: -1 - has_separator]
    if len(rests) == 1:
        return tuple(p for p in form if isinstance(p, Field) and p.sort != production.sort)
    return None


def _lookup(
    syntax: Syntax, sort: Sort, production: Production, extensions: Sequence[Production]
) -> Judgment:
    entry = _entry(production) or ()
    context = next(field for field in production.fields if field.sort == sort.name)
    form = (*entry, Terminal("in", True), replace(context, spaced=True, subset=None))
    form = (replace(form[0], spaced=False), *form[1:])
    name = show_form(form)
    taken: set[str] = set()
    metas = [replace(meta, subset=None) for meta in metas_for(production.form, taken)]
    sought = [meta for meta in metas if meta.sort != sort.name]
    rest = next(meta for meta in metas if meta.sort == sort.name)
    key = metas[keys_of(syntax, production)[0]]
    rules = [Rule("Here", (), (*sought, node(production, metas)))]
    for number, other in enumerate(extensions, 1):
        newer = [
            rest if meta.sort == sort.name else replace(meta, subset=None)
            for meta in metas_for(other.form, set(taken))
        ]
        can_hide = other is production or syntax.sorts[key.sort].is_atomic
        rivals = [newer[n] for n in keys_of(syntax, other)[:1] if can_hide]
        differs = [Not(Equal(key, rival)) for rival in rivals if rival.sort == key.sort]
        premises: tuple[Formula, ...] = (*differs, Call(name, (*sought, rest)))
        label = "There" if len(extensions) == 1 else f"There-{number}"
        rules.append(Rule(label, premises, (*sought, node(other, newer))))
    sorts = tuple(field.sort for field in fields(form))
    outputs = tuple(n for n, meta in enumerate(sought) if meta != key)
    gaps = (_unclear(syntax, other) for other in extensions if keys_of(syntax, other)[1:])
    return Judgment(name, "lookup", form, sorts, outputs, tuple(rules), unclear=next(gaps, None))


def _unclear(syntax: Syntax, entry: Production) -> Gap:
    text = show_form(entry.form)
    labels = [entry.fields[n].label for n in keys_of(syntax, entry)]
    reason = f"`{text}` may be an entry for " + " or for ".join(f"`{label}`" for label in labels)
    hint = "after the production, write " + " or ".join(f"`%key {label}`" for label in labels)
    return Gap(reason, entry.place or Place(entry.sort, 1, 1, text), hint=hint)


def require_clear_lookups(judgments: Mapping[str, Judgment], *formulas: Formula) -> None:
    for part in walk(*formulas):
        if isinstance(part, Call) and (gap := judgments[part.judgment].unclear):
            raise RefuteError(gap.reason, gap.place, gap.hint)
