"""Choosing theorems, and checking them in worker processes."""
