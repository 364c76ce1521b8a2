"""The parts of an explanation: values, derivations, traces and reasons."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from refute.check.results import Counterexample, FiniteModel, ModelTable, Reason, Step, Tree
from refute.report.lines import BLANK, Line, Span, indent, line, row, section, table, width

GENERAL = "It failed with each ? part made anew, whenever the hypotheses held"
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
    lines = []
    for number, step in enumerate(steps):
        lines.append(step_line(step, number))
        lines += [line("    ", Span(f"{loss(step)}:", "bad"), f" {step.lost}")] * bool(step.lost)
    return lines


def loss(step: Step) -> str:
    return f"after {step.rules[-1] if step.rules else 'this step'}, this no longer holds"


def step_line(step: Step, number: int) -> Line:
    rules = Span(f"   [{', '.join(step.rules)}]" if step.rules else "", "rule")
    return line(Span("--> " if number else "    ", "faint"), *marked(step), rules)


def marked(step: Step) -> tuple[Span, ...]:
    if not step.redex or step.redex_at is None:
        return (Span(step.term),)
    start, end = step.redex_at, step.redex_at + len(step.redex)
    return (Span(step.term[:start]), Span(step.term[start:end], "redex"), Span(step.term[end:]))


def reasons(why_not: Iterable[Reason]) -> list[Line]:
    return [each for r in why_not for each in (line(r.text), *indent(reasons(r.because)))]


def models(found: Iterable[FiniteModel]) -> list[Line]:
    return [each for m in found for each in section(f"A finite model against {m.goal}", _model(m))]


def _model(model: FiniteModel) -> list[Line]:
    lines = [
        line(f"{sort} has the elements {', '.join(map(str, range(size)))}")
        for sort, size in model.sizes.items()
    ]
    lines += [line(f"{t.form} = {t.rows[0][0]}") for t in model.operations if not t.arguments]
    for meaning in model.operations:
        if meaning.arguments:
            lines += [BLANK, *table(grid(meaning))]
    for meaning in model.relations:
        lines += [BLANK, *table(grid(meaning, truth))]
    lines += [BLANK, line("Every rule is true here, and the goal is false.")]
    return lines + indent(line(f"{term} = {element}") for term, element in model.elements.items())


def truth(holds: int) -> str:
    return "yes" if holds else "no"


def grid(meaning: ModelTable, shown: Callable[[int], str] = str) -> list[list[Line]]:
    """Rows of cells. The last argument runs across, and the others down."""
    if not meaning.arguments:
        return [[line(Span(meaning.form, "strong")), line(shown(meaning.rows[0][0]))]]
    *down, across = meaning.arguments
    cells: dict[tuple[int, ...], list[Line]] = {}
    for entry in meaning.rows:
        cells.setdefault(entry[:-2], []).append(line(shown(entry[-1])))
    count = len(meaning.rows) // len(cells)
    heading = [line(Span(f"{across}={element}", "faint")) for element in range(count)]
    rows = [
        [line(Span(" ".join(f"{a}={e}" for a, e in zip(down, key, strict=True)), "faint")), *rest]
        for key, rest in cells.items()
    ]
    return [[line(Span(meaning.form, "strong")), *heading], *rows]


def counterexample(found: Counterexample) -> list[Line]:
    return [
        *section("Counterexample", values(found.values)),
        *section(GENERAL, values(found.general)),
        *section("The hypotheses hold", derivations(found.derivations)),
        *section("Reduction", trace(found.trace)),
        *section("The conclusion fails", reasons(found.why_not)),
        *models(found.models),
    ]
