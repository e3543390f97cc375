"""Solves for reference points and equilibrium curves."""
