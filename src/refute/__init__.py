"""Refute: a counterexample searcher for the metatheory of programming languages."""
