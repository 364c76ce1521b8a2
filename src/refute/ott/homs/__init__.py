"""The text of homs for Coq, Isabelle, HOL, Lem and OCaml: its terms, and the names they share."""
