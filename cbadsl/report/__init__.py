"""The report, in every format, from results.json alone."""
