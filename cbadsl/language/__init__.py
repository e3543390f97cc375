"""Text to syntax tree, and the messages that point back at the text."""
