"""Obstacles and the fence, as defenders and their planner use them."""
