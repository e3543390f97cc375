"""Uncertainty and diagnostics.

Each analysis is the module here that is named after its block in `spec/blocks/analyses.py`. That module ends
with `ANALYSIS`, a `study.Analysis`, and its section of the results is declared in `results/analyses.py`.
"""
