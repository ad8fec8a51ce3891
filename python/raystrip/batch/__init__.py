"""Many scenes in one call."""
