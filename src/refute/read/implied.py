"""The judgments and theorems that declarations imply, spelled out as ordinary rules."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from refute.core.calculus import PLUG, Calculus, Judgment, Rule, Theorem, matched_metas
from refute.core.errors import Place, RefuteError
from refute.core.logic import (
    Abs,
    Call,
    Equal,
    Formula,
    Meta,
    Node,
    Not,
    Pattern,
    free_metas,
    map_pattern,
    primed,
    walk,
)
from refute.core.syntax import Field, Form, Production, Sort, Syntax, Terminal, fields
from refute.read.declarations import read_production
from refute.read.parser import Parser
from refute.read.printer import show_form
from refute.read.sequences.helpers import spread
from refute.read.sequences.sorts import sequence_fields
from refute.read.sequences.written import node
from refute.read.source import split_attributes
from refute.read.tokens import CLOSERS, HOLES, OPENERS, Token

WELL_FORMED = "wellformed_"


def numbered(name: str, rules: Iterable[Rule]) -> tuple[Rule, ...]:
    return tuple(replace(rule, name=f"{name}-{n}") for n, rule in enumerate(rules, 1))


def _metas(form: Form, taken: set[str]) -> list[Meta]:
    return [primed(Meta(f.label, f.sort, f.subset), taken) for f in fields(form)]


def subset_heading(name: str, sort: Sort, place: Place | None = None) -> Judgment:
    form = (Field(sort.roots[0], sort.name, False), Terminal("is", True), Terminal(name, True))
    return Judgment(name, "subset", form, (sort.name,), (), place=place)


def subset_rule(parser: Parser, subset: Judgment, place: Place) -> Rule:
    """As in any grammar, two occurrences of a metavariable in an alternative are unrelated."""
    text, _ = split_attributes(place)
    pattern = parser.pattern(parser.lexer.tokens([text]), subset.sorts[0])
    taken = {meta.name for meta in free_metas(pattern)}
    binders = {p.name for p in _abstractions(pattern)}
    seen: set[Meta] = set()

    def apart(part: Pattern) -> Pattern:
        if not isinstance(part, Meta) or part in binders:
            return part
        is_repeated = part in seen
        seen.add(part)
        return primed(part, taken) if is_repeated else part

    return Rule("", (), (map_pattern(pattern, apart),), place=place)


def _abstractions(pattern: Pattern) -> Iterator[Abs]:
    return (part for part in walk(pattern) if isinstance(part, Abs))


def plug_heading(syntax: Syntax, frames: Sort, place: Place) -> Judgment:
    assert frames.of is not None
    root = syntax.sorts[frames.of].roots[0]
    form = (
        Field(frames.roots[0], frames.name, False),
        Terminal("[", False),
        Field(root, frames.of, False),
        Terminal("]", False),
        Terminal("=", True),
        Field(f"{root}'", frames.of, True),
    )
    sorts = (frames.name, frames.of, frames.of)
    return Judgment(PLUG + frames.name, "plug", form, sorts, (2,), place=place)


def plug_rule(parser: Parser, plug: Judgment, place: Place) -> Rule:
    """Read a frame as the term that it becomes when its hole is filled."""
    syntax, (frames, sort, _) = parser.syntax, plug.sorts
    production, _ = read_production(syntax, frames, place)
    if sequence_fields(syntax, production.form):
        return _dotted_plug_rule(parser, plug, place)
    production = syntax.productions[production.tag]
    taken: set[str] = set()
    metas = _metas(production.form, taken)
    filler = primed(Meta(syntax.sorts[sort].roots[0], sort), taken)
    written = parser.lexer.tokens([split_attributes(place)[0]])
    inner = [meta for meta in metas if meta.sort == frames]
    hole = next((h for h in HOLES if not inner and any(t.text == h for t in written)), None)
    if len(inner) + sum(token.text == hole for token in written) != 1:
        hint = "where `[]` is also a term, mark the hole with `□`"
        raise RefuteError("a frame has exactly one hole", place, hint)
    remaining = iter(metas)

    def renamed(token: Token) -> Token:
        meta = (
            next(remaining, None) if token.kind == "word" and syntax.root_of(token.text) else None
        )
        if token.text == hole or meta in inner:
            meta = filler
        return Token(meta.name, "word", token.place) if meta else token

    result = parser.pattern([renamed(token) for token in written], sort)
    premises: tuple[Formula, ...] = ()
    if inner:
        # The premise keeps the recursion visible, in both modes, to every engine.
        filled = primed(filler, taken)
        premises = (Call(plug.name, (inner[0], filler, filled)),)
        result = map_pattern(result, lambda p: filled if p == filler else p)
    return Rule("", premises, (node(production, metas), filler, result), place=place)


def _dotted_plug_rule(parser: Parser, plug: Judgment, place: Place) -> Rule:
    syntax, (frames, sort, _) = parser.syntax, plug.sorts
    taken: set[str] = set()
    tokens = parser.lexer.tokens([split_attributes(place, "bind", "row")[0]])
    holes = [n for n, token in enumerate(tokens) if token.text in HOLES]
    inner = []
    for number, token in enumerate(tokens):
        root = syntax.root_of(token.text, token.text not in parser.lexer.terminals)
        if root and token.kind == "word":
            meta = primed(Meta(token.text, root.sort), taken)
            tokens[number] = replace(token, text=meta.name)
            if root.sort == frames:
                inner.append(meta)
                holes.append(number)
    if len(holes) != 1:
        raise RefuteError("a frame has exactly one hole", place, "mark it with `[]`")
    filler = primed(Meta(f"{syntax.sorts[sort].roots[0]}_hole", sort), taken)
    filled = primed(filler, taken) if inner else filler
    frame = parser.pattern(tokens, frames)
    tokens[holes[0]] = Token(filled.name, "word", tokens[holes[0]].place)
    premises = tuple(Call(plug.name, (meta, filler, filled)) for meta in inner)
    return Rule("", premises, (frame, filler, parser.pattern(tokens, sort)), place=place)


def lookups(syntax: Syntax) -> Iterator[Judgment]:
    """For each kind of entry, `ENTRY in G`. A newer entry of any kind hides one for its name."""
    for sort in syntax.sorts.values():
        if sort.kind == "context":
            extensions = [p for p in syntax.by_sort[sort.name] if _entry(p) is not None]
            for production in extensions:
                if fields(_entry(production) or ()):
                    yield _lookup(sort, production, extensions)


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


def _lookup(sort: Sort, production: Production, extensions: Sequence[Production]) -> Judgment:
    entry = _entry(production) or ()
    context = next(field for field in production.fields if field.sort == sort.name)
    form = (*entry, Terminal("in", True), replace(context, spaced=True, subset=None))
    form = (replace(form[0], spaced=False), *form[1:])
    name = show_form(form)
    taken: set[str] = set()
    metas = [replace(meta, subset=None) for meta in _metas(production.form, taken)]
    sought = [meta for meta in metas if meta.sort != sort.name]
    rest = next(meta for meta in metas if meta.sort == sort.name)
    rules = [Rule("Here", (), (*sought, node(production, metas)))]
    for number, other in enumerate(extensions, 1):
        newer = [
            rest if meta.sort == sort.name else replace(meta, subset=None)
            for meta in _metas(other.form, set(taken))
        ]
        keys = [meta for meta in newer if meta != rest][:1]
        differs = [Not(Equal(sought[0], key)) for key in keys if key.sort == sought[0].sort]
        premises: tuple[Formula, ...] = (*differs, Call(name, (*sought, rest)))
        label = "There" if len(extensions) == 1 else f"There-{number}"
        rules.append(Rule(label, premises, (*sought, node(other, newer))))
    sorts = tuple(field.sort for field in fields(form))
    return Judgment(name, "lookup", form, sorts, tuple(range(1, len(sought))), tuple(rules))


def closure_rules(syntax: Syntax, closure: Judgment, step: Judgment) -> tuple[Rule, ...]:
    wrappers = Calculus("", syntax, {}, {}).wrappers(step)
    if wrappers is None:
        hint = "a step has one output for each input, of the same sort, as in `e --> e'  %out e'`"
        raise RefuteError(f"`{step.name}` is not a step", closure.place, hint)
    taken: set[str] = set()
    ends = [replace(meta, subset=None) for meta in _metas(closure.form, taken)]
    start, end = [ends[i] for i in step.inputs], [ends[i] for i in step.outputs]
    middle = [primed(meta, taken) for meta in start]

    def args(inputs: Sequence[Pattern], outputs: Sequence[Pattern]) -> tuple[Pattern, ...]:
        placed = dict(zip((*step.inputs, *step.outputs), (*inputs, *outputs), strict=True))
        return tuple(placed[position] for position in sorted(placed))

    def wrapped(metas: Sequence[Meta]) -> list[Pattern]:
        return [Node(tag, (m,)) if tag else m for tag, m in zip(wrappers, metas, strict=True)]

    first = Call(step.name, args(start, wrapped(middle)))
    rules = [
        Rule("Refl", (), args(start, wrapped(start))),
        Rule("Step", (first, Call(closure.name, args(middle, end))), args(start, end)),
    ]
    if any(wrappers):
        rules.append(Rule("Last", (Call(step.name, args(start, end)),), args(start, end)))
    return tuple(replace(rule, place=closure.place) for rule in rules)


def equivalence(algorithm: Judgment, definition: Judgment, cite: str | None) -> list[Theorem]:
    """What `%decides` obliges."""
    args = tuple(replace(meta, place=algorithm.place) for meta in algorithm.metas)
    computed, defined = Call(algorithm.name, args), Call(definition.name, args, by_definition=True)
    return [
        Theorem(f"{algorithm.name}_sound", (computed,), defined, cite, place=algorithm.place),
        Theorem(f"{algorithm.name}_complete", (defined,), computed, cite, place=algorithm.place),
    ]


def well_formedness(syntax: Syntax) -> Iterator[Judgment]:
    """For the sorts whose terms can hold a field written with a subset's root, who respects it."""
    restricted = {
        p.sort
        for p in syntax.productions.values()
        if syntax.sorts[p.sort].kind != "frame" and any(field.subset for field in p.fields)
    }
    sorts = [sort for sort in syntax.sorts if syntax.reaches[sort] & restricted]
    for sort in sorts:
        rules = []
        for production in syntax.by_sort[sort]:
            metas = _metas(production.form, set())
            pattern = node(production, metas)
            if production.telescope:
                pattern, metas = spread(production)
            premises = tuple(Call(WELL_FORMED + m.sort, (m,)) for m in metas if m.sort in sorts)
            rules.append(Rule("", premises, (pattern,)))
        heading = subset_heading(WELL_FORMED + sort, syntax.sorts[sort])
        yield replace(heading, rules=numbered(heading.name, rules))


def is_well_formedness(judgment: Judgment) -> bool:
    return judgment.kind == "subset" and judgment.name == WELL_FORMED + judgment.sorts[0]


def assuming_well_formed(calculus: Calculus, theorem: Theorem) -> Theorem:
    """Assume it of the terms that a theorem is about, but not of what the rules make of them."""
    computed: set[Meta] = set()
    given: dict[Meta, None] = {}
    for hypothesis in theorem.hypotheses:
        if isinstance(hypothesis, Call):
            outputs = calculus.judgments[hypothesis.judgment].outputs
            inputs = [arg for n, arg in enumerate(hypothesis.args) if n not in outputs]
            given |= dict.fromkeys(meta for meta in free_metas(*inputs) if meta not in computed)
            computed.update(meta for n in outputs for meta in matched_metas(hypothesis.args[n]))
    assumed = [
        Call(WELL_FORMED + meta.sort, (meta,))
        for meta in free_metas(*theorem.hypotheses, theorem.conclusion)
        if WELL_FORMED + meta.sort in calculus.judgments and (meta in given or meta not in computed)
    ]
    return replace(theorem, hypotheses=tuple(dict.fromkeys([*theorem.hypotheses, *assumed])))
