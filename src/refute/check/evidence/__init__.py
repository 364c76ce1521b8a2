"""Confirming a failure with the reference interpreter, and explaining it."""
