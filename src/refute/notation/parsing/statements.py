"""The bodies of sections: inference rules, the clauses of functions, theorems and examples."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from refute.core.calculus import Judgment, Rule, Theorem
from refute.core.errors import Place, RefuteError, suggest
from refute.core.logic import Call, Formula, Implies, conjoin, conjuncts, free_metas
from refute.notation.grammar.expansions import conclusion_symbol
from refute.notation.parsing.parser import NoReading, Parser, Unfinished
from refute.notation.parsing.spelling_out import refuse_freshness, with_freshness
from refute.notation.parsing.trees import Mode
from refute.notation.text.outline import SECTIONS, Section, name_at
from refute.notation.text.source import (
    content,
    first_word,
    listed,
    part,
    read_cite,
    split_attributes,
)
from refute.notation.text.tokens import CONNECTIVES, DOTS, OPENERS, QUANTIFIERS, Token, depths

RULE_BAR = re.compile(r"[-─—]{3,}(?=$|[\s\w%])")
THEOREM_BAR = re.compile(r"[=═]{3,}(?=$|[\s\w%])")
_MAX_MERGED = 12
_MAX_PREMISES = 200
_MAX_CONTINUATIONS = 50


def read_rules(parser: Parser, judgment: Judgment, lines: Sequence[Place]) -> Iterator[Rule]:
    _check_layout(parser, lines, THEOREM_BAR, "a rule's bar is made of `-`, as in `------ Name`")
    start = 0
    for index, line in enumerate(lines):
        if not (bar := RULE_BAR.match(content(line))):
            continue
        label, attributes = split_attributes(part(line, bar.end()), "any")
        name = name_at(label, "rule")
        premises = _formulas(parser, lines[start:index], "rule")
        if index + 1 == len(lines) or RULE_BAR.match(content(lines[index + 1])):
            raise RefuteError(f"`{name}` has no conclusion", label, "write it under the bar")
        first, (conclusion, start) = start, _conclusion(parser, judgment, lines, index + 1)
        known = [meta.name for meta in free_metas(conclusion, *premises)]
        arbitrary = [word for attribute in attributes for word in listed(attribute.value)]
        for attribute in attributes:
            if not attribute.value.width:
                raise RefuteError("`%any` names nothing", attribute.place, "write `%any A`")
        for word in arbitrary:
            if content(word) not in known:
                hint = suggest(content(word), known, "metavariables")
                raise RefuteError(f"`{content(word)}` is not in this rule", word, hint)
        calls = [call for call in conjuncts(conclusion) if isinstance(call, Call)]
        for number, call in enumerate(calls, 1):
            own = _freshly(parser, judgment, premises, call, label)
            used = [meta.name for meta in free_metas(call, *own)]
            yield Rule(
                f"{name}-{number}" if calls[1:] else name,
                own,
                call.args,
                tuple(content(word) for word in arbitrary if content(word) in used),
                label,
                lines=tuple(lines[first:start]),
            )
    if start < len(lines):
        hint = "a rule is its premises, a bar with its name (`------ Name`), and one conclusion"
        raise RefuteError("this line belongs to no rule", lines[start], hint)


def read_clauses(parser: Parser, function: Judgment, lines: Sequence[Place]) -> Iterator[Rule]:
    _check_layout(
        parser, lines, RULE_BAR, "a function has one clause to a line: `f(A) = B  if  PREMISE`"
    )
    start = 0
    while start < len(lines):
        first, (clause, start) = start, _conclusion(parser, function, lines, start)
        premises = conjuncts(clause.left) if isinstance(clause, Implies) else ()
        head = clause.right if isinstance(clause, Implies) else clause
        assert isinstance(head, Call)
        premises = _freshly(parser, function, premises, head, lines[first])
        yield Rule("", premises, head.args, place=lines[first], lines=tuple(lines[first:start]))


def _freshly(
    parser: Parser, judgment: Judgment, premises: Sequence[Formula], head: Call, place: Place
) -> tuple[Formula, ...]:
    inputs = [(head.args[n], judgment.sorts[n]) for n in judgment.inputs]
    return with_freshness(parser.syntax, premises, inputs, place)


def _check_layout(
    parser: Parser, lines: Sequence[Place], wrong_bar: re.Pattern[str], hint: str
) -> None:
    for line in lines:
        word = first_word(line)[0]
        if content(word) in SECTIONS and content(word) not in parser.lexer.terminals:
            raise RefuteError(
                f"`{content(word)}` is indented", word, "keywords start at the left margin"
            )
        if wrong_bar.match(content(line)):
            raise RefuteError("this bar does not belong here", line, hint)


def _conclusion(
    parser: Parser, judgment: Judgment, lines: Sequence[Place], start: int
) -> tuple[Formula, int]:
    """Read the conclusion or clause that starts on a line, and say where the next thing starts."""
    end, unfinished = start + 1, None
    for _ in range(_MAX_CONTINUATIONS):
        while (
            judgment.kind == "function" and end < len(lines) and _goes_on(lines[start], lines[end])
        ):
            end += 1
        try:
            tokens = parser.lexer.tokens(lines[start:end])
            return parser.formula(tokens, start=conclusion_symbol(judgment.name)), end
        except Unfinished as error:
            unfinished = unfinished or error
            if end == len(lines) or RULE_BAR.match(content(lines[end])):
                raise unfinished from None
            if (
                lines[end].line > lines[end - 1].line + 1
                and lines[end].column <= lines[start].column
            ):
                raise unfinished from None
            end += 1
        except NoReading as error:
            if several := _side_by_side(parser, judgment, lines[start:end]):
                return several, end
            is_indented = lines[end - 1].column > lines[start].column
            raise (error if is_indented else unfinished or error) from None
    message = f"this is still not finished after {_MAX_CONTINUATIONS} lines"
    raise RefuteError(message, lines[start], "put more of it on each line")


def _side_by_side(parser: Parser, judgment: Judgment, lines: Sequence[Place]) -> Formula | None:
    """Several conclusions under one bar."""
    try:
        pieces = _pieces(parser.lexer.tokens(lines))
        if judgment.kind == "function" or len(pieces) < 2:
            return None
        return conjoin(parser.formula(p, start=conclusion_symbol(judgment.name)) for p in pieces)
    except NoReading:
        return None


def _goes_on(first: Place, line: Place) -> bool:
    word = content(first_word(line)[0])
    return word in CONNECTIVES or (word in ("if", "otherwise") and line.column > first.column)


def read_premises(
    parser: Parser, lines: Sequence[Place], mode: Mode = "rule"
) -> tuple[Formula, ...]:
    """Those of a theorem or a goal."""
    formulas = _formulas(parser, lines, mode)
    for line in lines[:1]:
        refuse_freshness(formulas, line)
    return formulas


def _formulas(parser: Parser, lines: Sequence[Place], mode: Mode) -> tuple[Formula, ...]:
    """They stand a line or two spaces apart, unless they only make sense joined."""
    pieces = _pieces(parser.lexer.tokens(lines))
    if len(pieces) > _MAX_PREMISES:
        message = f"there are more than {_MAX_PREMISES} premises here"
        raise RefuteError(message, pieces[_MAX_PREMISES][0].place, "move some to another judgment")
    readings: dict[int, tuple[Formula, ...]] = {0: ()}
    errors: dict[int, NoReading] = {}
    pending = [(0, 1)] if pieces else []
    while pending and len(pieces) not in readings:
        start, end = pending.pop()
        if end < len(pieces) and end - start < _MAX_MERGED:
            pending.append((start, end + 1))
        try:
            formula = parser.formula([token for p in pieces[start:end] for token in p], mode)
        except NoReading as error:
            errors.setdefault(start, error)
            if not isinstance(error, Unfinished) and pending[-1:] == [(start, end + 1)]:
                pending.pop()
            continue
        if end not in readings:
            readings[end] = (*readings[start], formula)
            pending.append((end, end + 1))
    if len(pieces) not in readings:
        raise errors[max(errors)]
    return readings[len(pieces)]


def _pieces(tokens: Sequence[Token]) -> list[list[Token]]:
    pieces = [[token] for token in tokens[:1]]
    in_binder = False
    for (before, token), depth in zip(pairwise(tokens), depths(tokens), strict=False):
        in_binder = before.text in QUANTIFIERS or (in_binder and before.text != ".")
        gap = token.place.column - before.place.column - before.place.width
        is_apart = token.place.line != before.place.line or gap >= 2
        is_joined = before.text in (*CONNECTIVES, *OPENERS, "not", ".") or token.text in CONNECTIVES
        is_joined |= before.text in DOTS or token.text in DOTS
        if is_apart and not (is_joined or in_binder) and depth <= 0:
            pieces.append([])
        pieces[-1].append(token)
    return pieces


def read_theorem(parser: Parser, section: Section) -> Theorem:
    label, attributes = split_attributes(section.heading, "cite", "expect", "decidable")
    name, lines = name_at(label, section.keyword), section.lines
    is_example = section.keyword == "example"
    _check_layout(parser, lines, RULE_BAR, "a theorem's bar is made of `=`, as in `======`")
    bars = [index for index, line in enumerate(lines) if THEOREM_BAR.match(content(line))]
    for index in bars:
        if is_example or index != bars[0] or content(lines[index]).strip("=═"):
            hint = "a theorem has one bar, alone on its line, and an example has none"
            raise RefuteError("this bar does not belong here", lines[index], hint)
    above, below = (lines[: bars[0]], lines[bars[0] + 1 :]) if bars else ((), lines)
    if not below:
        raise RefuteError(f"`{name}` has no conclusion", label, "write a formula under it")
    hypotheses = read_premises(parser, above)
    claims = read_premises(parser, below, "goal" if is_example else "rule")
    if len(claims) > 1 and not bars and not is_example:
        hint = "put a bar of `===` between hypotheses and conclusion, or join these with `and`"
        raise RefuteError(f"`{name}` has several formulas and no bar", label, hint)
    conclusion = conjoin(claims)
    for attribute in attributes:
        if attribute.name == "decidable" and attribute.value.width:
            raise RefuteError("`%decidable` takes no value", attribute.value, "remove this")
    expected = all(read_truth(a.value) for a in attributes if a.name == "expect")
    cite = read_cite(attributes)
    decidable = any(attribute.name == "decidable" for attribute in attributes)
    return Theorem(
        name, hypotheses, conclusion, cite, expected, is_example, label, decidable, lines=lines
    )


def read_truth(place: Place) -> bool:
    if content(place) not in ("true", "false"):
        raise RefuteError("expected `true` or `false`", place, "write `expect false`")
    return content(place) == "true"
