"""Thin commands. Heavy imports stay inside their functions, so that help is instant."""
