"""What is derived from the rules: modes, compiled code and the reference interpreter."""
