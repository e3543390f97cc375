"""The `catch_at_age` family."""
