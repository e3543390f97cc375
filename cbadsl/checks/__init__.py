"""Warnings about the data, the model and the advice. They change no number."""
