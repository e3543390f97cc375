"""A made-up family, for the test that a new dimension needs no change to the core."""
