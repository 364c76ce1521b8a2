"""The engines that hunt for counterexamples."""
