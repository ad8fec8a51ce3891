"""Metrics, simulated scenes and the comparison of results."""
