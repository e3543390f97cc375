"""Other programs' input files, turned into a .stock file and its tables."""
