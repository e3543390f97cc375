"""A whole file as one checked graph."""
