"""Statistical catch-at-age models, which follow cohorts forward."""
