"""Arrays over named dimensions, with units."""
