"""How a body moves, where it can get to, and where it has got to since it was last heard."""
