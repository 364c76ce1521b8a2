"""Text to calculi, goals and terms, and back to text."""

from refute.read.goals import read_goal, read_term
from refute.read.library import Library, bundled_root, find_project
from refute.read.listing import show_calculus, show_rule, show_theorem
from refute.read.printer import show_form, show_formula, show_pattern, show_term, show_values

__all__ = [
    "Library",
    "bundled_root",
    "find_project",
    "read_goal",
    "read_term",
    "show_calculus",
    "show_form",
    "show_formula",
    "show_pattern",
    "show_rule",
    "show_term",
    "show_theorem",
    "show_values",
]
