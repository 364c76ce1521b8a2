"""Saying why a call has no meaning."""

from itertools import combinations

from refute.compiled import Flaw, engine_of
from refute.core.calculus import Calculus
from refute.core.logic import And, Apply, Const, Equal, Formula, Meta, Not, Subst, free_metas, walk
from refute.notation import show_pattern, show_term
from refute.search.cases import Assignment
from refute.search.claims import Claim


def describe_flaw(calculus: Calculus, flaw: Flaw) -> str:
    if isinstance(flaw.call, Apply) and (gap := calculus.judgments[flaw.call.function].undefined):
        return str(gap)
    call = show_pattern(calculus, flaw.call)
    if not isinstance(flaw.call, Subst):
        first, second = (show_term(calculus, result) for result in flaw.results)
        return f"a function has one result, but `{call}` is both `{first}` and `{second}`"
    if isinstance(value := flaw.call.value, Const) and type(value.term) is str:
        return f"`{call}` is no term: a row in it would have one label twice"
    return f"`{call}` is no term: the name also stands where only a name can"


def chosen_twice(calculus: Calculus, claim: Claim, values: Assignment) -> Flaw | None:
    """A function may make up any new name, but a counterexample cannot have it make up two."""
    engine, parts = engine_of(calculus), walk(*claim.hypotheses, claim.conclusion)
    calls = [p for p in parts if isinstance(p, Apply) and set(free_metas(p)) <= values.keys()]
    for first, second in combinations(calls, 2):
        function = engine.program[first.function]
        if first.function == second.function and engine.new_names.in_answers(
            function, function.inputs
        ):
            args = [Meta(f"given {n}", function.sorts[n]) for n in function.inputs]
            results = [Meta(f"result {n}", function.sorts[-1]) for n in range(2)]
            same = [
                Equal(*pair)
                for call in (first, second)
                for pair in zip(args, call.args, strict=True)
            ]
            both: tuple[Formula, ...] = (
                *same,
                *map(Equal, results, (first, second)),
                Not(Equal(*results)),
            )
            found, _ = engine.query(And(both), list(values), (*args, *results)).answers(
                list(values.values())
            )
            for answer in map(calculus.syntax.presentable, found[:1]):
                return Flaw(Apply(first.function, tuple(map(Const, answer[:-2]))), answer[-2:])
    return None
