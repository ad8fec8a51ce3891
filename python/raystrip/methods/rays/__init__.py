"""The default method: any shoreline, with or without a seed. docs/rays.md explains it."""
