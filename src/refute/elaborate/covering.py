"""A frame is a term with a hole, so an alternative that others already make is no new frame."""

from collections.abc import Sequence
from dataclasses import replace

from refute.core.calculus import Calculus, Rule, is_imported, numbered
from refute.core.logic import Abs, Call, Meta, Node, Pattern, parts_of, walk
from refute.notation.grammar.dots import has_dots


def without_covered_frames(calculus: Calculus) -> Calculus:
    """With `v []`, `(\\x. e) []` would be a second, unequal value for the same frame."""
    judgments, productions = dict(calculus.judgments), dict(calculus.syntax.productions)
    for plug in [j for j in judgments.values() if j.is_frame and not is_imported(j.name)]:
        if any(getattr(p, "judgment", None) != plug.name for r in plug.rules for p in r.premises):
            continue  # It goes through other frames, which this does not follow.
        kept = list(plug.rules)
        for rule in reversed(plug.rules):
            frame, others = rule.conclusion[0], [other for other in kept if other is not rule]
            is_covered = _Cover(calculus, rule, others).makes(rule.conclusion[2])
            if is_covered and isinstance(frame, Node) and not _is_written(calculus, frame.tag):
                kept = others
                # An heir's alternative shares the production of the inherited one that it replaces.
                if frame.tag not in [getattr(other.conclusion[0], "tag", None) for other in kept]:
                    del productions[frame.tag]
        if len(kept) < len(plug.rules):
            judgments[plug.name] = replace(plug, rules=numbered(plug.sorts[0], kept))
    if all(judgments[name] is judgment for name, judgment in calculus.judgments.items()):
        return calculus
    syntax = replace(calculus.syntax, productions=productions)
    return replace(calculus, syntax=syntax, judgments=judgments)


def _is_written(calculus: Calculus, tag: str) -> bool:
    rules = [r for j in calculus.judgments.values() if j.kind != "plug" for r in j.rules]
    items = [part for rule in rules for part in (*rule.conclusion, *rule.premises)]
    items += [formula for theorem in calculus.theorems.values() for formula in theorem.formulas]
    return any(isinstance(part, Node) and part.tag == tag for part in walk(*items))


def hole_of(plug: Rule) -> Pattern:
    """What stands for the hole in an alternative's term, or for the frame inside it."""
    return next((p.args[-1] for p in plug.premises if isinstance(p, Call)), plug.conclusion[1])


class _Cover:
    def __init__(self, calculus: Calculus, rule: Rule, others: Sequence[Rule]) -> None:
        self._judgments = calculus.judgments
        self._hole = hole_of(rule)
        self._is_nested = bool(rule.premises)
        self._others = [other for other in others if not has_dots(*other.conclusion)]

    def makes(self, term: Pattern) -> bool:
        """Whether the other alternatives make every frame of this shape."""
        return any(self._matches(other, other.conclusion[2], term) for other in self._others)

    def _matches(self, alternative: Rule | None, general: Pattern, special: Pattern) -> bool:
        if alternative and general == hole_of(alternative):
            if special == self._hole and self._is_nested:
                return bool(alternative.premises)
            if not alternative.premises:
                return special == self._hole
            return general != alternative.conclusion[2] and self.makes(special)
        if isinstance(general, Meta):
            return self._hole not in walk(special) and self._is_in(general.subset, special)
        is_alike = isinstance(general, Abs) and isinstance(special, Abs)
        is_alike |= isinstance(general, Node) and getattr(special, "tag", None) == general.tag
        pairs = zip(parts_of(general), parts_of(special), strict=False)
        return (
            (is_alike or general == special)
            and not has_dots(general)
            and all(
                isinstance(a, Pattern)
                and isinstance(b, Pattern)
                and self._matches(alternative, a, b)
                for a, b in pairs
            )
        )

    def _is_in(self, subset: str | None, term: Pattern) -> bool:
        if subset is None or isinstance(term, Meta):
            return subset is None or getattr(term, "subset", None) == subset
        shapes = [rule.conclusion[0] for rule in self._judgments[subset].rules]
        return any(
            not isinstance(shape, Meta) and self._matches(None, shape, term) for shape in shapes
        )
