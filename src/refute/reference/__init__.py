"""The reference interpreter: a plain evaluator of formulas that shares nothing with the compiler.

It confirms counterexamples and builds derivations, so it prefers being right to being fast.
"""

from refute.reference.failure import Cause, Failure, why_not
from refute.reference.interpreter import (
    DEFAULT_FUEL,
    NO_VALUES,
    Answer,
    Interpreter,
    Oracle,
    Outcome,
)
from refute.reference.proofs import Derivation

__all__ = [
    "DEFAULT_FUEL",
    "NO_VALUES",
    "Answer",
    "Cause",
    "Derivation",
    "Failure",
    "Interpreter",
    "Oracle",
    "Outcome",
    "why_not",
]
