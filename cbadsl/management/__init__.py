"""The graphs of reference points, projections and harvest control rules."""
