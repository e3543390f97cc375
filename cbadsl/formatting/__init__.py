"""Writes the text of .stock files: `writer` turns a syntax tree into text, and `formatter` tidies any text."""
