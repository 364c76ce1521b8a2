"""Questions other than theorems: goals, runs, samples and derivations."""
