"""Every state that a term can reach, and the steps between them."""

from refute.check.asking.running import NAMING_FUEL, ending_of
from refute.check.evidence.contractions import marked_step
from refute.check.evidence.explain import step_of
from refute.check.results import Edge, Graph, State
from refute.compiled import INTERACTIVE
from refute.core.calculus import Calculus, Judgment
from refute.core.terms import Term, size
from refute.reference import Interpreter
from refute.search.stepping import stepper_of

_LARGEST_STEPPED = 400


def graph(calculus: Calculus, step: Judgment, start: tuple[Term, ...], limit: int) -> Graph:
    """Nearest states first. One whose steps are not all shown ends in `limit` or `unknown`."""
    stepper, interpreter = stepper_of(calculus, step), Interpreter(calculus, NAMING_FUEL)
    numbers: dict[tuple[tuple[Term, ...], bool], int] = {(start, False): 0}
    pending, states, edges = [(start, False, 0)], [], []
    for number, (state, is_result, distance) in enumerate(pending):
        is_stepped = not is_result and sum(map(size, state)) <= _LARGEST_STEPPED
        answers, complete = stepper.query.answers(state, INTERACTIVE) if is_stepped else ([], True)
        ending = None if complete else "unknown"
        for answer in answers:
            result = calculus.syntax.presentable((*state, *answer))[len(state) :]
            after = stepper.unwrapped(result)
            key = (after or result, after is None)
            if key not in numbers and len(numbers) == limit:
                ending = "limit"
                continue
            if numbers.setdefault(key, len(numbers)) == len(pending):
                pending.append((*key, distance + 1))
            edges.append(
                Edge(number, numbers[key], step_of(interpreter, step, state, result).rules)
            )
        if not (answers or ending):
            ending = (
                "normal" if is_result else ending_of(calculus, state) if is_stepped else "limit"
            )
        states.append(State(marked_step(calculus, state, " ;; ", (), None).term, distance, ending))
    return Graph(tuple(states), tuple(edges))
