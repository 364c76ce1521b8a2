"""Every number that steers the random search. Zero switches a heuristic off.

A chance is out of 256, and a budget is a rough number of rules. `benchmarks/planted.py --without`
measures what each heuristic earns.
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
    steps_per_kept: i32 = 3  # and for each production that an edit keeps
    ticks_per_step: i32 = 600  # the most work that those may take
    retries: i32 = 3  # rules with premises to try for one goal
    overdraft: i32 = 8  # how far below nothing a budget may go
    most_spins: i32 = 3  # nested rules for a side condition that take no known term apart
    free_nesting: i32 = 48  # the depth past which a step costs more
    inventions: i32 = 6  # terms to try for an unknown that goals wait for
    patience: i32 = 12  # hypotheses get so many times the work of the average case
    one_long_run_in: i32 = 25  # but for these, which also follow a reduction to its end

    # The weight of a rule or a production, where the usual is 1
    finishing: double = 0.03  # for each branch, once the budget is spent
    early_leaf: double = 0.7  # without branches, when a little budget is left
    earliest_leaf: double = 0.04  # and when much is
    consuming: double = 1.5  # the least, if it takes apart what is already there
    computing: double = 0.3  # a function's recursive clause, run on an unknown
    variable: double = 3  # a variable that is in scope
    unused_variable: double = 16  # a lookup, while the innermost binder is unused
    free_variable: double = 0.2
    annotated: double = 3  # a binder whose annotation may use another that is unused
    shadowing: double = 0.4  # any other binder, while one of its sort is unused
    substituted: double = 8  # the variable that a substitution replaces
    thrift: double = 1  # 1 to favour the rules that have finished such goals cheaply

    # Heuristics of the generator
    planting: i32 = 200  # the greatest chance to start from a shape that a rule looks for
    planting_tries: i32 = 3
    copying: i32 = 186  # the chance that a leaf is the term that a substitution puts in
    stretching: i32 = 100  # of a list as long as a number in the rules, in one batch of four
    reflexivity: i32 = 200  # the greatest chance to relate a term to itself
    inverting: i32 = 128  # the chance to run a recursive relation back from its result
    using_names: i32 = 190  # to look up the newest name, if it is still unused
    annotating: i32 = 145  # to build an annotation while a bound name is unused
    repeating: i32 = 30  # that an invented term is an earlier one
    selecting: i32 = 1  # 1 to run a lookup by index at once, like one by name
    given_first: i32 = 1  # 1 to check the subterms that are there before any is built
    resplitting: i32 = 12  # other ways to split a context, if one soon fails
    working_out: i32 = 1  # 1 to solve sums for an operand, and keep guesses within bounds
    solving: i32 = 2  # ask Z3 each time that wrong guesses have cost as much as so many calls
    solver_ticks: i32 = 100_000

    # What the cases of a batch have in common
    batch_attempts: i32 = 40
    batch_steps: i32 = 6_000
    swarming: i32 = 96  # the chance that a batch does without some productions
    shunned: double = 0.004  # the weight of those
    narrowing: i32 = 110  # the chance that it invents only the first few integers
    tables_first: i32 = 100  # that each hypothesis is finished before the next is begun
    settling: i32 = 128  # that each rule finishes what it has left waiting
    scarcity: i32 = 140  # that it seldom uses rules that relate anything
    scarce: double = 0.06  # the weight of those
    favouring: i32 = 128  # the chance that it leans toward three rules that few cases use
    favoured: double = 4  # the weight of those
    balancing: double = 6  # the most weight that makes up for how seldom a rule succeeds

    # Shares of the work
    varying: double = 0.65  # editing kept cases
    following: double = 0.25  # at most, states which programs reach
    supplying: double = 0.25  # the strategies in generators/
    followed_steps: i32 = 8
    followed_size: i32 = 150

    # Which cases are kept: 1 for each kind of feature in `noticing.py`
    nesting: i32 = 1
    equalities: i32 = 1
    uses: i32 = 1
    roles: i32 = 1
    company: i32 = 1
    varied_size: i32 = 70  # the largest
    drifting: i32 = 16  # the chance that a case replaces one that is slightly smaller
    rivals: i32 = 32  # features among which the least worn gives the next parent
    size_blindness: i32 = 20  # added to a parent's size, by which its wear is multiplied
    litter: i32 = 4  # edits of one parent in a row

    # The weight of each edit
    cutting: i32 = 4  # leave a hole
    wrapping: i32 = 5  # put a production around a part
    splicing: i32 = 3  # copy another part there
    hoisting: i32 = 1  # keep only a part of the part
    retagging: i32 = 2  # change the production and keep its parts

    # The chance that in an edit
    nudging: i32 = 128  # an integer gains or loses one
    abstracting: i32 = 160  # a binder put around a term stands for a part of it
    doubling: i32 = 80  # the rest of a production put around a term is copied too
    crossing: i32 = 50  # parts may come from a second case
    fraying: i32 = 24  # a part of a copy is made anew
    echoing: i32 = 64  # equal parts get the same edit
    loosening: i32 = 64  # the terms of some other sort are made anew
    opening: i32 = 64  # the leaves of some sorts are, so that they can grow as needed
    stacking: i32 = 24  # there is one more edit
    dropping: i32 = 40  # one of several roots is made anew
    recomputing: i32 = 200  # a root is, if a hypothesis gives it as a result


# A batch draws one of each.
SIZES = {3: 4, 4: 4, 6: 5, 8: 5, 11: 4, 15: 3, 22: 1.5, 30: 1}
"""Each budget's share of the work. A small case costs little, and finds most bugs as well."""
HOLE_SIZES = (2, 3, 4, 6, 9)
PATIENCES = ((20, 45), (20, 45), (20, 60), (35, 70), (100, 100))
"""In percent of its allowance: when an attempt only finishes off, and when it gives up.

Most attempts that take long never end, but some of the best cases do take long.
"""
ROOMS = (2, 3, 4, 6, 9)
"""How many entries an open context may gain."""
FEW_INTEGERS = (2, 2, 3, 4)
REFLEXIVITIES = (0, 30, 65, 100)
PLANTINGS = (0, 0, 25, 55, 100)
"""Both in percent of the greatest chance."""

# An invented term draws one of each.
COMMON_INTEGERS = (0, 1, 2, 3, 1, 2, 0, 4, 5, -1, 7, 10, -2, 100)
GAPS = (0, 0, 0, 1, 0, 1, 2, 5)
"""From a bound."""
LIST_LENGTHS = (0, 1, 2, 1, 2, 3, 2, 3, 1, 4)
