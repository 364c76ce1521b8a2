"""Judgments with cut-like rules: a derivation by saturation, or a finite model that rules one out.

A confirmation trusts nothing here: `reference.inferences` and `reference.models` check it.
"""

from refute.declarative.decider import Decider, Host, countermodel
from refute.declarative.finder import atoms_in
from refute.declarative.shapes import cut_like, is_analytic, subsuming

__all__ = ["Decider", "Host", "atoms_in", "countermodel", "cut_like", "is_analytic", "subsuming"]
