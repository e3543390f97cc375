"""The `production` family."""
