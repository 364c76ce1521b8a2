"""Random cases, made by running the rules of the hypotheses with unification."""
