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
    least_steps: i32 = 110  # the steps that any attempt is allowed
    steps_per_size: i32 = 30  # and those for each unit of its budget
    ticks_per_step: i32 = 600  # the most work that those may take
    steps_per_kept: i32 = 3  # and those for each production that an edit keeps
    retries: i32 = 3  # rules with premises to try for one goal
    overdraft: i32 = 8  # how far below nothing a budget may go
    most_spins: i32 = 3  # nested rules for a side condition that take no known term apart
    free_nesting: i32 = 48  # the depth past which a step costs more
    inventions: i32 = 6  # terms to try for an unknown that goals wait for

    # Heuristics of the generator
    planting: i32 = 200  # the greatest chance to start from a shape that a rule looks for
    planting_tries: i32 = 3
    copying: i32 = 186  # the chance that a leaf is the term that a substitution puts in
    stretching: i32 = 100  # the chance of a list as long as a number that the rules mention
    reflexivity: i32 = 200  # the greatest chance to relate a term to itself
    inverting: i32 = 128  # the chance to run a recursive relation back from its result
    using_names: i32 = 190  # the chance to look up the newest name, if it is still unused
    annotating: i32 = 145  # the chance to build an annotation while a bound name is unused
    repeating: i32 = 30  # the chance that an invented term is an earlier one
    selecting: i32 = 1  # 1 to run a lookup by index at once, like one by name
    given_first: i32 = 1  # 1 to check the subterms that are there before any is built
    settling: i32 = 256  # the greatest chance to finish what a rule has left waiting
    working_out: i32 = 1  # 1 to solve sums for an operand, and keep guesses within bounds
    solving: i32 = 2  # ask Z3 each time that wrong guesses have cost as much as so many calls
    solver_ticks: i32 = 100_000
    thrift: double = 1  # 1 to favour the rules that have finished such goals cheaply

    # What the cases of a batch have in common
    swarming: i32 = 192  # the chance that a batch does without some productions
    shunned: double = 0.004  # the weight of those
    narrowing: i32 = 110  # the chance that it invents only the first few integers
    tables_first: i32 = 100  # that each hypothesis is finished before the next is begun
    scarcity: i32 = 140  # the chance that it seldom uses rules that relate anything
    scarce: double = 0.06  # the weight of those
    favouring: i32 = 128  # the chance that it leans toward three rules that few cases use
    favoured: double = 4  # the weight of those
    balancing: double = 6  # the most weight that makes up for how seldom a rule succeeds
    batch_attempts: i32 = 40
    batch_steps: i32 = 6_000

    # Cases from cases
    varying: double = 0.65  # the share of the work that goes to editing old cases
    noticing: i32 = 1733  # a bit for each of the kinds of feature
    rivals: i32 = 32  # features among which the least worn gives the next parent
    size_blindness: i32 = 20  # added to a parent's size, by which its wear is multiplied
    drifting: i32 = 16  # the chance that a case replaces a kept one that is slightly better
    dense: i32 = 0  # a bit for each kind whose best case has the most features for its size
    litter: i32 = 4  # edits of one parent in a row
    cutting: i32 = 4  # the weight of the edit that leaves a hole
    wrapping: i32 = 5  # puts a production around a part
    splicing: i32 = 3  # copies another part there
    hoisting: i32 = 1  # keeps only a part of the part
    retagging: i32 = 2  # changes the production and keeps its parts
    nudging: i32 = 128  # the chance that an edit of an integer adds or takes one
    abstracting: i32 = 160  # that a binder put around a term stands for a part of it
    doubling: i32 = 80  # that the rest of a production put around a term is copied too
    crossing: i32 = 50  # that parts may come from a second case
    echoing: i32 = 64  # that equal parts get the same edit
    loosening: i32 = 64  # that the terms of some other sort are made anew
    opening: i32 = 64  # that the leaves of some sorts are, so that they can grow as needed
    fraying: i32 = 24  # that a part of a copy is
    stacking: i32 = 24  # that there is one more edit
    dropping: i32 = 40  # that one of several roots is made anew
    recomputing: i32 = 200  # that a root is, if a hypothesis gives it as a result
    varied_size: i32 = 70  # the largest case to keep for that
    supplying: double = 0.25  # the share that goes to the strategies in generators/
    following: double = 0.25  # the most of the work that goes to states which programs reach
    followed_steps: i32 = 8
    followed_size: i32 = 150
    one_long_run_in: i32 = 25  # the other cases follow a reduction for its first steps only
    patience: i32 = 12  # and their hypotheses get so many times the work of the average case
