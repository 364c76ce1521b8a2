"""A calculus to flat clauses, and the order in which their steps can run."""
