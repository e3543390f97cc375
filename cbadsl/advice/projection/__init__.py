"""Runs a projection's replicates."""
