"""Counterexamples that are kept as regressions."""
