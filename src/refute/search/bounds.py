"""The integers worth trying, and what a bound on height leaves out besides."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from refute.core.logic import ARITHMETIC, MAX_INTEGER_BITS, And, Const, Pattern, constants_in
from refute.core.syntax import Syntax
from refute.core.terms import as_integer
from refute.lower.clauses import Clause, Relation, top_tag
from refute.search.cases import Judge

SMALL_INTEGERS = (0, 1, 2, -1)


def relations_of(judge: Judge) -> list[Relation]:
    """The claim as a relation, and all that it calls."""
    engine, claim = judge.engine, judge.claim
    whole = engine.program.auxiliary(claim.metas, And((*claim.hypotheses, claim.conclusion)))
    return [whole, *map(engine.program.__getitem__, sorted(engine.calls.reachable(whole.name)))]


def notable_integers(judge: Judge) -> list[int]:
    """Those that are written, and their neighbours: a comparison changes between the two."""
    clauses = [clause for relation in relations_of(judge) for clause in relation.clauses]
    constants = constants_in(*(pattern for clause in clauses for pattern in clause.patterns))
    constants += [number for clause in clauses for number in _worked_out(judge, clause)]
    written = sorted({n for n in constants if type(n) is int}, key=lambda n: (abs(n), n))
    return list(dict.fromkeys(n + step for step in (0, 1, -1) for n in written))


def _worked_out(judge: Judge, clause: Clause) -> list[int]:
    """The values of arithmetic on constants alone, as in `1024 * 1024`."""
    values: dict[Pattern, int] = {}
    for goal in clause.goals:
        if operation := ARITHMETIC.get(judge.engine.program[goal.relation].operator or ""):
            left, right = (
                as_integer(a.term) if isinstance(a, Const) else values.get(a) for a in goal.args[:2]
            )
            result = None if left is None or right is None else operation(left, right)
            if result is not None and result.bit_length() <= MAX_INTEGER_BITS:
                values[goal.args[2]] = result
    return list(values.values())


def counted_tags(judge: Judge) -> set[str]:
    """The productions for which some rule adds one, as for each item of a list."""
    return {
        tag
        for relation in relations_of(judge)
        for clause in relation.clauses
        if any(goal.relation == "primitive +" and Const(1) in goal.args for goal in clause.goals)
        for tag in filter(None, map(top_tag, clause.head))
    }


def among(integers: Iterable[int]) -> str:
    runs = groupby(enumerate(sorted(integers)), key=lambda entry: entry[1] - entry[0])
    texts = []
    for _, entries in runs:
        run = [str(number) for _, number in entries]
        texts += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    return f"integers among {', '.join(texts)}"


def list_limit(syntax: Syntax, sorts: Sequence[str], height: int | None) -> str | None:
    """Each item of a list is a level of its own, and so is its end."""
    level, seen, depth = set(sorts), set(sorts), 0
    while level and not any(syntax.sorts[sort].is_hidden for sort in level):
        level = {c.sort for sort in level for p in syntax.by_sort[sort] for c in p.children} - seen
        seen, depth = seen | level, depth + 1
    if not level:
        return None
    if height is None:
        return "one more counted for each item and each end of a list"
    longest = max(height - depth - 1, 0)
    return f"lists of at most {longest} item{'s' * (longest != 1)}"
