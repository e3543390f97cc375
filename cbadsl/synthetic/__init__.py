"""Writes the text of small, made-up stocks. Each family's `strategy.py` is built from these parts."""
