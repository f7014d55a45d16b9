"""The paper's assignment problems and their solvers."""
