"""The fast path: rules compiled to Python, and a unification machine for those that guess."""

from refute.compiled.engine import Engine, Query, engine_of, source_of
from refute.compiled.runtime import CHECKING, INTERACTIVE, Limits

__all__ = ["CHECKING", "INTERACTIVE", "Engine", "Limits", "Query", "engine_of", "source_of"]
