"""A batch of random cases, from making them to counting them. Only a failure leaves the kernel."""

from collections.abc import Iterable
from typing import Any, Final

from cython import bint, cclass, cfunc, declare, final
from cython import int as i32
from cython import longlong as i64

from refute.kernel.building import AS_IT_IS, Plan, build
from refute.kernel.closures import push_unwrapped
from refute.kernel.corpus import Corpus, any_kept, offer, promising, revived
from refute.kernel.crossing import decode_all, encode_all, is_full
from refute.kernel.generator import Generator
from refute.kernel.goals import clear_fired, enter, push_fired, run_goal
from refute.kernel.judging import CRASHES, FAILS, HOLDS, UNDECIDED, UNMET, Trial, is_costly, judged
from refute.kernel.noticing import kinds_in, notice_binders, start_noticing
from refute.kernel.stack import Exhausted, Stack
from refute.kernel.state import TUPLE, Machine, stacked
from refute.kernel.tables import Function, answer_at, count_of
from refute.kernel.tallies import Counts, Seen, add_one, count_case, is_new
from refute.kernel.terms import child, node, push_parts, size_of, width_of

STEPS_PER_ATTEMPT: Final = 5
CASES_TO_GO_BY: Final = 30
LEAST_RATION: Final = 10_000


@final
@cclass
class Hunt:
    generator: Generator
    trial: Trial
    counts = declare(Counts, visibility="readonly")
    seen: Seen
    corpus = declare(Corpus, visibility="readonly")
    step: Function
    stepped: Stack
    """The roots that a step takes."""
    wrappers: Stack
    following: i64
    well_spent: i64
    ticks = declare(i64, visibility="readonly")
    attempts = declare(i64, visibility="readonly")
    successes = declare(i64, visibility="readonly")
    """The attempts that gave a new case which met the hypotheses."""
    last_success = declare(i64, visibility="readonly")
    uses = declare(Stack, visibility="readonly")
    """How often each rule was applied in those."""
    made = declare(list, visibility="public")
    """If not None, it gets each such case, and whether its derivation is sure."""
    supplied = declare(list, visibility="readonly")
    """Cases to try before any is made. They may leave some roots to the generator."""
    repeats = declare(i64, visibility="readonly")
    case: i32
    parent: Stack
    edited: i32
    donor: i32
    is_direct: bint
    """Whether the last case was made, and not reached by running one."""

    def __init__(self, generator: Generator, trial: Trial, is_aimed_at: Iterable[int]) -> None:
        self.generator = generator
        self.trial = trial
        self.corpus = Corpus(generator.tuning, Stack(is_aimed_at))
        self.parent = Stack()
        self.supplied = []
        self.repeats = 0
        self.counts = Counts(self.corpus.is_aimed_at.count)
        self.uses = Stack([0] * self.corpus.is_aimed_at.count)
        self.seen = Seen()
        self.step = self.made = None  # type: ignore[assignment]
        self.following = self.well_spent = self.ticks = 0
        self.attempts = self.successes = self.last_success = 0

    def follow(self, step: Function, stepped: Iterable[int], wrappers: Iterable[int]) -> None:
        """Also try the states that this reduction reaches."""
        self.step = step
        self.stepped = Stack(stepped)
        self.wrappers = Stack(wrappers)

    def batch(self, m: Machine, plan: Plan, varies: bint, attempts: i32) -> tuple[int, Any, Any]:
        """It ends early at a failure, with its values, or at a crash, with its case.

        Last comes what would make that case again, if it was made: its choices, and what it edits.
        """
        g, outcome = self.generator, UNMET
        start, steps = m.ticks, g.steps
        enter(m)
        for _ in range(attempts):
            try:
                outcome = _try_one(m, self, plan, varies, self.ticks + m.ticks - start)
            except Exhausted:
                enter(m)
            if outcome in (FAILS, CRASHES) or g.steps - steps > g.tuning.batch_steps:
                break
            if is_full(m):
                enter(m)
        self.ticks += m.ticks - start
        if outcome not in (FAILS, CRASHES):
            return outcome, (), None
        values = decode_all(m, self.trial.values if outcome == FAILS else self.case)
        if not self.is_direct:
            return outcome, values, None
        parent = decode_all(m, self.edited) if self.edited else None
        donor = decode_all(m, self.donor) if self.donor > 0 else self.donor
        return outcome, values, (bytes(g.choices.drawn.listed()), parent, donor)


@cfunc
def _try_one(m: Machine, hunt: Hunt, plan: Plan, varies: bint, ticks: i64) -> i32:
    g = hunt.generator
    hunt.attempts += 1
    g.steps += STEPS_PER_ATTEMPT
    parent, donor = 0, 0
    if hunt.supplied:
        parent, donor = encode_all(m, hunt.supplied.pop()), AS_IT_IS
    elif varies:
        # Edits of one parent share most of their subgoals, whose answers are then in the tables.
        if not hunt.parent.count or hunt.attempts % g.tuning.litter == 0:
            hunt.parent = promising(hunt.corpus, g.choices)
        parent = revived(m, hunt.parent)
        if g.choices.happens(g.tuning.crossing):
            donor = revived(m, any_kept(hunt.corpus, g.choices))
    start, m.ration = m.ticks, _ration(hunt)
    case = build(m, g, plan, parent, donor, hunt.trial.hasty)
    m.ration, hunt.edited, hunt.donor = 0, parent, donor
    if not case:
        return UNMET
    if not is_new(m, hunt.seen, case):
        hunt.repeats += 1
        return UNMET
    hunt.is_direct = True
    outcome = _judge(m, hunt, case, g.is_sure, True)
    if outcome in (HOLDS, UNDECIDED):
        hunt.successes += 1
        hunt.well_spent += m.ticks - start
        hunt.last_success = hunt.attempts
        for index in range(g.applied.count):
            add_one(hunt.uses, g.applied.items[index])
        if hunt.made is not None:
            hunt.made.append((decode_all(m, case), g.is_sure))
    if outcome == HOLDS and hunt.step is not None and hunt.following < g.tuning.following * ticks:
        hunt.is_direct = False
        start = m.ticks
        outcome = _follow(m, hunt, case)
        hunt.following += m.ticks - start
    return outcome


@cfunc
def _ration(hunt: Hunt) -> i64:
    """A hypothesis that loops would take most of the work, and give no case."""
    tuning = hunt.generator.tuning
    is_free: bint = hunt.successes < CASES_TO_GO_BY or hunt.attempts % tuning.one_long_run_in == 0
    if not tuning.patience:
        return 0
    usual: i64 = LEAST_RATION + tuning.patience * hunt.well_spent // max(hunt.successes, 1)
    return 20 * usual + hunt.ticks // 64 if is_free else usual


@cfunc
def _judge(m: Machine, hunt: Hunt, case: i32, is_built: bint, is_counted: bint) -> i32:
    g, counts = hunt.generator, hunt.counts
    clear_fired(m)
    # A program that runs for long mostly repeats itself, on ever larger terms.
    is_brief: bint = hunt.attempts % g.tuning.one_long_run_in != 0
    hunt.case = case
    start_noticing(m, kinds_in(g.tuning))
    m.ration = _ration(hunt) if is_counted else 0
    outcome = judged(m, hunt.trial, case, is_built, is_brief)
    m.noticing = 0
    if outcome == FAILS and is_built and is_counted and is_costly(hunt.trial):
        outcome = _rejudged(m, hunt.trial, case)
    if is_counted:
        count_case(m, counts, outcome, case, hunt.trial.values)
    if outcome not in (HOLDS, FAILS):
        return outcome
    rules: i32 = m.stack.count
    push_fired(m)
    for index in range(g.applied.count if hunt.is_direct else 0):
        if not m.stack.holds(g.applied.items[index], rules):
            m.stack.push(g.applied.items[index])
    if outcome == HOLDS and g.tuning.varying and size_of(m, case) <= g.tuning.varied_size:
        m.noticing = kinds_in(g.tuning)
        for index in range(width_of(m, case)):
            notice_binders(m, child(m, case, index))
        offer(m, hunt.corpus, g.choices, case, rules)
        m.noticing = 0
    for index in range(rules, m.stack.count if is_counted else rules):
        add_one(counts.rules, stacked(m, index))
    m.stack.count = rules
    return outcome


@cfunc
def _rejudged(m: Machine, trial: Trial, case: i32) -> i32:
    """A derivation may have vouched wrongly. But that a search misses it is no sign of that."""
    values, m.ration = trial.values, 0
    is_wrong: bint = judged(m, trial, case, False, False) == UNMET
    trial.values = values
    return UNMET if is_wrong else FAILS


@cfunc
def _follow(m: Machine, hunt: Hunt, case: i32) -> i32:
    """Some bugs only show in states that a program reaches, and that no one would write."""
    tuning, trial = hunt.generator.tuning, hunt.trial
    outcome: i32 = HOLDS
    for _ in range(tuning.followed_steps):
        case = _successor(m, hunt, case)
        if not case or size_of(m, case) > tuning.followed_size or not is_new(m, hunt.seen, case):
            break
        # Costly hypotheses are only checked if it matters. Until then the case is not counted.
        outcome = _judge(m, hunt, case, True, False) if is_costly(trial) else FAILS
        if outcome == FAILS:
            outcome = _judge(m, hunt, case, False, True)
        if outcome != HOLDS:
            break
    return outcome


@cfunc
def _successor(m: Machine, hunt: Hunt, case: i32) -> i32:
    start: i32 = m.stack.count
    for index in range(hunt.stepped.count):
        m.stack.push(child(m, case, hunt.stepped.items[index]))
    answers = run_goal(m, hunt.step, node(m, TUPLE, start), hunt.trial.usual)
    # Only the claim's own calls count, and this step was the search's idea.
    if not answers or m.crash is not None:
        return 0
    count = count_of(m, answers)
    answer = answer_at(m, answers, hunt.generator.choices.below(count) if count > 1 else 0)
    push_parts(m, case)
    state = push_unwrapped(m, hunt.wrappers, answer)
    if state < 0:
        m.stack.count = start
        return 0
    for index in range(hunt.stepped.count):
        m.stack.items[start + hunt.stepped.items[index]] = stacked(m, state + index)
    m.stack.count = state
    return node(m, TUPLE, start)
