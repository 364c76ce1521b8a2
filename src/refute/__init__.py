"""Refute: a counterexample searcher for the metatheory of programming languages."""

from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = [
    "Answers",
    "Calculus",
    "RefuteError",
    "Result",
    "Status",
    "Term",
    "Undecided",
    "Verdict",
    "generator",
    "load",
]

if TYPE_CHECKING:
    from refute.api import (
        Answers,
        Calculus,
        RefuteError,
        Result,
        Status,
        Term,
        Undecided,
        Verdict,
        generator,
        load,
    )
else:
    # Every pytest run imports this package for its plugin, so the API loads on first use.
    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'refute' has no attribute {name!r}")
        from refute import api

        return getattr(api, name)

    def __dir__():
        return [*__all__, "__version__"]
