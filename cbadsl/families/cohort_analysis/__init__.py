"""The `cohort_analysis` family."""
