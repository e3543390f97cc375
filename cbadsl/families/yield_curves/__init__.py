"""The `yield_curves` family."""
