"""Vectors, half-planes and the shape of a net."""
