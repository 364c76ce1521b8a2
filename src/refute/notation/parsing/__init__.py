"""Tokens to patterns, formulas, rules and theorems, as they were written."""
