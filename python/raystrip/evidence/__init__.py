"""How likely each place is to be the target: the terms of the field, and the targets."""
