"""Tables read from the analyst's files."""
