"""Ott files, read into the same structures as `.rules` files.

`scan` reads the sections into a `model`, and `sorts` and `notation` make the syntax. `meanings`
settles what each meta production and formula stands for, from its homs (see `provers`) or else
its `spelling`. `phrases` parses the lines of rules by Ott's own grammar, `translate` turns them
into patterns and formulas, and `judgments` puts those together with the `modes` that it infers.
"""
