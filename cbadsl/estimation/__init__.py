"""The fit and its uncertainty.

A fit minimises an `objective` within a `space` of bounds and fixed sums. `search` finds a minimum, by rounds
of `descent` that each begin with the `curvature`. `fit` runs the phases and adds the `verdict`, and `restarts`
tries other `starts` if it fails. `delta`, `normal`, `refit` and `posterior` measure the uncertainty.
"""
