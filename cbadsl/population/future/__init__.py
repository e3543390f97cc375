"""What holds after the terminal year. Reference points, projections and control rules all take it from here.

- `conditions` decides how each yearly input gets its future value: as a mean, or from its last time block.
- `averages` and `fleet_averages` work out the means, and `time_blocks` finds the blocks.
- `calendar` finds the changes that a file dates in the future.
- `extrapolation` rebuilds the model's equations with those values.
- `yearly` has the questions that all of them ask about a formula.

docs/future.md gives the same rules in the analyst's terms.
"""
