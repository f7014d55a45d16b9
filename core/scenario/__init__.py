"""Scenario files: their keys, reading, checking, writing and generating."""
