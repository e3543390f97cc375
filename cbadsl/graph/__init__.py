"""Arrays over named dimensions, with units, and the formulas that build them."""
