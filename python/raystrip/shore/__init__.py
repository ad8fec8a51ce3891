"""Strips across an outline: its position, its test, and each body's confidence."""
