"""Judgments with cut-like rules: a derivation by saturation, or a finite model that rules one out.

Nothing here is trusted by a confirmation. `refute.derive.reference` checks both kinds of evidence.
"""

from refute.derive.declarative.decider import Decider, Host
from refute.derive.declarative.finder import atoms_in
from refute.derive.declarative.shapes import cut_like

__all__ = ["Decider", "Host", "atoms_in", "cut_like"]
