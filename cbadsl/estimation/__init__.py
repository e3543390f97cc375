"""The fit and its uncertainty."""
