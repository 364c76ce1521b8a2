"""The judgments that `subrules` and `contextrules` imply."""

from collections.abc import Iterator
from dataclasses import replace

from refute.core.calculus import Gap, Judgment, Rule, numbered
from refute.core.logic import Call, Meta, free_metas, primed
from refute.core.syntax import INTEGER
from refute.elaborate.frames import plug_heading
from refute.elaborate.subsets import subset_heading
from refute.ott.model import HOLE, Alternative, Unsupported, Word
from refute.ott.translate import Translator, Vocabulary


def implied(vocabulary: Vocabulary, left_out: list[Gap]) -> Iterator[Judgment]:
    notation, syntax = vocabulary.notation, vocabulary.evaluator.data.helpers.syntax
    for name, category in notation.sorts.grammars.items():
        root = notation.root_of(name)
        if root and root.subset and root.sort != INTEGER:
            heading = subset_heading(root.subset, syntax.sorts[root.sort], category.place)
        elif (
            root
            and name in notation.sorts.frames
            and (hole := notation.root_of(notation.sorts.frames[name][1]))
        ):
            heading = plug_heading(syntax, syntax.sorts[root.sort], category.place, hole.sort)
        else:
            continue
        rules = []
        for source in notation.sorts.own(name):
            try:
                read = _subset_rule if heading.kind == "subset" else _plug_rule
                rules.append(read(vocabulary, heading, source))
            except Unsupported as error:
                left_out.append(error.gap)
        yield replace(heading, rules=numbered(heading.name.rpartition(" ")[2], rules))


def _subset_rule(vocabulary: Vocabulary, subset: Judgment, source: Alternative) -> Rule:
    notation, translator = vocabulary.notation, Translator(vocabulary, source.place, source.name)
    top = notation.top(source.category)
    # An empty production can only be written by its name.
    empty = [Word(f":{a.name}:", source.place) for a in notation.sorts.own(top) if not a.words]
    if not (words := notation.as_term(source) or empty[:1]):
        raise Unsupported(f"`{top}` has no empty production", source.place)
    pattern = translator.pattern(words, top, subset.sorts[0])
    return Rule("", tuple(translator.conditions), (pattern,), place=source.place)


def _plug_rule(vocabulary: Vocabulary, plug: Judgment, source: Alternative) -> Rule:
    notation, translator = vocabulary.notation, Translator(vocabulary, source.place, source.name)
    words, (whole, hole) = notation.as_term(source), notation.sorts.frames[source.category]
    inner = [s for s in source.symbols if s.category in notation.sorts.frames]
    holes = [n for n, word in enumerate(words) if word.text in (HOLE, *(s.word for s in inner))]
    if len(holes) != 1:
        raise Unsupported("a context needs exactly one hole", source.place)
    frame = translator.pattern(words, source.category, plug.sorts[0])
    taken = {meta.name for meta in free_metas(frame)}

    def standing_for(category: str) -> Meta:
        sort, root = (
            notation.root(category, source.place).sort,
            notation.document.categories[notation.top(category)].roots[0],
        )
        return primed(Meta(root, sort), taken)

    filler = filled = standing_for(hole)
    premises = []
    for symbol in inner:
        filled = standing_for(notation.sorts.frames[symbol.category][0])
        sort = notation.root(symbol.category, source.place).sort
        premises.append(
            Call(f"plug {sort}", (Meta(notation.symbols.spelling(symbol), sort), filler, filled))
        )
    words[holes[0]] = Word(filled.name, words[holes[0]].place)
    result = translator.pattern(words, notation.top(whole), plug.sorts[2])
    return Rule("", tuple(premises), (frame, filler, result), place=source.place)
