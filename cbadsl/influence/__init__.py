"""Which observations, series and fixed values the advice rests on.

It is an analysis like those in `analyses`, but it needs the advice, and so lies above it. `analysis.py` is the way in.
"""
