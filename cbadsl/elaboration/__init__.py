"""Formulas to the graph: scopes, calls and indexing."""
