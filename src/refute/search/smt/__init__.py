"""Bounded model checking: the rules, unrolled over full trees, as a question for Z3."""

from refute.search.smt.engine import SmtSearch

__all__ = ["SmtSearch"]
