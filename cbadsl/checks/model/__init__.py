"""Warnings about what a file says, as opposed to its data."""
