"""The questions on which strategies differ, and each strategy's answers."""
