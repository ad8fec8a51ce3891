"""Shoreline change: transects, where the shore crosses them, and its rates."""
