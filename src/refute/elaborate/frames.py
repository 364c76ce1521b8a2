"""`frames F of term ::= ...`: the judgment that fills a frame, and the names that a frame binds."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from refute.core.calculus import PLUG, Calculus, Judgment, Rule, is_imported, metas_for
from refute.core.errors import Place, RefuteError
from refute.core.logic import (
    Abs,
    Call,
    Formula,
    Meta,
    Node,
    Pattern,
    free_metas,
    map_pattern,
    primed,
    walk,
)
from refute.core.syntax import Field, Production, Sort, Syntax, Telescope, Terminal
from refute.elaborate.covering import hole_of
from refute.elaborate.dots.collecting import collections_in
from refute.elaborate.rewriting import with_patterns
from refute.notation.grammar.declarations import read_production
from refute.notation.grammar.dots import BINDERS, applied, fields_of, node
from refute.notation.grammar.list_sorts import sequence_fields, shape, telescope_sort, with_hidden
from refute.notation.parsing.parser import Parser, parser_for
from refute.notation.text.source import split_attributes
from refute.notation.text.tokens import HOLES, Token


def hole_sort(syntax: Syntax, frames: str) -> str:
    """That of the whole, unless the first alternative with a hole takes only another there."""
    whole, alike = str(syntax.sorts[frames].of), [frames]
    for sort in alike:
        outer = str(syntax.sorts[sort].of)
        for frame in syntax.by_sort[sort]:
            inner = [f.sort for f in frame.fields if syntax.sorts[f.sort].kind == "frame"]
            alike += [other for other in dict.fromkeys(inner) if other not in alike]
            if frame.place and not inner and (found := _what_fits(syntax, frame, outer)):
                return found
    return whole


def _what_fits(syntax: Syntax, frame: Production, whole: str) -> str | None:
    assert frame.place
    filled = " ".join(f"<{whole}>" if word in HOLES else word for word in shape(frame.form).split())
    if filled == f"<{whole}>" or any(shape(p.form) == filled for p in syntax.by_sort[whole]):
        return whole
    parser = parser_for(syntax, {})
    trees = (name for name, sort in syntax.sorts.items() if sort.kind == "tree")
    for sort in dict.fromkeys((whole, *trees)):
        with suppress(RefuteError):
            tokens, root = parser.lexer.tokens([frame.place]), syntax.sorts[sort].roots[0]
            parser.pattern(
                [Token(root, "word", t.place) if t.text in HOLES else t for t in tokens], whole
            )
            return sort
    return None


def plug_heading(syntax: Syntax, frames: Sort, place: Place, hole: str | None = None) -> Judgment:
    assert frames.of is not None
    root, hole = syntax.sorts[frames.of].roots[0], hole or frames.of
    form = (
        Field(frames.roots[0], frames.name, False),
        Terminal("[", False),
        Field(syntax.sorts[hole].roots[0], hole, False),
        Terminal("]", False),
        Terminal("=", True),
        Field(f"{root}'", frames.of, True),
    )
    sorts = (frames.name, hole, frames.of)
    return Judgment(PLUG + frames.name, "plug", form, sorts, (2,), place=place)


def plug_rule(parser: Parser, plug: Judgment, place: Place) -> Rule:
    """Read a frame as the term that it becomes when its hole is filled."""
    syntax, (frames, inside, sort) = parser.syntax, plug.sorts
    production, _ = read_production(syntax, frames, place)
    if sequence_fields(syntax, production.form):
        return _dotted_plug_rule(parser, plug, place)
    production = syntax.productions[production.tag]
    taken: set[str] = set()
    metas = metas_for(production.form, taken)
    filler = primed(Meta(syntax.sorts[inside].roots[0], inside), taken)
    written = parser.lexer.tokens([split_attributes(place, "bind")[0]])
    inner = [meta for meta in metas if meta.sort == frames]
    if not inner and not any(token.text in HOLES for token in written):
        inner = [meta for meta in metas if syntax.sorts[meta.sort].kind == "frame"]
    hole = next((h for h in HOLES if not inner and any(t.text == h for t in written)), None)
    if len(inner) + sum(token.text == hole for token in written) != 1:
        hint = "where `[]` is also a term, mark the hole with `□`"
        raise RefuteError("a frame has exactly one hole", place, hint)
    remaining = iter(metas)
    premises, filled = _filling(parser, inner, filler, taken, place)

    def renamed(token: Token) -> Token:
        meta = (
            next(remaining, None) if token.kind == "word" and syntax.root_of(token.text) else None
        )
        if token.text == hole or meta in inner:
            meta = filled
        return Token(meta.name, "word", token.place) if meta else token

    result = parser.pattern([renamed(token) for token in written], sort)
    return Rule(
        "", premises, (node(production, metas), filler, result), place=place, lines=(place,)
    )


def _filling(
    parser: Parser, inner: Sequence[Meta], filler: Meta, taken: set[str], place: Place
) -> tuple[tuple[Formula, ...], Meta]:
    """What stands in the term where the hole is, or the frame inside, and the premise for that.

    The premise keeps the recursion visible, in both modes, to every engine.
    """
    if not inner:
        return (), filler
    plug = parser.headings[PLUG + inner[0].sort]
    if plug.sorts[1] != filler.sort:
        message = f"`{inner[0].name}` has a hole for another sort than this frame has"
        raise RefuteError(message, place, "declare frames of their own for each sort of hole")
    root = (
        filler.name if plug.sorts[2] == filler.sort else parser.syntax.sorts[plug.sorts[2]].roots[0]
    )
    filled = primed(Meta(root, plug.sorts[2]), taken)
    return (Call(plug.name, (inner[0], filler, filled)),), filled


def _dotted_plug_rule(parser: Parser, plug: Judgment, place: Place) -> Rule:
    syntax, (frames, inside, sort) = parser.syntax, plug.sorts
    taken: set[str] = set()
    tokens = parser.lexer.tokens([split_attributes(place, "bind", "row")[0]])
    holes = [n for n, token in enumerate(tokens) if token.text in HOLES]
    inner, has_hole = [], bool(holes)
    for number, token in enumerate(tokens):
        root = syntax.root_of(token.text, token.text not in parser.lexer.terminals)
        if root and token.kind == "word":
            meta = primed(Meta(token.text, root.sort), taken)
            tokens[number] = replace(token, text=meta.name)
            is_inner = syntax.sorts[root.sort].kind == "frame" and not has_hole
            if root.sort == frames or is_inner:
                inner.append(meta)
                holes.append(number)
    if len(holes) != 1:
        raise RefuteError("a frame has exactly one hole", place, "mark it with `[]`")
    filler = primed(Meta(f"{syntax.sorts[inside].roots[0]}_hole", inside), taken)
    premises, filled = _filling(parser, inner, filler, taken, place)
    frame = parser.pattern(tokens, frames)
    tokens[holes[0]] = Token(filled.name, "word", tokens[holes[0]].place)
    return Rule(
        "", premises, (frame, filler, parser.pattern(tokens, sort)), place=place, lines=(place,)
    )


def with_frames_bound(calculus: Calculus) -> Calculus:
    """A frame binds what its term does, except that a name around the hole is meant to capture."""
    old = syntax = calculus.syntax
    plugs = [j for j in calculus.judgments.values() if j.is_frame and not is_imported(j.name)]
    for rule in (rule for plug in plugs for rule in plug.rules):
        syntax = _binding_as_its_term(syntax, rule)
    if syntax is old:
        return calculus

    def rebound(part: Pattern) -> Pattern:
        if not isinstance(part, Node) or old.productions.get(part.tag) == syntax.productions.get(
            part.tag
        ):
            return part
        parts = fields_of(old.productions[part.tag], part)
        return applied(syntax, syntax.productions[part.tag], parts, calculus.place)

    calculus = with_patterns(replace(calculus, syntax=syntax), rebound)
    judgments = dict(calculus.judgments)
    for plug in (judgments[plug.name] for plug in plugs):
        judgments[plug.name] = replace(plug, rules=tuple(_unopened(syntax, r) for r in plug.rules))
    return replace(calculus, judgments=judgments)


def _binding_as_its_term(syntax: Syntax, plug: Rule) -> Syntax:
    frame, _, term = plug.conclusion
    if not isinstance(frame, Node) or (production := syntax.productions[frame.tag]).telescope:
        return syntax
    hole, parts = hole_of(plug), fields_of(production, frame)
    scopes = [part for part in walk(term) if isinstance(part, Abs)]
    capturing = {scope.name for scope in scopes if hole in walk(scope.body)}
    binds: set[tuple[int, int]] = set()
    for scope in (s for s in scopes if s.name not in capturing and s.name in parts):
        binder = parts.index(scope.name)
        binds |= {(binder, inner) for inner in (binder, *_within(parts, scope.body))}
    binders = {binder for binder, _ in binds}
    binds = {(binder, inner) for binder, inner in binds if inner not in binders}
    binds |= {(binder, binder) for binder in binders.difference(binder for binder, _ in binds)}
    if not binds.issuperset(production.binds):
        hint = "remove `%bind`: a frame binds what its term does, away from the hole"
        raise RefuteError("the term of this frame does not bind that", plug.place, hint)
    bound = replace(production, binds=tuple(sorted(binds)))
    for part in walk(term):
        if isinstance(part, Node) and part.tag == BINDERS and hole not in walk(part):
            syntax, bound = _with_binder_list(syntax, bound, parts, part)
    if bound == production:
        return syntax
    return replace(syntax, productions={**syntax.productions, frame.tag: bound})


def _within(parts: Sequence[Pattern], scope: Pattern) -> list[int]:
    inside = set(free_metas(scope))
    return [n for n, part in enumerate(parts) if not inside.isdisjoint(free_metas(part))]


def _with_binder_list(
    syntax: Syntax, frame: Production, parts: Sequence[Pattern], binding: Node
) -> tuple[Syntax, Production]:
    items, body = binding.args
    assert isinstance(body, Node)
    if collection := collections_in(syntax).get(syntax.productions[body.tag].sort):
        pattern, *inside = (n for arg in body.args for n in _within(parts, arg))
        if frame.telescope or len(inside) != len(collection.scoped):
            return syntax, frame
        return syntax, replace(
            frame, telescope=replace(collection, field=pattern, scoped=(*inside,))
        )
    if frame.telescope or len(at := _within(parts, items)) != 1:
        return syntax, frame
    scoped = _within(parts, body)
    more = syntax.by_sort[syntax.productions[body.tag].sort][1]
    binders = [binder for binder, _ in more.binds]
    made = telescope_sort(more.form[:-1], binders, [frame.fields[n] for n in scoped])
    telescope = Telescope(at[0], tuple(scoped), made[0].name, "")
    return with_hidden(syntax, made), replace(frame, telescope=telescope)


def _unopened(syntax: Syntax, plug: Rule) -> Rule:
    """A list of binders that passes from frame to term as it is need not be taken apart."""
    frame, _, term = plug.conclusion
    wholes: dict[Pattern, Pattern] = {
        part: Meta("binders", syntax.productions[body.tag].sort)
        for part in walk(frame)
        if isinstance(part, Node) and part.tag == BINDERS and part in walk(term)
        if isinstance(body := part.args[1], Node) and not any(m.subset for m in free_metas(part))
    }
    head = (map_pattern(side, lambda part: wholes.get(part, part)) for side in plug.conclusion)
    return replace(plug, conclusion=tuple(head)) if wholes else plug
