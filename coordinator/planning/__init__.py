"""The steps of a plan, which are the same in every strategy."""
