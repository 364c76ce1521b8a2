"""From a theorem to a verdict."""
