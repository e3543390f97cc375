"""The `catch_msy` family."""
