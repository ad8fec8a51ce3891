"""The SNAP operator and its installer."""
