"""What was written, to a calculus that says everything outright. `build` has the order."""

from refute.elaborate.goals import read_goal, read_term

__all__ = ["read_goal", "read_term"]
