"""What each token is, by the calculus's own notation."""

import re
from collections.abc import Iterator

from refute.core.calculus import Calculus
from refute.lsp.analysis import Analysis
from refute.lsp.buffer import Buffer
from refute.notation.text.outline import DECLARATIONS, SECTIONS
from refute.notation.text.tokens import KEYWORDS, WORD

KINDS = (
    *("comment", "string", "decorator", "keyword", "function"),
    *("variable", "enumMember", "operator", "number"),
)
OTT_KEYWORDS = (
    *("metavar", "indexvar", "grammar", "subrules", "contextrules", "substitutions", "freevars"),
    *("embed", "parsing", "defns", "defn", "funs", "fun", "homs"),
)
_RULES_LINE = re.compile(
    rf"(?P<keyword>{'|'.join((*SECTIONS, 'calculus', 'theorems of'))})\b"
    r" *(?P<function>\w[\w'′+*-]*)?"
    r"(?: +(?P<keyword_>extends)\b)?"
    rf"|\s+(?P<keyword__>{'|'.join(DECLARATIONS)})\b"
    r"|\s*(?P<operator>[-─—=═]{3,}) *(?P<function_>[^\s%/]+)?"
)
_OTT_LINE = re.compile(
    rf"\s*(?:(?P<comment>%.*)|(?P<keyword>{'|'.join(OTT_KEYWORDS)})\b"
    r"|(?P<operator>-{3,}) *(?::: *(?P<function>\S+))?)"
)
_RULES_ASIDE = r'(?P<comment>//.*)|(?P<string>"[^"]*")|(?P<decorator>(?<!\S)%[A-Za-z]\w*)|'
_HOM = re.compile(r"\{\{(?!\{).*?\}\}|^>>.*?^<<", re.DOTALL | re.MULTILINE)

Span = tuple[int, int, str]


def token_pattern(calculus: Calculus | None, is_ott: bool = True) -> re.Pattern[str]:
    terminals = calculus.syntax.terminals if calculus else ()
    signs = sorted((t for t in terminals if not WORD.fullmatch(t)), key=len, reverse=True)
    operators = "|".join(map(re.escape, ("::=", *signs)))
    own = rf"(?P<word>{WORD.pattern})|(?P<number>[0-9]+)|(?P<operator>{operators})"
    return re.compile(own if is_ott else _RULES_ASIDE + own)


def semantic_tokens(buffer: Buffer, analysis: Analysis) -> list[int]:
    """Five numbers a token, each position counted from the token before, as the protocol has it."""
    data, last_line, last_start = list[int](), 0, 0
    for number, spans in enumerate(_spans(buffer, analysis)):
        line, start, done = buffer.lines[number], 0, 0
        for first, last, kind in sorted(spans):
            start, done = start + buffer.units(line[done:first]), first
            shift = start - last_start if number == last_line else start
            data += [
                number - last_line,
                shift,
                buffer.units(line[first:last]),
                KINDS.index(kind),
                0,
            ]
            last_line, last_start = number, start
    return data


def _spans(buffer: Buffer, analysis: Analysis) -> Iterator[list[Span]]:
    def blanked(found: re.Match[str]) -> str:
        return re.sub(".", "\0", found[0])

    text = _HOM.sub(blanked, buffer.text) if buffer.is_ott else buffer.text
    calculus = analysis.calculus_at(buffer, 1)
    pattern = token_pattern(calculus, buffer.is_ott)
    for number, line in enumerate(text.split("\n"), 1):
        if line.startswith(("calculus", "theorems")):
            calculus = analysis.calculus_at(buffer, number)
            pattern = token_pattern(calculus, buffer.is_ott)
        start = (_OTT_LINE if buffer.is_ott else _RULES_LINE).match(line)
        groups = [name for name, text in start.groupdict().items() if text] if start else []
        spans = [(*start.span(name), name.rstrip("_")) for name in groups if start]
        rest = start.end() if start else 0
        spans += [(*found.span(), "string") for found in re.compile("\0+").finditer(line, rest)]
        for found in pattern.finditer(line, rest):
            kind = _word_kind(calculus, found[0]) if found["word"] else found.lastgroup
            spans += [(*found.span(), kind)] if kind else []
        yield spans


def _word_kind(calculus: Calculus | None, word: str) -> str | None:
    if word in (*KEYWORDS, "of", "if", "otherwise"):
        return "keyword"
    if calculus and word in calculus.syntax.terminals:
        return "enumMember"
    return "variable" if calculus and calculus.syntax.root_of(word) else None
