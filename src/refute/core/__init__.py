"""Terms, binding, rules, theorems and calculi, as plain immutable data."""
