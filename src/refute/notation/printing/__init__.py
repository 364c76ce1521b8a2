"""Terms, formulas and whole calculi as text that reads back."""
