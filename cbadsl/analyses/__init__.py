"""Uncertainty and diagnostics.

Each analysis is the module here that is named after its block in `spec/blocks/analyses.py`. It has
`analyse(study) -> Outcome`, and may have `check(model)`, which refuses before the fit what cannot be done.
"""
