"""What holds after the terminal year. Reference points, projections and control rules all take it from here.

`conditions` gives each yearly input its origin, and `transfer` rebuilds the model's equations with those values.
"""
