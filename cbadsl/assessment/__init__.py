"""The order of work, from a file to its results."""
