"""How far a goal may go, and the unit of work."""

from dataclasses import replace

from refute.kernel import Limits

CHECKING = Limits(fuel=6_000, depth=150, steps=200, term_size=2_000, renamings=24)
BUILDING = replace(CHECKING, is_hasty=1)
INTERACTIVE = Limits(fuel=300_000, depth=2_000, steps=20_000, term_size=100_000, renamings=3_000)

EVALUATING = replace(INTERACTIVE, fuel=2_000_000_000, term_size=2_000_000_000)
"""For a program's second try. Sizes count a shared part at each use, and fuel is charged by size,
so a lazy evaluator that has done little work can exceed both. `EVALUATING_TICKS` bounds it instead.
"""
EVALUATING_TICKS = 30_000_000

TICKS_PER_WORK = 32
"""Searches count in these units. A million take a little over a second."""
