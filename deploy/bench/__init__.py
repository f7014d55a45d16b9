"""Benchmarks and campaigns. They report ratios measured in one run."""
