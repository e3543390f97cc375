"""Curves, likelihoods and rules, written in the language itself."""
