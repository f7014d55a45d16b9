"""Nodes on their own clocks, and the bodies and sensors that they may be given."""
