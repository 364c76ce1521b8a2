"""Bytes to lines, sections and tokens, each with its place."""
