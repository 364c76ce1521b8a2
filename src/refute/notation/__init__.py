"""Text to trees and back: places, tokens, the user's grammar, one printer and one parser."""

from refute.notation.printing.listing import show_calculus, show_rule, show_theorem
from refute.notation.printing.printer import (
    show_form,
    show_formula,
    show_pattern,
    show_term,
    show_values,
)

__all__ = [
    "show_calculus",
    "show_form",
    "show_formula",
    "show_pattern",
    "show_rule",
    "show_term",
    "show_theorem",
    "show_values",
]
