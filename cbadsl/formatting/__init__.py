"""Writing the text of .stock files: from a syntax tree, or from untidy text."""
