"""Every number that steers the random search. Zero switches a heuristic off.

A chance is out of 256. A budget is a rough number of rules.
"""

from dataclasses import dataclass

from cython import cclass, double, final
from cython import int as i32


@final
@cclass
@dataclass(frozen=True)
class Tuning:
    # One attempt
    least_steps: i32 = 150  # the steps that any attempt is allowed
    steps_per_size: i32 = 30  # and those for each unit of its budget
    ticks_per_step: i32 = 600  # the most work that those may take
    retries: i32 = 3  # rules with premises to try for one goal
    overdraft: i32 = 8  # how far below nothing a budget may go
    free_nesting: i32 = 48  # the depth past which a step costs more
    inventions: i32 = 6  # terms to try for an unknown that goals wait for

    # Heuristics of the generator
    planting: i32 = 200  # the greatest chance to start from a shape that a rule looks for
    planting_tries: i32 = 3
    copying: i32 = 186  # the chance that a leaf is the term that a substitution puts in
    stretching: i32 = 56  # the chance of a list as long as a number that the rules mention
    reflexivity: i32 = 200  # the greatest chance to relate a term to itself
    inverting: i32 = 128  # the chance to run a recursive relation back from its result
    using_names: i32 = 190  # the chance to look up the newest name, if it is still unused
    annotating: i32 = 145  # the chance to build an annotation while a bound name is unused
    repeating: i32 = 30  # the chance that an invented term is an earlier one
    thrift: double = 1  # 1 to favour the rules that have finished such goals cheaply

    # What the cases of a batch have in common
    swarming: i32 = 192  # the chance that a batch does without some productions
    shunned: double = 0.004  # the weight of those
    scarcity: i32 = 140  # the chance that it seldom uses rules that relate anything
    scarce: double = 0.06  # the weight of those
    favouring: i32 = 128  # the chance that it leans toward three rules that few cases use
    favoured: double = 4  # the weight of those
    balancing: double = 6  # the most weight that makes up for how seldom a rule succeeds
    batch_attempts: i32 = 40
    batch_steps: i32 = 6_000

    # Cases from cases
    varying: double = 0.35  # the work on varying old cases, for each unit on new ones
    varied_size: i32 = 70  # the largest case to keep for that
    following: double = 0.25  # the most of the work that goes to states which programs reach
    followed_steps: i32 = 8
    followed_size: i32 = 150
    one_long_run_in: i32 = 25  # the other cases follow a reduction for its first steps only
