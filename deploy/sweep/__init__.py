"""Many runs, from a grid to a table."""
