"""Equilibrium yield curves, from stock-recruit curves and per-recruit values."""
