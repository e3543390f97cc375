"""Tools for writing .stock files: the formatter, help, highlighting and the language server."""
