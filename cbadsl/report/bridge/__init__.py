"""The report of a bridge between two assessments."""
