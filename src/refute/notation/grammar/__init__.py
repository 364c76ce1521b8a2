"""The notation that a calculus declares: its productions, headings and precedences."""
