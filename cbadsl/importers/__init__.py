"""Turns other programs' input files into a .stock file and its tables. Each format has a folder here."""
