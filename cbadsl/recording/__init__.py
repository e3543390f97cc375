"""A fitted model, written as sections of the results."""
