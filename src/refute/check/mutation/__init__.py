"""Small wrong versions of the rules, and what becomes of each."""
