"""Judging one case of a claim: its hypotheses, and its conclusion for each of their answers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Final

from cython import bint, cclass, cfunc, declare, final
from cython import int as i32

from refute.kernel.crossing import decode_all, encode_all
from refute.kernel.goals import enter, run_goal
from refute.kernel.stack import Exhausted
from refute.kernel.state import TUPLE, Limits, Machine
from refute.kernel.tables import Function, answer_at, count_of
from refute.kernel.terms import node, push_parts

UNMET: Final = 0
UNSURE: Final = 1
HOLDS: Final = 2
UNDECIDED: Final = 3
FAILS: Final = 4
CRASHES: Final = 5  # a user's Python raised an exception


@final
@cclass
class Trial:
    hypotheses = declare(Function, visibility="public")
    cheap_hypotheses = declare(Function, visibility="public")
    """Without those that a derivation vouches for. The same function if there are none such."""
    conclusion = declare(Function, visibility="public")
    sufficient = declare(list, visibility="readonly")
    """Functions to try before the conclusion. Only their yes counts."""
    vouchers = declare(list, visibility="readonly")
    """The same for the hypotheses that a derivation vouches for."""
    most_answers = declare(i32, visibility="public")
    has_closure = declare(bint, visibility="public")
    usual: Limits
    hasty: Limits
    brief: Limits
    renaming: Limits
    utmost = declare(Limits, visibility="public")
    """If not None, the limits under which to try again a conclusion that ends unknown."""

    was_complete = declare(bint, visibility="readonly")
    """Whether the last case held, with every answer of its hypotheses."""
    values: i32
    """After a failing or undecided case: the case and the answer, as one tuple."""
    flaw = declare(object, visibility="public")
    """The smallest that has left a case unknown."""

    def __init__(self, usual: Limits) -> None:
        self.usual = usual
        self.sufficient, self.vouchers = [], []
        self.hasty = replace(usual, is_hasty=1)
        self.brief = replace(usual, steps=16)
        self.renaming = replace(usual, renamings=1_000)
        self.utmost = self.flaw = None
        self.was_complete = False
        self.values = 0

    def judge(
        self, m: Machine, case: Sequence[Any], is_built: bint, ration: i32
    ) -> tuple[int, Any]:
        """The outcome, and with a failing or undecided case its values."""
        enter(m)
        m.ration = ration
        try:
            outcome = judged(m, self, encode_all(m, case), is_built, False)
        except Exhausted:
            return UNSURE, ()
        return outcome, decode_all(m, self.values) if outcome in (UNDECIDED, FAILS) else ()


@cfunc
def is_costly(trial: Trial) -> bint:
    return trial.cheap_hypotheses is not trial.hypotheses


@cfunc
def judged(m: Machine, trial: Trial, case: i32, is_built: bint, is_brief: bint) -> i32:
    """`is_brief` follows a reduction in the hypotheses for its first steps only."""
    m.flaw = None
    outcome = _outcome(m, trial, case, is_built or _is_vouched(m, trial, case), is_brief)
    if outcome == CRASHES and is_built and is_costly(trial):
        # The function may rely on a hypothesis that was skipped.
        return judged(m, trial, case, False, is_brief)
    if m.flaw is not None and outcome in (UNSURE, UNDECIDED):  # noqa: SIM102
        if trial.flaw is None or m.flaw.size < trial.flaw.size:
            trial.flaw = m.flaw
    return outcome


@cfunc
def _is_vouched(m: Machine, trial: Trial, case: i32) -> bint:
    for function in trial.vouchers:
        if run_goal(m, function, case, trial.hasty):
            return True
    return False


@cfunc
def _outcome(m: Machine, trial: Trial, case: i32, is_built: bint, is_brief: bint) -> i32:
    hypotheses: Function = trial.cheap_hypotheses if is_built else trial.hypotheses
    trial.was_complete = False
    answers = run_goal(m, hypotheses, case, trial.brief if is_brief else trial.usual)
    if is_brief and trial.has_closure and not answers and m.doubts.count and m.crash is None:
        answers = run_goal(m, hypotheses, case, trial.usual)
    m.ration = 0
    if m.crash is not None:
        return CRASHES
    is_complete: bint = not m.doubts.count or (answers != 0 and not hypotheses.outputs)
    if not answers:
        return UNMET if is_complete else UNSURE
    for index in range(min(count_of(m, answers), trial.most_answers)):
        trial.values = with_answer(m, hypotheses, case, answer_at(m, answers, index))
        outcome = _concluded(m, trial, trial.usual)
        if outcome == UNDECIDED and m.renamings < 0:
            outcome = _concluded(m, trial, trial.renaming)
        if outcome == UNDECIDED and trial.utmost is not None:
            outcome = _concluded(m, trial, trial.utmost)
        if outcome != HOLDS:
            return outcome
    trial.was_complete = is_complete and count_of(m, answers) <= trial.most_answers
    return HOLDS


@cfunc
def with_answer(m: Machine, function: Function, case: i32, answer: i32) -> i32:
    start: i32 = m.stack.count
    push_parts(m, case)
    if function.outputs == 1:
        m.stack.push(answer)
    else:
        push_parts(m, answer)
    return node(m, TUPLE, start)


@cfunc
def _concluded(m: Machine, trial: Trial, limits: Limits) -> i32:
    for function in trial.sufficient:
        if run_goal(m, function, trial.values, trial.hasty if limits is trial.usual else limits):
            return HOLDS
    holds = run_goal(m, trial.conclusion, trial.values, limits)
    if m.crash is not None:
        return CRASHES
    return HOLDS if holds else UNDECIDED if m.doubts.count else FAILS
