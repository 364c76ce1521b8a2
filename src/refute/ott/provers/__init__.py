"""The small part of Coq, Isabelle, HOL, Lem and OCaml that homs and `embed` sections mostly use.

`definitions` finds the functions among the parsed `homs`. `evaluation` runs a term on `values` that
hold patterns, with the names that `library` knows. What cannot be worked out on the spot, such as a
recursion over a list, becomes one of the `helpers`.
"""
