"""The parts of an explanation: values, derivations, traces and reasons."""

from collections.abc import Iterable, Mapping, Sequence

from refute.check.results import Counterexample, Reason, Step, Tree
from refute.report.lines import BLANK, Line, Span, indent, line, row, section, width

_PAGE_COLUMNS = 96
_PREMISE_GAP = 3


def values(bindings: Mapping[str, str]) -> list[Line]:
    longest = max(map(len, bindings), default=0)
    return [line(Span(k.ljust(longest), "strong"), " = ", v) for k, v in bindings.items()]


def derivations(trees: Iterable[Tree]) -> list[Line]:
    """Each as an inference tree if that fits on a page, and otherwise as an outline."""
    lines: list[Line] = []
    for tree in trees:
        lines += [BLANK, *(_drawn(tree) or _outline(tree))]
    return lines[1:]


def _drawn(tree: Tree) -> list[Line] | None:
    conclusion = line(tree.conclusion)
    if tree.rule is None and not tree.premises:
        return [conclusion]
    blocks = []
    for premise in tree.premises:
        if (block := _drawn(premise)) is None:
            return None
        blocks.append(block)
    above = _side_by_side(blocks)
    bar = "-" * max(width(conclusion), width(above[-1]) if above else 0)
    lines = [*above, line(Span(bar, "faint"), Span(f" {tree.rule or ''}".rstrip(), "rule"))]
    lines.append(conclusion)
    return lines if max(map(width, lines)) <= _PAGE_COLUMNS else None


def _side_by_side(blocks: Sequence[list[Line]]) -> list[Line]:
    tallest = max(map(len, blocks), default=0)
    widths = [max(map(width, block)) for block in blocks]
    padded = [[BLANK] * (tallest - len(block)) + block for block in blocks]
    return [row(cells, widths, _PREMISE_GAP) for cells in zip(*padded, strict=True)]


def _outline(tree: Tree, depth: int = 0) -> list[Line]:
    rule = Span(f"   [{tree.rule}]" if tree.rule else "", "rule")
    below = [each for premise in tree.premises for each in _outline(premise, depth + 1)]
    return [line("  " * depth, tree.conclusion, rule), *below]


def trace(steps: Sequence[Step]) -> list[Line]:
    return [
        line(
            Span("--> " if number else "    ", "faint"),
            *_marked(step),
            Span(f"   [{', '.join(step.rules)}]" if step.rules else "", "rule"),
        )
        for number, step in enumerate(steps)
    ]


def _marked(step: Step) -> tuple[Span, ...]:
    # Where the redex's text occurs twice, marking the wrong one would mislead.
    if not step.redex or step.term.count(step.redex) != 1:
        return (Span(step.term),)
    before, redex, after = step.term.partition(step.redex)
    return (Span(before), Span(redex, "redex"), Span(after))


def reasons(why_not: Iterable[Reason]) -> list[Line]:
    return [each for r in why_not for each in (line(r.text), *indent(reasons(r.because)))]


def counterexample(found: Counterexample) -> list[Line]:
    return [
        *section("Counterexample", values(found.values)),
        *section("The hypotheses hold", derivations(found.derivations)),
        *section("Reduction", trace(found.trace)),
        *section("The conclusion fails", reasons(found.why_not)),
    ]
