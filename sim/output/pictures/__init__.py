"""The replay page, and the quick sketch that every run gets."""
