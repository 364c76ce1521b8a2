"""The fast path: clauses compiled to the kernel's code, each when it is first needed."""

from refute.compiled.engine import Engine, Query, engine_of
from refute.compiled.flaws import Flaw
from refute.compiled.limits import BUILDING, CHECKING, INTERACTIVE, TICKS_PER_WORK
from refute.compiled.listing import source_of
from refute.kernel import Limits

__all__ = [
    "BUILDING",
    "CHECKING",
    "INTERACTIVE",
    "TICKS_PER_WORK",
    "Engine",
    "Flaw",
    "Limits",
    "Query",
    "engine_of",
    "source_of",
]
