"""A reduction graph as lines of text, as DOT, and as a drawing for a page."""

from collections import Counter
from dataclasses import dataclass

from refute.check.results import Edge, Graph
from refute.report.goals import ENDINGS
from refute.report.lines import BLANK, Line, Span, counted, indent, line, neutralise

_ACROSS, _DOWN, _RADIUS = 64, 76, 15


def graph_report(graph: Graph) -> list[Line]:
    lines, digits = [], len(str(len(graph.states) - 1))
    for number, state in enumerate(graph.states):
        ending = ("   ", ENDINGS[state.ending]) if state.ending else ()
        lines.append(line(Span(f"{number:>{digits}}  ", "strong"), state.term, *ending))
        steps = (edge for edge in graph.edges if edge.source == number)
        lines += indent(map(_step, steps), digits + 2)
    return [*lines, BLANK, line(totals(graph))]


def _step(edge: Edge) -> Line:
    rules = f"   [{', '.join(edge.rules)}]" if edge.rules else ""
    return line(Span("--> ", "faint"), str(edge.target), Span(rules, "rule"))


def totals(graph: Graph) -> str:
    ends = sum(state.ending in ("value", "stuck", "normal") for state in graph.states)
    text = f"{counted(len(graph.states), 'state')} and {counted(len(graph.edges), 'step')}"
    return f"{text}; {ends:,} without a step" + ("" if graph.is_whole else "; there are more")


def as_dot(graph: Graph) -> str:
    def quoted(text: str) -> str:
        return '"' + neutralise(text).replace("\\", "\\\\").replace('"', '\\"') + '"'

    looks = {"stuck": ", color=red", "limit": ", style=dashed", "unknown": ", style=dashed"}
    lines = ["digraph reduction {", "  node [shape=box, fontname=monospace];"]
    for number, state in enumerate(graph.states):
        look = looks.get(state.ending, ", peripheries=2") if state.ending else ""
        lines.append(f"  {number} [label={quoted(state.term)}{look}];")
    lines += [
        f"  {edge.source} -> {edge.target} [label={quoted(edge.rules[-1] if edge.rules else '')}];"
        for edge in graph.edges
    ]
    return "\n".join([*lines, "}", ""])


@dataclass(frozen=True, slots=True)
class Drawing:
    width: int
    height: int
    radius: int
    centres: list[tuple[int, int]]
    paths: list[str]
    """For each edge, in SVG's notation."""


def drawing(graph: Graph) -> Drawing:
    """A row for each distance from the start."""
    rows, placed = Counter(state.distance for state in graph.states), Counter[int]()
    width, centres = _ACROSS * (max(rows.values()) + 1), []
    for state in graph.states:
        placed[state.distance] += 1
        x = width // 2 + _ACROSS * (2 * placed[state.distance] - rows[state.distance] - 1) // 2
        centres.append((x, _DOWN // 2 + _DOWN * state.distance))
    paths = [_path(centres[edge.source], centres[edge.target]) for edge in graph.edges]
    return Drawing(width, _DOWN * len(rows), _RADIUS, centres, paths)


def _path(start: tuple[int, int], end: tuple[int, int]) -> str:
    (x, y), (to_x, to_y), r = start, end, _RADIUS
    if to_y > y:
        return f"M{x} {y + r} L{to_x} {to_y - r}"
    if to_y == y and to_x != x:
        return f"M{x} {y + r} Q{(x + to_x) // 2} {y + 3 * r} {to_x} {to_y + r}"
    return f"M{x + r} {y + 4} C{x + 3 * r} {y + r} {to_x + 3 * r} {to_y - r} {to_x + r} {to_y - 4}"
