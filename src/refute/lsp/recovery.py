"""What to take out of a `.rules` file, so that reading gets past a mistake to the next."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from refute.notation.parsing.statements import RULE_BAR, THEOREM_BAR
from refute.notation.text.outline import DECLARATIONS, SECTIONS
from refute.notation.text.tokens import CONNECTIVES

BAR = re.compile(rf"\s*(?:{RULE_BAR.pattern}|{THEOREM_BAR.pattern})\s*(\S*)")
_TOKEN = re.compile(r"\w+|[^\w\s]+")
_STARTS = (*SECTIONS, "calculus", "theorems")


@dataclass(frozen=True, slots=True)
class Cut:
    """Lines count from 0."""

    lines: range
    damaged: range = range(0)
    """What is left of a rule, and may now seem to have unbound metavariables."""
    words: frozenset[str] = frozenset()
    """What the lines declared. A later complaint about one of these is only an echo."""
    is_final: bool = False
    """Echoes could not be told from mistakes."""


def cut_around(lines: Sequence[str], at: int) -> Cut:
    lines = [line.partition("//")[0].rstrip() for line in lines]
    starts = [n for n, line in enumerate(lines) if _keyword(line) in _STARTS]
    first = max((n for n in starts if n <= at), default=None)
    if first is None:
        return Cut(range(at, at + 1))
    section = range(first, min((n for n in starts if n > at), default=len(lines)))
    keyword, name = (*lines[first].split(), "")[:2]
    if keyword in ("calculus", "theorems", "use", "import") and at == first:
        return Cut(range(at, at + 1), is_final=True)
    if not lines[at][:1].isspace() and at != first and lines[at]:
        return _declaring(lines, range(at, section.stop))
    if keyword in ("theorem", "example"):
        return _in_figure(lines, at, section, name)
    if keyword in ("judgment", "function") and at == first:
        return _declaring(lines, section)
    if keyword == "judgment":
        rule = _rule_around(lines, at, section)
        names = (bar[1] for n in rule if (bar := BAR.match(lines[n])))
        return _in_figure(lines, at, rule, next(names, ""))
    return (
        _declaring(lines, _entry(lines, at, section)) if keyword == "syntax" else _clause(lines, at)
    )


def _keyword(line: str) -> str:
    return line.partition(" ")[0]


def _indentation(line: str) -> int:
    return len(line) - len(line.lstrip())


def _clause(lines: Sequence[str], at: int) -> Cut:
    depth = _indentation(lines[at])
    ends = (n for n in range(at + 1, len(lines)) if _indentation(lines[n]) <= depth)
    return Cut(range(at, next(ends, len(lines))))


def _entry(lines: Sequence[str], at: int, section: range) -> range:
    """One line of alternatives, or a whole declaration."""
    if lines[at].lstrip().startswith("|"):
        return range(at, at + 1)
    later = (n for n in section if n > at and _keyword(lines[n].lstrip()) in DECLARATIONS)
    return range(at, next(later, section.stop))


def _declaring(lines: Sequence[str], cut: range) -> Cut:
    def words(numbers: Sequence[int]) -> set[str]:
        return {word for n in numbers for word in _TOKEN.findall(lines[n].partition("%")[0])}

    grammar, keyword = [], ""
    for number, line in enumerate(lines):
        keyword = _keyword(line) or keyword
        is_heading = _keyword(line) in ("judgment", "function")
        grammar += [number] * (number not in cut and (is_heading or keyword == "syntax"))
    keyword, *rest = lines[cut.start].split() or [""]
    is_heading = keyword in ("judgment", "function")
    own = words([cut.start] if is_heading else cut) - words(grammar) - {*_STARTS, *DECLARATIONS}
    signs = own - {*rest[:1]} if is_heading else own
    names = {bar[1] for n in cut if (bar := BAR.match(lines[n]))} | {*rest[:is_heading]}
    is_sort = keyword in DECLARATIONS or not (
        is_heading or keyword == "|" or lines[cut.start][0] != " "
    )
    return Cut(cut, words=frozenset(own | names), is_final=is_sort or not signs)


def _rule_around(lines: Sequence[str], at: int, section: range) -> range:
    start = section.start + 1
    for bar in (n for n in section if BAR.match(lines[n])):
        end = bar + 2
        while end < section.stop and _indentation(lines[end]) > _indentation(lines[bar]):
            end += 1
        if bar + 1 < section.stop and (BAR.match(lines[bar + 1]) or not lines[bar + 1]):
            end = bar + 1
        if at < end:
            return range(start, min(end, section.stop))
        start = end
    return range(start, section.stop)


def _in_figure(lines: Sequence[str], at: int, figure: range, name: str) -> Cut:
    """A line of premises goes by itself, so that the other lines are still read."""
    bar = next((n for n in figure if BAR.match(lines[n])), figure.start)
    nearby = {word for line in lines[max(at - 1, 0) : at + 2] for word in line.split()}
    is_balanced = sum(map(lines[at].count, "([{")) == sum(map(lines[at].count, ")]}"))
    if at < bar and lines[at][:1].isspace() and is_balanced and nearby.isdisjoint(CONNECTIVES):
        return Cut(range(at, at + 1), damaged=figure)
    return Cut(figure, words=frozenset({name}))


def mentions(line: str, words: frozenset[str]) -> bool:
    return not words.isdisjoint((*_TOKEN.findall(line), *line.replace(",", " ").split()))
