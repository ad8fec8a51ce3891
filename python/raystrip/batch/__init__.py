"""Many scenes in one call: the runner and the folder that a series shares, and the plain batch."""
