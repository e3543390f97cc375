"""Cohort analysis (VPA), which works cohorts backward from their catches."""
