"""Dot notation: sequences, rows and lists of binders, read into plain sorts and rules.

A sequence is a list of a hidden sort. In a rule, each dot form becomes a metavariable for a list,
and hidden judgments walk the lists in step. So no engine needs to know about dots.
"""
