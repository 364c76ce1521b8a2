"""Collects the theorems of .rules files as tests."""
