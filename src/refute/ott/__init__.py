"""Ott files, read into the same structures as `.rules` files.

`scan` reads the sections into a `model`, and `notation` makes the syntax. `phrases` parses the
lines of rules by Ott's own grammar, `translate` turns those into patterns and formulas with the
help of `idioms`, and `judgments` puts them together with the `modes` that it infers.
"""
