"""The parts of bugs.py."""
