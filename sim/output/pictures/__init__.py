"""Figures, animations and the replay page of a recorded run."""
