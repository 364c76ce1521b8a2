"""What a change to the rules does: to the theorems, and to the answers of goals."""
