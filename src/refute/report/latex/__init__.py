"""A calculus as LaTeX, with mathpartir's inference rules."""

from refute.report.latex.document import as_latex

__all__ = ["as_latex"]
