"""Laws that hold of every calculus, and small random calculi to try them on."""
