"""Where users' Python meets the rules: the terms that it sees, and calls to `%python` files."""
